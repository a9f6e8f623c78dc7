"""The second half of a partial stack: the patches of a column at its *anchors*, the centres of the offset bins."""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Points, Singles
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.simd.vectors import LANES, load, splat, store, total, where
from sfcrs.kernels.supergathers.arrivals import (
    SHARE,
    SHARE_FIELDS,
    WEIGHT,
    Columns,
    PartialNodes,
    is_stacked,
    share_arrivals,
)
from sfcrs.kernels.supergathers.bin_sums import (
    NODE_ROWS,
    SUM_ENERGY,
    SUM_FOLD,
    SUM_HX,
    SUM_HY,
    SUM_W,
    SUM_WINDOW,
    sum_bin,
    sums_length,
)
from sfcrs.kernels.supergathers.offset_bins import (
    BinnedTraces,
    OffsetBins,
    bin_centre,
    bin_count,
    bin_number,
    bins_around,
    squared_length,
)
from sfcrs.kernels.sweeps.gather import PAD, widened
from sfcrs.kernels.sweeps.patches import Fade
from sfcrs.kernels.sweeps.stacking import PARTIAL_EDGE_WEIGHT, UNEVEN, believed_share, taper_at, trend_lever

# An anchor weighs as much as its traces do, up to this many. So one lone trace does not bring its noise into a good
# stack beside it, and between good stacks the interpolation is linear, which keeps the trend of amplitude.
_ENOUGH_TRACES = 8.0
_DIAGONAL = math.sqrt(2.0)  # offset steps: the farthest that an anchor lends


class AnchorPatches(NamedTuple):
    """Of some columns. The arrays are [column, anchor, node], and hold nothing where `is_made` is false."""

    is_made: Flags  # [column, anchor]
    samples: Singles  # with a further axis: the patch, times its weight
    window_weight: Singles
    fold: Singles


class NearBins(NamedTuple):
    """The offset bins around an anchor. One that reciprocity brings near a second time is listed twice."""

    number: Indices
    sign: Doubles  # -1 where its half-offsets count reversed
    weight: Doubles  # the taper on each bin, at one node
    dh: Points  # from the anchor to the mean half-offset of its traces, at that node


class AnchorScratch(NamedTuple):
    sums: Singles  # [bin, node, sum]
    has_traces: Flags
    of_nodes: Singles
    order: Indices
    shares: Doubles
    aperture: NearBins
    mean: Singles
    correction: Singles


def new_patches_of(columns: int, bins: OffsetBins, nodes: int, fade: Fade) -> AnchorPatches:
    shape = columns, bin_count(bins), nodes
    return AnchorPatches(
        is_made=np.zeros(shape[:2], bool),
        samples=np.empty((*shape, fade.length), np.float32),
        window_weight=np.empty(shape, np.float32),
        fold=np.empty(shape, np.float32),
    )


def new_anchor_scratch(bins: OffsetBins, nodes: int, fade: Fade) -> tuple[AnchorScratch]:
    count = bin_count(bins)
    aperture = NearBins(
        number=np.zeros(2 * count, np.intp),
        sign=np.zeros(2 * count),
        weight=np.zeros(2 * count),
        dh=np.zeros(2 * count, complex),
    )
    scratch = AnchorScratch(
        sums=np.empty((count, nodes, sums_length(fade.length)), np.float32),
        has_traces=np.zeros(count, bool),
        of_nodes=np.zeros((NODE_ROWS, nodes), np.float32),
        order=np.zeros(nodes, np.intp),
        shares=np.zeros((nodes, SHARE_FIELDS)),
        aperture=aperture,
        mean=np.zeros(2 * fade.length, np.float32),
        correction=np.zeros(fade.length, np.float32),
    )
    return (scratch,)


