"""When the zero-offset operators of a column arrive at an offset, and how those that arrive together share the trace.

Baykulov and Gajewski test every t0 for every output sample. This follows each operator forward instead.
"""

import math
from typing import NamedTuple

from sfcrs.core.arrays import Doubles, Indices, Points, Singles
from sfcrs.kernels.imaging.arrivals import LEAK
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.simd.vectors import LANES, load, splat, sqrt, store
from sfcrs.kernels.supergathers.offset_bins import squared_length

_ONE, _MX, _M2, _H2, _MY, _M_COS, _M_SIN, _H_COS, _H_SIN = range(9)  # the order of `area.polynomial`
SHARE, WEIGHT, SHARE_FIELDS = range(3)  # of an arrival: that of its window, and that of its patch


class PartialNodes(NamedTuple):
    """The nodes of every column. There are a multiple of LANES, and the last ones may have no operator."""

    stride: Indices  # a node is stacked in every so many columns along both axes: a power of two
    apm: Singles
    apdh: Singles
    aph: Singles  # the mute
    spacing: int
    period: float
    taper: float
    trend: bool
    noise_gain: float  # on the patch of an operator that only fills in


class Columns(NamedTuple):
    """Midpoints at which partial stacks are made, with the operators of the attribute file's nearest bins."""

    x: Points  # whole numbers
    origin: Points  # the centre of that bin, from which the operators measure m
    polynomial: Singles  # [column, term, node]: of t²; NaN for a node without an operator
    rank: Doubles  # [column, node]: which operators prevail
    belief: Doubles  # [column, node]: from 0 for an operator that only fills in, to 1 for that of an event


@inline
def is_stacked(nodes: PartialNodes, x: complex, node: int) -> bool:
    """Whether a column is on the lattice of a node."""
    return bool((int(x.real) | int(x.imag)) & (nodes.stride[node] - 1) == 0)


@inline
def arrival_times(columns: Columns, column: int, midpoint: complex, h: complex, times: Singles) -> None:
    """The time of each node's operator on a trace. It is NaN where there is none."""
    m = midpoint - columns.origin[column]
    m_turned, h_turned = m * m, h * h
    terms = (
        *(1.0, m.real, squared_length(m), squared_length(h), m.imag),
        *(m_turned.real, m_turned.imag, h_turned.real, h_turned.imag),
    )
    count = len(times)
    for node in range(0, count, LANES):
        squared = splat(0.0)
        for term in range(len(terms)):
            squared += terms[term] * load(columns.polynomial, (column * len(terms) + term) * count + node)
        store(times, node, sqrt(squared))


@helper
def share_arrivals(
    nodes: PartialNodes, columns: Columns, column: int, h: complex, times: Singles, order: Indices, shares: Doubles
) -> None:
    """Fill `shares` [node, SHARE_FIELDS] for a half-offset. `times` and `order` are scratch space.

    Operators that arrive within a node spacing of each other share one window, by their rank. Their patches share
    their weight only as far as they stack the same event, so that events which cross each keep their amplitude.
    """
    arrival_times(columns, column, columns.x[column], h, times)
    count = _sort_by_time(times, order)
    for node in range(len(times)):
        shares[node, SHARE], shares[node, WEIGHT] = 0.0, 0.0

    rank, belief = columns.rank[column], columns.belief[column]
    distance = math.sqrt(squared_length(h))
    earliest = 0
    for node in order[:count]:
        while times[order[earliest]] <= times[node] - nodes.spacing:
            earliest += 1
        of_all, of_same_event = rank[node], rank[node]
        for other in order[earliest:count]:
            if times[other] >= times[node] + nodes.spacing:
                break
            if other == node or distance > nodes.aph[other]:
                continue
            claim = rank[other] * (1.0 - abs(times[other] - times[node]) / nodes.spacing)
            of_all += claim
            of_same_event += claim
            are_events = belief[node] * belief[other]
            if are_events > 0.0:
                drift = _drift(nodes, columns.polynomial[column], h, node, other, times[node])
                of_same_event -= claim * are_events * (1.0 - math.exp(-LEAK * drift))
        shares[node, SHARE] = rank[node] / of_all
        shares[node, WEIGHT] = rank[node] / of_same_event


@inline
def _sort_by_time(times: Singles, order: Indices) -> int:
    """List the nodes that arrive, and count them. Few are out of order, which suits an insertion sort."""
    count = 0
    for node in range(len(times)):
        if not 0.0 < times[node] < math.inf:
            continue
        place = count
        while place > 0 and times[order[place - 1]] > times[node]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = node
        count += 1
    return count


@inline
def _drift(nodes: PartialNodes, polynomial: Singles, h: complex, node: int, other: int, time: float) -> float:
    """The square of the periods by which two operators that meet at a time part toward the aperture's edge."""

    def apart(term: int) -> float:
        return float(polynomial[term, node] - polynomial[term, other])

    in_midpoint = 0.5 * complex(apart(_MX), apart(_MY)) / time  # the difference of their slopes
    in_offset = (apart(_H2) * h + complex(apart(_H_COS), apart(_H_SIN)) * h.conjugate()) / time
    squared = squared_length(in_midpoint * nodes.apm[node]) + squared_length(in_offset * nodes.apdh[node])
    return squared / (nodes.period * nodes.period)
