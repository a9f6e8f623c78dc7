"""Finding the operators that arrive at each node of one *anchor*: a midpoint and offset at which a stack is made.

Every known operator is mapped forward to its time on the trace, so the work grows linearly with the number of
samples. Arrivals are an array [node, slot, field]: an OffsetOperator, its Remainder, a rank that is zero in an unused
slot, and the coherence that was measured. The slots are in order of falling rank.
"""

import math
from typing import NamedTuple

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.search.lattice import Lattice
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.traveltime.expansion import (
    REMAINDER_LENGTH,
    Remainder,
    TracePlace,
    carried,
    elevation_term,
    remainder_of,
    squared_cmp_time,
    through_offset,
)
from sfcrs.kernels.traveltime.finite_offset import OffsetOperator, extrapolate, parallel
from sfcrs.kernels.traveltime.formulas import Formula
from sfcrs.kernels.traveltime.operators import operator_from
from sfcrs.kernels.traveltime.surface import Site, lifted, with_gradient

OPERATOR_LENGTH = len(OffsetOperator._fields)
RANK, COHERENCE, FIELDS = (OPERATOR_LENGTH + REMAINDER_LENGTH + k for k in range(3))
BACKGROUND = 1e-9  # the rank of an operator that only fills in: below any coherence

_CASCADED = 2.0  # added to the rank of an operator that was refined at the offset before: above any coherence
_ALIKE = 0.2  # periods at the aperture's edge, within which two operators would stack nearly the same
_SAME_EVENT = 0.6  # and within which a refined operator replaces a predicted one, since it has moved toward the event
_LANDING = 0.65  # node spacings within which an operator serves a node: over a half, so that none is left out
_RANK_PER_NODE = 0.1  # the part of its rank that it loses over one spacing, so that the nearer of two wins
_WAVELET = 2  # nodes by which the first wavelet reaches into the mute
LEAK = 7.3  # a Ricker wavelet that drifts by d periods toward the edge of a tapered aperture stacks to exp(-7.3 d²)


class OffsetNodes(NamedTuple):
    """The nodes of every anchor, and their apertures."""

    formula: Formula
    lattice: Lattice
    first_sample: int
    spacing: int
    time: Doubles
    apm: Doubles
    apdh: Doubles
    aph: Doubles  # the mute, against zero-offset time
    widest_apdh: float
    period: float


@inline
def is_event(row: Doubles) -> bool:
    """Whether an arrival comes from a coherent pick, and does not just fill in."""
    return bool(row[RANK] > 2 * BACKGROUND)


@inline
def arrival_in(row: Doubles) -> OffsetOperator:
    return OffsetOperator(row[0], row[1], row[2], row[3], row[4], row[5])


@inline
def remainder_in(row: Doubles) -> Remainder:
    rest = row[OPERATOR_LENGTH:]
    return rest[0], rest[1], rest[2], rest[3], rest[4], rest[5], rest[6]


@inline
def set_operator(row: Doubles, op: OffsetOperator) -> None:
    for field in range(OPERATOR_LENGTH):
        row[field] = op[field]


@inline
def level_time(nodes: OffsetNodes, node: int, by_elevations: float) -> float:
    """The time on the horizontal plane that shows at the node, on a trace whose elevations add so much to t²."""
    return math.sqrt(max(nodes.time[node] * nodes.time[node] - by_elevations, 1.0))


@inline
def _nodes_near(nodes: OffsetNodes, on_level: float, by_elevations: float) -> tuple[int, int, float]:
    """The first and end of the nodes at which an operator arrives, and its own place among them."""
    time = math.sqrt(max(on_level * on_level + by_elevations, 0.0))
    at = min(len(nodes.time) - 1 - (nodes.time[-1] - time) / nodes.spacing, 1e9)
    return max(math.ceil(at - _LANDING), 0), min(math.floor(at + _LANDING) + 1, len(nodes.time)), at


@inline
def _drift(nodes: OffsetNodes, node: int, op: OffsetOperator, other: OffsetOperator) -> float:
    """The square of the periods by which two operators part toward the aperture's edge."""
    m, h = nodes.apm[node], nodes.apdh[node]
    along = (op.p - other.p) * m
    across = (op.q - other.q) * h
    bend = 0.25 * (op.X - other.X) * m * m
    return float((along * along + across * across + bend * bend) / (nodes.period * nodes.period))


@helper
def _offer(
    nodes: OffsetNodes, slots: Doubles, node: int, op: OffsetOperator, remainder: Remainder, rank: float
) -> None:
    """Coherence decides among those that arrive together. One that only fills in yields to any other."""
    if rank <= 2 * BACKGROUND and slots[0, RANK] >= rank:
        return
    kept = 0
    for slot in range(len(slots)):
        theirs = slots[slot, RANK]
        if theirs <= 2 * BACKGROUND:
            break
        apart = _SAME_EVENT if theirs > _CASCADED > rank else _ALIKE
        if _drift(nodes, node, op, arrival_in(slots[slot])) >= apart * apart:
            copy_fields(slots[slot], slots[kept])
            kept += 1
        elif theirs >= rank:
            return
    for slot in range(kept, len(slots)):
        slots[slot, RANK] = 0.0
    if kept == len(slots) and slots[kept - 1, RANK] >= rank:
        return
    slot = min(kept, len(slots) - 1)
    while slot > 0 and slots[slot - 1, RANK] < rank:
        copy_fields(slots[slot - 1], slots[slot])
        slot -= 1
    set_operator(slots[slot], op)
    for field in range(REMAINDER_LENGTH):
        slots[slot, OPERATOR_LENGTH + field] = remainder[field]
    slots[slot, RANK], slots[slot, COHERENCE] = rank, 0.0


