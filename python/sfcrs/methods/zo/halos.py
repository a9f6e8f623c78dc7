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
from sfcrs.kernels.search.lattice import NEIGHBOURHOOD
from sfcrs.methods.common.space import SearchSpace
from sfcrs.methods.zo.crs_parameters import CrsStrategy

# In steps of the lattice, of which an aperture holds 2.5 to 5.
_BORROWED_FROM = (-1, 1, -2, 2, 0), (-1, 1, -3, 3, 0)  # in each refinement: good operators spread farther each time
_SMOOTHED_OVER = np.arange(-6, 7)  # past the aperture, where the noise is another
_NEARBY = 4  # nodes, beyond which judging a pick does not look


class Stage(NamedTuple):
    """The columns that a stage of the search does, and the steps of the lattice to the neighbours that it reads."""

    columns: range
    steps: Indices


@dataclass(frozen=True)
class Halos:
    """For one dip, in the order of the search, which is from the widest to the narrowest."""

    cmp: range
    scans: range
    refinements: list[Stage]
    background: range  # is tried here as a start for the last of those
    smoothing: Stage
    final: range  # whose picks are stacked
    searched_nodes: range
    stacked_nodes: range


def halos_for(space: SearchSpace, strategy: CrsStrategy, wanted: range) -> list[Halos]:
    """For each dip. A later one needs the earlier ones taken out of all the traces that it sees, at any time."""
    lending = math.ceil(space.lattice.reach.max()) + 1
    everything = range(len(space.time.nodes))
    found = [_of_one_dip(space, strategy, space.widen(wanted, lending))]
    while len(found) < strategy.ndip:
        final = space.widen(found[0].cmp, space.cmp_reach + 1 + 2 * lending)
        found.insert(0, replace(_of_one_dip(space, strategy, final), searched_nodes=everything))
    return found


def _of_one_dip(space: SearchSpace, strategy: CrsStrategy, final: range) -> Halos:
    """Go backward through the search, and widen the columns and the times by what each stage reads."""
    time = space.time
    step = int(space.lattice.step.max())
    stacked_samples = space.travel(space.lattice.reach.max() + 1)

    smoothing = Stage(space.widen(final, NEIGHBOURHOOD), _SMOOTHED_OVER)
    reach = step * int(_SMOOTHED_OVER.max())
    columns = space.widen(smoothing.columns, reach)
    searched_samples = stacked_samples + (background.NODES + _NEARBY) * time.spacing + space.travel(reach)

    donors = list(_BORROWED_FROM)
    if strategy.search == "global":  # its finds are spread by one more refinement
        donors.insert(0, donors[0])
    refinements: list[Stage] = []
    for steps in reversed(donors):
        is_last = not refinements
        refinements.insert(0, Stage(columns, np.array(steps, np.intp)))
        reach = step * max(steps)
        columns = space.widen(columns, reach)
        searched_samples += space.travel(reach)
        if is_last:
            background_columns = columns
            columns = space.widen(columns, NEIGHBOURHOOD)
            searched_samples += background.NODES * time.spacing
    return Halos(
        cmp=space.widen(columns, space.widest_apm + 1),
        scans=columns,
        refinements=refinements,
        background=background_columns,
        smoothing=smoothing,
        final=final,
        searched_nodes=time.nodes_within(searched_samples),
        stacked_nodes=time.nodes_within(stacked_samples),
    )