@kernel
def stack_columns(
    traces: BinnedTraces,
    bins: OffsetBins,
    nodes: PartialNodes,
    columns: Columns,
    fade: Fade,
    patches: AnchorPatches,
    first: int,
    end: int,
    scratch: AnchorScratch,
) -> None:
    """Make the patches of some columns, at every anchor that has traces around it."""
    widest_apdh = 0.0
    for apdh in nodes.apdh:
        widest_apdh = max(widest_apdh, apdh)
    for column in range(first, end):
        for number in range(bin_count(bins)):
            sums = scratch.sums[number]
            scratch.has_traces[number] = sum_bin(traces, nodes, columns, column, number, sums, scratch.of_nodes)
        for anchor in range(bin_count(bins)):
            h = bin_centre(bins, anchor)
            listed = _list_bins(bins, h, widened(widest_apdh), scratch)
            patches.is_made[column, anchor] = listed > 0
            if listed > 0:
                share_arrivals(nodes, columns, column, h, scratch.of_nodes[0], scratch.order, scratch.shares)
                _make_patches(bins, nodes, columns.x[column], listed, fade, patches, column, anchor, scratch)


@inline
def _list_bins(bins: OffsetBins, h: complex, radius: float, scratch: AnchorScratch) -> int:
    """Put those that have traces into the aperture, and count them."""
    listed = 0
    for sign in (1.0, -1.0):
        along_x, along_y = bins_around(bins, sign * h, radius)
        for y in along_y:
            for x in along_x:
                number = bin_number(bins, x, y)
                if scratch.has_traces[number]:
                    scratch.aperture.number[listed], scratch.aperture.sign[listed] = number, sign
                    listed += 1
    return listed


@helper
def _make_patches(
    bins: OffsetBins,
    nodes: PartialNodes,
    x: complex,
    listed: int,
    fade: Fade,
    patches: AnchorPatches,
    column: int,
    anchor: int,
    scratch: AnchorScratch,
) -> None:
    h = bin_centre(bins, anchor)
    nearest_output = math.sqrt(squared_length(h)) - _DIAGONAL * bins.step
    for node in range(len(nodes.apm)):
        weight, fold = 0.0, 0.0
        if is_stacked(nodes, x, node) and nearest_output <= nodes.aph[node]:
            weight, fold = _weigh_bins(nodes, node, h, listed, scratch)
        confidence = min(weight, _ENOUGH_TRACES)
        patches.window_weight[column, anchor, node] = confidence * scratch.shares[node, SHARE]
        patches.fold[column, anchor, node] = fold
        if weight == 0.0:
            continue
        _take_mean(node, listed, scratch)
        if nodes.trend:
            _follow_trend(node, listed, weight, scratch)
        factor = confidence * scratch.shares[node, WEIGHT]
        patch = patches.samples[column, anchor, node]
        for part in range(0, fade.length, LANES):
            store(patch, part, factor * load(scratch.mean, part) * load(fade.values, PAD + part))


@inline
def _weigh_bins(nodes: PartialNodes, node: int, h: complex, listed: int, scratch: AnchorScratch) -> tuple[float, float]:
    """Taper the bins by the mean offset of their traces. Returns the weight and the number of all those traces."""
    aperture = scratch.aperture
    radius = widened(nodes.apdh[node])
    steepness = 1.0 / max(nodes.taper, 1e-9)
    weight, fold = 0.0, 0.0
    for k in range(listed):
        sums = scratch.sums[aperture.number[k], node]
        aperture.weight[k] = 0.0
        if sums[SUM_W] == 0.0:
            continue
        per_weight = aperture.sign[k] / sums[SUM_W]
        own = complex(sums[SUM_HX] * per_weight, sums[SUM_HY] * per_weight)
        squared = squared_length(own - h)
        if squared > radius * radius:
            continue
        aperture.weight[k] = taper_at(math.sqrt(squared) / radius, steepness, PARTIAL_EDGE_WEIGHT)
        aperture.dh[k] = own - h
        weight += aperture.weight[k] * sums[SUM_W]
        reversed_squared = squared_length(own + h)
        is_nearer_copy = squared < reversed_squared or (squared == reversed_squared and aperture.sign[k] > 0)
        if is_nearer_copy:
            fold += sums[SUM_FOLD]
    return weight, fold


