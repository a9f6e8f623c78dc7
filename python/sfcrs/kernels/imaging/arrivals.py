"""Finding the operators that arrive at each node of one output trace.

Every known operator is mapped forward to its time on the trace, so the work grows linearly with the number of
samples. Arrivals are an array [node, slot, field]: an OffsetOperator, its `surface.relief`, and a rank that is
zero in an unused slot. The slots are in order of falling rank.
"""

import math
from typing import NamedTuple

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.search.picks import PICK_GAIN, PICK_H, PICK_P, PICK_X
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.traveltime.operators import OffsetOperator, Operator, at_time, carry, extrapolate, offset_form
from sfcrs.kernels.traveltime.surface import Relief, Site, lifted, relief, with_gradient

RELIEF, RANK, COHERENCE, FIELDS = 6, 11, 12, 13
BACKGROUND = 1e-9  # the gain of a pick that only fills in

_CASCADED = 2.0  # added to the rank of an operator that was refined at the offset before
_ALIKE, _SAME_EVENT = 0.2, 0.6  # periods at the aperture's edge
_WAVELET = 2  # nodes by which the first wavelet reaches into the mute
_LEAK = 7.3  # a Ricker wavelet that drifts by d periods toward the edge of a tapered aperture stacks to exp(-7.3 d²)


class OffsetNodes(NamedTuple):
    """The nodes of every output trace, and their apertures."""

    first_sample: int
    spacing: int
    time: Doubles
    apm: Doubles
    apdh: Doubles
    aph: Doubles  # the mute, against zero-offset time
    widest_apm: float
    widest_apdh: float
    period: float


class Place(NamedTuple):
    """An output trace: its half-offset, and z and v as `surface.relief` has them."""

    h: float
    z: float
    v: float


@inline
def arrival_in(row: Doubles) -> OffsetOperator:
    return OffsetOperator(row[0], row[1], row[2], row[3], row[4], row[5])


@inline
def relief_in(row: Doubles) -> Relief:
    return row[RELIEF], row[RELIEF + 1], row[RELIEF + 2], row[RELIEF + 3], row[RELIEF + 4]


@inline
def set_operator(row: Doubles, op: OffsetOperator) -> None:
    for field in range(RELIEF):
        row[field] = op[field]


@inline
def _lift(terms: Relief, place: Place) -> float:
    """What the trace's own elevations add to its t²."""
    return (terms[0] + terms[2] * place.z) * place.z + (terms[3] * place.h + terms[4] * place.v) * place.v


@inline
def _level_time(time: float, terms: Relief, place: Place) -> float:
    """The time on the horizontal plane that shows as `time` on the trace."""
    return math.sqrt(max(time * time - _lift(terms, place), 1.0))


@inline
def _nodes_near(nodes: OffsetNodes, level_time: float, terms: Relief, place: Place) -> tuple[int, int, float]:
    """The first and end of the nodes at which an operator arrives, and its own place among them."""
    time = math.sqrt(max(level_time * level_time + _lift(terms, place), 0.0))
    at = min(len(nodes.time) - 1 - (nodes.time[-1] - time) / nodes.spacing, 1e9)
    return max(math.ceil(at - 0.65), 0), min(math.floor(at + 0.65) + 1, len(nodes.time)), at


@inline
def _drift(nodes: OffsetNodes, node: int, op: OffsetOperator, other: OffsetOperator) -> float:
    """The square of the periods by which two operators part toward the aperture's edge."""
    m, h = nodes.apm[node], nodes.apdh[node]
    along, across, bend = (op.p - other.p) * m, (op.q - other.q) * h, 0.25 * (op.X - other.X) * m * m
    return float((along * along + across * across + bend * bend) / (nodes.period * nodes.period))


@helper
def _offer(nodes: OffsetNodes, slots: Doubles, node: int, op: OffsetOperator, terms: Relief, rank: float) -> None:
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
            for field in range(FIELDS):
                slots[kept, field] = slots[slot, field]
            kept += 1
        elif theirs >= rank:
            return
    for slot in range(kept, len(slots)):
        slots[slot, RANK] = 0.0
    if kept == len(slots) and slots[kept - 1, RANK] >= rank:
        return
    slot = min(kept, len(slots) - 1)
    while slot > 0 and slots[slot - 1, RANK] < rank:
        for field in range(FIELDS):
            slots[slot, field] = slots[slot - 1, field]
        slot -= 1
    set_operator(slots[slot], op)
    for field in range(len(terms)):
        slots[slot, RELIEF + field] = terms[field]
    slots[slot, RANK], slots[slot, COHERENCE] = rank, 0.0


