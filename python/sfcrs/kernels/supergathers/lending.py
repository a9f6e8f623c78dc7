"""Lending the patches of the anchors to the output traces between them.

A trace takes from the four columns around its midpoint, and in each from the four anchors around its half-offset, with
linear weights. Each patch is put at the time that its own operator has on that trace.
"""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Indices, Points, Singles
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.simd.vectors import LANES, load, splat, store
from sfcrs.kernels.supergathers.anchors import AnchorPatches
from sfcrs.kernels.supergathers.arrivals import Columns, PartialNodes, arrival_times, is_stacked
from sfcrs.kernels.supergathers.offset_bins import OffsetBins, bin_number, squared_length
from sfcrs.kernels.sweeps.gather import PAD
from sfcrs.kernels.sweeps.patches import Fade, add_patch, add_window, new_patches

NOT_MADE = -1
_SHARE, _WINDOW_WEIGHT, _FOLD, _TIME, _ROWS = range(5)  # of the scratch space, for each node


class ColumnMap(NamedTuple):
    """Which of the columns in a rectangle have patches."""

    number: Indices  # [row, place]: among the `Columns`, or NOT_MADE
    first_x: int
    first_y: int
    widest_stride: int  # its corners lie on multiples of this


class Outputs(NamedTuple):
    """Traces to be made."""

    midpoint: Points
    half_offset: Points  # folded
    row: Indices  # in the sums
    origin: float  # the time of their first sample


def new_lending_scratch(nodes: int, fade: Fade) -> tuple[Singles, Singles]:
    return new_patches(nodes, fade), np.zeros((_ROWS, nodes), np.float32)


@kernel
def lend_patches(
    bins: OffsetBins,
    nodes: PartialNodes,
    columns: Columns,
    column_map: ColumnMap,
    fade: Fade,
    patches: AnchorPatches,
    outputs: Outputs,
    sums: Singles,
    first: int,
    end: int,
    blended: Singles,
    of_nodes: Singles,
) -> None:
    """Add to `sums` [section, trace, padded sample]. The sections are patches, folds if wanted, and windows."""
    stride = column_map.widest_stride
    for out in range(first, end):
        midpoint, h = outputs.midpoint[out], outputs.half_offset[out]
        for y in _around(midpoint.imag, stride):
            for x in _around(midpoint.real, stride):
                column = column_map.number[y - column_map.first_y, x - column_map.first_x]
                if column == NOT_MADE or not _lends(midpoint, x, y, stride):
                    continue
                _find_shares(nodes, complex(x, y), midpoint, h, of_nodes[_SHARE])
                if _blend_anchors(bins, patches, column, h, blended, of_nodes):
                    arrival_times(columns, column, midpoint, h, of_nodes[_TIME])
                    _add_patches(fade, blended, of_nodes, outputs.origin, sums, outputs.row[out])


@inline
def _around(place: float, stride: int) -> range:
    """The whole numbers from the multiple of a stride before a place to that after it."""
    return range(math.floor(place / stride) * stride, math.ceil(place / stride) * stride + 1)


@inline
def _lends(midpoint: complex, x: int, y: int, widest_stride: int) -> bool:
    """Whether a column is one of the four around a midpoint, on the coarsest lattice that it belongs to."""
    bits = x | y | widest_stride
    own_stride = bits & -bits  # the largest power of two that divides them all
    return max(abs(midpoint.real - x), abs(midpoint.imag - y)) < own_stride


@inline
def _find_shares(nodes: PartialNodes, x: complex, midpoint: complex, h: complex, shares: Singles) -> None:
    """The weight of a column at each node. It is zero beyond the mute."""
    apart_x, apart_y = abs(midpoint.real - x.real), abs(midpoint.imag - x.imag)
    half_offset = math.sqrt(squared_length(h))
    for node in range(len(shares)):
        stride = nodes.stride[node]
        share = max(stride - apart_x, 0.0) * max(stride - apart_y, 0.0) / (stride * stride)
        shares[node] = share if is_stacked(nodes, x, node) and half_offset <= nodes.aph[node] else 0.0


@inline
def _blend_anchors(
    bins: OffsetBins, patches: AnchorPatches, column: int, h: complex, blended: Singles, of_nodes: Singles
) -> bool:
    """Interpolate a column's patches, windows and folds to a half-offset. False if no anchor around it has any."""
    length = patches.samples.shape[3]
    shares, window_weight, fold = of_nodes[_SHARE], of_nodes[_WINDOW_WEIGHT], of_nodes[_FOLD]
    for node in range(len(shares)):
        window_weight[node], fold[node] = 0.0, 0.0

    has_any = False
    steps_x, steps_y = h.real / bins.step, h.imag / bins.step
    for y in _around(steps_y, 1):
        for x in _around(steps_x, 1):
            if y > bins.last_y or abs(x) > bins.last_x or not patches.is_made[column, bin_number(bins, x, y)]:
                continue
            has_any = True
            anchor = bin_number(bins, x, y)
            in_offset = (1.0 - abs(steps_x - x)) * (1.0 - abs(steps_y - y))
            samples = patches.samples[column, anchor]
            own_weight, own_fold = patches.window_weight[column, anchor], patches.fold[column, anchor]
            for node in range(len(shares)):
                weight = np.float32(in_offset * shares[node] * own_weight[node])
                if weight == 0.0:
                    continue
                at = node * blended.shape[1] + PAD
                for part in range(0, length, LANES):
                    so_far = load(blended, at + part) if window_weight[node] > 0.0 else splat(0.0)
                    store(blended, at + part, so_far + in_offset * shares[node] * load(samples, node * length + part))
                window_weight[node] += weight
                fold[node] += weight * own_fold[node]
    return has_any


@inline
def _add_patches(fade: Fade, blended: Singles, of_nodes: Singles, origin: float, sums: Singles, row: int) -> None:
    has_fold = len(sums) > 2
    stack, folds, windows = sums[0, row], sums[1, row], sums[len(sums) - 1, row]
    for node in range(of_nodes.shape[1]):
        if of_nodes[_WINDOW_WEIGHT, node] > 0.0:
            sample = of_nodes[_TIME, node] - origin
            add_patch(blended, node, fade, sample, 1.0, stack)
            add_window(fade, sample, of_nodes[_WINDOW_WEIGHT, node], windows)
            if has_fold:
                add_window(fade, sample, of_nodes[_FOLD, node], folds)
