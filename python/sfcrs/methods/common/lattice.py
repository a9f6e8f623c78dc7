"""Choosing the lattice, and the reach of its patches, from the midpoint aperture."""

import math

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Points
from sfcrs.kernels.search.lattice import SHARED_FROM, Lattice
from sfcrs.kernels.sweeps.patches import WINDOW_VARIANCE
from sfcrs.kernels.sweeps.stacking import EDGE_WEIGHT

WIDEST_STEP = 8  # columns: beyond this the search costs less than the steps that every column needs

# Steps of a survey's lattice in the aperture's radius, at least. Each trace then lies in 12 apertures or more, and each
# output takes from the patches of 4 columns or more.
AREA_STEPS = 2.0

_EARLY = 0.25  # the quantile of the apertures that the columns suit. Narrower ones, at early times, get no closer ones
_STEPS_IN_APERTURE = 2.5  # at least, in a half-aperture: neighbours on the lattice then share 4/5 of their traces
_REACH_IN_STRIDES = 1.5  # at least: each trace then takes from three columns
_REACH_IN_APERTURE = 0.6  # which is that many strides where the lattice is coarsest
_NO_REACH = 1e-3  # columns: a patch stays on its own trace


def lattice_for(apm: Doubles, columns: int, most: int | None, fewest_steps: float = _STEPS_IN_APERTURE) -> Lattice:
    """For the half-apertures of all nodes, on a line of so many columns. `most` limits the stride."""
    step = _power_of_two_below(np.clip(apm / fewest_steps, 1, WIDEST_STEP))
    stride = np.minimum(step, _power_of_two_below(np.array(most or WIDEST_STEP, float)))
    reach = np.maximum(np.minimum(_REACH_IN_APERTURE * apm, _REACH_IN_STRIDES * WIDEST_STEP), 1)
    return Lattice(stride, step, reach, columns - 1, 0, len(apm))


def cells_in_a_step_for(apm_in_cells: Doubles, most: int | None) -> float:
    """How far apart the columns of a survey stand, for the apertures of all nodes. It is a multiple of half a cell."""
    suitable = math.floor(2 * np.quantile(apm_in_cells, _EARLY) / AREA_STEPS) / 2
    return max(min(suitable, most or WIDEST_STEP, WIDEST_STEP), 1)


def _power_of_two_below(values: Doubles) -> Indices:
    return np.asarray(2 ** np.floor(np.log2(values) + 1e-6), np.intp)


def everywhere(lattice: Lattice) -> Lattice:
    """Every midpoint is worked on, and keeps its patches to itself."""
    return lattice._replace(stride=np.ones_like(lattice.stride), reach=np.full_like(lattice.reach, _NO_REACH))


def lattice_columns(lattice: Lattice, columns: range) -> Indices:
    """Those that have any node."""
    numbers = np.array(columns, np.intp)
    return np.asarray(numbers[(numbers % lattice.stride.min() == 0) | (numbers == lattice.last_column)])


def node_shares(lattice: Lattice, apm: Doubles, x: Doubles | Points) -> Doubles:
    """For each [column, node] of a survey, how many nodes it stands for: 1, or in turns 2 and 0.

    The stride doubles only when the aperture has, so apertures overlap up to four times more than AREA_STEPS asks.
    Where half of the columns are enough for that, they take turns at the nodes, as the squares of a chessboard do.
    """
    is_dense = apm >= math.sqrt(2) * AREA_STEPS * lattice.stride
    return _in_turns(lattice, is_dense, x)


def line_shares(lattice: Lattice, apm: Doubles, x: Doubles) -> Doubles:
    """The same on a line. There the overlap is so large only where the step has reached its limit."""
    is_dense = (lattice.stride == lattice.step) & (apm >= SHARED_FROM * lattice.step)
    shares = _in_turns(lattice, is_dense, x)
    shares[x == lattice.last_column] = 1
    return shares


def _in_turns(lattice: Lattice, is_dense: Flags, x: Doubles | Points) -> Doubles:
    places = x.real[:, None] // lattice.stride + x.imag[:, None] // lattice.stride
    has_turn = (places + np.arange(len(is_dense))) % 2 == 0
    return np.where(is_dense, 2.0 * has_turn, 1.0)


def mean_taper(taper: float) -> float:
    """The mean weight within a tapered aperture."""
    return 1 - 0.5 * taper * (1 - EDGE_WEIGHT)


def narrowed(apm: Doubles, reach: Doubles, taper: float) -> Doubles:
    """The aperture of patches that, once lent, smear as much as a plain stack does in `apm`.

    Variances add: that of a box of half-width a is a²/3, and lending to the next column alone has none.
    """
    lent = 3 * WINDOW_VARIANCE * np.maximum(reach**2 - 1, 0) / mean_taper(taper) ** 2
    return np.asarray(np.sqrt(np.maximum(apm**2 - lent, 0.25 * apm**2)))
