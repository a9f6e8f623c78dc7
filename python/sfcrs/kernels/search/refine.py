"""Improving picks on the prestack data: starting points from neighbours, and Newton steps."""

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.search.picks import (
    FLATTER,
    PICK_GAIN,
    Nodes,
    arriving,
    borrowed,
    edges,
    limited,
    offer_all,
    picked,
    propose,
    select_aperture,
)
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.sweeps.batch import Batch, clear, operator_in
from sfcrs.kernels.sweeps.derivatives import stepped
from sfcrs.kernels.sweeps.gather import ALL, H2, M2, Gather, M, Panel
from sfcrs.kernels.sweeps.newton import CONVERGED, LARGEST_SHIFT, SHIFT, measure_step
from sfcrs.kernels.sweeps.semblance import measure_gain
from sfcrs.kernels.traveltime.coefficients import Operator

MOST_BORROWED = 4  # for each node and dip, in one pass

_WORTHWHILE = 3.0  # a gain that any search reaches in noise: no time is spent on less
_WORTHWHILE_SEMBLANCE = 0.1  # which takes its place where the fold is too low for that gain
_ALIKE = 0.2  # periods at the aperture's edge


@inline
def _worthwhile(gather: Gather, gain: float) -> bool:
    return bool(gain > min(_WORTHWHILE, _WORTHWHILE_SEMBLANCE * gather.used[0]))


@kernel
def measure_on_prestack(
    panel: Panel, nodes: Nodes, picks: Doubles, first: int, end: int, gather: Gather, batch: Batch
) -> None:
    """Replace the gains of the picks, which come from the CMP stack, by those on the prestack data."""
    for column in range(first, end):
        select_aperture(panel, nodes, gather, column, ALL)
        clear(batch)
        for node in range(len(nodes.time)):
            for dip in range(picks.shape[2]):
                if dip == 0 or picks[column, node, dip, PICK_GAIN] > 0.0:
                    propose(nodes, gather, batch, node, picked(nodes, picks, column, node, dip))
                picks[column, node, dip, PICK_GAIN] = 0.0
        measure_gain(panel, gather, batch)
        offer_all(nodes, picks, column, batch)


@kernel
def optimise(
    panel: Panel, nodes: Nodes, picks: Doubles, newton_steps: int, first: int, end: int, gather: Gather, batch: Batch
) -> None:
    """Optimise p, X and H together, with at most so many Newton steps. A step counts only if the gain rises."""
    for column in range(first, end):
        select_aperture(panel, nodes, gather, column, ALL)
        clear(batch)
        for node in range(len(nodes.time)):
            for dip in range(picks.shape[2]):
                if _worthwhile(gather, picks[column, node, dip, PICK_GAIN]):
                    propose(nodes, gather, batch, node, picked(nodes, picks, column, node, dip))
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
    """Whether the operator differs from the node's picks, and from those in the batch from `start` on."""
    (m, h), known = edges(nodes, gather, node), False
    for dip in range(picks.shape[2]):
        if picks[column, node, dip, PICK_GAIN] > 0.0:
            known |= _alike(op, picked(nodes, picks, column, node, dip), m, h, nodes.period)
    for s in range(start, batch.used[0]):
        known |= _alike(op, operator_in(batch, s), m, h, nodes.period)
    return not known


@kernel
def try_neighbours(
    panel: Panel,
    nodes: Nodes,
    previous: Doubles,
    picks: Doubles,
    distances: Doubles,
    first: int,
    end: int,
    gather: Gather,
    batch: Batch,
) -> None:
    """Try the operators of the columns at these distances, each carried along its own surface.

    Only `previous` is read from other columns, so the order of the work does not matter.
    """
    dips = picks.shape[2]
    for column in range(first, end):
        select_aperture(panel, nodes, gather, column, ALL)
        clear(batch)
        for node in range(len(nodes.time)):
            start, weakest = batch.used[0], picks[column, node, dips - 1, PICK_GAIN] / (1.0 + FLATTER * (dips > 1))
            for distance in distances:
                donor = column + int(distance)
                if not 0 <= donor < len(previous):
                    continue
                for source in arriving(nodes, node, distance, nodes.spacing + 0.5):
                    for dip in range(dips):
                        gain = previous[donor, source, dip, PICK_GAIN]
                        if not _worthwhile(gather, gain) or gain < weakest:
                            break
                        op = borrowed(nodes, picked(nodes, previous, donor, source, dip), donor, column)
                        if abs(op.time - nodes.time[node]) > nodes.spacing + 0.5:
                            continue
                        op = limited(nodes, column, node, op)
                        has_room = batch.used[0] - start < MOST_BORROWED * dips
                        if has_room and _is_new(nodes, picks, gather, batch, column, node, start, op):
                            propose(nodes, gather, batch, node, op)
        measure_gain(panel, gather, batch)
        offer_all(nodes, picks, column, batch)
