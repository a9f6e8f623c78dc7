"""Improving picks on the prestack data: starting points from neighbours, and Newton steps."""

from sfcrs.arrays import Doubles
from sfcrs.kernels.batch import Batch, clear, operator_in
from sfcrs.kernels.gather import H2, M2, Gather, M, Panel
from sfcrs.kernels.jit import helper, inline, kernel
from sfcrs.kernels.newton import SHIFT, measure_step
from sfcrs.kernels.operators import Operator, carry, from_polynomial, polynomial
from sfcrs.kernels.picks import ALL, PICK_GAIN, Nodes, edges, limited, offer, picked, propose, select_aperture
from sfcrs.kernels.semblance import GAIN, measure_gain

MOST_BORROWED = 4  # for each node and dip, in one pass

_WORTHWHILE = 3.0  # a gain under this is noise, unless the fold is tiny
_LARGEST_SHIFT, _CONVERGED, _ALIKE = 0.125, 0.004, 0.2  # periods


@inline
def _worthwhile(gather: Gather, gain: float) -> bool:
    return bool(gain > min(_WORTHWHILE, 0.1 * gather.count[0]))


@kernel
def adopt(panel: Panel, nodes: Nodes, picks: Doubles, first: int, end: int, gather: Gather, batch: Batch) -> None:
    """Replace the gains of the picks by those on the prestack data."""
    for column in range(first, end):
        select_aperture(panel, nodes, gather, column, ALL)
        clear(batch)
        for node in range(len(nodes.time)):
            for dip in range(picks.shape[2]):
                if dip == 0 or picks[column, node, dip, PICK_GAIN] > 0.0:
                    propose(nodes, batch, node, picked(nodes, picks, column, node, dip))
                picks[column, node, dip, PICK_GAIN] = 0.0
        measure_gain(panel, gather, batch)
        _offer_all(nodes, picks, column, batch)


@helper
def _offer_all(nodes: Nodes, picks: Doubles, column: int, batch: Batch) -> None:
    for s in range(batch.count[0]):
        offer(nodes, picks, column, batch.owner[s], operator_in(batch, s), batch.result[s, GAIN])


@kernel
def polish(
    panel: Panel, nodes: Nodes, picks: Doubles, steps: int, first: int, end: int, gather: Gather, batch: Batch
) -> None:
    """Optimise p, X and H together, with at most so many Newton steps. A step counts only if the gain rises."""
    for column in range(first, end):
        select_aperture(panel, nodes, gather, column, ALL)
        clear(batch)
        for node in range(len(nodes.time)):
            for dip in range(picks.shape[2]):
                if _worthwhile(gather, picks[column, node, dip, PICK_GAIN]):
                    propose(nodes, batch, node, picked(nodes, picks, column, node, dip))
        for _ in range(steps):
            measure_step(panel, gather, batch, _LARGEST_SHIFT * nodes.period)
            _offer_all(nodes, picks, column, batch)
            measured = batch.count[0]
            clear(batch)  # the survivors move up in place
            for s in range(measured):
                step, node, op = batch.result[s], batch.owner[s], operator_in(batch, s)
                if step[SHIFT] > _CONVERGED * nodes.period:
                    old = polynomial(op)
                    new = from_polynomial(op.time, old[M] + step[M], old[M2] + step[M2], old[H2] + step[H2])
                    propose(nodes, batch, node, limited(nodes, column, node, new))
        measure_gain(panel, gather, batch)
        _offer_all(nodes, picks, column, batch)


@inline
def arriving(nodes: Nodes, node: int, distance: float, within: float) -> range:
    """The nodes, a distance away, whose operators can pass within so many samples of this node."""
    reach = int((max(-nodes.p_min, nodes.p_max) * abs(distance) + within) / nodes.spacing)
    return range(max(node - reach, 0), min(node + reach + 1, len(nodes.time)))


@inline
def _alike(op: Operator, other: Operator, m: float, h: float, period: float) -> bool:
    """Whether Newton steps would lead both operators to the same place."""
    tilt, bend = abs(op.p - other.p) * m, 0.5 * abs(op.X - other.X) * m * m
    moveout = 0.5 * abs(op.H - other.H) * h * h * (op.time / (op.time + op.H * h * h)) ** 0.5
    return bool(tilt + 0.5 * (bend + moveout) < _ALIKE * period)


@kernel
def borrow(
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
            m, h = edges(nodes, gather, node)
            start = batch.count[0]
            for distance in distances:
                donor = column + int(distance)
                if not 0 <= donor < len(previous):
                    continue
                for source in arriving(nodes, node, distance, nodes.spacing + 0.5):
                    for dip in range(dips):
                        gain = previous[donor, source, dip, PICK_GAIN]
                        if not _worthwhile(gather, gain) or gain < picks[column, node, dips - 1, PICK_GAIN]:
                            break
                        op = carry(picked(nodes, previous, donor, source, dip), -distance)
                        if abs(op.time - nodes.time[node]) > nodes.spacing + 0.5:
                            continue
                        op = limited(nodes, column, node, op)
                        known = batch.count[0] - start >= MOST_BORROWED * dips
                        for own in range(dips):
                            if picks[column, node, own, PICK_GAIN] > 0.0:
                                known |= _alike(op, picked(nodes, picks, column, node, own), m, h, nodes.period)
                        for s in range(start, batch.count[0]):
                            known |= _alike(op, operator_in(batch, s), m, h, nodes.period)
                        if not known:
                            propose(nodes, batch, node, op)
        measure_gain(panel, gather, batch)
        _offer_all(nodes, picks, column, batch)
