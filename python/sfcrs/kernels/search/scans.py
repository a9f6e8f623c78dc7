"""The one-parameter scans of the pragmatic search, as Soleimani and Mann describe it.

Trials are spaced so that each moves the aperture's edge by the same fraction of a period,
and a parabola through the best three places the peak between them.
"""

import math

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.search.picks import (
    PICK_GAIN,
    PICK_H,
    Nodes,
    edges,
    is_searched,
    limited,
    offer,
    picked,
    propose,
    put,
    select_aperture,
)
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.sweeps.batch import Batch, clear, operator_in
from sfcrs.kernels.sweeps.gather import Gather, Panel
from sfcrs.kernels.sweeps.semblance import GAIN, measure_gain
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.surface import site_in, to_level_coefficients, to_surface_coefficients

MOST_TRIALS = 2048
_STEP = 0.3  # periods between trials, at the aperture's edge
EARLIEST = 0.5  # of t0: the time at the edge to which a syncline is followed
_VOTERS = 4  # CMP gathers on either side that are asked for their moveout
_SAME_MOVEOUT = 0.4  # periods at the aperture's edge
_TIE = 1.001  # a trial must beat the starting value by more than rounding


@inline
def _trials(span: float, period: float) -> int:
    """How many trials cover a span of times at the aperture's edge. A parabola needs three."""
    return int(min(span / (_STEP * period) + 3.0, MOST_TRIALS - 1))


@inline
def _peak(batch: Batch, s: int, first: int, end: int) -> tuple[Operator, float]:
    """The operator and gain at the top of the parabola through trial s and its neighbours."""
    op, top = operator_in(batch, s), batch.result[s, GAIN]
    if s == first or s == end - 1:
        return op, top
    below, above = batch.result[s - 1, GAIN], batch.result[s + 1, GAIN]
    bend = 2.0 * top - below - above
    if bend <= 0.0:
        return op, top
    shift = 0.5 * (above - below) / bend
    other, share = operator_in(batch, s + 1 if shift > 0.0 else s - 1), abs(shift)
    p, X, H = op.p + share * (other.p - op.p), op.X + share * (other.X - op.X), op.H + share * (other.H - op.H)
    return Operator(op.time, p, X, H), top + 0.25 * (above - below) * shift


@inline
def best_trial(batch: Batch, first: int, end: int) -> tuple[Operator, float]:
    """The highest peak among some consecutive trials."""
    best = first
    for s in range(first, end):
        if batch.result[s, GAIN] > batch.result[best, GAIN]:
            best = s
    return _peak(batch, best, first, end)


@helper
def scan_curvature(
    panel: Panel, nodes: Nodes, gather: Gather, batch: Batch, column: int, node: int, op: Operator, of_offset: bool
) -> tuple[Operator, float]:
    """The best H (or else X) within the node's limits, and its gain. Where the data cannot tell, `op` stays."""
    edge = edges(nodes, gather, node)[1 if of_offset else 0]
    low, high = -nodes.X_limit[node], nodes.X_limit[node]
    if of_offset:
        low, high = nodes.H_limits[column, node, 0], nodes.H_limits[column, node, 1]
    per_curvature = op.time * edge * edge  # at the edge, t² = t0² + per_curvature·H
    clear(batch)
    if per_curvature > 0.0:
        earliest = math.sqrt(max(op.time * op.time + per_curvature * low, EARLIEST**2 * op.time * op.time))
        latest = math.sqrt(op.time * op.time + per_curvature * high)
        trials = _trials(latest - earliest, nodes.period)
        for trial in range(trials):
            time = earliest + (latest - earliest) * trial / (trials - 1)
            value = (time * time - op.time * op.time) / per_curvature
            X, H = (op.X, value) if of_offset else (value, op.H)
            propose(nodes, gather, batch, node, Operator(op.time, op.p, X, H))
    end = int(batch.used[0])
    propose(nodes, gather, batch, node, op)
    measure_gain(panel, gather, batch)
    found, gain = best_trial(batch, 0, end) if end else (op, 0.0)
    return (found, gain) if gain > _TIE * batch.result[end, GAIN] else (op, batch.result[end, GAIN])


@kernel
def scan_cmp(panel: Panel, nodes: Nodes, cmp: Doubles, first: int, end: int, gather: Gather, batch: Batch) -> None:
    """The automatic CMP search: the best H of every node, in the narrow aperture that `nodes` holds for it."""
    for column in range(first, end):
        select_aperture(panel, nodes, gather, column)
        for node in range(nodes.lattice.first_node, nodes.lattice.end_node):
            middle = math.sqrt(nodes.H_limits[column, node, 0] * nodes.H_limits[column, node, 1])
            start = Operator(nodes.time[node], 0.0, 0.0, middle)
            op, gain = scan_curvature(panel, nodes, gather, batch, column, node, start, True)
            put(cmp, column, node, 0, op, gain)


