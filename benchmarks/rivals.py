"""Against a plain loop, the C++ CRS code of Unicamp, and Madagascar's migration."""

import re
import shlex
from pathlib import Path

import numpy as np

import lines
from loops import plain_migration_seconds, semblance_rates
from measuring import Setup, at_least, at_most, heading, median_times, row, run, samples
from sfcrs.core.arrays import Singles

_GRID = 5  # trials of the peer, for each of its three parameters
_MIDPOINTS = 360
_SU_HEADER = 60  # floats


def kernel(setup: Setup) -> None:
    heading("Threads", "Kernel, G trace-windows/s", "Plain numba loop", "Ratio", "Target")
    for threads in sorted({1, setup.threads}):
        rates = semblance_rates(threads)
        ratio = rates.kernel / rates.plain
        row(threads, rates.kernel / 1e9, rates.plain / 1e9, ratio, at_least(ratio, 8))


def peer(setup: Setup) -> None:
    run(f"{lines.PEER} nx={_MIDPOINTS} attr=true.rsf > data.rsf; sfcrswrite < data.rsf tape=data.su")
    ours = median_times({"": "sfcrszo < data.rsf v0=2000 apm=120 attr=attr.rsf > stack.rsf"}, 5)[""]
    rates, error = semblance_rates(setup.threads), _angle_error(samples("attr.rsf")[:_MIDPOINTS])
    if setup.peer:
        name, (theirs, their_rate) = "C++ code", _run_peer(setup.peer)
        slopes = np.fromfile("crs.a.su", np.float32).reshape(_MIDPOINTS, -1)[:, _SU_HEADER:]
        their_error: object = _angle_error(np.degrees(np.arcsin(np.clip(1000 * slopes, -1, 1))))
    else:
        print("Without PEER=, the baseline is the plain loop's rate on the same 5 x 5 x 5 grid.\n")
        traces = 48 * sum(min(k + 10, _MIDPOINTS - 1) - max(k - 10, 0) + 1 for k in range(_MIDPOINTS))
        name, theirs, their_rate, their_error = "Plain loop", traces * 1000 * _GRID**3 / rates.plain, rates.plain, ""
    heading("", "sfcrszo", name, "Ratio", "Target")
    row("Seconds", ours, theirs, theirs / ours, at_least(theirs / ours, 150))
    row("Median angle error, degrees", error, their_error, "", at_most(error, 0.3))
    ratio = rates.kernel / their_rate
    row("Kernel, G trace-windows/s", rates.kernel / 1e9, their_rate / 1e9, ratio, "")


def _run_peer(program: Path) -> tuple[float, float]:
    """Its seconds, and the trace-windows per second that it reports. Each range holds zero or the true value."""
    ranges = {"a": (-4e-4, 6e-4), "b": (-2e-7, 3e-7), "c": (6e-7, 1.6e-6)}
    grid = " ".join(f"-{name}0 {low} -{name}1 {high} -n{name} {_GRID}" for name, (low, high) in ranges.items())
    seconds, printed = run(f"{shlex.quote(str(program))} {grid} -aph 600 -apm 120 -tau 0.0081 -i data.su -v 2")
    return seconds, 1e9 * float(re.findall(r"Trace/s: ([\d.]+)", printed)[0])  # labelled mega, counted in giga


def _angle_error(angles: Singles) -> float:
    true_angles, _, _, on_event, _ = samples("true.rsf").reshape(5, *angles.shape)
    return float(np.median(np.abs(angles - true_angles)[on_event > 0]))


def migration(setup: Setup) -> None:
    run(f"{lines.PEER} > data.rsf")
    command = "sfcspmp < data.rsf vel=2000 mode=pstm apmig=1200 aph=600"
    ours = median_times({"all": f"{command} > image.rsf", "one": f"{command} threads=1 > image.rsf"})
    if setup.madagascar and (setup.madagascar / "sfmig2").exists():
        tools = f"PATH={shlex.quote(str(setup.madagascar))}:$PATH"
        run(f"{tools}; sftransp < data.rsf plane=23 > sorted.rsf; sfmath < image.rsf output=2000 > v.rsf")
        name, theirs = "sfmig2", run(f"{tools}; sfmig2 < sorted.rsf vel=v.rsf apt=100 verb=n > theirs.rsf")[0]
    else:
        print("Without sfmig2 under RSFROOT=, the baseline is a plain loop without weights or filters.\n")
        name, theirs = "Plain loop", plain_migration_seconds(samples("data.rsf").reshape(120, 48, -1), 1.5, 1.5, 100)
    heading("Threads", "sfcspmp mode=pstm, s", f"{name}, s, on one thread", "Ratio", "Target")
    ratio = theirs / ours["all"]
    row(setup.threads, ours["all"], theirs, ratio, at_least(ratio, 10) if name == "sfmig2" else "")
    row(1, ours["one"], theirs, theirs / ours["one"], "")
