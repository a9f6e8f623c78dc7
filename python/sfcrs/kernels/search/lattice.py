"""The nodes at which work is done.

Neighbouring columns share most of their traces, so operators and their stacks change as slowly along the line as the
aperture is wide. Each node is therefore worked on only in every few columns, and in the line's last. In a 3-D survey
the same holds along both axes, and the columns end on a multiple of every stride.
"""

from typing import NamedTuple

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.traveltime.formulas import Place

NO_COLUMN = -1
# Steps in a half-aperture, from which the columns of a line share out their costliest work. That is twice as many as a
# lattice needs, so neighbours have nine tenths of their traces in common.
SHARED_FROM = 5.0
NEIGHBOURHOOD = 12  # columns of a line: about one usual aperture


class Lattice(NamedTuple):
    """The arrays have a value for each node. Columns count from the line's first, whatever the block."""

    stride: Indices  # a power of two, so that the columns of a wide aperture are among those of a narrow one
    step: Indices  # to the neighbours that a pick is compared with: a multiple of the stride
    reach: Doubles  # to which a patch is lent
    last_column: int
    first_node: int  # those outside this range are too far from tmin and tmax to matter
    end_node: int
    staggered: bool = False  # whether its columns take turns at the nodes, as the squares of a chessboard do
    neighbourhood: int = NEIGHBOURHOOD  # the columns on either side from which a node takes its background


@inline
def on_lattice(lattice: Lattice, x: Place, node: int) -> bool:
    """Whether the midpoint is a multiple of the node's stride, or the line's last. With a stride of 1, any is."""
    is_multiple = (int(x.real) | int(x.imag)) & (lattice.stride[node] - 1) == 0
    return bool(is_multiple or x == lattice.last_column)


@inline
def is_worked(lattice: Lattice, x: Place, node: int) -> bool:
    """Whether the node is on the lattice at this midpoint, and near enough to the times that are wanted."""
    stride = lattice.stride[node]
    is_even_column = int(x.real) & stride == 0
    is_even_node = node % 2 == 0
    has_turn = turns_at(lattice, node) == 1 or is_even_column == is_even_node or x == lattice.last_column
    is_wanted = lattice.first_node <= node < lattice.end_node
    return bool(is_wanted and on_lattice(lattice, x, node) and has_turn)


@inline
def turns_at(lattice: Lattice, node: int) -> int:
    """One column of the lattice in so many works on the node. A patch spans four nodes, so none is missed."""
    return 2 if lattice.staggered and lattice.stride[node] > 1 else 1


@inline
def widest_on_lattice(lattice: Lattice, x: Place, aperture: Doubles) -> float:
    """The largest aperture of the nodes at a midpoint; negative where it has none."""
    widest = -1.0
    for node in range(len(aperture)):
        if on_lattice(lattice, x, node):
            widest = max(widest, aperture[node])
    return widest


@inline
def neighbour(lattice: Lattice, column: int, node: int, steps: int) -> int:
    """The column of the lattice that lies so many steps away, or NO_COLUMN."""
    stride, step = lattice.stride[node], lattice.step[node]
    rounded_up = (column + stride - 1) // stride * stride  # the line's last column stands for the next multiple
    found = rounded_up + steps * step
    return int(min(found, lattice.last_column)) if 0 <= found < lattice.last_column + step else NO_COLUMN


@inline
def widest_reach(lattice: Lattice) -> float:
    """The farthest that any patch is lent."""
    widest = 0.0
    for reach in lattice.reach:
        widest = max(widest, reach)
    return widest
