"""The one-parameter scans of the pragmatic search, as Soleimani and Mann describe it.

Trials are spaced so that each moves the aperture's edge by the same fraction of a period,
and a parabola through the best three places the peak between them.
"""

import math

from sfcrs.core.arrays import Indices
from sfcrs.kernels.search.lattice import SHARED_FROM
from sfcrs.kernels.search.nodes import Nodes, edges, is_searched, limited, midpoint_of, propose, select_aperture
from sfcrs.kernels.search.picks import Picks, offer, picked, put
from sfcrs.kernels.search.votes import voted_moveout
from sfcrs.kernels.simd.curves import peak_bend, peak_shift
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.sweeps.adding import add
from sfcrs.kernels.sweeps.batch import Batch, clear, operator_in
from sfcrs.kernels.sweeps.gather import Gather, Panel
from sfcrs.kernels.sweeps.semblance import SCORE, measure_score
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.operators import H, X, between, level_plane, with_curvatures
from sfcrs.kernels.traveltime.surface import site_in, to_level_coefficients, to_surface_coefficients

MOST_TRIALS = 2048  # of one scan. It bounds the size of a batch, and only absurd limits reach it
EARLIEST = 0.5  # of t0: the time at the edge to which a syncline is followed, well before its t² turns negative

_STEP = 0.3  # periods between trials, at the aperture's edge: three trials then lie on the main lobe of any peak
_NARROW = 4.0  # steps of the lattice: the half-aperture in which bent events are sought, if the whole one is far wider
TIE = 1.001  # a trial must beat the starting value by more than rounding


@inline
def _trial_count(span: float, period: float) -> int:
    """How many trials cover a span of times at the aperture's edge. A parabola needs three."""
    return int(min(span / (_STEP * period) + 3.0, MOST_TRIALS - 1))


@inline
def _peak(batch: Batch, s: int, first: int, end: int) -> tuple[Operator, float]:
    """The operator and score at the top of the parabola through trial s and its neighbours."""
    op = operator_in(batch, s)
    top = batch.result[s, SCORE]
    if s == first or s == end - 1:
        return op, top
    before, after = batch.result[s - 1, SCORE], batch.result[s + 1, SCORE]
    bend = peak_bend(before, top, after)
    if bend <= 0.0:
        return op, top
    shift = peak_shift(before, after, bend)
    other = operator_in(batch, s + 1 if shift > 0.0 else s - 1)
    return between(batch.formula, op, other, abs(shift)), top + 0.25 * (after - before) * shift


@inline
def best_trial(batch: Batch, first: int, end: int) -> tuple[Operator, float]:
    """The highest peak among some consecutive trials."""
    best = first
    for s in range(first, end):
        if batch.result[s, SCORE] > batch.result[best, SCORE]:
            best = s
    return _peak(batch, best, first, end)


@helper
def scan_curvature(
    panel: Panel, nodes: Nodes, gather: Gather, batch: Batch, column: int, node: int, op: Operator, attribute: int
) -> tuple[Operator, float]:
    """Scan the attribute H or X within the node's limits. Gives the best operator, and its score.

    Where the data cannot tell, `op` stays.
    """
    m, h = edges(nodes, gather, node)
    if attribute == H:
        edge = h
        lowest, highest = nodes.H_limits[column, node, 0], nodes.H_limits[column, node, 1]
    else:
        edge = m
        lowest, highest = -nodes.X_limit[node], nodes.X_limit[node]
    per_curvature = op.time * edge * edge  # at the edge, t² = t0² + per_curvature·curvature
    if not per_curvature > 0.0:
        trials, earliest, latest = 0, 0.0, 0.0
    else:
        earliest = math.sqrt(max(op.time * op.time + per_curvature * lowest, EARLIEST**2 * op.time * op.time))
        latest = math.sqrt(op.time * op.time + per_curvature * highest)
        trials = _trial_count(latest - earliest, nodes.period)

    clear(batch)
    for trial in range(trials):
        time = earliest + (latest - earliest) * trial / (trials - 1)
        curvature = (time * time - op.time * op.time) / per_curvature
        if attribute == H:
            propose(nodes, gather, batch, node, with_curvatures(nodes.formula, op, op.X, curvature))
        else:
            propose(nodes, gather, batch, node, with_curvatures(nodes.formula, op, curvature, op.H))
    propose(nodes, gather, batch, node, op)
    measure_score(panel, gather, batch)

    own_score = batch.result[trials, SCORE]
    if trials > 0:
        found, score = best_trial(batch, 0, trials)
        if score > TIE * own_score:
            return found, score
    return op, own_score


