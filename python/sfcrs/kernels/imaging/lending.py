"""Lending the patches of partial stacks to the output traces around their anchors."""

import math
from typing import NamedTuple

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.imaging.arrivals import COHERENCE, OffsetNodes, arrival_in, remainder_in
from sfcrs.kernels.imaging.partial import COUNT, LEADS, NODE, PATCH_FOLD, WEIGHT, Patches
from sfcrs.kernels.search.lattice import turns_at
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.sweeps.gather import first_at_or_after
from sfcrs.kernels.sweeps.patches import Fade, add_patch, add_window, lateral_weight
from sfcrs.kernels.traveltime.expansion import Stations, elevation_term
from sfcrs.kernels.traveltime.finite_offset import OffsetOperator, extrapolate, squared_offset_time, tangent_plane

# Of each node of an output: p, q, X, H and M of the operator that counts most; the means of coherence and fold.
DETAIL_COHERENCE, DETAIL_FOLD, DETAIL_WEIGHT, _STRONGEST, DETAILS = range(5, 10)


class Places(NamedTuple):
    """Of traces, with their midpoints ascending."""

    x: Doubles
    half_offset: Doubles  # without sign
    elevation: Doubles  # [trace, (left station, right station)]


class Lending(NamedTuple):
    x: Doubles  # of each anchor
    half_offset: Doubles
    datum: Doubles
    offset_reach: float  # the step between anchors in half-offset
    farthest: float  # samples that a patch may move in time
    slopes_only: bool
    has_relief: bool


@kernel
def lend_arrivals(
    nodes: OffsetNodes,
    lending: Lending,
    patches: Patches,
    fade: Fade,
    outputs: Places,
    sums: Singles,
    details: Singles,
    first: int,
    end: int,
) -> None:
    """Add to `sums` [(patches, windows), trace, padded sample], and to `details` [DETAILS, trace, node] if any.

    The weights are linear in offset, which keeps a trend of the amplitudes.
    """
    lattice, widest = nodes.lattice, 0.0
    for reach in lattice.reach:
        widest = max(widest, reach)
    for out in range(first, end):
        x, h = outputs.x[out], outputs.half_offset[out]
        left, right = outputs.elevation[out, 0], outputs.elevation[out, 1]
        for anchor in range(first_at_or_after(lending.x, x - widest), first_at_or_after(lending.x, x + widest)):
            dh = h - lending.half_offset[anchor]
            nearness = 1.0 - abs(dh) / lending.offset_reach
            at = Stations(x - lending.x[anchor], h, 0.5 * (left + right) - lending.datum[anchor], 0.5 * (right - left))
            for row in range(patches.starts[anchor], patches.ends[anchor] if nearness > 0.0 else 0):
                record = patches.records[row]
                node = int(record[NODE])
                if abs(at.m) >= lattice.reach[node] or h > nodes.aph[node] or record[COUNT] == 0.0:
                    continue
                op = tangent_plane(arrival_in(record)) if lending.slopes_only else arrival_in(record)
                squared = squared_offset_time(op, at.m, dh)
                if lending.has_relief:
                    squared += elevation_term(nodes.formula, remainder_in(record), at)
                delay = math.sqrt(squared) - nodes.time[node]
                if not abs(delay) <= lending.farthest:
                    continue
                share = nearness * lateral_weight(at.m, lattice.reach[node], lattice.stride[node])
                share *= turns_at(lattice, node)
                sample = nodes.first_sample + node * nodes.spacing + delay
                add_window(fade, sample, share * record[COUNT], sums[1, out])
                if record[WEIGHT] > 0.0:
                    add_patch(patches.samples, row, fade, sample, share * record[WEIGHT], sums[0, out])
                if details.shape[1]:
                    there = op if lending.slopes_only else extrapolate(op, at.m, dh)
                    _describe(record, there, node + delay / nodes.spacing, share, details, out)


@inline
def _describe(record: Doubles, op: OffsetOperator, place: float, share: float, details: Singles, out: int) -> None:
    """Of the arrivals at one node of an anchor, only the most coherent counts."""
    for node in range(max(math.floor(place), 0), min(math.floor(place) + 2, details.shape[2])):
        weight = share * (1.0 - abs(node - place)) * record[LEADS]
        details[DETAIL_WEIGHT, out, node] += weight
        details[DETAIL_COHERENCE, out, node] += weight * record[COHERENCE]
        details[DETAIL_FOLD, out, node] += weight * record[PATCH_FOLD]
        if weight * record[COHERENCE] > details[_STRONGEST, out, node]:
            details[_STRONGEST, out, node] = weight * record[COHERENCE]
            for field in range(DETAIL_COHERENCE):
                details[field, out, node] = op[field + 1]