@inline
def _take_mean(node: int, listed: int, scratch: AnchorScratch) -> None:
    """Leave in `scratch.mean` the weighted mean of the live samples, and after it their weights."""
    aperture, length = scratch.aperture, len(scratch.correction)
    for part in range(0, length, LANES):
        stack, weights = splat(0.0), splat(0.0)
        for k in range(listed):
            if aperture.weight[k] > 0.0:
                at = _sums_at(scratch, k, node) + SUM_WINDOW + 2 * part
                stack += aperture.weight[k] * load(scratch.sums, at)
                weights += aperture.weight[k] * load(scratch.sums, at + LANES)
        store(scratch.mean, part, where(weights > 0.0, stack / weights, 0.0))
        store(scratch.mean, length + part, weights)


@inline
def _sums_at(scratch: AnchorScratch, k: int, node: int) -> int:
    """The flat index of a node's sums, in entry k of the aperture."""
    return int((scratch.aperture.number[k] * scratch.sums.shape[1] + node) * scratch.sums.shape[2])


@inline
def _follow_trend(node: int, listed: int, weight: float, scratch: AnchorScratch) -> None:
    """Replace the mean by the regression plane of amplitude on (hx, hy), at the anchor.

    As on a line, it does so only where the aperture is one-sided, and as far as the trend stands above the noise.
    """
    aperture, length = scratch.aperture, len(scratch.correction)
    centre, spread, turned = 0j, 0.0, 0j  # the means of dh, |dh|² and dh²
    energy = splat(0.0)
    for k in range(listed):
        if aperture.weight[k] > 0.0:
            share = aperture.weight[k] * scratch.sums[aperture.number[k], node, SUM_W] / weight
            centre += share * aperture.dh[k]
            spread += share * squared_length(aperture.dh[k])
            turned += share * aperture.dh[k] * aperture.dh[k]
            energy += aperture.weight[k] * load(scratch.sums, _sums_at(scratch, k, node) + SUM_ENERGY)
    if squared_length(centre) <= 0.5 * UNEVEN * UNEVEN * spread:  # half of the spread lies along each axis
        return
    lever, magnification = _lever(centre, spread - squared_length(centre), turned - centre * centre)

    power, explained = splat(0.0), splat(0.0)
    for part in range(0, length, LANES):
        mean, weights = load(scratch.mean, part), load(scratch.mean, length + part)
        correction = splat(0.0)
        for k in range(listed):
            if aperture.weight[k] > 0.0:
                at = _sums_at(scratch, k, node) + SUM_WINDOW + 2 * part
                residual = load(scratch.sums, at) - mean * load(scratch.sums, at + LANES)
                correction += aperture.weight[k] * ((aperture.dh[k] - centre) * lever.conjugate()).real * residual
        correction = correction * (1.0 / weight)
        store(scratch.correction, part, correction)
        power += correction * correction
        explained += weights * mean * mean

    scatter = total(energy - explained) / weight
    believed = believed_share(total(power), magnification * scatter / weight)
    for part in range(0, length, LANES):
        store(scratch.mean, part, load(scratch.mean, part) - believed * load(scratch.correction, part))


@inline
def _lever(centre: complex, variance: float, turned: complex) -> tuple[complex, float]:
    """The lever of a line, along both principal axes of the offsets; and the noise that it adds, over that of the mean.

    `variance` and `turned` are the means of |d|² and d², where d is the distance of an offset from their `centre`.
    """
    swing = math.sqrt(squared_length(turned))
    long_axis = turned + swing  # at half the angle of `turned`
    size = math.sqrt(squared_length(long_axis))
    long_axis = long_axis * (1.0 / size) if size > 0.0 else 1j
    on_axes = centre * long_axis.conjugate()
    long_variance, short_variance = 0.5 * (variance + swing), 0.5 * (variance - swing)
    along, across = trend_lever(on_axes.real, long_variance), trend_lever(on_axes.imag, short_variance)
    return complex(along, across) * long_axis, along * along * long_variance + across * across * short_variance
