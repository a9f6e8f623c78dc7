"""The partial CRS stack of a 3-D survey, as a method on tiles.

It is the outlook of Baykulov and Gajewski, "Prestack seismic data enhancement with partial Common Reflection Surface
(CRS) stack": each output sample is a small stack along the zero-offset operator that passes through it.
"""

import math
from collections.abc import Collection
from functools import partial

import numpy as np

from sfcrs.attributes.cube_attribute_file import CubeAttributeFile
from sfcrs.core.arrays import Indices
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset, Product, quantity
from sfcrs.core.errors import InputError
from sfcrs.core.parameters import declared
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.area.area_survey import area_survey_of
from sfcrs.geometry.area.datum import datum_of
from sfcrs.geometry.area.grid_parameters import Binning
from sfcrs.geometry.area.tiles import Tile
from sfcrs.io.buried_stations import BURIED_KEY
from sfcrs.io.trace_table import COLUMNS
from sfcrs.io.wanted_area import WantedArea
from sfcrs.kernels.supergathers.anchors import stack_columns
from sfcrs.kernels.supergathers.lending import lend_patches
from sfcrs.methods.common.blending import fade_for
from sfcrs.methods.common.tile_traces import TraceReader
from sfcrs.methods.common.tiled_stage import TiledStage, TileWork
from sfcrs.methods.partial3.area_outputs import ListedOutputs, RegularOutputs
from sfcrs.methods.partial3.area_partial_parameters import AreaPartialParameters, OffsetVectors
from sfcrs.methods.partial3.known_operators import KnownOperators
from sfcrs.methods.partial3.partial_space import partial_space
from sfcrs.methods.partial3.tile_gathers import TilePlan
from sfcrs.runtime.method import Work
from sfcrs.runtime.run import budget_of
from sfcrs.runtime.threads import Threads, usable_cores

_SCRATCH_SHARE = 0.4  # of memsize, that patches and sums may take: they grow with the range of offsets
# The memory of a tile, counted from its arrays.
_NODE_BYTES = 80  # of a column: its polynomial, rank and belief, and their copies
_SAMPLE_BYTES, _FOLD_SAMPLE_BYTES = 12, 16  # of an output: its sums, and the result
_OUTPUT_BYTES = 600  # its places and its header


class AreaPartialStack(TiledStage):
    """Gives `gathers`, for a regular output its table `tfile`, which will have the name `head`, and `fold` if asked."""

    def __init__(
        self,
        area: Area,
        given: AreaPartialParameters,
        attr: Dataset,
        wanted: WantedArea | None,
        asked: Collection[str],
        head: str = "",
    ) -> None:
        file = CubeAttributeFile(attr)
        file.check_fits(area.time, area.unit)
        if wanted:
            _refuse_regular_parameters(given)
        bins = Binning(rotation=file.grid.rotation, dx=abs(file.grid.x.step), dy=abs(file.grid.y.step))
        self.survey = survey = area_survey_of(area, given, bins)
        self._space = space = partial_space(survey, file, given)
        self._operators = KnownOperators(file, survey, space)
        self._operators.check_overlaps()

        delay = datum_of(area, survey.order, file.v0, file.datum, file.datum is not None).delay
        threads = Threads(given.threads or usable_cores())
        self._reader = TraceReader(survey, None if delay is None else delay / area.time.step, threads)
        self._plan = TilePlan(space, survey.levels.scale, "fold" in asked, _SCRATCH_SHARE * budget_of(given))
        self.outputs: RegularOutputs | ListedOutputs
        if wanted:
            self.outputs = ListedOutputs(survey, file, wanted.area, wanted.is_dead, space.widest_apm * space.step)
        else:
            self.outputs = RegularOutputs(survey, file, given, max(space.aph.values))
        region = self.outputs.region
        self._operators.check_covers(self.outputs.corners(region))

        halo = (space.widest_apm + space.widest_stride) * space.step / self.outputs.bin_size
        work = TileWork(self._load, self._memory, [(stack_columns, 1.0), (lend_patches, 1.0)])
        super().__init__(region, region, (halo, halo), work, given)
        self.chosen = {**space.chosen(), **self.outputs.chosen}
        self.products = self._products(head, is_buried=bool(wanted and wanted.is_buried))

    def __str__(self) -> str:
        return str(self.survey)

    def size(self) -> str:
        """What the user should know before the work starts."""
        megabytes = sum(4 * math.prod(each.shape) for each in self.products.values()) / 2**20
        size = f"{megabytes / 1024:.3g} GB" if megabytes >= 1000 else f"{megabytes:.3g} MB"
        count, of_input = self.outputs.traces.n, len(self.survey.recording.usable)
        return f"the output takes {size}: {count} traces ({self.outputs}), from {of_input}"

    def _products(self, head: str, is_buried: bool) -> dict[str, Product]:
        recording, traces = self.survey.recording, self.outputs.traces
        keys = {"head": head, "lengthunit": recording.unit, "crs_aligned": True, BURIED_KEY: is_buried}
        products = {"gathers": Product((recording.time, traces), keys, traces_of=self._rows)}
        if self._plan.with_fold:
            products["fold"] = Product((recording.time, traces), keys | quantity("fold", "Fold"), traces_of=self._rows)
        if isinstance(self.outputs, RegularOutputs):
            products["tfile"] = Product((Axis(COLUMNS), Axis(traces.n)), traces_of=self._rows, integers=True)
        return products

    def _rows(self, outputs: range) -> Indices:
        return self.outputs.rows(self.tile_of(outputs))

    def _columns(self, tile: Tile) -> Tile:
        return self._space.columns_around(self.outputs.corners(tile) / self._space.cells_in_a_step)

    def _cells(self, tile: Tile) -> Tile:
        """Those whose traces the tile's columns stack."""
        cells_in_a_step = self._space.cells_in_a_step
        corners = self._columns(tile).corners() * cells_in_a_step
        return self.survey.cells.around(corners, self._space.widest_apm * cells_in_a_step)

    def _memory(self, tile: Tile) -> float:
        time = self._space.time
        samples = time.axis.n + 2 * fade_for(time, True).margin
        of_a_sample = _SAMPLE_BYTES + (_FOLD_SAMPLE_BYTES if self._plan.with_fold else 0)
        outputs = self.outputs.count_in(tile) * (samples * of_a_sample + _OUTPUT_BYTES)
        operators = self._columns(tile).size * len(time.nodes) * _NODE_BYTES
        return (self._reader.memory(self._cells(tile), 1) + operators + outputs) / (1 - _SCRATCH_SHARE)

    def _load(self, tile: Tile) -> Work:
        space, wanted = self._space, self.outputs.places(tile)
        x = np.zeros(0, complex)
        if len(wanted.midpoint):
            midpoint = wanted.midpoint / space.cells_in_a_step
            x = space.columns_around(midpoint).points()[space.lending_columns(midpoint)]
        headers = self.outputs.headers(tile) if isinstance(self.outputs, RegularOutputs) else None
        work = partial(self._plan.gathers, self._operators.at(x), wanted, headers)
        return self._reader.giving(self._cells(tile), work)


def _refuse_regular_parameters(given: AreaPartialParameters) -> None:
    for name in declared(OffsetVectors):
        if getattr(given, name) is not None:
            raise InputError(f"{name}= describes a regular output, but ohead= lists the traces; leave one out")
