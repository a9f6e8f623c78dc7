"""The columns on which each step of the search must be done, so that the next finds its neighbours ready.

A step reads only what the one before left in the neighbouring columns. So the result does not depend on where a block
ends, provided that each step reaches as far past the next as that one looks.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.methods.common import background
from sfcrs.methods.common.space import SearchSpace
from sfcrs.methods.zo.crs_parameters import CrsStrategy

_FARTHEST = 8  # columns from which an operator is borrowed, however wide the aperture
_BORROWING_REACH = 0.7  # of apm: an operator from there has seen partly other traces, and still fits
_SMOOTHING_REACH = 1.25  # of apm: past the aperture, where the noise is another
_SMOOTHING_COLUMNS = 9  # that are compared within that reach


class Step(NamedTuple):
    """The columns that a step does, and the distances to the neighbours that it reads."""

    columns: range
    distances: Doubles


@dataclass(frozen=True)
class Halos:
    """In the order of the search, which is from the widest to the narrowest."""

    cmp: range
    scans: range
    refinements: list[Step]
    smoothing: Step

    @property
    def x(self) -> Doubles:
        """The midpoints of all columns."""
        return np.array(self.cmp, np.float64)

    def local(self, columns: range) -> range:
        """Columns as indices into the block's arrays."""
        return range(columns.start - self.cmp.start, columns.stop - self.cmp.start)


def halos_for(space: SearchSpace, strategy: CrsStrategy, wanted: range) -> Halos:
    """Work back from the columns whose final picks are wanted."""
    reach = int(np.clip(round(_SMOOTHING_REACH * space.widest_apm), 2, 2 * _FARTHEST))
    distances = np.unique(np.round(np.linspace(-reach, reach, _SMOOTHING_COLUMNS)))
    smoothing = Step(space.widen(wanted, background.REACH), distances)

    far = int(np.clip(round(_BORROWING_REACH * space.widest_apm), 2, _FARTHEST))
    near_and_far = [(1, (far + 2) // 2), (2, far)]  # of each refinement: good operators spread farther each time
    if strategy.search == "global":
        near_and_far.insert(0, (1, 3))
    refinements: list[Step] = []
    columns = space.widen(smoothing.columns, reach)
    for near, further in reversed(near_and_far):
        refinements.insert(0, Step(columns, np.array([-near, near, -further, further, 0.0])))
        columns = space.widen(columns, further)
    return Halos(space.widen(columns, space.widest_apm + 1), columns, refinements, smoothing)
