"""The traces of a prestack output: a regular cube, or those of a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset, Product
from sfcrs.core.errors import InputError
from sfcrs.geometry.burial import VelocityAt, settled_burial
from sfcrs.geometry.line import Burial
from sfcrs.geometry.profiles import Profile, topography_keys
from sfcrs.geometry.spacing import offset_axis
from sfcrs.geometry.survey import Survey, in_columns
from sfcrs.io.buried_stations import BURIED_KEY
from sfcrs.io.input_parameters import TraceHeaders
from sfcrs.io.trace_list import wanted_geometry
from sfcrs.methods.common.sampling import count_up_to
from sfcrs.methods.common.shared_parameters import OffsetAxis

MOST_OFFSETS = 100_000


class WantedTraces(NamedTuple):
    """What `ohead=` gives."""

    table: Dataset
    reading: TraceHeaders
    file: str


class OutputTraces(NamedTuple):
    """The output traces at some consecutive midpoints, in the line's unit."""

    starts: Indices  # of each midpoint's traces, and the end of the last
    half_offset: Doubles
    rows: Indices  # in the output
    elevations: Doubles | None  # [trace, (source, receiver)], where a table states them
    burial: Doubles | None = None  # the depths below them, likewise


def half_offset_axis(survey: Survey, given: OffsetAxis) -> Axis:
    """The output's half-offsets: the input's own, as far as the user has not chosen."""
    line = survey.line
    to_half = 1.0 if line.half else 0.5
    own = line.half_offset_axis or offset_axis(line.half_offset[survey.order], survey.columns.step)
    if given.dh == 0:
        raise InputError("dh=0 puts all output offsets in one place; give their spacing")
    step = own.step if given.dh is None else given.dh * to_half
    start, end = sorted((own.origin, own.last), reverse=step < 0)
    origin = start if given.h0 is None else given.h0 * to_half
    axis = Axis(given.nh or count_up_to(origin, end, step), origin, step, unit=line.unit)
    if axis.n > MOST_OFFSETS:
        raise InputError(f"the output half-offsets ({axis}) are too many; check nh= and the unit of dh=")
    return axis


@dataclass(frozen=True)
class CubeOutput:
    """Its stations lie on the surface, since a cube has no header that could say otherwise."""

    survey: Survey
    x: Axis
    half_offset: Axis
    stations: Profile | None
    burial: Burial | None = field(default=None, init=False)

    @property
    def midpoints(self) -> Doubles:
        return self.x.values

    @property
    def half_offsets(self) -> Doubles:
        return self.half_offset.values

    @property
    def chosen(self) -> dict[str, object]:
        h = self._offsets
        return {"x0": self.x.origin, "dx": self.x.step, "nx": self.x.n, "h0": h.origin, "dh": h.step, "nh": h.n}

    @property
    def _offsets(self) -> Axis:
        h = self.half_offset
        if self.survey.line.half:
            return replace(h, label="Half-offset")
        return replace(h, origin=2 * h.origin, step=2 * h.step, label="Full offset")

    def count(self, outputs: range) -> int:
        return len(outputs) * self.half_offset.n

    def rows(self, outputs: range) -> Indices:
        return np.arange(outputs.start * self.half_offset.n, outputs.stop * self.half_offset.n)

    def traces(self, outputs: range) -> OutputTraces:
        starts = np.arange(len(outputs) + 1) * self.half_offset.n
        return OutputTraces(starts, np.tile(self.half_offset.values, len(outputs)), self.rows(outputs), None)

    def product(self, keys: Mapping[str, object], *planes: Axis) -> Product:
        line = self.survey.line
        keys = {
            "CDPtype": 1,
            "ohead": "",
            **line.map.keys(line.unit),
            **topography_keys(self.stations, line.unit),
            **keys,
        }
        return Product((line.time, self._offsets, self.x, *planes), keys, len(planes), self.rows)


class TableOutput:
    """Auxiliary traces of the table stay zero. Dead ones are filled in, unless they lie off the line.

    Stations lie as deep as the table says, so that it describes the output as it would describe a recording.
    """

    def __init__(self, survey: Survey, wanted: WantedTraces, v0_at: VelocityAt) -> None:
        self.survey = survey
        self._file = wanted.file
        columns = survey.columns
        self.chosen: dict[str, object] = {}
        self._geometry = geometry = wanted_geometry(wanted.table, wanted.reading, survey.line)
        on_line = (geometry.midpoint > columns.origin - columns.step) & (
            geometry.midpoint < columns.last + columns.step
        )
        numbers = np.flatnonzero(geometry.seismic | (geometry.dead & on_line))
        if not len(numbers):
            raise InputError(f"{wanted.table.header.name} has no trace on the line ({columns}); check its coordinates")
        position = in_columns(geometry.midpoint[numbers] - columns.origin, columns)
        self._order = numbers[np.argsort(position, kind="stable")]
        places, counts = np.unique(position, return_counts=True)
        self.midpoints = columns.origin + columns.step * places
        self._starts = np.concatenate([[0], np.cumsum(counts)])
        self.half_offsets = geometry.half_offset[numbers]
        self._elevations = np.column_stack(geometry.elevations) if np.any(geometry.elevations) else None
        v0 = np.array([v0_at(geometry.midpoint + side * geometry.half_offset) for side in (-1, 1)])
        self.burial = settled_burial(geometry.buried.burial, geometry.buried.uphole, v0, survey.line.time.last)

    def count(self, outputs: range) -> int:
        return int(self._starts[outputs.stop] - self._starts[outputs.start])

    def rows(self, outputs: range) -> Indices:
        return self._order[self._starts[outputs.start] : self._starts[outputs.stop]]

    def traces(self, outputs: range) -> OutputTraces:
        rows, starts = self.rows(outputs), self._starts[outputs.start : outputs.stop + 1]
        elevations = None if self._elevations is None else self._elevations[rows]
        burial = None if self.burial is None else np.column_stack([each[rows] for each in self.burial])
        return OutputTraces(starts - starts[0], self._geometry.half_offset[rows], rows, elevations, burial)

    def product(self, keys: Mapping[str, object], *planes: Axis) -> Product:
        line, traces = self.survey.line, Axis(len(self._geometry.midpoint), label="Trace")
        buried = not self._geometry.buried.burial_ignored
        keys = {"head": self._file, "lengthunit": line.unit, "crs_aligned": True, BURIED_KEY: buried, **keys}
        return Product((line.time, traces, *planes), keys, len(planes), self.rows)
