"""Long lines: their time, their threads and their memory."""

from pathlib import Path

import numpy as np

import lines
from measuring import Setup, at_most, heading, median_times, row, run, samples, seconds_and_megabytes

_APERTURES = "apt=0,5 apm=400,2000"
PAPER_SEARCH = f"sfcrszo < data.rsf v0=2000 {_APERTURES} attr=attr.rsf"
PAPER_STEPS = {
    "Search and stack": f"{PAPER_SEARCH} > stack.rsf",
    "Supergathers": f"sfpartialcrs < data.rsf attr=attr.rsf {_APERTURES} apdh=120 > super.rsf",
}


def paper_sized_line(_: Setup) -> None:
    run(f"{lines.PAPER} > data.rsf")
    times = median_times({**PAPER_STEPS, "Tomography": "sfniptomo < attr.rsf stack=stack.rsf > model.rsf"})
    heading("Step", "Seconds", "Over the search")
    for name, seconds in times.items():
        row(name, seconds, seconds / times["Search and stack"])


def memory(_: Setup) -> None:
    commands = {
        "sfcrszo": "sfcrszo < data.rsf v0=2000 apm=150 attr=attr.rsf memsize=128 > stack.rsf",
        "sfcrszo, piped, unsorted": "cat shuffled.rsf | sfcrszo head=table.rsf v0=2000 apm=150 memsize=128 > out.rsf",
        "sfcdsstack": "sfcdsstack < data.rsf v0=2000 apm=150 autoangle=y memsize=128 > out.rsf",
        "sfpartialcrs, piped out": "sfpartialcrs < data.rsf attr=attr.rsf memsize=128 | cat > out.rsf",
        "sffopredict": "sffopredict < data.rsf attr=attr.rsf mode=slope memsize=128 > out.rsf",
        "sfcspmp csp=": "sfcspmp < data.rsf attr=attr.rsf apmig=1000 csp=csp.rsf memsize=128 > out.rsf",
        "sfcrsredatum": "sfcrsredatum < stack.rsf attr=attr.rsf datum=60 oattr=oattr.rsf memsize=128 > out.rsf",
    }
    found = []
    for midpoints in (400, 4000):
        run(f"{lines.of_length(midpoints)} > data.rsf; {lines.of_length(midpoints)} tfile=head.rsf > traces.rsf")
        _shuffle()
        found.append([seconds_and_megabytes(command) for command in commands.values()])
    heading("Program", "MB, short", "MB, long", "Ratio", "Target", "s, short", "s, long", "Ratio", "Target")
    for name, short, long in zip(commands, *found, strict=True):
        slower, larger = (after / before for before, after in zip(short, long, strict=True))
        row(name, short[1], long[1], larger, at_most(larger, 1.6), short[0], long[0], slower, at_most(slower, 11))


def _shuffle() -> None:
    """The trace list and its table in random order, each with its samples after its header."""
    order = np.random.default_rng(0).permutation(len(samples("head.rsf")))
    for old, new in (("traces.rsf", "shuffled.rsf"), ("head.rsf", "table.rsf")):
        with Path(new).open("wb") as stream:
            stream.write(Path(old).read_bytes() + b"in=stdin\n\f\f\x04")
            stream.write(samples(old)[order].data)
