"""The nodes of a block: where operators are sought, in which apertures, and within which limits.

A column is a midpoint of the line, and a node is a zero-offset time in a column. The columns of a 3-D survey fill a
rectangle, and are counted along x, row by row. What differs between the two is chosen here, so that the steps of the
search are written once.
"""

from typing import NamedTuple

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.kernels.search.lattice import NO_COLUMN, Lattice, is_worked, neighbour, widest_on_lattice
from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.sweeps.adding import add
from sfcrs.kernels.sweeps.area_gather import AreaPanel, select_in_circle
from sfcrs.kernels.sweeps.batch import Batch
from sfcrs.kernels.sweeps.gather import Gather, Panel, select_traces
from sfcrs.kernels.traveltime.area import AreaOperator, at_most, swing_from_dip
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.expansion import moved_to_site
from sfcrs.kernels.traveltime.formulas import Formula, Place, by_dimension
from sfcrs.kernels.traveltime.operators import H_COS, P_Y, X_COS, P, gaps, operator_from
from sfcrs.kernels.traveltime.surface import Surface, site_in

# Two dips are distinct when they part by this many periods at the aperture's edge. Each then stacks the other's event
# to less than a tenth of its amplitude.
RESOLUTION = 0.6

_WIDEST_SWING = (
    0.7  # of H with the azimuth, over its mean. A dip of 60 degrees gives 0.6, and at 1 a velocity is infinite
)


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
    is_held: Flags  # for each attribute: whether the geometry cannot determine it, so that it is not sought
    width: int  # the columns in a row; a line has only one row
    first_row: int = 0  # the y of column 0


@inline
def operator_at(nodes: Nodes, node: int, attributes: Doubles) -> Operator:
    """The operator that has these attributes at the node's time."""
    return operator_from(nodes.formula, nodes.time[node], attributes)


@inline
def limited(nodes: Nodes, column: int, node: int, op: Operator) -> Operator:
    """The operator moved to the node's time and into its limits."""
    return _limited(nodes.formula, nodes, column, node, op)


def _limited_on_line(formula: Formula, nodes: Nodes, column: int, node: int, op: Operator) -> Operator:
    return Operator(
        nodes.time[node],
        min(max(op.p, nodes.p_limits[column, 0]), nodes.p_limits[column, 1]),
        min(max(op.X, -nodes.X_limit[node]), nodes.X_limit[node]),
        min(max(op.H, nodes.H_limits[column, node, 0]), nodes.H_limits[column, node, 1]),
    )


def _limited_in_area(formula: Formula, nodes: Nodes, column: int, node: int, op: AreaOperator) -> AreaOperator:
    """A held attribute takes the value that it has in an isotropic earth with no dip or bend in that direction."""
    time, is_held = nodes.time[node], nodes.is_held
    p, p_y = at_most(0.0 if is_held[P] else op.p, 0.0 if is_held[P_Y] else op.p_y, nodes.p_limits[column, 1])
    X = min(max(op.X, -nodes.X_limit[node]), nodes.X_limit[node])
    X_cos, X_sin = at_most(op.X_cos, op.X_sin, 0.0 if is_held[X_COS] else nodes.X_limit[node])
    H = min(max(op.H, nodes.H_limits[column, node, 0]), nodes.H_limits[column, node, 1])
    H_cos, H_sin = swing_from_dip(time, p, p_y) if is_held[H_COS] else (op.H_cos, op.H_sin)
    H_cos, H_sin = at_most(H_cos, H_sin, _WIDEST_SWING * H)
    return AreaOperator(time, p, X, H, p_y, X_cos, X_sin, H_cos, H_sin)


_limited = by_dimension(line=_limited_on_line, area=_limited_in_area)


def _along_line(formula: Formula, x: Place) -> Place:
    """The coordinate in which the places of a block ascend."""
    return x


def _along_area(formula: Formula, x: Place) -> Place:
    return x.imag


along = by_dimension(line=_along_line, area=_along_area)


@inline
def height_of(nodes: Nodes) -> int:
    """How many rows of columns the block has."""
    return len(nodes.p_limits) // nodes.width


@inline
def midpoint_of(nodes: Nodes, column: int) -> Place:
    """Where one of the block's columns lies."""
    return _midpoint_of(nodes.formula, nodes, column)


def _midpoint_on_line(formula: Formula, nodes: Nodes, column: int) -> Place:
    return float(nodes.surface.first_column + column)


