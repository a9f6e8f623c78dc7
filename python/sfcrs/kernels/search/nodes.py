"""The nodes of a block: where operators are sought, in which apertures, and within which limits.

A column is a midpoint of the line, and a node is a zero-offset time in a column.
"""

from typing import NamedTuple

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.search.lattice import NO_COLUMN, Lattice, is_worked, neighbour, widest_on_lattice
from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.sweeps.adding import add
from sfcrs.kernels.sweeps.batch import Batch
from sfcrs.kernels.sweeps.gather import Gather, Panel, select_traces
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.expansion import carried
from sfcrs.kernels.traveltime.formulas import Formula
from sfcrs.kernels.traveltime.operators import operator_from
from sfcrs.kernels.traveltime.surface import Surface, lifted, site_in

# Two dips are distinct when they part by this many periods at the aperture's edge. Each then stacks the other's event
# to less than a tenth of its amplitude.
RESOLUTION = 0.6


class Nodes(NamedTuple):
    """Times are in samples, and lengths in columns. `time`, `apm`, `aph` and `X_limit` have a value for each node."""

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
def operator_at(nodes: Nodes, node: int, attributes: Doubles) -> Operator:
    """The operator that has these attributes at the node's time."""
    return operator_from(nodes.formula, nodes.time[node], attributes)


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
def midpoint_of(nodes: Nodes, column: int) -> float:
    """Where one of the block's columns lies on the line."""
    return float(nodes.surface.first_column + column)


@inline
def nearest_column(nodes: Nodes, x: float) -> int:
    """The block's column that lies nearest to a midpoint."""
    return min(max(int(x - nodes.surface.first_column + 0.5), 0), len(nodes.p_limits) - 1)


@inline
def distance_between(nodes: Nodes, source: int, column: int) -> float:
    """From one of the block's columns to another, with its sign."""
    return midpoint_of(nodes, column) - midpoint_of(nodes, source)


@inline
def borrowed(nodes: Nodes, op: Operator, source: int, column: int) -> Operator:
    """An operator of the column `source`, carried along its own surface to another column."""
    here = site_in(nodes.surface.sites[column])
    there = site_in(nodes.surface.sites[source])
    moved = carried(nodes.formula, op, distance_between(nodes, source, column), there.v0)
    return lifted(moved, here.elevation - there.elevation, here.v0)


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
    by_slope = abs(op.p - other.p) * apm
    by_bend = abs(op.X - other.X) * apm * apm / 3
    return bool(by_slope - by_bend < RESOLUTION * nodes.period)


@inline
def is_searched(nodes: Nodes, column: int, node: int) -> bool:
    """Whether a node of one of the block's columns is worked on."""
    return is_worked(nodes.lattice, midpoint_of(nodes, column), node)


@inline
def donor_of(nodes: Nodes, column: int, node: int, steps: int) -> int:
    """The block's column that lies so many steps of the lattice away, or NO_COLUMN."""
    first = nodes.surface.first_column
    found = neighbour(nodes.lattice, first + column, node, steps)
    is_in_block = found != NO_COLUMN and 0 <= found - first < len(nodes.p_limits)
    return found - first if is_in_block else NO_COLUMN


@inline
def select_around(panel: Panel, nodes: Nodes, gather: Gather, x: float) -> bool:
    """Gather the traces that the nodes at a midpoint can use. False where the lattice has no node."""
    apm = widest_on_lattice(nodes.lattice, x, nodes.apm)
    if apm < 0.0:
        return False
    select_traces(panel, gather, x, 0.0, apm, nodes.widest_aph)
    return True


@inline
def select_aperture(panel: Panel, nodes: Nodes, gather: Gather, column: int) -> bool:
    """`select_around` one of the block's columns."""
    return select_around(panel, nodes, gather, midpoint_of(nodes, column))


@inline
def propose(nodes: Nodes, gather: Gather, batch: Batch, node: int, op: Operator) -> None:
    """Add an operator to the batch, with the node's apertures and the node as its owner."""
    add(gather, batch, op, nodes.apm[node], nodes.aph[node], node)


@inline
def edges(nodes: Nodes, gather: Gather, node: int) -> tuple[float, float]:
    """How far the node's traces reach in midpoint and in half-offset."""
    return min(nodes.apm[node], gather.reach[0]), min(nodes.aph[node], gather.reach[1])
