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
from sfcrs.kernels.sweeps.gather import ALL, H2, M2, Gather, M, Panel, Z
from sfcrs.kernels.sweeps.newton import CONVERGED, LARGEST_SHIFT, SHIFT, measure_step
from sfcrs.kernels.sweeps.semblance import measure_gain
from sfcrs.kernels.traveltime.operators import Operator, from_polynomial, polynomial
from sfcrs.kernels.traveltime.surface import apparent, site_in, true

MOST_BORROWED = 4  # for each node and dip, in one pass

_WORTHWHILE = 3.0  # a gain under this is noise, unless the fold is tiny
_ALIKE = 0.2  # periods


@inline
def _worthwhile(gather: Gather, gain: float) -> bool:
    return bool(gain > min(_WORTHWHILE, 0.1 * gather.used[0]))


@kernel
def adopt(panel: Panel, nodes: Nodes, picks: Doubles, first: int, end: int, gather: Gather, batch: Batch) -> None:
    """Replace the gains of the picks by those on the prestack data."""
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
                    propose(nodes, gather, batch, node, picked(nodes, picks, column, node, dip))
        for _ in range(steps):
            measure_step(panel, gather, batch, LARGEST_SHIFT * nodes.period, False)
            offer_all(nodes, picks, column, batch)
            measured = batch.used[0]
            clear(batch)  # the survivors move up in place
            for s in range(measured):
                step, node, op = batch.result[s], batch.owner[s], operator_in(batch, s)
                if step[SHIFT] > CONVERGED * nodes.period:
                    propose(nodes, gather, batch, node, limited(nodes, column, node, _stepped(op, step, gather)))
        measure_gain(panel, gather, batch)
        offer_all(nodes, picks, column, batch)


@inline
def _stepped(op: Operator, step: Doubles, gather: Gather) -> Operator:
    """A step is in the coefficients that the traces show."""
    flat, site = gather.further[1] == Z, site_in(gather.site)
    old = polynomial(op if flat else apparent(op, site))
    new = from_polynomial(op.time, old[M] + step[M], old[M2] + step[M2], old[H2] + step[H2])
    return new if flat else true(new, site)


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
                        known = batch.used[0] - start >= MOST_BORROWED * dips
                        for own in range(dips):
                            if picks[column, node, own, PICK_GAIN] > 0.0:
                                known |= _alike(op, picked(nodes, picks, column, node, own), m, h, nodes.period)
                        for s in range(start, batch.used[0]):
                            known |= _alike(op, operator_in(batch, s), m, h, nodes.period)
                        if not known:
                            propose(nodes, gather, batch, node, op)
        measure_gain(panel, gather, batch)
        offer_all(nodes, picks, column, batch)
