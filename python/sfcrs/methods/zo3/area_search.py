"""The stages of the search of a 3-D survey: which columns each works on, and what it reads."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from sfcrs.core.arrays import Points, Singles
from sfcrs.geometry.area.tiles import Tile
from sfcrs.kernels.imaging import render
from sfcrs.kernels.search import area_scans, background, refine, scans
from sfcrs.methods.common.tile_traces import TileTraces, TraceReader
from sfcrs.methods.common.tiled_stage import TiledStage, TileWork
from sfcrs.methods.zo3.area_space import AreaSpace
from sfcrs.methods.zo3.search_steps import FIRST_DONORS, PICK_FIELDS, RECORD, SECOND_DONORS, SearchSteps
from sfcrs.runtime.block_progress import Pass
from sfcrs.runtime.method import Results, Work
from sfcrs.runtime.resources import Resources
from sfcrs.runtime.run import scaled_report
from sfcrs.runtime.spool import Spool
from sfcrs.runtime.threads import Threads

NODE_BYTES = 600  # at each node of each column: picks, their copies, their limits and their measures
_CMP_NODE_BYTES = 300  # at each node of each cell: its pick, and its patch
_CMP_SAMPLE_BYTES = 30  # for each sample of each cell: the CMP stack and its copies

# The kernels of each stage with their usual percentage of the search's time, for the progress bar.
_CMP_PASSES: list[Pass] = [(scans.scan_cmp, 10), (render.stack_picks, 5)]
_SCAN_PASSES: list[Pass] = [
    (area_scans.scan_slopes, 15),
    (area_scans.scan_moveouts, 10),
    (refine.try_neighbours, 3),
    (refine.optimise, 10),
]
_FIRST_PASSES: list[Pass] = [(refine.try_neighbours, 8), (refine.optimise, 12)]
_SECOND_PASSES: list[Pass] = [(refine.try_neighbours, 5), (refine.optimise, 7), (render.measure_picks, 2)]
_SECOND_PASSES *= 2  # each runs twice


class AreaSearch:
    """Finds the picks of the `wanted` columns, and keeps them in temporary files."""

    def __init__(
        self, space: AreaSpace, reader: TraceReader, wanted: Tile, travel: float, resources: Resources
    ) -> None:
        """`travel` are the columns over which the picks are followed afterwards."""
        self._space, self._reader, self._resources = space, reader, resources
        self._cmp: Spool | None = None
        self._picks: Spool | None = None

        # Go backward through the search, and widen the columns by what each stage reads.
        lattice = space.lattice
        step = int(lattice.step.max())
        self._first_reach = step * float(np.abs(FIRST_DONORS.real).max())
        self._second_reach = max(step * float(np.abs(SECOND_DONORS.real).max()), lattice.neighbourhood)
        self._second = wanted
        self._first = self._widened(self._second, self._second_reach)
        self._scanned = self._widened(self._first, self._first_reach)

        # In time, a node depends on those that the steepest operator can reach, and on those of two backgrounds.
        columns = np.sqrt(2) * (travel + self._second_reach + self._first_reach) + space.widest_apm
        samples = space.steepest * columns + 2 * (background.NODES + 2) * space.time.spacing + 4 * space.time.period
        self._steps = SearchSteps(space, space.time.nodes_within(samples))

    @property
    def searched_nodes(self) -> range:
        return self._steps.searched_nodes

    def run(self, scratch: Path | None, report: Callable[[float], None], tell: Callable[[str], None]) -> None:
        """`report` is told of the progress, in shares that add up to 1."""
        total = sum(time for passes in (_CMP_PASSES, _SCAN_PASSES, _FIRST_PASSES, _SECOND_PASSES) for _, time in passes)

        def spooled(name: str, stage: TiledStage) -> Spool:
            share = sum(time for _, time in stage.passes) / total
            stage_report = scaled_report(report, share / stage.count)
            return Spool(stage, self._resources, scratch, stage_report, lambda message: tell(f"{name}: {message}"))

        self._cmp = spooled("CMP search", self._cmp_stage())
        self._picks = spooled("scans", self._stage(self._scanned, self._load_scans, 0, _SCAN_PASSES))
        first = partial(self._load_refinement, self._steps.first_refinement, self._first_reach)
        self._picks = spooled("first refinement", self._stage(self._first, first, self._first_reach, _FIRST_PASSES))
        second = partial(self._load_refinement, self._steps.second_refinement, self._second_reach)
        self._picks = spooled(
            "second refinement", self._stage(self._second, second, self._second_reach, _SECOND_PASSES)
        )

    def pick_records(self, columns: Tile) -> Singles:
        """Those of the last stage that has run."""
        assert self._picks
        return self._picks.read(columns.numbers_in(self._space.columns))

    def cmp_records(self, cells: Tile) -> Singles:
        assert self._cmp
        return self._cmp.read(cells.numbers_in(self._space.cells))

    def cells_around(self, corners: Points, reach: float) -> Tile:
        """The cells that hold all traces within a reach of these corners. Both are in columns."""
        cells = self._space.cells_in_a_step
        return self._space.cells.around(corners * cells, reach * cells)

    def trace_bytes(self, cells: Tile) -> float:
        """The memory of the traces of these cells, with their coarse copy."""
        return self._reader.memory(cells, 1 + 1 / self._space.time.window_step)

    def _widened(self, columns: Tile, reach: float) -> Tile:
        return self._space.columns.around(columns.corners(), reach)

    def _cmp_stage(self) -> TiledStage:
        space, time = self._space, self._space.time

        def with_neighbours(cells: Tile) -> Tile:
            return space.cells.around(cells.corners(), space.cmp_reach + 0.5)

        def load(cells: Tile) -> Work:
            return self._reader.giving(with_neighbours(cells), partial(self._steps.cmp_search, cells))

        def memory(cells: Tile) -> float:
            of_a_cell = len(time.nodes) * _CMP_NODE_BYTES + time.axis.n * _CMP_SAMPLE_BYTES
            return self.trace_bytes(with_neighbours(cells)) + cells.size * of_a_cell

        region = self.cells_around(self._scanned.corners(), self._steps.slope_aperture)
        aperture = max(space.widest_apm, 1) * space.cells_in_a_step  # it needs no such halo, but tiles of a like size
        stage = TiledStage(
            space.cells, region, (aperture, aperture), TileWork(load, memory, _CMP_PASSES), self._resources
        )
        return stage.with_records(RECORD, len(time.nodes) + time.axis.n)

    def _stage(self, region: Tile, load: Callable[[Tile], Work], reach: float, passes: list[Pass]) -> TiledStage:
        """A stage that reads the records of the columns within `reach` of its own."""
        space = self._space

        def memory(tile: Tile) -> float:
            traces = self.trace_bytes(self.cells_around(tile.corners(), space.widest_apm))
            return traces + self._widened(tile, reach).size * len(space.time.nodes) * NODE_BYTES

        aperture = max(space.widest_apm, 1)
        stage = TiledStage(space.columns, region, (aperture, aperture), TileWork(load, memory, passes), self._resources)
        return stage.with_records(RECORD, len(space.time.nodes) * PICK_FIELDS)

    def _load_scans(self, tile: Tile) -> Work:
        cells = self.cells_around(tile.corners(), self._steps.slope_aperture)
        return self._with_traces(tile, partial(self._steps.scans, tile, cells, self.cmp_records(cells)))

    def _load_refinement(self, refinement: Callable[..., dict[str, Singles]], reach: float, tile: Tile) -> Work:
        halo = self._widened(tile, reach)
        return self._with_traces(tile, partial(refinement, tile, halo, self.pick_records(halo)))

    def _with_traces(self, tile: Tile, work: Callable[[TileTraces, Threads], Results]) -> Work:
        return self._reader.giving(self.cells_around(tile.corners(), self._space.widest_apm), work)
