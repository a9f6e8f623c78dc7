"""Improving picks on the prestack data: starting points from neighbours, and Newton steps."""

from sfcrs.core.arrays import Indices, Points
from sfcrs.kernels.search.lattice import NO_COLUMN
from sfcrs.kernels.search.nodes import (
    Nodes,
    arriving,
    borrowed,
    distance_between,
    donor_of,
    edges,
    is_searched,
    limited,
    propose,
    select_aperture,
)
from sfcrs.kernels.search.picks import Picks, offer_all, picked, put
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.sweeps.batch import Batch, clear, operator_in
from sfcrs.kernels.sweeps.derivatives import stepped
from sfcrs.kernels.sweeps.gather import Gather, Panel
from sfcrs.kernels.sweeps.newton import CONVERGED, LARGEST_SHIFT, SHIFT, measure_step
from sfcrs.kernels.sweeps.semblance import SCORE, measure_score
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.operators import gaps

MOST_BORROWED = 4  # for each node, in one pass: one from each of its donors

_WORTHWHILE = 3.0  # a score that any search reaches in noise: no time is spent on less
_WORTHWHILE_SEMBLANCE = 0.1  # which takes its place where the fold is too low for that score
_ALIKE = 0.2  # periods at the aperture's edge: two Newton steps of LARGEST_SHIFT close such a gap


@inline
def _is_worthwhile(gather: Gather, score: float) -> bool:
    return bool(score > min(_WORTHWHILE, _WORTHWHILE_SEMBLANCE * gather.used[0]))


@kernel
def optimise(
    panel: Panel,
    nodes: Nodes,
    picks: Picks,
    newton_steps: int,
    always: bool,
    columns: Indices,
    first: int,
    end: int,
    gather: Gather,
    batch: Batch,
) -> None:
    """Optimise all attributes together, with at most so many Newton steps.

    A step counts only if the score rises, unless it is `always` taken. Beside the middle of a wavelet, the score also
    rises for an operator that bends toward that middle. Newton steps do not follow it there, and lead back.
    """
    for column in columns[first:end]:
        if not select_aperture(panel, nodes, gather, column):
            continue
        clear(batch)
        for node in range(len(nodes.time)):
            if picks.is_open[column, node] and _is_worthwhile(gather, picks.score[column, node]):
                propose(nodes, gather, batch, node, picked(nodes, picks, column, node))
        for _ in range(newton_steps):
            measure_step(panel, gather, batch, LARGEST_SHIFT * nodes.period)
            _keep(nodes, picks, column, batch, always)
            measured = batch.used[0]
            clear(batch)  # the operators that still move are written over those that have been read
            for s in range(measured):
                if batch.result[s, SHIFT] > CONVERGED * nodes.period:
                    node = batch.owner[s]
                    op = stepped(nodes.formula, gather, operator_in(batch, s), batch.step[s])
                    propose(nodes, gather, batch, node, limited(nodes, column, node, op))
        measure_score(panel, gather, batch)
        _keep(nodes, picks, column, batch, always)


@inline
def _keep(nodes: Nodes, picks: Picks, column: int, batch: Batch, always: bool) -> None:
    if not always:
        offer_all(nodes, picks, column, batch)
        return
    for s in range(batch.used[0]):
        put(picks, column, batch.owner[s], operator_in(batch, s), batch.result[s, SCORE])


@kernel
def try_neighbours(
    panel: Panel,
    nodes: Nodes,
    previous: Picks,
    picks: Picks,
    steps: Indices | Points,
    columns: Indices,
    first: int,
    end: int,
    gather: Gather,
    batch: Batch,
) -> None:
    """Try the operators of the columns so many steps away, each carried along its own surface.

    A pick that has no score yet is measured with them. Only `previous` is read from other columns, so the order of the
    work does not matter.
    """
    for column in columns[first:end]:
        if not select_aperture(panel, nodes, gather, column):
            continue
        clear(batch)
        for node in range(len(nodes.time)):
            if not (is_searched(nodes, column, node) and picks.is_open[column, node]):
                continue
            start = batch.used[0]
            if picks.score[column, node] == 0.0:
                propose(nodes, gather, batch, node, picked(nodes, picks, column, node))
            for step in steps:
                donor = donor_of(nodes, column, node, step)
                if donor != NO_COLUMN:
                    _borrow(nodes, previous, picks, gather, batch, donor, column, node, start)
        measure_score(panel, gather, batch)
        offer_all(nodes, picks, column, batch)


@inline
def _borrow(
    nodes: Nodes,
    previous: Picks,
    picks: Picks,
    gather: Gather,
    batch: Batch,
    donor: int,
    column: int,
    node: int,
    start: int,
) -> None:
    """Propose the donor's better operators that pass the node. Its trials stand in the batch from `start` on."""
    within = nodes.spacing + 0.5
    for source in arriving(nodes, node, distance_between(nodes, donor, column), within):
        score = previous.score[donor, source]
        if not _is_worthwhile(gather, score) or score < picks.score[column, node]:
            continue
        op = borrowed(nodes, picked(nodes, previous, donor, source), donor, column)
        if abs(op.time - nodes.time[node]) > within:
            continue
        op = limited(nodes, column, node, op)
        has_space = batch.used[0] - start < MOST_BORROWED
        if has_space and _is_new(nodes, picks, gather, batch, column, node, start, op):
            propose(nodes, gather, batch, node, op)


@inline
def _is_new(
    nodes: Nodes, picks: Picks, gather: Gather, batch: Batch, column: int, node: int, start: int, op: Operator
) -> bool:
    """Whether the operator differs from the node's pick, and from those in the batch from `start` on."""
    m, h = edges(nodes, gather, node)
    is_known = _are_alike(nodes, op, picked(nodes, picks, column, node), m, h)
    for s in range(start, batch.used[0]):
        is_known |= _are_alike(nodes, op, operator_in(batch, s), m, h)
    return not is_known


@inline
def _are_alike(nodes: Nodes, op: Operator, other: Operator, m: float, h: float) -> bool:
    """Whether Newton steps would lead both operators to the same place, by how far they part at the edges m and h."""
    in_p, in_X, in_H = gaps(nodes.formula, op, other)
    tilt = in_p * m
    bend = 0.5 * in_X * m * m
    moveout = 0.5 * in_H * h * h * (op.time / (op.time + op.H * h * h)) ** 0.5
    return bool(tilt + 0.5 * (bend + moveout) < _ALIKE * nodes.period)
