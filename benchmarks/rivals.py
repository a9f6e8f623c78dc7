"""Against a plain loop, the C++ CRS code of Unicamp, and Madagascar's migration."""

import shlex
import time

import lines
from equal_accuracy import CONTESTS, Outcome, hold
from loops import plain_migration_seconds, semblance_rates
from measuring import Setup, at_least, at_most, heading, median_times, row, run, samples
from sfcrs.core.arrays import Doubles

_AGREEMENT = 0.95  # of the picks. Rounding can part the others, where two operators are equally good


def kernel(setup: Setup) -> None:
    heading("Threads", "Kernel, G trace-windows/s", "Plain numba loop", "Ratio", "Target")
    for threads in sorted({1, setup.threads}):
        rates = semblance_rates(threads)
        ratio = rates.kernel / rates.plain
        row(threads, rates.kernel / 1e9, rates.plain / 1e9, ratio, at_least(ratio, 8))


def peer(setup: Setup) -> None:
    """CPU seconds on one thread, to median errors of 1° in angle and 1% in NMO velocity."""
    outcomes = [hold(contest, setup.peer) for contest in CONTESTS]
    rates = semblance_rates(1, clock=time.process_time)
    if not setup.peer:
        print("Without PEER=, the time of the grid search is that of the plain loop.\n")
    columns = [_column(outcome, rates.plain) for outcome in outcomes]
    heading("", *(contest.title for contest in CONTESTS))
    for title in columns[0]:
        row(title, *(column[title] for column in columns))

    runs = [outcome.peer for outcome in outcomes if outcome.peer]
    if any(each.agreement < _AGREEMENT for each in runs):
        print("\n**PEER= picks other operators than the grid search.** Does its distance in midpoint have a sign?")
    their_rate = max(each.rate for each in runs) if runs else rates.plain
    print()
    heading("Kernel, G trace-windows/s", "C++ code" if runs else "Plain loop", "Ratio")
    row(rates.kernel / 1e9, their_rate / 1e9, rates.kernel / their_rate)


def _column(outcome: Outcome, plain_rate: float) -> dict[str, object]:
    grid, runs = outcome.grid, outcome.peer
    rate = runs.rate if runs else plain_rate
    seconds = outcome.trace_windows / rate
    column: dict[str, object] = {
        "Ranges": f"±{grid.ranges.amax}°, {grid.ranges.vmin} to {grid.ranges.vmax} m/s",
        "Coarsest grid: slopes by velocities": f"{grid.slopes} x {grid.velocities} = {grid.size}",
        "Errors of that grid": _errors(outcome.grid_errors),
        "Errors of sfcrszo": _errors(outcome.our_errors),
        "Target for its angle, degrees": at_most(outcome.our_errors[0], 0.3),
        "Grid search, CPU seconds, extrapolated": round(seconds),
        "sfcrszo, CPU seconds": outcome.our_seconds,
        "Ratio, extrapolated": round(seconds / outcome.our_seconds),
    }
    if runs:
        column["Pieces: C++ code, G trace-windows/s"] = rate / 1e9
        column["Pieces: its picks that are those of the grid search"] = f"{runs.agreement:.0%}"
        column["Pieces: its errors"] = _errors(runs.errors)
        column["Pieces: errors of sfcrszo"] = _errors(runs.our_errors)
    return column


def _errors(errors: Doubles) -> str:
    return "{:.2f}°, {:.2f}%".format(*errors)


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
