"""The Kirchhoff sums of a survey, in passes over its tiles.

The traces within the aperture of a tile seldom fit in memory. So each pass adds a part of them to the sums that the
previous pass has left on disk. A sample thus takes its traces one by one in the survey's order, whatever the tiles and
the passes are, and always gets the same bits.
"""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Points
from sfcrs.core.parameters import changed
from sfcrs.geometry.area.area_survey import AreaSurvey
from sfcrs.geometry.area.tiles import Tile
from sfcrs.geometry.survey import in_columns
from sfcrs.kernels.imaging.area_sum import AreaOperator, migrate_area
from sfcrs.kernels.imaging.live_fold import OffsetMute
from sfcrs.kernels.imaging.time_sum import KnotVelocities
from sfcrs.kernels.simd.vectors import LANES
from sfcrs.kernels.sweeps.gather import PAD
from sfcrs.methods.common.kirchhoff import aperture_of, knot_samples, migration_filters
from sfcrs.methods.common.sampling import TimeSampling
from sfcrs.methods.common.tile_traces import TraceReader
from sfcrs.methods.common.tiled_stage import TiledStage, TileWork, tiles_for
from sfcrs.methods.migration3.fold_weights import FoldWeights
from sfcrs.methods.migration3.image_parameters import ImageParameters
from sfcrs.methods.migration3.image_setting import ImageSetting
from sfcrs.methods.migration3.tile_sum import TileSum
from sfcrs.runtime.method import Work
from sfcrs.runtime.panels import unit_free
from sfcrs.runtime.run import budget_of, scaled_report
from sfcrs.runtime.spool import Spool
from sfcrs.runtime.threads import Threads, usable_cores

# Tiles are 8 times as wide. Each reads and filters its own traces, which would weigh on much smaller ones.
TILE_HALO = 8.0, 8.0

# The shares of the memory. The rest is for the image of the tile.
_TRACE_SHARE, _GROUP_SHARE = 0.5, 0.1
_LARGEST_GROUP = 16 * 2**20  # bytes of filtered traces: more would not stay in the processor's cache
_FEWEST_TRACES = 256  # in a pass, however little memory there is
_VELOCITY_BYTES = 24  # for each sample of a bin, while its velocity is interpolated
_WEIGHING_SHARE = 0.03  # of the time, for the progress bar
# In a stack, all traces change their anti-alias filter at the same distance, and that ring leaves a false event.
# So each is added twice, with the changes half a level apart. In prestack data, the offsets spread the ring.
_BLEND = 2**-0.25, 2**0.25
_WIDEST = 100.0  # reaches: a wider aperture has no taper left within the reach


