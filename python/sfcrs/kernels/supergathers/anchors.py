"""The second half of a partial stack: the patches of a column at its *anchors*, the centres of the offset bins."""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.kernels.simd.jit import helper, kernel
from sfcrs.kernels.simd.vectors import LANES, load, store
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
    sum_bin,
    sums_length,
)
from sfcrs.kernels.supergathers.offset_aperture import (
    NearBins,
    follow_trend,
    list_bins,
    new_near_bins,
    take_mean,
    weigh_bins,
)
from sfcrs.kernels.supergathers.offset_bins import (
    BinnedTraces,
    OffsetBins,
    bin_centre,
    bin_count,
    squared_length,
)
from sfcrs.kernels.sweeps.gather import PAD, widened
from sfcrs.kernels.sweeps.patches import Fade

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


class AnchorScratch(NamedTuple):
    sums: Singles  # [bin, node, sum]
    has_traces: Flags
    of_nodes: Singles
    order: Indices
    shares: Doubles
    near: NearBins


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
    scratch = AnchorScratch(
        sums=np.empty((count, nodes, sums_length(fade.length)), np.float32),
        has_traces=np.zeros(count, bool),
        of_nodes=np.zeros((NODE_ROWS, nodes), np.float32),
        order=np.zeros(nodes, np.intp),
        shares=np.zeros((nodes, SHARE_FIELDS)),
        near=new_near_bins(count, fade.length),
    )
    return (scratch,)


@kernel
def stack_columns(
    traces: BinnedTraces,
    bins: OffsetBins,
    nodes: PartialNodes,
    columns: Columns,
    is_wanted: Flags,
    fade: Fade,
    patches: AnchorPatches,
    first: int,
    end: int,
    scratch: AnchorScratch,
) -> None:
    """Make the patches of some columns, at every wanted anchor that has traces around it."""
    widest_apdh = 0.0
    for apdh in nodes.apdh:
        widest_apdh = max(widest_apdh, apdh)
    for column in range(first, end):
        for number in range(bin_count(bins)):
            sums = scratch.sums[number]
            scratch.has_traces[number] = sum_bin(traces, nodes, columns, column, number, sums, scratch.of_nodes)
        for anchor in range(bin_count(bins)):
            h = bin_centre(bins, anchor)
            is_made = is_wanted[anchor] and list_bins(bins, scratch.has_traces, h, widened(widest_apdh), scratch.near)
            patches.is_made[column, anchor] = is_made
            if is_made:
                _make_patches(bins, nodes, columns, fade, patches, column, anchor, scratch)


@helper
def _make_patches(
    bins: OffsetBins,
    nodes: PartialNodes,
    columns: Columns,
    fade: Fade,
    patches: AnchorPatches,
    column: int,
    anchor: int,
    scratch: AnchorScratch,
) -> None:
    h = bin_centre(bins, anchor)
    sums, near = scratch.sums, scratch.near
    share_arrivals(nodes, columns, column, h, scratch.of_nodes[0], scratch.order, scratch.shares)
    nearest_output = math.sqrt(squared_length(h)) - _DIAGONAL * bins.step
    for node in range(len(nodes.apm)):
        apdh = widened(nodes.apdh[node])
        weight, fold = 0.0, 0.0
        if is_stacked(nodes, columns.x[column], node) and nearest_output <= nodes.aph[node]:
            weight, fold = weigh_bins(sums, node, h, apdh, nodes.taper, near)
        confidence = min(weight, _ENOUGH_TRACES)
        patches.window_weight[column, anchor, node] = confidence * scratch.shares[node, SHARE]
        patches.fold[column, anchor, node] = fold
        if weight == 0.0:
            continue

        take_mean(sums, node, near)
        belief = columns.belief[column, node]
        if nodes.trend and belief > 0.0:  # noise has no trend
            follow_trend(sums, node, h, apdh, weight, near)
        gain = nodes.noise_gain + (1.0 - nodes.noise_gain) * belief
        factor = gain * confidence * scratch.shares[node, WEIGHT]
        patch = patches.samples[column, anchor, node]
        for part in range(0, fade.length, LANES):
            store(patch, part, factor * load(near.mean, part) * load(fade.values, PAD + part))