@kernel
def scan_cmp(
    panel: Panel, nodes: Nodes, cmp: Picks, columns: Indices, first: int, end: int, gather: Gather, batch: Batch
) -> None:
    """The automatic CMP search: the best H of every node, in the narrow aperture that `nodes` holds for it."""
    for column in columns[first:end]:
        select_aperture(panel, nodes, gather, column)
        for node in range(nodes.lattice.first_node, nodes.lattice.end_node):
            middle = math.sqrt(nodes.H_limits[column, node, 0] * nodes.H_limits[column, node, 1])
            start = level_plane(nodes.formula, nodes.time[node], middle)
            op, score = scan_curvature(panel, nodes, gather, batch, column, node, start, H)
            put(cmp, column, node, op, score)


@kernel
def scan_section(
    section: Panel,
    nodes: Nodes,
    cmp: Picks,
    picks: Picks,
    columns: Indices,
    first: int,
    end: int,
    gather: Gather,
    batch: Batch,
) -> None:
    """Scan the CMP stack for the slope, and then for X. The picks get no score, which the prestack data must give."""
    for column in columns[first:end]:
        if not select_aperture(section, nodes, gather, column):
            continue
        for node in range(len(nodes.time)):
            if not is_searched(nodes, column, node):
                continue
            level_moveout = voted_moveout(nodes, cmp, column, node, 0.0)
            level = limited(nodes, column, node, Operator(0.0, 0.0, 0.0, level_moveout))
            put(picks, column, node, level, 0.0)
            _scan_slopes(section, nodes, picks, gather, batch, column, node, level)
            sloping = picked(nodes, picks, column, node)
            curved, _ = scan_curvature(section, nodes, gather, batch, column, node, sloping, X)
            op = _with_cmp_moveout(gather, curved, voted_moveout(nodes, cmp, column, node, curved.p))
            put(picks, column, node, limited(nodes, column, node, op), 0.0)


@inline
def _with_cmp_moveout(gather: Gather, op: Operator, cmp_H: float) -> Operator:
    """The operator with the moveout that the CMP search found.

    On sloping ground, the H that explains a CMP gather depends on the angle, which that search did not know.
    """
    op = Operator(op.time, op.p, op.X, cmp_H)
    if not gather.has_relief:
        return op
    site = site_in(gather.site)
    seen = to_surface_coefficients(op, site)
    moveout = to_surface_coefficients(Operator(op.time, 0.0, 0.0, cmp_H), site).H
    return to_level_coefficients(Operator(op.time, seen.p, seen.X, moveout), site)


@inline
def _slope_scan_of(nodes: Nodes, column: int, node: int, edge: float) -> tuple[float, bool]:
    """The aperture of a node's slope scan, and whether it tries diffractions.

    The work grows with the square of the aperture. So in a wide one the nodes take turns, as the squares of a
    chessboard do. Some seek planes in all of it, which finds the weakest. The others seek both shapes in its middle,
    where a curved event still follows one. The refinement then brings each node what its neighbours have found.
    """
    step = nodes.lattice.step[node]
    is_shared = nodes.lattice.stride[node] == step and edge >= SHARED_FROM * step
    if not is_shared:
        return nodes.apm[node], True
    place = int(midpoint_of(nodes, column)) // step
    if (place + node) % 2 == 0:
        return nodes.apm[node], False
    return _NARROW * step, True


@inline
def _scan_slopes(
    section: Panel, nodes: Nodes, picks: Picks, gather: Gather, batch: Batch, column: int, node: int, level: Operator
) -> None:
    """Offer every peak along p, for a plane and for a diffraction: a line alone misses a tight apex."""
    reach, _ = edges(nodes, gather, node)
    apm, with_diffractions = _slope_scan_of(nodes, column, node, reach)
    aph = nodes.aph[node]
    edge = min(reach, apm)
    lowest = nodes.p_limits[column, 0]
    span = nodes.p_limits[column, 1] - lowest
    trials = _trial_count(span * edge, nodes.period) if edge > 0.0 else 0
    of_diffraction = min(level.H, nodes.X_limit[node])
    is_bent = 0.5 * of_diffraction * edge * edge > _STEP * nodes.period
    shapes = 2 if is_bent and with_diffractions else 1

    clear(batch)
    for shape in range(shapes):
        for trial in range(trials):
            p = lowest + span * trial / (trials - 1)
            add(gather, batch, Operator(level.time, p, shape * of_diffraction, level.H), apm, aph, node)
    add(gather, batch, level, apm, aph, node)
    measure_score(section, gather, batch)

    offer(nodes, picks, column, node, level, TIE * batch.result[shapes * trials, SCORE])
    for s in range(shapes * trials):
        start = s - s % trials
        end = start + trials
        rises = s == start or batch.result[s, SCORE] > batch.result[s - 1, SCORE]
        falls = s == end - 1 or batch.result[s, SCORE] >= batch.result[s + 1, SCORE]
        if rises and falls:
            op, score = _peak(batch, s, start, end)
            offer(nodes, picks, column, node, op, score)