class ImageSums:
    """`run` leaves the images of one or two halves of the shots on disk, as rows of `halves` times `samples`."""

    def __init__(
        self,
        survey: AreaSurvey,
        setting: ImageSetting,
        time: TimeSampling,
        given: ImageParameters,
        is_odd: Flags | None,
    ) -> None:
        """The samples that `time` wants are made."""
        self._survey, self._setting, self._given, self._is_odd = survey, setting, given, is_odd
        self._time = time
        self.bins = Tile(range(setting.grid.x.n), range(setting.grid.y.n))
        self.halves = 1 if is_odd is None else 2
        self.samples = math.ceil(time.wanted.stop / LANES) * LANES
        self._knots = knot_samples(self.samples) + time.origin

        period = float(np.float32(time.period))
        own, cell = survey.grid, survey.columns.step
        delay = None if setting.datum.delay is None else setting.datum.delay / time.axis.step
        reader = TraceReader(survey, delay, Threads(given.threads or usable_cores()))
        self._weights = FoldWeights(reader, self._mute(period), period)
        is_blended = given.antialias > 0 and not survey.half_offset.any()
        blend = np.array(_BLEND if is_blended else (1.0,))
        bin_area = own.x.step * own.y.step / cell**2
        self._filters = migration_filters(period, dimensions=3) * np.float32(bin_area / len(blend))

        width = in_columns(setting.apmig.at(self._knots * time.axis.step), survey.columns)
        reach = self._reach(width)
        self._width = np.minimum(width, _WIDEST * reach)
        self._operator = AreaOperator(
            start=time.origin - PAD,
            last=float(time.axis.n + PAD),
            dx=float(np.float32(given.antialias * own.x.step / cell)),
            dy=float(np.float32(given.antialias * own.y.step / cell)),
            blend=blend,
            reach=reach,
            top=time.wanted.start // LANES,
        )
        self._reader = reader
        self._budget = budget_of(given)

    def run(self, scratch: Path | None, report: Callable[[float], None], tell: Callable[[str], None]) -> Spool:
        """`report` is told of the progress, in shares that add up to 1."""
        here = changed(self._given, scheduler=None, checkpoint=None)  # counting is quicker than sending or hashing
        stage = self._weights.stage(here)
        weighing = scaled_report(report, _WEIGHING_SHARE / stage.count)
        balance = Spool(stage, here, scratch, weighing, _within("fold", tell))

        passes = self._passes(tiles_for(self.bins, TILE_HALO, self._memory, self._given))
        summing = scaled_report(report, (1 - _WEIGHING_SHARE) / (passes * self.bins.size))
        sums = None
        for number in range(passes):
            stage = self._stage(partial(self._load, number, passes, balance, sums))
            sums = Spool(stage, self._given, scratch, summing, _within(f"pass {number + 1} of {passes}", tell))
        assert sums is not None
        return sums

    def _stage(self, load: Callable[[Tile], Work]) -> TiledStage:
        stage = TiledStage(
            self.bins, self.bins, TILE_HALO, TileWork(load, self._memory, [(migrate_area, 1)]), self._given
        )
        return stage.with_records("sums", self.halves * self.samples)

    def _passes(self, tiles: list[Tile]) -> int:
        """As many as the tile with the most traces needs."""
        most = max(self._reader.memory(self._cells_around(tile), 1) for tile in tiles)
        least = _FEWEST_TRACES * 4 * self._time.axis.n
        return max(math.ceil(most / max(_TRACE_SHARE * self._budget, least)), 1)

    def _memory(self, bins: Tile) -> float:
        """The passes keep the traces within their share, so it is the image that limits a tile."""
        of_a_bin = 2 * 4 * self.halves * self.samples + _VELOCITY_BYTES * self._time.axis.n
        return float(bins.size * of_a_bin / (1 - _TRACE_SHARE - _GROUP_SHARE))

    def _slowness2(self, velocity: Doubles) -> Doubles:
        return unit_free((self._survey.columns.step / self._time.axis.step / velocity) ** 2)

    def _mute(self, period: float) -> OffsetMute:
        times = self._time.axis.values
        return OffsetMute(
            aph=in_columns(self._setting.aph.at(times), self._survey.columns) + 1e-3,  # with a margin for rounding
            slowness2=self._slowness2(self._setting.velocity.typical(times)),
            origin=self._time.origin,
            rise=1 / period,
        )

    def _reach(self, width: Doubles) -> float:
        """How far a trace can lie from a bin that it adds to: within the aperture, and before the record ends."""
        fastest = self._setting.fastest * self._time.axis.step / self._survey.columns.step
        end = self._time.origin + self._time.axis.n
        within_record = 0.5 * fastest * np.sqrt(np.maximum(end**2 - self._knots**2, 0))
        return float(np.minimum(width, within_record).max() + 1)

    def _on_map(self, bins: Tile) -> Points:
        grid = self._setting.grid
        return grid.on_map(grid.centres(bins.numbers_in(self.bins)))

    def _in_cells(self, points: Points) -> Points:
        return self._survey.in_cells(self._survey.grid.local(points))

    def _cells_around(self, bins: Tile) -> Tile:
        return self._survey.cells.around(self._in_cells(self._on_map(bins)), self._operator.reach + 1)

    def _traces_of(self, bins: Tile, number: int, passes: int) -> Indices:
        """The places among the live traces of those that a pass adds to a tile."""
        live = self._survey.traces_in(self._cells_around(bins))
        return live[len(live) * number // passes : len(live) * (number + 1) // passes]

    def _load(self, number: int, passes: int, balance: Spool, earlier: Spool | None, bins: Tile) -> Work:
        time, survey = self._time.axis, self._survey
        on_map = self._on_map(bins)
        position = self._in_cells(on_map)
        slowness2 = self._slowness2(self._setting.velocity.at(on_map, self._knots * time.step))
        slowest = survey.columns.step / (time.step * self._setting.slowest)
        tile = TileSum(
            operator=self._operator,
            aperture=aperture_of(position.real.copy(), self.samples, self._width, self._given.taper, slowest),
            y=position.imag.copy(),
            velocities=KnotVelocities((0.5 * self._knots).astype(np.float32), slowness2.astype(np.float32)),
            filters=self._filters,
            group_bytes=min(_GROUP_SHARE * self._budget, _LARGEST_GROUP),
        )
        shape = bins.size, self.halves, self.samples
        before = earlier.read(bins.numbers_in(self.bins)).reshape(shape) if earlier else np.zeros(shape, np.float32)
        live = self._traces_of(bins, number, passes)
        half = np.zeros(len(live), np.intp) if self._is_odd is None else self._is_odd[live].astype(np.intp)
        return partial(tile.added, self._weights.read(live, balance), half, before)


def _within(stage: str, tell: Callable[[str], None]) -> Callable[[str], None]:
    return lambda message: tell(f"{stage}: {message}")
