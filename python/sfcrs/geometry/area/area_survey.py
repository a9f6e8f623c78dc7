"""What one pass over a 3-D survey establishes: its live traces in order, its grid, amplitude and frequency.

The traces are sorted into *cells*: squares of about the size of the survey's bins, along the axes of the output.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Points
from sfcrs.core.axis import Axis
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.area.bin_grid import BinGrid
from sfcrs.geometry.area.grid_parameters import Binning
from sfcrs.geometry.area.output_grid import output_grid
from sfcrs.geometry.area.own_grid import Spacing, covering_axes, own_grid
from sfcrs.geometry.area.tiles import Tile
from sfcrs.geometry.check.axes import check_midpoint_axis, check_time_axis
from sfcrs.geometry.line import Traces
from sfcrs.geometry.loud_traces import usual_level
from sfcrs.geometry.survey import Levels, amplitudes_of, in_columns, levels_of
from sfcrs.geometry.surveying import Surveying

_BINS_IN_A_CELL = 2  # at most, along the narrow side of a bin: a wider cell would smear steep events in its CMP stack


class AreaRecording(NamedTuple):
    """What is kept of an `Area` once its traces are sorted."""

    traces: Traces
    time: Axis
    usable: Flags
    unit: str
    has_headers: bool


@dataclass(frozen=True)
class AreaSurvey:
    """The live traces of a 3-D survey, sorted by cell and then by offset. Their lengths are in cells."""

    recording: AreaRecording
    grid: BinGrid  # of the output
    columns: Axis  # the centres of the cells along its first axis,
    rows: Axis  # and along its second
    order: Indices  # the number in the file of each live trace
    midpoint: Points  # from the centre of the first cell
    half_offset_vector: Points
    starts: Indices  # of each cell's traces, and the end of the last
    levels: Levels

    @property
    def cells(self) -> Tile:
        return Tile(range(self.columns.n), range(self.rows.n))

    @property
    def half_offset(self) -> Doubles:
        return np.asarray(np.abs(self.half_offset_vector))

    @property
    def largest_half_offset(self) -> float:
        return float(self.half_offset.max()) * self.columns.step

    @property
    def frequency(self) -> float:
        return self.levels.frequency

    @property
    def fold(self) -> float:
        """Of the average cell that has any trace."""
        return len(self.order) / np.count_nonzero(np.diff(self.starts))

    def in_cells(self, local: Points) -> Points:
        """Points along the grid's axes, in cells from the centre of the first."""
        return _in_cells(local - complex(self.columns.origin, self.rows.origin), self.columns)

    def as_cells(self, vectors: Points) -> Points:
        """Vectors along the grid's axes, in cells."""
        return _in_cells(vectors, self.columns)

    def count_in(self, cells: Tile) -> int:
        """How many traces these cells hold."""
        return cells.count_of(self.starts, self.cells)

    def traces_in(self, cells: Tile) -> Indices:
        """Their places among the live traces."""
        return cells.members_of(self.starts, self.cells)

    def __str__(self) -> str:
        half_offset = self.half_offset * self.columns.step
        bins_in_a_cell = self.columns.step**2 / (self.grid.x.step * self.grid.y.step)
        return (
            f"{len(self.order)} live traces of {len(self.recording.usable)}; times: {self.recording.time}; "
            f"{self.grid}; half-offsets from {half_offset.min():g} to {half_offset.max():g}; "
            f"mean fold {self.fold / bins_in_a_cell:.3g}; dominant frequency {self.frequency:g} Hz"
        )


def area_survey_of(area: Area, given: Surveying, binning: Binning) -> AreaSurvey:
    """Read the survey through once."""
    check_time_axis(area)
    amplitudes = amplitudes_of(area, given.dropbad)
    own, is_shown = own_grid(area)  # dead traces count, so that a gap does not move the grid
    grid = output_grid(own, binning, area.midpoint[area.usable])

    numbers = np.flatnonzero(amplitudes.peak > 0)
    on_map = area.midpoint[numbers]
    columns, rows = _cell_axes(own if is_shown else grid, grid.rotation, on_map)
    midpoint = _in_cells(grid.local(on_map) - complex(columns.origin, rows.origin), columns)
    half_offset = _in_cells(grid.local(0.5 * (area.receiver - area.source)[numbers]), columns)
    check_midpoint_axis(columns, float(np.abs(half_offset).max()) * columns.step)

    cell = Tile(range(columns.n), range(rows.n)).nearest(midpoint)
    # The last keys make the order, and so the sums, independent of the order in the file.
    order = np.lexsort((midpoint.real, midpoint.imag, half_offset.real, half_offset.imag, np.abs(half_offset), cell))
    numbers, cell = numbers[order], cell[order]
    midpoint, half_offset = midpoint[order], half_offset[order]
    starts = np.searchsorted(cell, np.arange(columns.n * rows.n + 1))

    live_cells = int(np.count_nonzero(np.diff(starts)))
    usual = usual_level(amplitudes.rms[numbers], cell.astype(np.float64), np.abs(half_offset), live_cells)
    return AreaSurvey(
        recording=AreaRecording(area.traces, area.time, area.usable, area.unit, area.has_headers),
        grid=grid,
        columns=columns,
        rows=rows,
        order=numbers,
        midpoint=midpoint,
        half_offset_vector=half_offset,
        starts=starts,
        levels=levels_of(area, amplitudes, numbers, usual, given, "mute and gain them first"),
    )


def _cell_axes(bins: BinGrid, rotation: float, midpoint: Points) -> tuple[Axis, Axis]:
    """Cells that hold all midpoints, one of them centred on a bin. Their side divides the long side of a bin."""
    narrow, wide = sorted((bins.x.step, bins.y.step))
    side = wide / math.ceil(wide / (_BINS_IN_A_CELL * narrow) - 1e-3)
    centre = complex(bins.x.origin, bins.y.origin) * bins.heading
    x, y = covering_axes(Spacing(rotation, side, side, centre), midpoint, bins.x.unit)
    return replace(x, label="Midpoint"), y


def _in_cells(vectors: Points, columns: Axis) -> Points:
    return np.asarray(in_columns(vectors.real, columns) + 1j * in_columns(vectors.imag, columns))
