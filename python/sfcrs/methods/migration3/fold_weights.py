"""Weighting the traces, so that every part of the survey counts alike at every time.

A trace is multiplied by its area, by the mute, and by the *balance* of its bin: the area that the bins around it stand
for, over that of their live traces. Like the mute, the balance is a function of the zero-offset time. It is applied
before the migration, so it is right for every dip.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Points, Singles
from sfcrs.geometry.area.tiles import Tile
from sfcrs.kernels.imaging.live_fold import OffsetMute, count_live, weigh_rows
from sfcrs.kernels.sweeps.gather import PAD
from sfcrs.methods.common.tile_traces import TraceReader
from sfcrs.methods.common.tiled_stage import TiledStage, TileWork
from sfcrs.methods.common.weighing import sums_across
from sfcrs.methods.migration3.trace_areas import trace_areas
from sfcrs.runtime.method import Results, Work
from sfcrs.runtime.resources import Resources
from sfcrs.runtime.spool import Spool
from sfcrs.runtime.threads import Threads

_REACH = 1  # bins to either side, over which the fold is counted. So a bin that is still muted is made up for
_REACH_IN_TIME = 0.5  # periods, so that a trace which sets in makes no step in the wavelets of the others
_LEAST_FOLD = 0.1  # of the usual live fold. Bringing a thinner part up to full strength would magnify its noise
_BIN_BYTES = 40  # for each sample of a bin: the fold, its sums, and the result
_HALO = 8.0  # bins, for the size of the tiles
_ROWS_AT_A_TIME = 1024  # whose balance is in memory


class WeightedTraces(NamedTuple):
    """Padded rows with their places in cells."""

    samples: Singles
    midpoint: Points
    half_offset: Points
    onset: Doubles  # the position in each row of its first live sample


class FoldWeights:
    """`stage` measures the balance of the survey's own bins, and `read` applies it."""

    def __init__(self, reader: TraceReader, mute: OffsetMute, period: float) -> None:
        self._reader, self._mute, self._period = reader, mute, period
        survey = reader.survey
        self._areas = trace_areas(survey)
        self._half_offset = survey.half_offset
        self._bins = Tile(range(survey.grid.x.n), range(survey.grid.y.n))
        unmuted = np.searchsorted(np.sort(self._half_offset), mute.aph, side="right") / len(self._half_offset)
        self._least = np.maximum(_LEAST_FOLD * unmuted, 1 / self._areas.fold)  # one trace keeps the taper of its mute

    def stage(self, resources: Resources) -> TiledStage:
        work = TileWork(self._load, self._memory, [(count_live, 1)])
        stage = TiledStage(self._bins, self._bins, (_HALO, _HALO), work, resources)
        return stage.with_records("balance", len(self._mute.aph))

    def read(self, live: Indices, balance: Spool) -> WeightedTraces:
        """The traces with these places among the live ones."""
        traces = self._reader.read_live(live)
        onset = np.zeros(len(live))

        def weigh(first: int, end: int, scratch: Doubles) -> None:
            part, some = slice(first, end), live[first:end]
            bins, place = np.unique(self._areas.bin_number[some], return_inverse=True)
            rows, h, area = traces.samples[part], self._half_offset[some], self._areas.area[some]
            weigh_rows(rows, h, area, place, self._mute, balance.read(bins), onset[part], 0, len(some), scratch)

        self._reader.threads.each(range(len(live)), weigh, partial(_new_scratch, self._mute), most=_ROWS_AT_A_TIME)
        return WeightedTraces(traces.samples[: len(live)], traces.midpoint, traces.half_offset, onset)

    def _cells_of(self, bins: Tile) -> Tile:
        survey, grid = self._reader.survey, self._reader.survey.grid
        corners = grid.centres(bins.numbers_in(self._bins)[[0, -1]])
        half_a_bin = 0.5 * max(grid.x.step, grid.y.step) / survey.columns.step
        return survey.cells.around(survey.in_cells(corners), half_a_bin)

    def _memory(self, bins: Tile) -> float:
        halo = self._bins.around(bins.corners(), _REACH)
        return self._reader.memory(self._cells_of(halo), 1) + halo.size * len(self._mute.aph) * _BIN_BYTES

    def _load(self, bins: Tile) -> Work:
        halo = self._bins.around(bins.corners(), _REACH)
        live = self._reader.survey.traces_in(self._cells_of(halo))
        row, column = np.divmod(self._areas.bin_number[live], len(self._bins.x))
        is_in_halo = np.isin(row, halo.y) & np.isin(column, halo.x)
        place = ((row - halo.y.start) * len(halo.x) + column - halo.x.start)[is_in_halo]
        by_bin = np.argsort(place, kind="stable")
        live = live[is_in_halo][by_bin]
        return _BinTraces(
            samples=self._reader.read_live(live).samples,
            half_offset=self._half_offset[live],
            area=self._areas.area[live],
            starts=np.searchsorted(place[by_bin], np.arange(halo.size + 1)),
            covered=self._areas.covered[np.ix_(halo.y, halo.x)],
            own=bins.numbers_in(halo),
            mute=self._mute,
            least=self._least,
            reach_in_time=math.ceil(_REACH_IN_TIME * self._period),
        ).balance


@dataclass(frozen=True, kw_only=True)
class _BinTraces:
    """The traces of a tile and its halo, sorted by bin."""

    samples: Singles
    half_offset: Doubles
    area: Doubles
    starts: Indices  # of each bin's traces
    covered: Doubles  # [y, x]
    own: Indices  # the bins of the tile
    mute: OffsetMute
    least: Doubles  # at each sample: the lowest live fold that is made up for, as a share of a full bin
    reach_in_time: int

    def balance(self, threads: Threads) -> Results:
        samples = self.samples.shape[1] - 2 * PAD
        fold = np.zeros((self.covered.size, samples))
        work = partial(count_live, self.samples, self.half_offset, self.area, self.starts, self.mute, fold)
        threads.each(range(len(fold)), work, partial(_new_scratch, self.mute), most=256)

        live = _sums_around(fold.reshape(*self.covered.shape, samples))[self.own]
        live = sums_across(live.T, self.reach_in_time).T / sums_across(np.ones((samples, 1)), self.reach_in_time).T
        covered = _sums_around(self.covered[..., None])[self.own]
        live_share = live / np.maximum(covered, 1e-9)
        return {"balance": (1 / np.maximum(live_share, self.least)).astype(np.float32)}


def _sums_around(values: Doubles) -> Doubles:
    """From [y, x, sample] to [bin, sample]."""
    along_x = sums_across(values, _REACH)
    return sums_across(along_x.reshape(len(values), -1), _REACH).reshape(-1, values.shape[-1])


def _new_scratch(mute: OffsetMute) -> tuple[Doubles]:
    return (np.zeros((2, len(mute.aph))),)