def _midpoint_in_area(formula: Formula, nodes: Nodes, column: int) -> Place:
    row, in_row = divmod(column, nodes.width)
    return complex(nodes.surface.first_column + in_row, nodes.first_row + row)


_midpoint_of = by_dimension(line=_midpoint_on_line, area=_midpoint_in_area)


@inline
def nearest_column(nodes: Nodes, x: Place) -> int:
    """The block's column that lies nearest to a midpoint."""
    in_row = min(max(int(x.real - nodes.surface.first_column + 0.5), 0), nodes.width - 1)
    row = min(max(int(x.imag - nodes.first_row + 0.5), 0), height_of(nodes) - 1)
    return row * nodes.width + in_row


@inline
def distance_between(nodes: Nodes, source: int, column: int) -> Place:
    """From one of the block's columns to another, with its sign."""
    return midpoint_of(nodes, column) - midpoint_of(nodes, source)


@inline
def borrowed(nodes: Nodes, op: Operator, source: int, column: int) -> Operator:
    """An operator of the column `source`, carried along its own surface to another column."""
    here = site_in(nodes.surface.sites[column])
    there = site_in(nodes.surface.sites[source])
    return moved_to_site(nodes.formula, op, distance_between(nodes, source, column), there, here)


@inline
def arriving(nodes: Nodes, node: int, distance: Place, within: float) -> range:
    """The nodes, a distance away, whose operators can pass within so many samples of this node."""
    reach = int((nodes.steepest * abs(distance) + within) / nodes.spacing)
    return range(max(node - reach, 0), min(node + reach + 1, len(nodes.time)))


@inline
def is_too_steep(nodes: Nodes, delay: float, distance: Place) -> bool:
    """Whether a curved operator has left the range of angles, so far from its node. It is then followed no further."""
    return not abs(delay) <= nodes.steepest * abs(distance) + nodes.period


@inline
def same_dip(nodes: Nodes, node: int, op: Operator, other: Operator) -> bool:
    """Whether two operators stay so close, on either side of the node, that they would stack the same event.

    Their slopes part them by Δp·apm at the edge. A bend of the opposite sense makes up for a part of that.
    """
    apm = nodes.apm[node]
    in_p, in_X, _ = gaps(nodes.formula, op, other)
    by_slope = in_p * apm
    by_bend = in_X * apm * apm / 3
    return bool(by_slope - by_bend < RESOLUTION * nodes.period)


@inline
def is_searched(nodes: Nodes, column: int, node: int) -> bool:
    """Whether a node of one of the block's columns is worked on."""
    return is_worked(nodes.lattice, midpoint_of(nodes, column), node)


@inline
def donor_of(nodes: Nodes, column: int, node: int, steps: Place) -> int:
    """The block's column that lies so many steps of the lattice away, or NO_COLUMN."""
    return _donor_of(nodes.formula, nodes, column, node, steps)


def _donor_on_line(formula: Formula, nodes: Nodes, column: int, node: int, steps: int) -> int:
    first = nodes.surface.first_column
    found = neighbour(nodes.lattice, first + column, node, steps)
    is_in_block = found != NO_COLUMN and 0 <= found - first < len(nodes.p_limits)
    return found - first if is_in_block else NO_COLUMN


def _donor_in_area(formula: Formula, nodes: Nodes, column: int, node: int, steps: complex) -> int:
    row, in_row = divmod(column, nodes.width)
    in_row += int(steps.real) * nodes.lattice.step[node]
    row += int(steps.imag) * nodes.lattice.step[node]
    is_in_block = 0 <= in_row < nodes.width and 0 <= row < height_of(nodes)
    return int(row * nodes.width + in_row) if is_in_block else NO_COLUMN


_donor_of = by_dimension(line=_donor_on_line, area=_donor_in_area)


@inline
def select_around(panel: Panel, nodes: Nodes, gather: Gather, x: Place) -> bool:
    """Gather the traces that the nodes at a midpoint can use. False where the lattice has no node."""
    apm = widest_on_lattice(nodes.lattice, x, nodes.apm)
    if apm < 0.0:
        return False
    _select(nodes.formula, panel, gather, x, apm, nodes.widest_aph)
    return True


def _select_on_line(formula: Formula, panel: Panel, gather: Gather, x: float, apm: float, aph: float) -> None:
    select_traces(panel, gather, x, 0.0, apm, aph)


def _select_in_area(formula: Formula, panel: AreaPanel, gather: Gather, x: complex, apm: float, aph: float) -> None:
    select_in_circle(panel, gather, x, apm, aph)


_select = by_dimension(line=_select_on_line, area=_select_in_area)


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
