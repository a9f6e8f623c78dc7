"""Bringing the traces around a tile into memory."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Points, Singles
from sfcrs.geometry.area.area_survey import AreaSurvey
from sfcrs.geometry.area.tiles import Tile
from sfcrs.geometry.line import StoredTraces, Traces
from sfcrs.io.binary_rows import SharedTraces
from sfcrs.io.reader import RsfInput
from sfcrs.kernels.sweeps.area_gather import cell_number
from sfcrs.kernels.sweeps.gather import PAD
from sfcrs.kernels.sweeps.resample import condition
from sfcrs.kernels.sweeps.statics import delay_rows
from sfcrs.runtime.method import ReadingWork, Results, Work
from sfcrs.runtime.panels import padded_rows
from sfcrs.runtime.threads import Threads

_BYTES_BESIDE_SAMPLES = 200  # of a trace: its place, and its entries in the threads' gathers
_ROWS_AT_A_TIME = 256  # which stay in the cache while they are scaled and delayed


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

    def giving(self, cells: Tile, work: Callable[[TileTraces, Threads], Results]) -> Work:
        """The work on the traces of these cells."""
        live = self.survey.traces_in(cells)
        listed = self._listed(live if self.is_taken is None else live[self.is_taken[live]])
        read_here = partial(listed.read, self.survey.recording.traces, self.threads)
        if self._shared is None:
            return partial(work, read_here())
        return ReadingWork(work, partial(listed.read, self._shared), read_here)

    def read_live(self, live: Indices) -> TileTraces:
        """The traces with these places among the live ones."""
        return self._listed(live).read(self.survey.recording.traces, self.threads)

    @cached_property
    def _shared(self) -> SharedTraces | None:
        traces = self.survey.recording.traces
        if isinstance(traces, StoredTraces) and isinstance(traces.dataset, RsfInput):
            return traces.dataset.shared()
        return None

    def _listed(self, live: Indices) -> "_ListedTraces":
        survey = self.survey
        row, column = np.divmod(np.searchsorted(survey.starts, live, side="right") - 1, survey.columns.n)
        return _ListedTraces(
            numbers=survey.order[live],
            length=survey.recording.time.n,
            scale=survey.levels.scale * survey.levels.weights[live],
            delay=None if self.delay is None else self.delay[live],
            midpoint=survey.midpoint[live],
            half_offset=survey.half_offset_vector[live],
            cell=np.asarray(cell_number(column.astype(np.float64), row.astype(np.float64))),
        )


class _ListedTraces(NamedTuple):
    """All of some traces but their samples."""

    numbers: Indices  # in the file
    length: int
    scale: Doubles
    delay: Doubles | None
    midpoint: Points
    half_offset: Points
    cell: Doubles

    def read(self, traces: Traces, threads: Threads) -> TileTraces:
        samples = padded_rows(len(self.numbers), self.length)
        in_file_order = np.argsort(self.numbers)  # in which neighbours are read together

        def read_rows(first: int, end: int) -> None:
            rows = in_file_order[first:end]
            padded = np.zeros((len(rows), samples.shape[1]), np.float32)
            condition(traces.read(self.numbers[rows]), self.scale[rows], padded)
            if self.delay is not None:
                delay_rows(padded, self.delay[rows], 0, len(rows), np.zeros(samples.shape[1], np.float32))
            samples[rows] = padded

        threads.each(range(len(self.numbers)), read_rows, most=_ROWS_AT_A_TIME)
        return TileTraces(samples, self.midpoint, self.half_offset, self.cell)


def cube_traces(cube: Singles, cells: Tile) -> TileTraces:
    """A zero-offset cube [cell, sample] as traces. Empty cells give none."""
    is_live = cube.any(axis=1)
    samples = padded_rows(int(is_live.sum()), cube.shape[1])
    samples[: is_live.sum(), PAD:-PAD] = cube[is_live]
    centres = cells.points()[is_live]
    return TileTraces(samples, centres, np.zeros_like(centres), np.asarray(cell_number(centres.real, centres.imag)))
