"""Stacking along the operators of a batch.

Each operator stacks a window of neighbouring samples around its time on every trace, so a wavelet is not stretched.
"""

import math

import numpy as np

from sfcrs.core.arrays import Singles
from sfcrs.kernels.simd.curves import smoothstep
from sfcrs.kernels.simd.elementwise import Value, where
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.simd.vectors import LANES, Vector, item, load, sliding, splat, sqrt, store, to_integers, total
from sfcrs.kernels.sweeps.batch import BUNDLE, Batch, squared_apertures, touches, zero_sums
from sfcrs.kernels.sweeps.gather import ENTRY, GROUP, H1, H_DISTANCE, M_DISTANCE, Gather, Panel
from sfcrs.kernels.sweeps.resample import windowed_sinc
from sfcrs.kernels.sweeps.windows import fetch_next_group, locate

EDGE_WEIGHT = 0.1  # the taper ends on a pedestal, so that a trace on the aperture's edge still counts
PARTIAL_EDGE_WEIGHT = 0.6  # a partial stack spans few offsets, and cannot spare the outer ones

# Where an operator's running sums lie after Σw·u: Σw, and for a trend Σw·h·u, Σw·h, Σw·h² and Σw·u².
_W, _WHU, _WH, _WHH, _WUU = range(LANES, 6 * LANES, LANES)
_SUMS = 6
_FETCHED = 3  # operators whose windows start on about one cache line, at the full rate of the traces
# A trend counts once its power is this many times what noise gives it. Noise alone seldom gets so far.
_SIGNIFICANT = 3.0
# Standard deviations of the offsets over which a trend is extrapolated. The end of an even spread lies at 1.7.
_FARTHEST = 2.5
# The mean offset from the operator's own, over the mean distance from it. With less, the plain mean is hardly biased.
_UNEVEN = 0.15
_NO_SPREAD = 1e-6  # a variance of the offsets that is only rounding
TAPS, PHASES = 8, 512  # of the sinc that interpolates: one vector long, and timed to a thousandth of a sample
BEFORE = TAPS // 2 - 1  # taps ahead of the sample that the time falls after
SINC = windowed_sinc(np.arange(TAPS) - BEFORE - np.arange(PHASES + 1)[:, None] / PHASES, TAPS / 2)