@inline
def copy_fields(source: Doubles, target: Doubles) -> None:
    for field in range(FIELDS):
        target[field] = source[field]


@inline
def clear_arrivals(arrivals: Doubles) -> None:
    for node in range(len(arrivals)):
        for slot in range(arrivals.shape[1]):
            arrivals[node, slot, RANK] = 0.0


@helper
def from_zero_offset(
    nodes: OffsetNodes,
    attributes: Doubles,
    ranks: Doubles,
    shift: float,
    rise: float,
    site: Site,
    has_relief: bool,
    trace: TracePlace,
    arrivals: Doubles,
) -> None:
    """Add the arrivals of a column of picks [node, dip], which lies `shift` before and `rise` below the site.

    Baykulov and Gajewski test every t0 for every output sample. This finds the same curves from the other end.
    """
    formula = nodes.formula
    for source in range(len(nodes.time)):
        if trace.h > nodes.aph[source]:
            continue
        for dip in range(ranks.shape[1]):
            if ranks[source, dip] <= 0.0:
                continue
            op = operator_from(formula, nodes.time[source], attributes[source, dip])
            op = lifted(carried(formula, op, shift, site.v0), rise, site.v0)
            remainder = remainder_of(formula, op, site, has_relief)
            op = with_gradient(op, site) if has_relief else op
            squared = squared_cmp_time(formula, op, trace.h, site.v0)
            by_elevations = elevation_term(formula, remainder, trace)
            if not (op.time > 0.0 and squared > 0.0 and math.isfinite(by_elevations)):
                continue
            first, end, at = _nodes_near(nodes, math.sqrt(squared), by_elevations)
            for node in range(first, end):
                arrival = through_offset(formula, op, trace.h, level_time(nodes, node, by_elevations), site.v0)
                rank = ranks[source, dip] * (1.0 - _RANK_PER_NODE * abs(node - at))
                _offer(nodes, arrivals[node], node, arrival, remainder, rank)


@helper
def from_offset_before(nodes: OffsetNodes, before: Doubles, step: float, trace: TracePlace, arrivals: Doubles) -> None:
    """Add the arrivals of the operators that were coherent on the trace `step` nearer to zero offset: the cascade."""
    for source in range(len(nodes.time)):
        for slot in range(before.shape[1]):
            row = before[source, slot]
            if row[RANK] > 0.0 and row[COHERENCE] > 0.0:
                op = extrapolate(arrival_in(row), 0.0, step)
                remainder = remainder_in(row)
                by_elevations = elevation_term(nodes.formula, remainder, trace)
                if not (op.time > 0.0 and math.isfinite(by_elevations)):
                    continue
                first, end, at = _nodes_near(nodes, op.time, by_elevations)
                for node in range(first, end):
                    arrival = parallel(op, level_time(nodes, node, by_elevations))
                    rank = _CASCADED + row[COHERENCE] * (1.0 - _RANK_PER_NODE * abs(node - at))
                    _offer(nodes, arrivals[node], node, arrival, remainder, rank)


@helper
def fill_gaps(nodes: OffsetNodes, trace: TracePlace, arrivals: Doubles) -> None:
    """Below the mute, give each node without an arrival the operator of the nearest node that has one."""
    count = len(nodes.time)
    above = -1  # the last node that has an arrival
    for below in range(count + 1):
        has_above = above >= 0
        has_below = below < count and arrivals[below, 0, RANK] > 0.0
        gap_ends = has_below or (has_above and below == count)
        if not gap_ends:
            continue
        gap_start = above + 1 if has_above else max(below - _WAVELET, 0)
        for node in range(gap_start, below):
            from_above = has_above and (not has_below or node - above <= below - node)
            row = arrivals[above if from_above else below, 0]
            time = level_time(nodes, node, elevation_term(nodes.formula, remainder_in(row), trace))
            _offer(nodes, arrivals[node], node, parallel(arrival_in(row), time), remainder_in(row), BACKGROUND)
        above = below


@inline
def share_of(nodes: OffsetNodes, slots: Doubles, node: int, slot: int) -> float:
    """The weight of one arrival. Operators that are alike stack the same events, and must share their weight."""
    overlap = 1.0
    for other in range(len(slots)):
        if other != slot and slots[other, RANK] > 0.0:
            overlap += math.exp(-LEAK * _drift(nodes, node, arrival_in(slots[slot]), arrival_in(slots[other])))
    return 1.0 / overlap
