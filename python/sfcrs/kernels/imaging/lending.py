"""Lending the patches of partial stacks to the output traces around their anchors."""

import math
from typing import NamedTuple

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.imaging.arrivals import COHERENCE, OffsetNodes, arrival_in, remainder_in
from sfcrs.kernels.imaging.partial import COUNT, LEADS, NODE, PATCH_FOLD, WEIGHT, Patches
from sfcrs.kernels.search.lattice import turns_at, widest_reach
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.sweeps.gather import first_at_or_after
from sfcrs.kernels.sweeps.patches import Fade, add_patch, add_window, lateral_weight
from sfcrs.kernels.traveltime.expansion import TracePlace, elevation_term
from sfcrs.kernels.traveltime.finite_offset import OffsetOperator, extrapolate, squared_offset_time, tangent_plane

# The details of each node of an output. First come p, q, X, H and M of the operator that counts most there. Then the
# weighted sums of coherence and of fold, the sum of their weights, and how much that operator counts.
DETAIL_ATTRIBUTES = len(OffsetOperator._fields) - 1
DETAIL_COHERENCE, DETAIL_FOLD, DETAIL_WEIGHT, _STRONGEST, DETAILS = range(DETAIL_ATTRIBUTES, DETAIL_ATTRIBUTES + 5)


class Places(NamedTuple):
    """Where some traces lie. Their midpoints ascend."""

    x: Doubles
    half_offset: Doubles  # without sign
    elevation: Doubles  # [trace, (left station, right station)]


class Lending(NamedTuple):
    """Where the anchors lie, and how their patches may move."""

    x: Doubles
    half_offset: Doubles
    datum: Doubles  # the elevation of the floating datum
    offset_reach: float  # the step between anchors in half-offset
    farthest: float  # samples that a patch may move in time
    slopes_only: bool  # whether it moves along its operator's tangent plane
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
    """Add to each output trace the patches of all anchors within reach.

    `sums` is [(patches, windows), trace, padded sample]. `details` is [DETAILS, trace, node], or has no traces if it
    is not wanted.
    """
    reach = widest_reach(nodes.lattice)
    for out in range(first, end):
        x = outputs.x[out]
        left, right = outputs.elevation[out, 0], outputs.elevation[out, 1]
        for anchor in range(first_at_or_after(lending.x, x - reach), first_at_or_after(lending.x, x + reach)):
            trace = TracePlace(
                m=x - lending.x[anchor],
                h=outputs.half_offset[out],
                z=0.5 * (left + right) - lending.datum[anchor],
                v=0.5 * (right - left),
            )
            _lend_anchor(nodes, lending, patches, fade, anchor, trace, sums, details, out)


@inline
def _lend_anchor(
    nodes: OffsetNodes,
    lending: Lending,
    patches: Patches,
    fade: Fade,
    anchor: int,
    trace: TracePlace,
    sums: Singles,
    details: Singles,
    out: int,
) -> None:
    """Add one anchor's patches to one trace, each at the time that its own operator has there."""
    lattice = nodes.lattice
    dh = trace.h - lending.half_offset[anchor]
    offset_weight = 1.0 - abs(dh) / lending.offset_reach  # linear, which keeps a trend of amplitude with offset
    if offset_weight <= 0.0:
        return
    has_details = details.shape[1] > 0
    for row in range(patches.starts[anchor], patches.ends[anchor]):
        record = patches.records[row]
        node = int(record[NODE])
        is_out_of_reach = abs(trace.m) >= lattice.reach[node]
        is_muted = trace.h > nodes.aph[node]
        if is_out_of_reach or is_muted or record[COUNT] == 0.0:
            continue

        op = tangent_plane(arrival_in(record)) if lending.slopes_only else arrival_in(record)
        squared_time = squared_offset_time(op, trace.m, dh)
        if lending.has_relief:
            squared_time += elevation_term(nodes.formula, remainder_in(record), trace)
        delay = math.sqrt(squared_time) - nodes.time[node]
        if not abs(delay) <= lending.farthest:  # also where the operator has no real time
            continue

        share = offset_weight * lateral_weight(trace.m, lattice.reach[node], lattice.stride[node])
        share *= turns_at(lattice, node)
        sample = nodes.first_sample + node * nodes.spacing + delay
        add_window(fade, sample, share * record[COUNT], sums[1, out])
        if record[WEIGHT] > 0.0:
            add_patch(patches.samples, row, fade, sample, share * record[WEIGHT], sums[0, out])
        if has_details:
            at_trace = op if lending.slopes_only else extrapolate(op, trace.m, dh)
            _add_details(record, at_trace, node + delay / nodes.spacing, share, details, out)


@inline
def _add_details(record: Doubles, op: OffsetOperator, place: float, share: float, details: Singles, out: int) -> None:
    """Add a patch to the details of the two nodes around `place`. Only the most coherent arrival of a node counts."""
    for node in range(max(math.floor(place), 0), min(math.floor(place) + 2, details.shape[2])):
        weight = share * (1.0 - abs(node - place)) * record[LEADS]
        strength = weight * record[COHERENCE]
        details[DETAIL_WEIGHT, out, node] += weight
        details[DETAIL_COHERENCE, out, node] += strength
        details[DETAIL_FOLD, out, node] += weight * record[PATCH_FOLD]
        if strength > details[_STRONGEST, out, node]:
            details[_STRONGEST, out, node] = strength
            for attribute in range(DETAIL_ATTRIBUTES):
                details[attribute, out, node] = op[attribute + 1]