@helper
def stack_windows(panel: Panel, gather: Gather, batch: Batch, taper: float, trend: bool, windows: Singles) -> None:
    """Fill a row of `windows` for each operator: the weighted mean of the live samples around its time.

    The rows are a multiple of LANES long, and the operator's time falls on element length/2 - 1.
    With `trend`, a straight line in offset takes the place of the mean, so that one-sided apertures are not biased.
    It does so only as far as its slope stands above the noise.
    """
    length = windows.shape[1]
    trend = trend and _one_sided(gather)
    for part in range(0, length, LANES):
        zero_sums(batch, _SUMS)
        for k in range(0, gather.used[0], GROUP):
            for first in range(0, batch.used[0], BUNDLE):
                if touches(gather, batch, k, first):
                    size = locate(panel, gather, batch, k, first, float(length // 2 - 1 - part + BEFORE))
                    fetch_next_group(panel, batch, size, _FETCHED)
                    _weigh(gather, batch, k, first, size, taper)
                    if trend:  # a constant in each branch, so that each has a loop of its own
                        _accumulate(panel, gather, batch, k, first, size, True)
                    else:
                        _accumulate(panel, gather, batch, k, first, size, False)
        for s in range(min(batch.used[0], len(windows))):
            store(windows, s * length + part, _fitted(batch, s * _SUMS * LANES, trend))


@inline
def _one_sided(gather: Gather) -> bool:
    """Whether the offsets lie so unevenly around the operator's own that a trend would bias their mean."""
    balance, spread = 0.0, 0.0
    for k in range(gather.used[0]):
        h = gather.terms[k, H1]
        if not math.isnan(h):
            balance, spread = balance + h, spread + abs(h)
    return abs(balance) > _UNEVEN * spread


@inline
def _fitted(batch: Batch, at: int, trend: bool) -> Vector:
    """The weighted mean; or the regression line of amplitude on h, at h = 0: mean - centre·covariance / variance."""
    weight = load(batch.sums, at + _W)
    mean = load(batch.sums, at) / weight
    if trend:
        centre = load(batch.sums, at + _WH) / weight
        variance = load(batch.sums, at + _WHH) / weight - centre * centre
        covariance = load(batch.sums, at + _WHU) / weight - centre * mean
        lever = trend_lever(centre, variance, _FARTHEST)
        correction = where(variance > _NO_SPREAD, lever * covariance, 0.0)
        scatter = load(batch.sums, at + _WUU) / weight - mean * mean - covariance * covariance / variance
        noise = total(where(variance > _NO_SPREAD, lever * lever * variance * scatter / weight, 0.0))
        mean = mean - correction * believed_share(total(correction * correction), noise)
    return where(weight > 0.0, mean, 0.0)


@inline
def trend_lever(centre: Value, variance: Value, farthest: float) -> Value:
    """centre / variance of the offsets: the factor on the covariance that takes their mean to the line at zero.

    Far outside its traces a line would only magnify their noise, so the factor falls off at `farthest` deviations.
    """
    reach = centre * centre / (farthest * farthest * variance + _NO_SPREAD)
    return where(variance > _NO_SPREAD, centre / (variance * (1.0 + reach * reach * reach)), 0.0)


@inline
def believed_share(power: float, of_noise: float) -> float:
    """How much of a correction for the trend is applied, from its power and the power that noise would give it."""
    doubt = _SIGNIFICANT * max(of_noise, 0.0) / (power + 1e-30)
    return max(1.0 - doubt, 0.0)


@inline
def sinc_at(row: Singles, position: float) -> float:
    """The value of a padded row between its elements."""
    whole = int(position)
    return float(total(load(SINC, int((position - whole) * PHASES + 0.5) * TAPS) * load(row, whole - BEFORE)))


@inline
def taper_at(ratio: Value, steepness: float, edge: float) -> Value:
    """The taper at a distance over the aperture: a smooth step from 1 down to `edge`."""
    inward = (1.0 - ratio) * steepness
    return where(inward < 1.0, edge + smoothstep(inward, 1.0 - edge), 1.0)


@inline
def _weigh(gather: Gather, batch: Batch, k: int, first: int, size: int, taper: float) -> None:
    """Leave each window's weight in `batch.time`, and the place of its interpolation filter in `batch.taps`."""
    steepness = 1.0 / max(taper, 1e-9)
    far_edge = PARTIAL_EDGE_WEIGHT if gather.finite_offset else EDGE_WEIGHT
    for s in range(0, size, LANES):
        apm2, aph2 = squared_apertures(batch, first, s)
        per_apm, per_aph = 1.0 / sqrt(apm2), 1.0 / sqrt(aph2)
        for q in range(GROUP):
            m = item(gather.terms, (k + q) * ENTRY + M_DISTANCE)
            h = item(gather.terms, (k + q) * ENTRY + H_DISTANCE)
            weight = taper_at(m * per_apm, steepness, EDGE_WEIGHT) * taper_at(h * per_aph, steepness, far_edge)
            store(batch.time, q * BUNDLE + s, weight)
            phase = to_integers(load(batch.fraction, q * BUNDLE + s) * PHASES + 0.5)
            store(batch.taps, q * BUNDLE + s, phase * TAPS)


@inline
def interpolated(samples: Singles, index: int, taps: int) -> tuple[Vector, Vector]:
    """The window from a flat index through a filter of SINC, and which of its lanes lie between live samples."""
    rows = sliding(load(samples, index), load(samples, index + LANES))
    even, odd = item(SINC, taps) * rows[0], item(SINC, taps + 1) * rows[1]
    for tap in range(2, TAPS, 2):  # in two chains, which wait half as long
        even += item(SINC, taps + tap) * rows[tap]
        odd += item(SINC, taps + tap + 1) * rows[tap + 1]
    return even + odd, (rows[BEFORE] != 0.0) | (rows[BEFORE + 1] != 0.0)


@inline
def _accumulate(panel: Panel, gather: Gather, batch: Batch, k: int, first: int, size: int, trend: bool) -> None:
    for s in range(size):
        at = (first + s) * _SUMS * LANES
        stack, weights = load(batch.sums, at), load(batch.sums, at + _W)
        sum_hu, sum_h, sum_hh, sum_uu = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
        for q in range(GROUP):
            slot = q * BUNDLE + s
            u, live = interpolated(panel.samples, item(batch.start, slot), item(batch.taps, slot))
            weight = where(live, item(batch.time, slot), 0.0)
            stack += weight * u
            weights += weight
            if trend:
                h = where(live, item(gather.terms, (k + q) * ENTRY + H1), 0.0)
                sum_hu += weight * h * u
                sum_h += weight * h
                sum_hh += weight * h * h
                sum_uu += weight * u * u
        store(batch.sums, at, stack)
        store(batch.sums, at + _W, weights)
        if trend:
            store(batch.sums, at + _WHU, load(batch.sums, at + _WHU) + sum_hu)
            store(batch.sums, at + _WH, load(batch.sums, at + _WH) + sum_h)
            store(batch.sums, at + _WHH, load(batch.sums, at + _WHH) + sum_hh)
            store(batch.sums, at + _WUU, load(batch.sums, at + _WUU) + sum_uu)
