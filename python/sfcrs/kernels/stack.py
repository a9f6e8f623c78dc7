"""Stacking along the operators of a batch.

Each operator stacks a short window of neighbouring samples around its time on every trace, and the windows of
successive operators are cross-faded. So a wavelet is not stretched, and a change of operator leaves no step.
"""

import numpy as np

from sfcrs.arrays import Singles
from sfcrs.kernels.batch import TILE, Batch, locate, squared_apertures, touches, zero_sums
from sfcrs.kernels.gather import ENTRY, GROUP, H1, H2, M2, Gather, Panel
from sfcrs.kernels.jit import helper, inline
from sfcrs.kernels.resample import windowed_sinc
from sfcrs.kernels.vectors import LANES, Vector, item, load, splat, sqrt, store, total, where

EDGE_WEIGHT = 0.1  # the taper ends on a pedestal, so that a trace on the aperture's edge still counts
_PARTIAL_EDGE_WEIGHT = 0.6  # a partial stack spans few offsets, and cannot spare the outer ones

_SUMS = 6  # Σw·u, Σw, and for a trend Σw·h·u, Σw·h, Σw·h², Σw·u²
_SIGNIFICANT = 3.0  # the power of a trend, over that which noise gives it, from which it counts
_FARTHEST = 2.5  # standard deviations of the offsets over which a trend is extrapolated
_TAPS, _PHASES = 8, 512
_BEFORE = _TAPS // 2 - 1  # taps ahead of the sample that the time falls after
_SINC = windowed_sinc(np.arange(_TAPS) - _BEFORE - np.arange(_PHASES + 1)[:, None] / _PHASES, _TAPS / 2)


