"""The removal of multiples, against a parabolic Radon transform of PyLops that is given the true velocities."""

import importlib
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import sfcrs
from measuring import Setup, at_least, at_most, heading, median_times, prepare_pylops, row, run
from sfcrs.core.arrays import Doubles

_BIN = 25.0  # of midpoints: each gather then has all offsets
_EVERY = 8  # gathers, of which the Radon transform takes one. Its time is multiplied by that
_CURVATURES = np.linspace(-0.1, 0.5, 61)  # seconds at the largest offset
_FROM = 0.06  # seconds: curvatures beyond it are multiples
_STRETCH = 2.0  # the best of 2, 3 and 6 on these lines
_PROGRAMS = "sfcrszo", "sfcrsdemultiple"
_STEPS, _SPARSITY = 20, 0.1  # of FISTA; and its threshold over the largest stack. Ten times the steps gain nothing


def against_pylops(setup: Setup) -> None:
    """Both are judged on the same traces, with a gain of t, against the twin without a surface."""
    if not prepare_pylops():
        return
    import pylops

    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    seas = importlib.import_module("seas")
    heading("Sea", "Fall, dB: ours; Radon", "Seconds", "Ratio", "Target", "Times `sfcrszo`", "Target")
    for name, sea in seas.SEAS.items():
        (data, geometry), (twin, _) = sea.line(surface=True), sea.line(surface=False)
        with warnings.catch_warnings(action="ignore"):
            start = time.perf_counter()
            ours = sfcrs.crsdemultiple(data, v0=1500, threads=setup.threads, **geometry).primaries
            our_time = time.perf_counter() - start
            theirs, rows, their_time = _by_radon(pylops, sea, data, geometry)
        falls = "; ".join(f"{seas.fall(data[rows], each[rows], twin[rows]):.1f}" for each in (ours, theirs))

        sea.write("sea.sgy", surface=True)
        run("sfcrsread tape=sea.sgy tfile=head.rsf > sea.rsf")
        commands = {each: f"{each} < sea.rsf v0=1500 threads={setup.threads} > out.rsf" for each in _PROGRAMS}
        stack, demultiple = median_times(commands).values()
        ratio, cost = their_time / our_time, demultiple / stack
        row(name, falls, f"{our_time:.2g}; {their_time:.3g}", ratio, at_least(ratio, 1), cost, at_most(cost, 6))


def _by_radon(pylops: Any, sea: Any, data: Doubles, geometry: dict[str, Any]) -> tuple[Doubles, Any, float]:
    """The primaries; the traces that were done; and the seconds that the whole line would take."""
    t, offset = geometry["dt"] * np.arange(data.shape[1]), 2 * np.abs(geometry["offset"])
    bins = np.floor(geometry["midpoint"] / _BIN)
    full = np.flatnonzero(np.bincount((bins - bins.min()).astype(int)) == sea.channels) + bins.min()
    found, done, seconds = data.astype(float), [], []
    offsets = np.unique(offset)
    curvatures = _CURVATURES * (offsets[1] - offsets[0]) / offsets.max() ** 2  # as PyLops scales them
    how = {"kind": "parabolic", "centeredh": False, "interp": True, "engine": "numba"}
    radon = pylops.signalprocessing.Radon2D(t, offsets, curvatures, **how)  # one table serves all gathers
    for each in full[::_EVERY]:
        rows = np.flatnonzero(bins == each)
        rows = rows[np.argsort(offset[rows])]
        start = time.perf_counter()
        velocity = _rms_velocity(sea, (each + 0.5) * _BIN, t)
        found[rows] -= _multiples(pylops, radon, data[rows] * t, offset[rows], t, velocity) / np.maximum(t, t[1])
        seconds.append(time.perf_counter() - start)
        done.append(rows)
    return found, np.concatenate(done), float(np.median(seconds)) * len(data) / sea.channels


def _rms_velocity(sea: Any, x: float, t: Doubles) -> Doubles:
    velocity = sea.velocity(x, np.arange(0.5, 4000))
    two_way = np.cumsum(2 / velocity)
    return np.asarray(np.interp(t, two_way, np.sqrt(np.cumsum(2 * velocity) / two_way)))


def _multiples(pylops: Any, radon: Any, gather: Doubles, offset: Doubles, t: Doubles, velocity: Doubles) -> Doubles:
    """NMO, a sparse transform, and the slow part back at its recorded times."""
    arrival = np.hypot(t, offset[:, None] / velocity)
    is_stretched = (arrival > _STRETCH * t) | (np.gradient(arrival, t, axis=1) < 1 / _STRETCH)
    is_kept = ~np.logical_or.accumulate(is_stretched[:, ::-1], axis=1)[:, ::-1]  # a top mute
    flat = np.array([np.interp(at, t, trace, right=0) for at, trace in zip(arrival, gather, strict=True)]) * is_kept
    muted = pylops.Diagonal(is_kept.astype(float)) @ radon
    step = 1 / (len(offset) * len(_CURVATURES))
    threshold = _SPARSITY * np.abs(muted.H @ flat).max()
    model = pylops.optimization.sparsity.fista(muted, flat.ravel(), niter=_STEPS, eps=threshold, alpha=step)[0]
    slow = np.real(radon @ (model.reshape(len(_CURVATURES), -1) * (_CURVATURES > _FROM)[:, None]))
    return np.array(
        [np.interp(t, at[kept], trace[kept], left=0) for at, trace, kept in zip(arrival, slow, is_kept, strict=True)]
    )