@inline
def clear_arrivals(arrivals: Doubles) -> None:
    for node in range(len(arrivals)):
        for slot in range(arrivals.shape[1]):
            arrivals[node, slot, RANK] = 0.0


@helper
def from_zero_offset(
    nodes: OffsetNodes,
    picks: Doubles,
    shift: float,
    rise: float,
    site: Site,
    level: bool,
    place: Place,
    arrivals: Doubles,
) -> None:
    """Add the arrivals of a column of picks [node, dip], which lies `shift` before and `rise` below the site."""
    for source in range(len(nodes.time)):
        if place.h > nodes.aph[source]:
            continue
        for dip in range(picks.shape[1]):
            pick = picks[source, dip]
            if pick[PICK_GAIN] <= 0.0:
                continue
            op = lifted(
                carry(Operator(nodes.time[source], pick[PICK_P], pick[PICK_X], pick[PICK_H]), shift), rise, site.v0
            )
            terms = (0.0, 0.0, 0.0, 0.0, 0.0) if level else relief(op, site.v0)
            op = op if level else with_gradient(op, site)
            moveout = op.H * place.h * place.h
            if op.time <= 0.0 or op.time + moveout <= 0.0:
                continue
            first, end, at = _nodes_near(nodes, math.sqrt(op.time * (op.time + moveout)), terms, place)
            for node in range(first, end):
                time = _level_time(nodes.time[node], terms, place)
                exact = (
                    math.sqrt(0.25 * moveout * moveout + time * time) - 0.5 * moveout
                )  # Baykulov and Gajewski, eq. 5
                arrival = extrapolate(offset_form(at_time(op, exact)), 0.0, place.h)
                _offer(nodes, arrivals[node], node, arrival, terms, pick[PICK_GAIN] * (1.0 - 0.1 * abs(node - at)))


@helper
def from_offset_before(nodes: OffsetNodes, before: Doubles, step: float, place: Place, arrivals: Doubles) -> None:
    """Add the arrivals of the operators that were coherent on the trace `step` nearer to zero offset."""
    for source in range(len(nodes.time)):
        for slot in range(before.shape[1]):
            row = before[source, slot]
            if row[RANK] > 0.0 and row[COHERENCE] > 0.0:
                op, terms = extrapolate(arrival_in(row), 0.0, step), relief_in(row)
                first, end, at = _nodes_near(nodes, op.time, terms, place)
                for node in range(first, end if op.time > 0.0 else first):
                    rank = _CASCADED + row[COHERENCE] * (1.0 - 0.1 * abs(node - at))
                    _offer(nodes, arrivals[node], node, _shifted(op, nodes.time[node], terms, place), terms, rank)


@inline
def _shifted(op: OffsetOperator, time: float, terms: Relief, place: Place) -> OffsetOperator:
    return OffsetOperator(_level_time(time, terms, place), op.p, op.q, op.X, op.H, op.M)


@helper
def fill_gaps(nodes: OffsetNodes, place: Place, arrivals: Doubles) -> None:
    """Below the mute, give each node without an arrival the operator of the nearest node that has one."""
    above, count = -1, len(nodes.time)
    for below in range(count + 1):
        if (below == count and above >= 0) or (below < count and arrivals[below, 0, RANK] > 0.0):
            for node in range(above + 1 if above >= 0 else max(below - _WAVELET, 0), below):
                from_above = above >= 0 and (below == count or node - above <= below - node)
                row = arrivals[above if from_above else below, 0]
                op = _shifted(arrival_in(row), nodes.time[node], relief_in(row), place)
                _offer(nodes, arrivals[node], node, op, relief_in(row), BACKGROUND)
            above = below


@inline
def share_of(nodes: OffsetNodes, slots: Doubles, node: int, slot: int) -> float:
    """The weight of one arrival. Operators that are alike stack the same events, and must share their weight."""
    overlap = 1.0
    for other in range(len(slots)):
        if other != slot and slots[other, RANK] > 0.0:
            overlap += math.exp(-_LEAK * _drift(nodes, node, arrival_in(slots[slot]), arrival_in(slots[other])))
    return 1.0 / overlap
