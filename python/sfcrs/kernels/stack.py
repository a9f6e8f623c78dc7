"""Stacking along the operators of a batch.

Each operator stacks a short window of neighbouring samples around its time on every trace, and the windows of
successive operators are cross-faded. So a wavelet is not stretched, and a change of operator leaves no step.
"""

import numpy as np

from sfcrs.arrays import Singles
from sfcrs.kernels.batch import TILE, Batch, locate, squared_apertures, touches, zero_sums
from sfcrs.kernels.gather import GROUP, H2, M2, Gather, Panel
from sfcrs.kernels.jit import helper, inline
from sfcrs.kernels.resample import windowed_sinc
from sfcrs.kernels.vectors import LANES, Vector, item, load, splat, sqrt, store, where

EDGE_WEIGHT = 0.1  # the taper ends on a pedestal, so that a trace on the aperture's edge still counts

_TAPS, _PHASES = 8, 512
_BEFORE = _TAPS // 2 - 1  # taps ahead of the sample that the time falls after
_SINC = windowed_sinc(np.arange(_TAPS) - _BEFORE - np.arange(_PHASES + 1)[:, None] / _PHASES, _TAPS / 2)


@helper
def stack_windows(panel: Panel, gather: Gather, batch: Batch, taper: float, windows: Singles) -> None:
    """Fill a row of `windows` for each operator: the weighted mean of the live samples around its time.

    The rows are a multiple of LANES long, and the operator's time falls on element length/2 - 1.
    """
    length = windows.shape[1]
    for part in range(0, length, LANES):
        zero_sums(batch, 2)
        for k in range(0, gather.count[0], GROUP):
            for first in range(0, batch.count[0], TILE):
                if touches(gather, batch, k, first):
                    size = locate(panel, gather, batch, k, first, float(length // 2 - 1 - part + _BEFORE), False)
                    _weigh(gather, batch, k, first, size, taper)
                    _accumulate(panel, batch, first, size)
        for s in range(min(batch.count[0], len(windows))):
            weight = load(batch.sums, (2 * s + 1) * LANES)
            store(windows, s * length + part, where(weight > 0.0, load(batch.sums, 2 * s * LANES) / weight, 0.0))


@inline
def cross_fade(windows: Singles, s: int, centre: int, spacing: int, weight: float, trace: Singles) -> None:
    """Add window s to the trace around sample `centre`, fading to nothing `spacing` samples away."""
    middle = windows.shape[1] // 2 - 1
    for sample in range(max(centre - spacing + 1, 0), min(centre + spacing, len(trace))):
        trace[sample] += weight * (1.0 - abs(sample - centre) / spacing) * windows[s, middle + sample - centre]


def new_windows(operators: int, spacing: int) -> Singles:
    """Room for the windows of operators that stand `spacing` samples apart."""
    return np.zeros((operators, -(-2 * spacing // LANES) * LANES), np.float32)


@inline
def _ramp(squared_ratio: Vector, steepness: float) -> Vector:
    inward = (1.0 - sqrt(squared_ratio)) * steepness
    return where(inward < 1.0, EDGE_WEIGHT + (1.0 - EDGE_WEIGHT) * inward * inward * (3.0 - 2.0 * inward), 1.0)


@inline
def _weigh(gather: Gather, batch: Batch, k: int, first: int, size: int, taper: float) -> None:
    steepness = 1.0 / max(taper, 1e-9)
    for s in range(0, size, LANES):
        apm2, aph2 = squared_apertures(batch, first, s)
        per_apm2, per_aph2 = 1.0 / apm2, 1.0 / aph2
        for q in range(GROUP):
            m2, h2 = item(gather.terms, (k + q) * LANES + M2), item(gather.terms, (k + q) * LANES + H2)
            store(batch.time, q * TILE + s, _ramp(m2 * per_apm2, steepness) * _ramp(h2 * per_aph2, steepness))


@inline
def _accumulate(panel: Panel, batch: Batch, first: int, size: int) -> None:
    for s in range(size):
        at = (first + s) * 2 * LANES
        stack, weights = load(batch.sums, at), load(batch.sums, at + LANES)
        for q in range(GROUP):
            index = item(batch.index, q * TILE + s)
            taps = int(item(batch.fraction, q * TILE + s) * np.float32(_PHASES) + np.float32(0.5)) * _TAPS
            u = splat(0.0)
            for tap in range(_TAPS):
                u += item(_SINC, taps + tap) * load(panel.samples, index + tap)
            live = (load(panel.samples, index + _BEFORE) != 0.0) | (load(panel.samples, index + _BEFORE + 1) != 0.0)
            weight = where(live, item(batch.time, q * TILE + s), 0.0)
            stack += weight * u
            weights += weight
        store(batch.sums, at, stack)
        store(batch.sums, at + LANES, weights)
