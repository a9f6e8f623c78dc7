"""The trace headers that a section, a cube or a trace list gets on its way to SEG-Y or SU."""

from collections.abc import Iterator

import numpy as np

from sfcrs.core.arrays import Indices, Integers, Singles
from sfcrs.core.dataset import Dataset
from sfcrs.geometry.projection import Projection
from sfcrs.geometry.spacing import dominant_axis
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.io.prestack import Opener, head_file, is_section, line_of, section_line
from sfcrs.io.trace_headers import Scalars, trace_headers
from sfcrs.io.trace_list import columns_of
from sfcrs.io.trace_table import COLUMN, COLUMNS

_CHUNK_SAMPLES = 1 << 20
_SMALLER_UNIT = {"km": "m", "kft": "ft"}  # headers hold whole numbers


class Export:
    """A trace list keeps its own headers, and gets only the offsets and CDP numbers that they lack."""

    def __init__(self, data: Dataset, given: PrestackInput, open_file: Opener) -> None:
        header, self._data, self._given = data.header, data, given
        head = head_file(header, given.head)
        self._table = open_file(head, "head") if head else None
        self._lacking = (
            {key for key, values in columns_of(self._table).items() if not values.any()} if self._table else set()
        )
        self._line = line = section_line(data) if not head and is_section(header) else line_of(data, given, open_file)
        self.time, self.unit = header.time_axis(), _SMALLER_UNIT.get(line.unit, line.unit)
        self._factor = 1000.0 if line.unit in _SMALLER_UNIT and not head else 1.0
        usable = line.usable if line.usable.any() else ~line.usable
        axis = line.midpoint_axis or dominant_axis(line.midpoint[usable], line.half_offset[usable])
        self._cdp = np.round((line.midpoint - axis.origin) / axis.step).astype(np.intp) + 1
        self.fold = int(np.unique(self._cdp[usable], return_counts=True)[1].max())
        order = np.argsort(self._cdp, kind="stable")
        self._cdpt = np.zeros_like(self._cdp)
        self._cdpt[order] = np.arange(len(order)) - np.searchsorted(self._cdp[order], self._cdp[order]) + 1
        self._shot = np.unique(np.round((line.midpoint - line.half_offset) / axis.step, 2), return_inverse=True)[1] + 1

    def chunks(self) -> Iterator[tuple[Integers, Singles]]:
        """The headers and samples, some traces at a time."""
        count, step = len(self._cdp), max(_CHUNK_SAMPLES // self.time.n, 1)
        for first in range(0, count, step):
            numbers = np.arange(first, min(first + step, count))
            samples = self._data.rows(numbers).astype(np.float32)
            table = self._completed(self._table, numbers) if self._table else self._made(numbers)
            live = self._line.usable[numbers] & samples.any(axis=1)
            trid = table[:, COLUMN["trid"]]
            trid[~live & (trid <= 1)] = 2
            if self._table and self._data.header.text("ohead"):
                trid[np.isin(trid, (2, 3)) & samples.any(axis=1)] = 1  # these have been filled in
            yield table, samples

    def _made(self, numbers: Indices) -> Integers:
        line, factor = self._line, self._factor
        projection = Projection(line.projection.origin * factor, line.projection.direction)
        ends = projection.on_map(factor * np.array([line.midpoint.min(), line.midpoint.max()]))
        reach = float(np.abs(ends).max() + factor * np.abs(line.half_offset).max())
        source, receiver = line.elevations or (np.zeros_like(line.midpoint),) * 2
        scalars = Scalars.to_hold(reach, factor * float(max(np.abs(source).max(), np.abs(receiver).max())))
        x, h, elevations = line.midpoint[numbers], line.half_offset[numbers], (source[numbers], receiver[numbers])
        scaled_elevations = factor * elevations[0], factor * elevations[1]
        table = trace_headers(
            int(numbers[0]),
            self._cdp[numbers],
            factor * x,
            factor * h,
            scaled_elevations,
            projection,
            scalars,
            self.time,
        )
        table[:, COLUMN["cdpt"]], table[:, COLUMN["fldr"]] = self._cdpt[numbers], self._shot[numbers]
        return table

    def _completed(self, source: Dataset, numbers: Indices) -> Integers:
        rows, table = source.rows(numbers)[:, :COLUMNS], np.zeros((len(numbers), COLUMNS), np.int32)
        table[:, : rows.shape[1]] = rows
        for key in ("scalco", "scalel"):
            if getattr(self._given, key) is not None:
                table[:, COLUMN[key]] = getattr(self._given, key)
        line, seismic = self._line, self._line.usable[numbers] | np.isin(table[:, COLUMN["trid"]], (2, 3))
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
        return table
