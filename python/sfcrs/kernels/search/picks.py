"""The operators found so far at every node of a block, and the limits within which they are sought.

A node is a zero-offset time in a column; a column is a midpoint of the line. Picks are an array
[column, node, dip, (p, X, H, gain)]. An unused dip has no gain. The CRS search finds one dip at a time.
"""

from typing import NamedTuple

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.search.lattice import NO_COLUMN, Lattice, is_worked, neighbour, widest_on_lattice
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.sweeps.adding import add
from sfcrs.kernels.sweeps.batch import Batch, operator_in
from sfcrs.kernels.sweeps.gather import Gather, Panel, select_traces
from sfcrs.kernels.sweeps.semblance import GAIN
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.expansion import carried
from sfcrs.kernels.traveltime.formulas import Formula
from sfcrs.kernels.traveltime.surface import Surface, lifted, site_in

PICK_P, PICK_X, PICK_H, PICK_GAIN, PICK_FIELDS = range(5)

RESOLUTION = 0.6  # two dips are distinct when they part by this many periods at the aperture's edge
_FLATTER = 0.3  # the most by which the flatter of two operators of one dip is favoured


class Nodes(NamedTuple):
    """Where operators are sought, in which apertures, and within which limits."""

    formula: Formula
    surface: Surface  # its first column is the midpoint of column 0; the others follow at unit steps
    lattice: Lattice
    first_sample: int  # of node 0
    spacing: int  # samples between nodes
    time: Doubles
    apm: Doubles
    aph: Doubles
    widest_aph: float
    H_limits: Doubles  # [column, node, (lowest, highest)]
    X_limit: Doubles  # on |X|
    p_limits: Doubles  # [column, (lowest, highest)]
    steepest: float  # the most that a zero-offset time changes from one column to the next
    period: float  # of the wavelet


@inline
def picked(nodes: Nodes, picks: Doubles, column: int, node: int, dip: int) -> Operator:
    """One pick as an operator."""
    pick = picks[column, node, dip]
    return Operator(nodes.time[node], pick[PICK_P], pick[PICK_X], pick[PICK_H])


@inline
def put(picks: Doubles, column: int, node: int, dip: int, op: Operator, gain: float) -> None:
    """Overwrite one pick."""
    pick = picks[column, node, dip]
    pick[PICK_P], pick[PICK_X], pick[PICK_H], pick[PICK_GAIN] = op.p, op.X, op.H, gain


@inline
def limited(nodes: Nodes, column: int, node: int, op: Operator) -> Operator:
    """The operator moved to the node's time and into its limits."""
    return Operator(
        nodes.time[node],
        min(max(op.p, nodes.p_limits[column, 0]), nodes.p_limits[column, 1]),
        min(max(op.X, -nodes.X_limit[node]), nodes.X_limit[node]),
        min(max(op.H, nodes.H_limits[column, node, 0]), nodes.H_limits[column, node, 1]),
    )


@inline
def nearest_column(nodes: Nodes, x: float) -> int:
    """The index of the column nearest to a midpoint."""
    return min(max(int(x - nodes.surface.first_column + 0.5), 0), len(nodes.p_limits) - 1)


@inline
def borrowed(nodes: Nodes, op: Operator, source: int, column: int) -> Operator:
    """An operator of one column, carried along its own surface to another."""
    here, there = site_in(nodes.surface.sites[column]), site_in(nodes.surface.sites[source])
    return lifted(
        carried(nodes.formula, op, float(column - source), there.v0), here.elevation - there.elevation, here.v0
    )


@inline
def arriving(nodes: Nodes, node: int, distance: float, within: float) -> range:
    """The nodes, a distance away, whose operators can pass within so many samples of this node."""
    reach = int((nodes.steepest * abs(distance) + within) / nodes.spacing)
    return range(max(node - reach, 0), min(node + reach + 1, len(nodes.time)))


@inline
def is_too_steep(nodes: Nodes, delay: float, distance: float) -> bool:
    """Whether a curved operator has left the range of angles, so far from its node. It is then followed no further."""
    return not abs(delay) <= nodes.steepest * abs(distance) + nodes.period


@inline
def same_dip(nodes: Nodes, node: int, op: Operator, other: Operator) -> bool:
    """Whether two operators stay so close, on either side of the node, that they would stack the same event.

    Their slopes part them by Δp·apm at the edge. A bend of the opposite sense makes up for a part of that.
    """
    apm = nodes.apm[node]
    return bool(abs(op.p - other.p) * apm - abs(op.X - other.X) * apm * apm / 3 < RESOLUTION * nodes.period)


@inline
def _flatness_bonus(nodes: Nodes, node: int, op: Operator, rival: Operator) -> float:
    """The factor on an operator's gain that favours the flatter of two.

    Near a crossing, a bent operator can take half of each event and outscore the weaker one.
    """
    apart = (op.X - rival.X) * nodes.apm[node] ** 2 / nodes.period
    factor = 1.0 + _FLATTER * min(apart * apart, 1.0)
    return float(factor if abs(op.X) < abs(rival.X) else 1.0 / factor)


@inline
def offer(nodes: Nodes, picks: Doubles, column: int, node: int, op: Operator, gain: float) -> None:
    """Keep the operator if it beats the node's pick."""
    old, to_beat = picked(nodes, picks, column, node, 0), picks[column, node, 0, PICK_GAIN]
    if same_dip(nodes, node, op, old):
        to_beat *= _flatness_bonus(nodes, node, old, op)
    if gain > to_beat:
        put(picks, column, node, 0, op, gain)


@inline
def is_searched(nodes: Nodes, column: int, node: int) -> bool:
    """Whether a node of one of the block's columns is worked on."""
    return is_worked(nodes.lattice, float(nodes.surface.first_column + column), node)


@inline
def donor_of(nodes: Nodes, column: int, node: int, steps: int) -> int:
    """The block's column that lies so many steps of the lattice away, or NO_COLUMN."""
    first = nodes.surface.first_column
    found = neighbour(nodes.lattice, first + column, node, steps)
    return found - first if 0 <= found - first < len(nodes.p_limits) and found != NO_COLUMN else NO_COLUMN


@inline
def select_around(panel: Panel, nodes: Nodes, gather: Gather, x: float) -> bool:
    """Gather the traces that the nodes at a midpoint can use. False where the lattice has no node."""
    apm = widest_on_lattice(nodes.lattice, x, nodes.apm)
    if apm >= 0.0:
        select_traces(panel, gather, x, 0.0, apm, nodes.widest_aph)
    return apm >= 0.0


@inline
def select_aperture(panel: Panel, nodes: Nodes, gather: Gather, column: int) -> bool:
    """The same, for one of the block's columns."""
    return select_around(panel, nodes, gather, float(nodes.surface.first_column + column))


@inline
def propose(nodes: Nodes, gather: Gather, batch: Batch, node: int, op: Operator) -> None:
    """Add an operator to the batch, with the node's apertures and the node as its owner."""
    add(gather, batch, op, nodes.apm[node], nodes.aph[node], node)


@inline
def edges(nodes: Nodes, gather: Gather, node: int) -> tuple[float, float]:
    """How far the node's traces reach in midpoint and in half-offset."""
    return min(nodes.apm[node], gather.reach[0]), min(nodes.aph[node], gather.reach[1])


@helper
def offer_all(nodes: Nodes, picks: Doubles, column: int, batch: Batch) -> None:
    """Offer every operator of a measured batch to its node."""
    for s in range(batch.used[0]):
        offer(nodes, picks, column, batch.owner[s], operator_in(batch, s), batch.result[s, GAIN])
