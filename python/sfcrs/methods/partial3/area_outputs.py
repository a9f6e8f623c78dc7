"""The traces of a survey's supergathers: the same offset vectors in every bin, or those of a table."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sfcrs.attributes.cube_attribute_file import CubeAttributeFile
from sfcrs.core.arrays import Doubles, Flags, Indices, Integers, Points
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError, warn
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.area.area_survey import AreaSurvey
from sfcrs.geometry.area.datum import datum_of
from sfcrs.geometry.area.output_grid import output_grid
from sfcrs.geometry.area.tiles import Tile
from sfcrs.io.trace_headers import Scalars, area_headers
from sfcrs.methods.partial3.area_partial_parameters import OffsetVectors
from sfcrs.methods.partial3.offset_coverage import OffsetCoverage


class TileOutputs(NamedTuple):
    """The output traces of a tile. Lengths are in the survey's cells."""

    midpoint: Points
    half_offset: Points
    delay: Doubles | None  # in samples, from the datum back to their stations


class RegularOutputs:
    """The traces run through the offset vectors of each bin in turn. Their stations lie on the datum."""

    def __init__(self, survey: AreaSurvey, attr: CubeAttributeFile, given: OffsetVectors, mute: float) -> None:
        self._survey, self._datum = survey, attr.datum or 0.0
        self._grid = grid = output_grid(attr.grid, given, attr.grid.on_map(attr.grid.corners))
        self._turn = grid.heading / survey.grid.heading
        coverage = OffsetCoverage(survey, self._turn)
        dhx = given.dhx or coverage.step
        dhy = given.dhy or dhx
        vectors = coverage.vectors(dhx, dhy)
        self.vectors = vectors[np.abs(vectors) <= mute]
        if len(self.vectors) == 0:
            raise InputError(
                f"no multiple of dhx={dhx:g} and dhy={dhy:g} lies among the recorded half-offsets and within "
                f"aph={mute:g}; give smaller steps, or a wider aph="
            )
        self.region = Tile(range(grid.x.n), range(grid.y.n))
        self.bin_size = min(grid.x.step, grid.y.step)
        self.traces = Axis(grid.count * len(self.vectors), label="Trace")
        self.chosen = {**grid.chosen(), "dhx": dhx, "dhy": dhy}
        farthest = float(np.abs(grid.on_map(grid.corners)).max() + np.abs(self.vectors).max())
        self._scalars = Scalars.to_hold(farthest, abs(self._datum))

    def __str__(self) -> str:
        return f"{len(self.vectors)} offset vectors in each of {self._grid.x.n} by {self._grid.y.n} bins"

    def count_in(self, tile: Tile) -> int:
        return tile.size * len(self.vectors)

    def corners(self, tile: Tile) -> Points:
        """Points between which all midpoints of a tile lie, in cells."""
        bins = np.add.outer(np.array([tile.y[0], tile.y[-1]]) * self._grid.x.n, [tile.x[0], tile.x[-1]])
        return self._in_cells(bins.ravel())

    def rows(self, tile: Tile) -> Indices:
        """Where its traces lie in the output."""
        count = len(self.vectors)
        return np.asarray(np.add.outer(count * tile.numbers_in(self.region), np.arange(count)).ravel())

    def places(self, tile: Tile) -> TileOutputs:
        midpoint = self._in_cells(tile.numbers_in(self.region))
        half_offset = self._survey.as_cells(self.vectors * self._turn)
        return TileOutputs(np.repeat(midpoint, len(half_offset)), np.tile(half_offset, len(midpoint)), None)

    def headers(self, tile: Tile) -> Callable[[], Integers]:
        """What makes the table of its traces."""
        grid, rows = self._grid, self.rows(tile)
        bins, vector = np.divmod(rows, len(self.vectors))
        source, receiver = (grid.on_map(grid.centres(bins) + side * self.vectors[vector]) for side in (-1, 1))
        on_datum = np.full(len(rows), self._datum)
        time = self._survey.recording.time
        return partial(area_headers, rows, bins, grid, (source, receiver), (on_datum, on_datum), self._scalars, time)

    def _in_cells(self, bins: Indices) -> Points:
        return self._survey.in_cells(self._grid.centres(bins) * self._turn)


class ListedOutputs:
    """The usable traces of `wanted`, sorted into the survey's cells. Those farther than `reach` from all stay zero."""

    def __init__(self, survey: AreaSurvey, attr: CubeAttributeFile, wanted: Area, is_dead: Flags, reach: float) -> None:
        self.region, self.bin_size = survey.cells, survey.columns.step
        self.traces = Axis(len(wanted.usable), label="Trace")
        self.chosen: dict[str, object] = {}
        margin = reach / survey.columns.step + 0.5

        midpoint = survey.in_cells(survey.grid.local(wanted.midpoint))
        nearest = self.region.nearest(midpoint)
        past = midpoint - self.region.points()[nearest]
        is_near = np.maximum(np.abs(past.real), np.abs(past.imag)) <= margin
        _tell_of_far_traces(wanted.usable & ~is_near & ~is_dead, wanted.usable & is_near)

        numbers = np.flatnonzero(wanted.usable & is_near)
        cell = nearest[numbers]
        order = np.argsort(cell, kind="stable")
        self._rows = numbers[order]
        self._starts = np.searchsorted(cell[order], np.arange(self.region.size + 1))
        self._midpoint = midpoint[self._rows]
        self._half_offset = survey.as_cells(survey.grid.local(0.5 * (wanted.receiver - wanted.source)[self._rows]))
        to_datum = datum_of(wanted, self._rows, attr.v0, attr.datum, attr.datum is not None).delay
        self._delay = None if to_datum is None else -to_datum / wanted.time.step

    def __str__(self) -> str:
        return "those of ohead="

    def count_in(self, tile: Tile) -> int:
        return tile.count_of(self._starts, self.region)

    def corners(self, tile: Tile) -> Points:
        """Points between which all midpoints of a tile lie, in cells."""
        midpoint = self._midpoint[tile.members_of(self._starts, self.region)]
        if len(midpoint) == 0:
            return tile.corners()[:1]
        return np.array([complex(each(midpoint.real), each(midpoint.imag)) for each in (np.min, np.max)])

    def rows(self, tile: Tile) -> Indices:
        """Where its traces lie in the output."""
        return self._rows[tile.members_of(self._starts, self.region)]

    def places(self, tile: Tile) -> TileOutputs:
        own = tile.members_of(self._starts, self.region)
        delay = None if self._delay is None else self._delay[own]
        return TileOutputs(self._midpoint[own], self._half_offset[own], delay)


def _tell_of_far_traces(is_far: Flags, is_near: Flags) -> None:
    if not is_near.any():
        raise InputError("no trace of ohead= has its midpoint in the survey; check its coordinates and their scalar")
    if is_far.any():
        warn(
            f"{is_far.sum()} traces of ohead= have their midpoints more than apm= outside the survey, and stay zero; "
            f"the first is trace {is_far.argmax() + 1}"
        )