@kernel
def scan_section(
    section: Panel, nodes: Nodes, cmp: Doubles, picks: Doubles, first: int, end: int, gather: Gather, batch: Batch
) -> None:
    """Scan the CMP stack for the slope, and then for X. The picks get no gain, which the prestack data must give."""
    for column in range(first, end):
        if not select_aperture(section, nodes, gather, column):
            continue
        for node in range(len(nodes.time)):
            if is_searched(nodes, column, node):
                flat = limited(
                    nodes, column, node, Operator(0.0, 0.0, 0.0, _voted_moveout(nodes, cmp, column, node, 0.0))
                )
                put(picks, column, node, 0, flat, 0.0)
                _scan_slopes(section, nodes, picks, gather, batch, column, node, flat)
                start = picked(nodes, picks, column, node, 0)
                op, _ = scan_curvature(section, nodes, gather, batch, column, node, start, False)
                H = _voted_moveout(nodes, cmp, column, node, op.p)
                op = _with_moveout_of(Operator(op.time, 0.0, 0.0, H), Operator(op.time, op.p, op.X, H), gather)
                put(picks, column, node, 0, limited(nodes, column, node, op), 0.0)


@inline
def _vote(nodes: Nodes, cmp: Doubles, column: int, node: int, p: float, voter: int) -> tuple[float, float]:
    """The H of a CMP gather nearby, where the slope p meets it, and the weight of that vote."""
    distance = voter * max(nodes.lattice.step[node] // 2, 1)
    there, source = column + distance, node + round(p * distance / nodes.spacing)
    if abs(distance) > nodes.apm[node] or not (0 <= there < len(cmp) and 0 <= source < len(nodes.time)):
        return 0.0, 0.0
    pick = cmp[there, source, 0]
    return pick[PICK_H] * nodes.time[source] / nodes.time[node], pick[PICK_GAIN] ** 4


@helper
def _voted_moveout(nodes: Nodes, cmp: Doubles, column: int, node: int, p: float) -> float:
    """The H on which the CMP gathers along a slope agree best. One gather alone often picks noise."""
    time, h = nodes.time[node], min(nodes.aph[node], nodes.widest_aph)
    best, most = cmp[column, node, 0, PICK_H], 0.0
    for candidate in range(-_VOTERS, _VOTERS + 1):
        H, own_weight = _vote(nodes, cmp, column, node, p, candidate)
        per_H = 0.5 * h * h * math.sqrt(time / (time + H * h * h)) / (_SAME_MOVEOUT * nodes.period)
        support, weighted = 0.0, 0.0
        for voter in range(-_VOTERS, _VOTERS + 1 if own_weight > 0.0 else -_VOTERS):
            theirs, weight = _vote(nodes, cmp, column, node, p, voter)
            weight *= max(1.0 - ((theirs - H) * per_H) ** 2, 0.0)
            support, weighted = support + weight, weighted + weight * theirs
        if support > most:
            best, most = weighted / support, support
    return float(best)


@inline
def _with_moveout_of(cmp: Operator, op: Operator, gather: Gather) -> Operator:
    """Under a slope, the H that explains a CMP gather depends on the angle, which the CMP search did not know."""
    if not gather.has_relief:
        return op
    site = site_in(gather.site)
    seen, moveout = to_surface_coefficients(op, site), to_surface_coefficients(cmp, site).H
    return to_level_coefficients(Operator(op.time, seen.p, seen.X, moveout), site)


@inline
def _scan_slopes(
    section: Panel, nodes: Nodes, picks: Doubles, gather: Gather, batch: Batch, column: int, node: int, flat: Operator
) -> None:
    """Offer every peak along p, for a plane and for a diffraction: a line alone misses a tight apex."""
    edge, lowest = edges(nodes, gather, node)[0], nodes.p_limits[column, 0]
    span = nodes.p_limits[column, 1] - lowest
    trials = _trials(span * edge, nodes.period) if edge > 0.0 else 0
    curved = min(flat.H, nodes.X_limit[node])
    shapes = 2 if 0.5 * curved * edge * edge > _STEP * nodes.period else 1
    clear(batch)
    for shape in range(shapes):
        for trial in range(trials):
            p = lowest + span * trial / (trials - 1)
            propose(nodes, gather, batch, node, Operator(flat.time, p, shape * curved, flat.H))
    propose(nodes, gather, batch, node, flat)
    measure_gain(section, gather, batch)
    offer(nodes, picks, column, node, flat, _TIE * batch.result[shapes * trials, GAIN])
    for s in range(shapes * trials):
        start, gain = s - s % trials, batch.result[s, GAIN]
        rises = s == start or gain > batch.result[s - 1, GAIN]
        if rises and (s == start + trials - 1 or gain >= batch.result[s + 1, GAIN]):
            op, gain = _peak(batch, s, start, start + trials)
            offer(nodes, picks, column, node, op, gain)
