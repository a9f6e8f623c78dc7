"""The columns and nodes on which each step of the search must be done, so that the next finds its neighbours ready.

A step reads only what the one before left around it. So the result depends neither on where a block ends nor on tmin
and tmax, provided that each step reaches as far past the next as that one looks.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Indices
from sfcrs.kernels.search import background
from sfcrs.methods.common.space import SearchSpace
from sfcrs.methods.zo.crs_parameters import CrsStrategy

# In steps of the lattice, of which an aperture holds 2.5 to 5.
_BORROWED_FROM = (-1, 1, -2, 2, 0), (-1, 1, -3, 3, 0)  # in each refinement: good operators spread farther each time
_SMOOTHED_OVER = np.arange(-6, 7)  # past the aperture, where the noise is another
_NEARBY = 4  # nodes, beyond which judging a pick does not look


class Step(NamedTuple):
    """The columns that a step does, and the steps of the lattice to the neighbours that it reads."""

    columns: range
    steps: Indices


@dataclass(frozen=True)
class Halos:
    """For one dip, in the order of the search, which is from the widest to the narrowest."""

    cmp: range
    scans: range
    refinements: list[Step]
    background: range  # is tried here as a start for the last of those
    smoothing: Step
    final: range  # whose picks are stacked
    searched_nodes: range
    stacked_nodes: range


def halos_for(space: SearchSpace, strategy: CrsStrategy, wanted: range) -> list[Halos]:
    """For each dip. A later one needs the earlier ones taken out of all the traces that it sees, at any time."""
    lending, everything = math.ceil(space.lattice.reach.max()) + 1, range(len(space.time.nodes))
    found = [_of_one_dip(space, strategy, space.widen(wanted, lending))]
    while len(found) < strategy.ndip:
        final = space.widen(found[0].cmp, space.cmp_reach + 1 + 2 * lending)
        found.insert(0, replace(_of_one_dip(space, strategy, final), searched_nodes=everything))
    return found


def _of_one_dip(space: SearchSpace, strategy: CrsStrategy, final: range) -> Halos:
    time, step = space.time, int(space.lattice.step.max())

    stacked = space.travel(space.lattice.reach.max() + 1)
    smoothing = Step(space.widen(final, background.COLUMNS), _SMOOTHED_OVER)
    reach = step * int(_SMOOTHED_OVER.max())
    columns = space.widen(smoothing.columns, reach)
    searched = stacked + (background.NODES + _NEARBY) * time.spacing + space.travel(reach)
    refinements: list[Step] = []
    for steps in reversed(_BORROWED_FROM[:1] * (strategy.search == "global") + _BORROWED_FROM):
        refinements.insert(0, Step(columns, np.array(steps, np.intp)))
        reach = step * max(steps)
        columns, searched = space.widen(columns, reach), searched + space.travel(reach)
        if len(refinements) == 1:
            tried, columns = columns, space.widen(columns, background.COLUMNS)
            searched += background.NODES * time.spacing
    cmp = space.widen(columns, space.widest_apm + 1)
    return Halos(
        cmp, columns, refinements, tried, smoothing, final, time.nodes_within(searched), time.nodes_within(stacked)
    )
