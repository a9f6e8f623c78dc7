"""Improving picks on the prestack data: starting points from neighbours, and Newton steps."""

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.kernels.search.lattice import NO_COLUMN
from sfcrs.kernels.search.picks import (
    PICK_GAIN,
    Nodes,
    arriving,
    borrowed,
    donor_of,
    edges,
    is_searched,
    limited,
    offer_all,
    picked,
    propose,
    select_aperture,
)
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.sweeps.batch import Batch, clear, operator_in
from sfcrs.kernels.sweeps.derivatives import stepped
from sfcrs.kernels.sweeps.gather import H2, M2, Gather, M, Panel
from sfcrs.kernels.sweeps.newton import CONVERGED, LARGEST_SHIFT, SHIFT, measure_step
from sfcrs.kernels.sweeps.semblance import measure_gain
from sfcrs.kernels.traveltime.coefficients import Operator

MOST_BORROWED = 4  # for each node, in one pass

_WORTHWHILE = 3.0  # a gain that any search reaches in noise: no time is spent on less
_WORTHWHILE_SEMBLANCE = 0.1  # which takes its place where the fold is too low for that gain
_ALIKE = 0.2  # periods at the aperture's edge


@inline
def _worthwhile(gather: Gather, gain: float) -> bool:
    return bool(gain > min(_WORTHWHILE, _WORTHWHILE_SEMBLANCE * gather.used[0]))


@kernel
def optimise(
    panel: Panel, nodes: Nodes, picks: Doubles, newton_steps: int, first: int, end: int, gather: Gather, batch: Batch
) -> None:
    """Optimise p, X and H together, with at most so many Newton steps. A step counts only if the gain rises."""
    for column in range(first, end):
        if not select_aperture(panel, nodes, gather, column):
            continue
        clear(batch)
        for node in range(len(nodes.time)):
            if _worthwhile(gather, picks[column, node, 0, PICK_GAIN]):
                propose(nodes, gather, batch, node, picked(nodes, picks, column, node, 0))
        for _ in range(newton_steps):
            measure_step(panel, gather, batch, LARGEST_SHIFT * nodes.period)
            offer_all(nodes, picks, column, batch)
            measured = batch.used[0]
            clear(batch)  # the survivors move up in place
            for s in range(measured):
                step, node, op = batch.result[s], batch.owner[s], operator_in(batch, s)
                if step[SHIFT] > CONVERGED * nodes.period:
                    op = stepped(gather, op, step[M], step[M2], step[H2])
                    propose(nodes, gather, batch, node, limited(nodes, column, node, op))
        measure_gain(panel, gather, batch)
        offer_all(nodes, picks, column, batch)


@inline
def _alike(op: Operator, other: Operator, m: float, h: float, period: float) -> bool:
    """Whether Newton steps would lead both operators to the same place, by how far they part at the edges m and h."""
    tilt, bend = abs(op.p - other.p) * m, 0.5 * abs(op.X - other.X) * m * m
    moveout = 0.5 * abs(op.H - other.H) * h * h * (op.time / (op.time + op.H * h * h)) ** 0.5
    return bool(tilt + 0.5 * (bend + moveout) < _ALIKE * period)


@inline
def _is_new(
    nodes: Nodes, picks: Doubles, gather: Gather, batch: Batch, column: int, node: int, start: int, op: Operator
) -> bool:
    """Whether the operator differs from the node's pick, and from those in the batch from `start` on."""
    m, h = edges(nodes, gather, node)
    known = _alike(op, picked(nodes, picks, column, node, 0), m, h, nodes.period)
    for s in range(start, batch.used[0]):
        known |= _alike(op, operator_in(batch, s), m, h, nodes.period)
    return not known


@kernel
def try_neighbours(
    panel: Panel,
    nodes: Nodes,
    previous: Doubles,
    picks: Doubles,
    steps: Indices,
    first: int,
    end: int,
    gather: Gather,
    batch: Batch,
) -> None:
    """Try the operators of the columns so many steps away, each carried along its own surface.

    A pick without a gain is measured first. Only `previous` is read from other columns, so the order of the work does
    not matter.
    """
    for column in range(first, end):
        if not select_aperture(panel, nodes, gather, column):
            continue
        clear(batch)
        for node in range(len(nodes.time)):
            if not is_searched(nodes, column, node):
                continue
            start, own_gain = batch.used[0], picks[column, node, 0, PICK_GAIN]
            if own_gain == 0.0:
                propose(nodes, gather, batch, node, picked(nodes, picks, column, node, 0))
            for step in steps:
                donor = donor_of(nodes, column, node, step)
                if donor == NO_COLUMN:
                    continue
                for source in arriving(nodes, node, float(donor - column), nodes.spacing + 0.5):
                    gain = previous[donor, source, 0, PICK_GAIN]
                    if not _worthwhile(gather, gain) or gain < own_gain:
                        continue
                    op = borrowed(nodes, picked(nodes, previous, donor, source, 0), donor, column)
                    if abs(op.time - nodes.time[node]) > nodes.spacing + 0.5:
                        continue
                    op = limited(nodes, column, node, op)
                    has_room = batch.used[0] - start < MOST_BORROWED
                    if has_room and _is_new(nodes, picks, gather, batch, column, node, start, op):
                        propose(nodes, gather, batch, node, op)
        measure_gain(panel, gather, batch)
        offer_all(nodes, picks, column, batch)
