"""Bringing the traces around a tile into memory."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Points, Singles
from sfcrs.geometry.area.area_survey import AreaSurvey
from sfcrs.geometry.area.tiles import Tile
from sfcrs.geometry.survey import CHUNK_SAMPLES
from sfcrs.kernels.sweeps.area_gather import cell_number
from sfcrs.kernels.sweeps.gather import PAD
from sfcrs.kernels.sweeps.resample import condition
from sfcrs.kernels.sweeps.statics import delay_rows
from sfcrs.runtime.panels import padded_rows
from sfcrs.runtime.threads import Threads

_BYTES_BESIDE_SAMPLES = 200  # of a trace: its place, and its entries in the threads' gathers


class TileTraces(NamedTuple):
    """Scaled and padded rows in the survey's order, with their places in cells."""

    samples: Singles
    midpoint: Points
    half_offset: Points
    cell: Doubles


@dataclass(frozen=True)
class TraceReader:
    """Reads the traces of a survey, or of one half of its shots, and takes them to the datum."""

    survey: AreaSurvey
    delay: Doubles | None  # of each live trace, in samples
    threads: Threads
    is_taken: Flags | None = None  # for each live trace; None takes all

    def memory(self, cells: Tile, copies: float) -> float:
        """The bytes that so many copies of the traces of these cells take, at most."""
        row_bytes = 4 * (self.survey.recording.time.n + 2 * PAD)
        return self.survey.count_in(cells) * (copies * row_bytes + _BYTES_BESIDE_SAMPLES)

    def read(self, cells: Tile) -> TileTraces:
        live = self.survey.traces_in(cells)
        return self.read_live(live if self.is_taken is None else live[self.is_taken[live]])

    def read_live(self, live: Indices) -> TileTraces:
        """The traces with these places among the live ones."""
        survey = self.survey
        samples = padded_rows(len(live), survey.recording.time.n)
        in_file_order = np.argsort(survey.order[live])  # in which neighbours are read together
        work = partial(self._read_rows, live, in_file_order, samples)
        self.threads.each(range(len(live)), work, most=max(CHUNK_SAMPLES // samples.shape[1], 1))

        row, column = np.divmod(np.searchsorted(survey.starts, live, side="right") - 1, survey.columns.n)
        cell = np.asarray(cell_number(column.astype(np.float64), row.astype(np.float64)))
        return TileTraces(samples, survey.midpoint[live], survey.half_offset_vector[live], cell)

    def _read_rows(self, live: Indices, in_file_order: Indices, samples: Singles, first: int, end: int) -> None:
        survey, rows = self.survey, in_file_order[first:end]
        some = live[rows]
        padded = np.zeros((len(rows), samples.shape[1]), np.float32)
        scale = survey.levels.scale * survey.levels.weights[some]
        condition(survey.recording.traces.read(survey.order[some]), scale, padded)
        if self.delay is not None:
            delay_rows(padded, self.delay[some], 0, len(rows), np.zeros(samples.shape[1], np.float32))
        samples[rows] = padded


def cube_traces(cube: Singles, cells: Tile) -> TileTraces:
    """A zero-offset cube [cell, sample] as traces. Empty cells give none."""
    is_live = cube.any(axis=1)
    samples = padded_rows(int(is_live.sum()), cube.shape[1])
    samples[: is_live.sum(), PAD:-PAD] = cube[is_live]
    centres = cells.points()[is_live]
    return TileTraces(samples, centres, np.zeros_like(centres), np.asarray(cell_number(centres.real, centres.imag)))
