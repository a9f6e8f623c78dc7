"""The search and the stack of a 3-D survey, or of half of its shots, as a method on tiles of bins."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from sfcrs.core.arrays import Points
from sfcrs.geometry.area.tiles import Tile
from sfcrs.kernels.imaging import render
from sfcrs.methods.common.tile_traces import TileTraces, TraceReader
from sfcrs.methods.common.tiled_stage import TileWork
from sfcrs.methods.zo3.area_search import NODE_BYTES, AreaSearch
from sfcrs.methods.zo3.area_space import AreaSpace
from sfcrs.methods.zo3.cube_parameters import CubeParameters
from sfcrs.methods.zo3.cube_sections import SMOOTHED_OVER, CubePlan, halos_around
from sfcrs.runtime.method import Results, Work
from sfcrs.runtime.threads import Threads

SEARCH_SHARE = 0.8  # of the time of a search and its stack

_SAMPLE_BYTES: Mapping[str, int] = {"stack": 16, "cmpstack": 50, "attr": 40, "trust": 150}  # for each output sample
_OTHER_SAMPLE_BYTES = 8
_OUTPUT_NODE_BYTES = 100  # the picks that are moved to each bin
_FINEST = 2.0**20  # steps in a column. A position on such a step has the same distance from the corner of any tile


class CubeStack:
    """`work` gives the named products, once `search` has been called."""

    def __init__(self, space: AreaSpace, reader: TraceReader, given: CubeParameters, names: tuple[str, ...]) -> None:
        self._space, self._reader = space, reader
        survey, grid = reader.survey, reader.survey.grid
        self.bins = Tile(range(grid.x.n), range(grid.y.n))

        lattice = space.lattice
        halos = halos_around(space, self._corners(self.bins))
        travel = lattice.reach.max() + lattice.stride.max() + SMOOTHED_OVER.real.max() * lattice.step.max()
        self._search = AreaSearch(space, reader, halos.read, travel, given)
        self._plan = CubePlan(
            space=space,
            names=names,
            searched_nodes=self._search.searched_nodes,
            taper=given.taper,
            scale=survey.levels.scale,
            rotation=grid.rotation,
            share=1.0 if reader.is_taken is None else 0.5,
        )
        reach = (max(space.widest_apm, 1) + lattice.reach.max()) * space.step
        self.aperture = reach / grid.x.step, reach / grid.y.step  # in bins
        self.work = TileWork(self.load, self._memory, [(render.stack_picks, 15), (render.measure_picks, 3)])

    def search(self, scratch: Path | None, report: Callable[[float], None], tell: Callable[[str], None]) -> None:
        """`report` is told of the progress, in shares that add up to 1."""
        self._search.run(scratch, report, tell)

    def _positions(self, numbers: np.ndarray) -> Points:
        """The centres of the bins with these numbers, in columns."""
        survey = self._reader.survey
        in_cells = survey.in_cells(survey.grid.centres(numbers))
        return np.asarray(np.round(in_cells / self._space.cells_in_a_step * _FINEST) / _FINEST)

    def _corners(self, bins: Tile) -> Points:
        width = len(self.bins.x)
        return self._positions(np.array([bins.y[0] * width + bins.x[0], bins.y[-1] * width + bins.x[-1]]))

    def _memory(self, bins: Tile) -> float:
        time = self._space.time
        halos = halos_around(self._space, self._corners(bins))
        traces = self._search.trace_bytes(self._search.cells_around(halos.stacked.corners(), self._space.widest_apm))
        of_a_sample = sum(_SAMPLE_BYTES.get(name, _OTHER_SAMPLE_BYTES) for name in self._plan.names)
        outputs = bins.size * (time.axis.n * of_a_sample + len(time.nodes) * _OUTPUT_NODE_BYTES)
        return traces + halos.read.size * len(time.nodes) * NODE_BYTES + outputs

    def load(self, bins: Tile, others: Callable[[], Results] = dict) -> Work:
        """`others` gives further products of these bins, which need no traces."""
        space, search = self._space, self._search
        x = self._positions(bins.numbers_in(self.bins))
        halos = halos_around(space, self._corners(bins))
        cmp_H = None
        if "cmpstack" in self._plan.names:
            cells = search.cells_around(self._corners(bins), 0)
            own_cells = cells.nearest(x * space.cells_in_a_step)
            cmp_H = search.cmp_records(cells)[own_cells, : len(space.time.nodes)]
        sections = partial(self._plan.sections, x, halos, search.pick_records(halos.read), cmp_H)
        work = partial(_with_others, sections, others)
        return self._reader.giving(search.cells_around(halos.stacked.corners(), space.widest_apm), work)


def _with_others(
    sections: Callable[[TileTraces, Threads], Results],
    others: Callable[[], Results],
    traces: TileTraces,
    threads: Threads,
) -> Results:
    return sections(traces, threads) | others()
