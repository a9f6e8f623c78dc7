"""The trace headers that a section, a cube or a trace list gets on its way to SEG-Y or SU."""

import math
from collections.abc import Iterator

import numpy as np

from sfcrs.core.arrays import Indices, Integers, Singles
from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError, warn
from sfcrs.core.units import length_unit
from sfcrs.geometry.check.headers import AreaError
from sfcrs.geometry.line import Line
from sfcrs.geometry.spacing import midpoint_axis
from sfcrs.geometry.survey import CHUNK_SAMPLES
from sfcrs.geometry.survey_map import scaled_projection
from sfcrs.io.area_fill import AreaFill
from sfcrs.io.depth_as_time import SMALLER_UNIT, SU_DEPTH_TRID, DepthAsTime
from sfcrs.io.head_file import head_file
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.io.prestack import Opener, is_section, line_of, section_line
from sfcrs.io.tapes.reel import recorded_reel
from sfcrs.io.tapes.text_header import DepthNote
from sfcrs.io.trace_headers import Scalars, put_delays, trace_headers
from sfcrs.io.trace_list import columns_of, is_aligned
from sfcrs.io.trace_table import COLUMN, COLUMNS, DEAD, delays, delays_in, is_dead


class Export:
    """A trace list keeps its own headers. With `fill`, it also gets the offsets and CDP numbers that they lack.

    By default, that is done unless the traces are a field file's own.
    """

    cards: tuple[str, ...] = ()  # further ones for the textual header

    def __init__(self, data: Dataset, given: PrestackInput, open_file: Opener, su: bool, fill: bool | None) -> None:
        self.depth: DepthNote | None = None
        if data.header.axis(1).is_depth:
            data = DepthAsTime(data)
            self.depth = data.note()
        self._data, self._given, self._su = data, given, su
        header = data.header
        self.time = header.time_axis()
        self.reel = recorded_reel(header)
        head = head_file(header, given.head)
        self._table = open_file(head, "head") if head else None
        self._line: Line | None = None
        self._area: AreaFill | None = None
        self.fold: int | None = None
        if fill is False and not head:
            raise InputError("fill=n keeps the headers of a trace list, and this is a section or a cube; leave it out")
        if self._table:
            keys = columns_of(self._table)
            if len(keys["trid"]) != math.prod(header.shape[1:]):
                counts = (
                    f"{len(keys['trid'])} trace headers, but {header.name} has {math.prod(header.shape[1:])} traces"
                )
                raise InputError(f"{self._table.header.name} has {counts}")
            self._lacking = {key for key, values in keys.items() if not values.any()}
            self._first_delay = float(delays(keys["delrt"][:1], keys["tscalar"][:1])[0])
            self.unit = length_unit(header.text("lengthunit"))
            reads_geometry = any(getattr(given, name) is not None for name in ("dcdp", "mask", "gather", "offset"))
            as_read = bool(header.text("crs_reel")) and not is_aligned(header)
            if fill is None:
                fill = not as_read
            if not (reads_geometry or fill):
                return
        is_stack = not head and is_section(header)
        try:
            line = section_line(data) if is_stack else line_of(data, given, open_file)
        except AreaError:
            self._area = AreaFill(data, given, open_file)
            return
        self._line = line
        self.unit = SMALLER_UNIT.get(line.unit, line.unit)
        self._factor = 1000.0 if line.unit in SMALLER_UNIT and not head else 1.0
        self._number_traces(line)

    def chunks(self) -> Iterator[tuple[Integers, Singles]]:
        """The headers and samples, some traces at a time."""
        count, step = math.prod(self._data.header.shape[1:]), max(CHUNK_SAMPLES // self.time.n, 1)
        for first in range(0, count, step):
            numbers = np.arange(first, min(first + step, count))
            samples, line = self._data.rows(numbers).astype(np.float32), self._line
            if self._table:
                table = self._kept(self._table, numbers)
            else:
                assert line
                table = self._made(line, numbers)
            if self._su:
                put_delays(table, delays_in(table), whole_milliseconds=True)
            if line:
                self._fill(line, table, numbers, samples)
            if self._area:
                self._area.fill(table, numbers, samples)
            if self._su and self.depth:
                trid = table[:, COLUMN["trid"]]
                trid[trid <= 1] = SU_DEPTH_TRID
            yield table, samples

    def _number_traces(self, line: Line) -> None:
        """CDP numbers are the survey's, if it has one for each midpoint; else they count the midpoints from 1."""
        usable = line.usable if line.usable.any() else ~line.usable
        axis = line.midpoint_axis or midpoint_axis(line, usable)
        column = np.round((line.midpoint - axis.origin) / axis.step).astype(np.intp)
        surveyed = line.map.cdp_at(line.midpoint)
        if surveyed is not None and line.midpoint_axis:
            distinct = line.map.distinct_cdps(axis.values)
            surveyed = None if distinct is None else distinct[np.clip(column, 0, axis.n - 1)]
            if distinct is None:
                warn(
                    f"the midpoints, {abs(axis.step):g} apart, are closer than the survey's CDPs, whose numbers would "
                    "repeat; so they are numbered from 1. Place the traces by their coordinates, or choose a larger dx="
                )
        self._cdp = column + 1 if surveyed is None else surveyed
        self.fold = int(np.unique(column[usable], return_counts=True)[1].max())
        order = np.argsort(self._cdp, kind="stable")
        self._cdpt = np.zeros_like(self._cdp)
        self._cdpt[order] = np.arange(len(order)) - np.searchsorted(self._cdp[order], self._cdp[order]) + 1
        source_column = np.round((line.midpoint - line.half_offset) / axis.step, 2)
        self._shot = np.unique(source_column, return_inverse=True)[1] + 1

    def _made(self, line: Line, numbers: Indices) -> Integers:
        factor, projection = self._factor, scaled_projection(line.map.projection, self._factor)
        ends = projection.on_map(factor * np.array([line.midpoint.min(), line.midpoint.max()]))
        reach = float(np.abs(ends).max() + factor * np.abs(line.half_offset).max())
        x, h, ground = line.midpoint[numbers], line.half_offset[numbers], line.map.ground
        source, receiver, highest = 0 * x, 0 * x, 0.0
        if line.elevations:
            source, receiver = (each[numbers] for each in line.elevations)
            highest = float(np.abs(line.topography.values).max()) if line.topography else 0.0
        elif ground:
            source, receiver = ground.at(x - h), ground.at(x + h)
            highest = float(np.abs(ground.values).max())
        elevations = factor * source, factor * receiver
        scalars = Scalars.to_hold(reach, factor * highest)
        table = trace_headers(
            int(numbers[0]), self._cdp[numbers], factor * x, factor * h, elevations, projection, scalars, self.time
        )
        table[:, COLUMN["cdpt"]], table[:, COLUMN["fldr"]] = self._cdpt[numbers], self._shot[numbers]
        if line.elevations and is_section(self._data.header):  # its times start at this datum
            table[:, [COLUMN["gdel"], COLUMN["sdel"]]] = table[:, [COLUMN["gelev"], COLUMN["selev"]]]
        return table

    def _kept(self, source: Dataset, numbers: Indices) -> Integers:
        """The time axis is that of the first trace. Where it has been moved, every delay moves with it."""
        rows, table = source.rows(numbers)[:, :COLUMNS], np.zeros((len(numbers), COLUMNS), np.int32)
        table[:, : rows.shape[1]] = rows
        for key in ("scalco", "scalel"):
            if getattr(self._given, key) is not None:
                table[:, COLUMN[key]] = getattr(self._given, key)
        own, origin = delays_in(table), self.time.origin
        wanted = np.full(len(table), origin) if is_aligned(self._data.header) else own + (origin - self._first_delay)
        if np.abs(wanted - own).max() > 1e-3 * self.time.step:
            put_delays(table, wanted)
        return table

    def _fill(self, line: Line, table: Integers, numbers: Indices, samples: Singles) -> None:
        trid, has_samples = table[:, COLUMN["trid"]], samples.any(axis=1)
        seismic = line.usable[numbers] | is_dead(trid)
        trid[~(line.usable[numbers] & has_samples) & (trid <= 1)] = DEAD
        if not self._table:
            return
        if self._data.header.text("ohead"):
            trid[is_dead(trid) & has_samples] = 1  # these have been filled in
        fill = {
            "offset": np.round(2 * line.half_offset[numbers]),
            "cdp": self._cdp[numbers],
            "cdpt": self._cdpt[numbers],
        }
        if self._given.dcdp is not None and {"sx", "gx"} <= self._lacking:
            table[:, COLUMN["scalco"]] = -100
            for key, side in (("sx", -1), ("gx", 1)):
                fill[key] = np.round(100 * (line.midpoint[numbers] + side * line.half_offset[numbers]))
        for key, values in fill.items():
            if key in self._lacking:
                table[seismic, COLUMN[key]] = values[seismic]
