"""The 3-D stack beside that of a line and beside its supergathers; time and memory against the size of the survey."""

import shlex

import lines
from measuring import Setup, at_least, at_most, heading, median_times, row, run, seconds_and_megabytes

_SAMPLES = 751
_FOLD = 28
_PLANES = "planez=300,640,990,1330,1670,2010,2360,2700 planedip=1,2,2,0,1,2,2,1 planeazimuth=0,220,80,0,340,200,60,280"
STACK = "sfcrszo3 < survey.rsf v0=2000 apm=125 attr=attr3.rsf > cube.rsf"
_LINE_MIDPOINTS = 2000
_LINE_SAMPLES = _LINE_MIDPOINTS * 48 * 750  # of `lines.of_length`


def model(nx: int, ny: int) -> int:
    """An orthogonal survey of 3 s with eight planes, as the line has. Returns its number of traces."""
    survey = f"survey=orthogonal rotation=30 nx={nx} ny={ny} nt={_SAMPLES} noise=1"
    run(f"sfcrsmodel {survey} {_PLANES} tfile=head.rsf > survey.rsf")
    return nx * ny * _FOLD


def against_a_line(setup: Setup) -> None:
    """Beside sfcrszo at fold 48 with apm=150: that of RELEASE= if it is given, and else this checkout's."""
    path = f"PATH={shlex.quote(str(setup.release))}:$PATH; " if setup.release else ""
    line = f"{path}sfcrszo < line.rsf v0=2000 apm=150 attr=attr.rsf > stack.rsf"
    run(f"{lines.of_length(_LINE_MIDPOINTS)} > line.rsf; {line}")
    traces = model(60, 60)
    commands = {"line": line, "apm=125": STACK, "default apm": STACK.replace(" apm=125", "")}
    seconds = median_times(commands)
    of_line = 1e9 * seconds.pop("line") / _LINE_SAMPLES
    heading("Program", "ns for a sample", "Over sfcrszo", "Target")
    row("sfcrszo of the release" if setup.release else "sfcrszo", of_line, 1.0, "")
    for name, taken in seconds.items():
        cost = 1e9 * taken / (traces * _SAMPLES)
        row(f"sfcrszo3, {name}", cost, cost / of_line, at_most(cost / of_line, 3) if name == "apm=125" else "")


def supergathers(_: Setup) -> None:
    """sfpartialcrs3 beside the search, with fixed and with default apertures. The memory is for memsize=256."""
    model(60, 60)
    partial = "sfpartialcrs3 < survey.rsf attr=attr3.rsf"
    heading("Apertures", "sfcrszo3, s", "Recorded traces, s", "Over sfcrszo3", "Target", "Regular offsets, s", "MB")
    for apm, apdh in ((" apm=125", " apdh=200"), ("", "")):
        commands = {
            "search": STACK.replace(" apm=125", apm),
            "recorded": f"{partial}{apdh} ohead=head.rsf > clean.rsf",
            "regular": f"{partial}{apdh} tfile=superhead.rsf > super.rsf",
        }
        search, recorded, regular = median_times(commands).values()
        megabytes = seconds_and_megabytes(f"{commands['recorded']} memsize=256")[1]
        ratio = recorded / search
        row(apm + apdh or "default", search, recorded, ratio, at_most(ratio, 2), regular, megabytes)


def workers(_: Setup) -> None:
    """Worker processes of one thread each, on this machine. Their start counts. Two take about a minute."""
    model(90, 90)
    one, two = (run(f"{STACK} scheduler=local threads={count}")[0] for count in (1, 2))
    heading("Program", "One worker, s", "Two", "Ratio", "Target")
    row("sfcrszo3", one, two, one / two, at_least(one / two, 1.7))


def a_million_traces(_: Setup) -> None:
    """And a tenth of that area. The larger survey needs 7 GB of disk."""
    heading("Traces", "Seconds", "MB")
    found = []
    for nx, ny in ((60, 60), (190, 189)):
        traces = model(nx, ny)
        found.append(seconds_and_megabytes(STACK))
        row(traces, *found[-1])
    slower, larger = (after / before for before, after in zip(*found, strict=True))
    row("Ratio", slower, larger)
    row("Target", at_most(slower, 11), at_most(larger, 1.3))
