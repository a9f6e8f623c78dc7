"""The stack at one node of an anchor, from the sums of the offset bins around it."""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.simd.vectors import LANES, Vector, load, splat, store, total, where
from sfcrs.kernels.supergathers.bin_sums import SUM_ENERGY, SUM_FOLD, SUM_HX, SUM_HY, SUM_W, SUM_WINDOW, SUM_XX
from sfcrs.kernels.supergathers.offset_bins import OffsetBins, bin_number, bins_around, squared_length
from sfcrs.kernels.sweeps.stacking import PARTIAL_EDGE_WEIGHT, believed_share, taper_at, trend_lever

_TREND_TERMS = 3  # hx², hx·hy and hy²
_FEWEST_FOR_A_TREND = 8.0  # traces: twice as many as the fit has coefficients, so that the rest tell the noise
# Standard deviations of the terms over which a trend is extrapolated. That is more than on a line, since the anchors
# around the outermost traces lie up to an offset step beyond them.
_FARTHEST = 6.0
_RISKY = 16.0  # a fit that magnifies the noise's power so much must be twice as significant: a false one would be loud
_NO_SPREAD = 1e-4  # of apdh⁴: a variance of a term that is too small to divide by
_CENTRE, _VARIANCE = range(2)


class NearBins(NamedTuple):
    """The offset bins around an anchor. One that reciprocity brings near a second time is listed twice."""

    listed: Indices  # one element: how many there are
    number: Indices
    sign: Doubles  # -1 where its half-offsets count reversed
    taper: Doubles  # on each bin at one node; zero outside the aperture
    terms: Doubles  # [term, bin]: of the trend, at that node
    moments: Doubles  # [(centre, variance), term]
    mean: Singles  # the stack
    live_weight: Singles  # of each of its samples
    correction: Singles


def new_near_bins(bins: int, window: int) -> NearBins:
    return NearBins(
        listed=np.zeros(1, np.intp),
        number=np.zeros(2 * bins, np.intp),
        sign=np.zeros(2 * bins),
        taper=np.zeros(2 * bins),
        terms=np.zeros((_TREND_TERMS, 2 * bins)),
        moments=np.zeros((2, _TREND_TERMS)),
        mean=np.zeros(window, np.float32),
        live_weight=np.zeros(window, np.float32),
        correction=np.zeros(window, np.float32),
    )


@inline
def list_bins(bins: OffsetBins, has_traces: Flags, h: complex, radius: float, near: NearBins) -> bool:
    """List those with traces that may lie within a radius of h. False if there are none."""
    listed = 0
    for sign in (1.0, -1.0):
        along_x, along_y = bins_around(bins, sign * h, radius)
        for y in along_y:
            for x in along_x:
                number = bin_number(bins, x, y)
                if has_traces[number]:
                    near.number[listed], near.sign[listed] = number, sign
                    listed += 1
    near.listed[0] = listed
    return listed > 0


@inline
def weigh_bins(sums: Singles, node: int, h: complex, apdh: float, taper: float, near: NearBins) -> tuple[float, float]:
    """Taper the bins by the mean offset of their traces. Returns the weight and the number of all those traces."""
    steepness = 1.0 / max(taper, 1e-9)
    weight, fold = 0.0, 0.0
    for k in range(near.listed[0]):
        own = sums[near.number[k], node]
        near.taper[k] = 0.0
        if own[SUM_W] == 0.0:
            continue
        per_weight = near.sign[k] / own[SUM_W]
        mean_offset = complex(own[SUM_HX] * per_weight, own[SUM_HY] * per_weight)
        squared = squared_length(mean_offset - h)
        if squared > apdh * apdh:
            continue
        near.taper[k] = taper_at(math.sqrt(squared) / apdh, steepness, PARTIAL_EDGE_WEIGHT)
        weight += near.taper[k] * own[SUM_W]
        reversed_squared = squared_length(mean_offset + h)
        is_nearer_copy = squared < reversed_squared or (squared == reversed_squared and near.sign[k] > 0)
        if is_nearer_copy:
            fold += own[SUM_FOLD]
    return weight, fold


@inline
def take_mean(sums: Singles, node: int, near: NearBins) -> None:
    """The weighted mean of the live samples."""
    for part in range(0, len(near.mean), LANES):
        stack, weights = splat(0.0), splat(0.0)
        for k in range(near.listed[0]):
            if near.taper[k] > 0.0:
                bin_stack, bin_weights = _window_of(sums, near.number[k], node, part)
                stack += near.taper[k] * bin_stack
                weights += near.taper[k] * bin_weights
        store(near.mean, part, where(weights > 0.0, stack / weights, 0.0))
        store(near.live_weight, part, weights)