@helper
def stack_windows(panel: Panel, gather: Gather, batch: Batch, taper: float, trend: bool, windows: Singles) -> None:
    """Fill a row of `windows` for each operator: the weighted mean of the live samples around its time.

    The rows are a multiple of LANES long, and the operator's time falls on element length/2 - 1.
    With `trend`, a straight line in offset takes the place of the mean, so that one-sided apertures are not biased.
    It does so only as far as its slope stands above the noise.
    """
    length = windows.shape[1]
    for part in range(0, length, LANES):
        zero_sums(batch, _SUMS)
        for k in range(0, gather.used[0], GROUP):
            for first in range(0, batch.used[0], TILE):
                if touches(gather, batch, k, first):
                    size = locate(panel, gather, batch, k, first, float(length // 2 - 1 - part + _BEFORE), False)
                    _weigh(gather, batch, k, first, size, taper)
                    _accumulate(panel, gather, batch, k, first, size, trend)
        for s in range(min(batch.used[0], len(windows))):
            store(windows, s * length + part, _fitted(batch, s * _SUMS * LANES, trend))


@inline
def _fitted(batch: Batch, at: int, trend: bool) -> Vector:
    weight = load(batch.sums, at + LANES)
    mean = load(batch.sums, at) / weight
    if trend:
        centre = load(batch.sums, at + 3 * LANES) / weight
        variance = load(batch.sums, at + 4 * LANES) / weight - centre * centre
        covariance = load(batch.sums, at + 2 * LANES) / weight - centre * mean
        # Far outside its traces a line would only magnify their noise, so there it gives way to the mean.
        reach = centre * centre / (_FARTHEST * _FARTHEST * variance + 1e-6)
        lever = where(variance > 1e-6, centre / (variance * (1.0 + reach * reach * reach)), 0.0)
        correction = where(variance > 1e-6, lever * covariance, 0.0)
        scatter = load(batch.sums, at + 5 * LANES) / weight - mean * mean - covariance * covariance / variance
        noise = total(where(variance > 1e-6, lever * lever * variance * scatter / weight, 0.0))
        mean = mean - correction * max(
            1.0 - _SIGNIFICANT * max(noise, 0.0) / (total(correction * correction) + 1e-30), 0.0
        )
    return where(weight > 0.0, mean, 0.0)


@inline
def cross_fade(windows: Singles, s: int, centre: int, spacing: int, weight: float, trace: Singles) -> None:
    """Add window s to the trace around sample `centre`, fading to nothing `spacing` samples away."""
    middle = windows.shape[1] // 2 - 1
    for sample in range(max(centre - spacing + 1, 0), min(centre + spacing, len(trace))):
        trace[sample] += weight * (1.0 - abs(sample - centre) / spacing) * windows[s, middle + sample - centre]


@inline
def sinc_at(row: Singles, position: float) -> float:
    """The value of a padded row between its elements."""
    whole = int(position)
    return float(total(load(_SINC, int((position - whole) * _PHASES + 0.5) * _TAPS) * load(row, whole - _BEFORE)))


def new_windows(operators: int, spacing: int) -> Singles:
    """Room for the windows of operators that stand `spacing` samples apart."""
    return np.zeros((operators, -(-2 * spacing // LANES) * LANES), np.float32)


@inline
def _ramp(squared_ratio: Vector, steepness: float, edge: float) -> Vector:
    inward = (1.0 - sqrt(squared_ratio)) * steepness
    return where(inward < 1.0, edge + (1.0 - edge) * inward * inward * (3.0 - 2.0 * inward), 1.0)


@inline
def _weigh(gather: Gather, batch: Batch, k: int, first: int, size: int, taper: float) -> None:
    steepness, far_edge = 1.0 / max(taper, 1e-9), _PARTIAL_EDGE_WEIGHT if gather.further[0] == H1 else EDGE_WEIGHT
    for s in range(0, size, LANES):
        apm2, aph2 = squared_apertures(batch, first, s)
        per_apm2, per_aph2 = 1.0 / apm2, 1.0 / aph2
        for q in range(GROUP):
            m2, h2 = item(gather.terms, (k + q) * ENTRY + M2), item(gather.terms, (k + q) * ENTRY + H2)
            weight = _ramp(m2 * per_apm2, steepness, EDGE_WEIGHT) * _ramp(h2 * per_aph2, steepness, far_edge)
            store(batch.time, q * TILE + s, weight)


@inline
def _accumulate(panel: Panel, gather: Gather, batch: Batch, k: int, first: int, size: int, trend: bool) -> None:
    for s in range(size):
        at = (first + s) * _SUMS * LANES
        stack, weights = load(batch.sums, at), load(batch.sums, at + LANES)
        moment, lever, inertia, energy = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
        for q in range(GROUP):
            index = item(batch.start, q * TILE + s)
            taps = int(item(batch.fraction, q * TILE + s) * np.float32(_PHASES) + np.float32(0.5)) * _TAPS
            u = splat(0.0)
            for tap in range(_TAPS):
                u += item(_SINC, taps + tap) * load(panel.samples, index + tap)
            live = (load(panel.samples, index + _BEFORE) != 0.0) | (load(panel.samples, index + _BEFORE + 1) != 0.0)
            weight = where(live, item(batch.time, q * TILE + s), 0.0)
            stack += weight * u
            weights += weight
            if trend:
                h = where(live, item(gather.terms, (k + q) * ENTRY + H1), 0.0)
                moment += weight * h * u
                lever += weight * h
                inertia += weight * h * h
                energy += weight * u * u
        store(batch.sums, at, stack)
        store(batch.sums, at + LANES, weights)
        if trend:
            store(batch.sums, at + 2 * LANES, load(batch.sums, at + 2 * LANES) + moment)
            store(batch.sums, at + 3 * LANES, load(batch.sums, at + 3 * LANES) + lever)
            store(batch.sums, at + 4 * LANES, load(batch.sums, at + 4 * LANES) + inertia)
            store(batch.sums, at + 5 * LANES, load(batch.sums, at + 5 * LANES) + energy)