@inline
def _window_of(sums: Singles, number: int, node: int, part: int) -> tuple[Vector, Vector]:
    """Σw·u and Σw of a bin, for one vector of the window."""
    at = (number * sums.shape[1] + node) * sums.shape[2] + SUM_WINDOW + 2 * part
    return load(sums, at), load(sums, at + LANES)


@helper
def follow_trend(sums: Singles, node: int, h: complex, apdh: float, weight: float, near: NearBins) -> None:
    """Replace the mean by the value at h of the least-squares fit u = A + hᵀ B h, with a symmetric matrix B.

    That is the form of two-term AVO with its azimuthal variation, and it obeys reciprocity. As on a line, the fit
    counts only as far as it stands above the noise.
    """
    if weight < _FEWEST_FOR_A_TREND:
        return
    _find_orthogonal_terms(sums, node, h, weight, _NO_SPREAD * apdh**4, near)

    unexplained = splat(0.0)  # the energy of the traces, less that of the fit
    for k in range(near.listed[0]):
        if near.taper[k] > 0.0:
            unexplained += near.taper[k] * load(sums[near.number[k], node], SUM_ENERGY)
    for part in range(0, len(near.mean), LANES):
        mean = load(near.mean, part)
        unexplained = unexplained - load(near.live_weight, part) * mean * mean
        store(near.correction, part, splat(0.0))

    magnification = 0.0  # the noise of the correction, over that of the mean
    for term in range(_TREND_TERMS):
        variance = near.moments[_VARIANCE, term]
        lever = trend_lever(near.moments[_CENTRE, term], variance, _FARTHEST)
        magnification += lever * lever * variance
        for part in range(0, len(near.mean), LANES):
            covariance = _covariance(sums, node, term, part, near) * (1.0 / weight)
            store(near.correction, part, load(near.correction, part) + lever * covariance)
            unexplained = unexplained - covariance * covariance * (weight / variance)

    power = 0.0
    for part in range(0, len(near.mean), LANES):
        power += total(load(near.correction, part) * load(near.correction, part))
    scatter = total(unexplained) / (weight - _TREND_TERMS - 1)
    caution = 1.0 + magnification / _RISKY
    believed = believed_share(power, caution * magnification * scatter / weight)
    for part in range(0, len(near.mean), LANES):
        store(near.mean, part, load(near.mean, part) - believed * load(near.correction, part))


@inline
def _find_orthogonal_terms(
    sums: Singles, node: int, h: complex, weight: float, least_variance: float, near: NearBins
) -> None:
    """The terms of the bins, less their mean and their part along the terms before, so that each is fitted alone.

    A term's centre is then by how much the mean of the traces lies past the anchor in it.
    """
    at_anchor = h.real * h.real, h.real * h.imag, h.imag * h.imag
    for term in range(_TREND_TERMS):
        values, mean = near.terms[term], 0.0
        for k in range(near.listed[0]):
            own = sums[near.number[k], node]
            values[k] = own[SUM_XX + term] / own[SUM_W] if near.taper[k] > 0.0 else 0.0
            mean += near.taper[k] * own[SUM_W] * values[k] / weight
        for k in range(near.listed[0]):
            values[k] -= mean
        centre = mean - at_anchor[term]
        for before in range(term):
            part = _mean_product(sums, node, term, before, weight, near) / near.moments[_VARIANCE, before]
            for k in range(near.listed[0]):
                values[k] -= part * near.terms[before, k]
            centre -= part * near.moments[_CENTRE, before]
        near.moments[_CENTRE, term] = centre
        near.moments[_VARIANCE, term] = _mean_product(sums, node, term, term, weight, near) + least_variance


@inline
def _mean_product(sums: Singles, node: int, term: int, other: int, weight: float, near: NearBins) -> float:
    product = 0.0
    for k in range(near.listed[0]):
        product += near.taper[k] * sums[near.number[k], node, SUM_W] * near.terms[term, k] * near.terms[other, k]
    return product / weight


@inline
def _covariance(sums: Singles, node: int, term: int, part: int, near: NearBins) -> Vector:
    """The weighted sum of a term times the traces' departure from the mean."""
    mean, covariance = load(near.mean, part), splat(0.0)
    for k in range(near.listed[0]):
        if near.taper[k] > 0.0:
            stack, weights = _window_of(sums, near.number[k], node, part)
            covariance += near.taper[k] * near.terms[term, k] * (stack - mean * weights)
    return covariance
