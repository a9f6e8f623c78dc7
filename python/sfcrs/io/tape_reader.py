"""Reading the traces of a SEG-Y or SU file.

segyio converts the samples. The layout is worked out here, because segyio has to be told the kind and byte order,
and cannot read a file whose headers and samples differ in byte order.
"""

import os
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import segyio._segyio  # which tools.native uses without importing it
from numpy.typing import NDArray

from sfcrs.core.arrays import Integers, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Product
from sfcrs.core.errors import InputError, warn
from sfcrs.io.tapes import IBM, IEEE, SAMPLE_TYPES, Layout, layouts
from sfcrs.io.trace_table import COLUMN, COLUMNS, HEADER_BYTES, delays, unpack

_CHUNK = 4 << 20  # bytes
_PROBES = 64  # traces, spread over the file, from which byte order and format are judged


class TapeReader:
    """An open SEG-Y or SU file. `code` and `dt` overrule the sample format and interval that it states."""

    def __init__(self, stream: BinaryIO, name: str, code: int | None = None, dt: float | None = None) -> None:
        if code is not None and code not in SAMPLE_TYPES:
            raise InputError(f"format={code} is not one of {', '.join(map(str, SAMPLE_TYPES))}")
        self._stream, self._name = stream, name
        self._size = os.fstat(stream.fileno()).st_size
        self.layout = self._best_layout(code)
        self.count = self._traces_in(self.layout)
        probes = self._probes(self.layout)
        self._sample_order = self._order_of_samples(probes[:, HEADER_BYTES:])
        if self.layout.code == IBM and code is None:
            self._check_ibm(probes[:, HEADER_BYTES:])
        self.time = self._time_axis(unpack(probes[:, :HEADER_BYTES], self.layout.order), dt)

    def __str__(self) -> str:
        kind = "SU" if self.layout.su else f"SEG-Y of format {self.layout.code}"
        mixed = "" if self._sample_order == self.layout.order else " headers only"
        return f"{kind}, {self.layout.endian}-endian{mixed}; {self.count} traces; times: {self.time}"

    def products(self, head: str | None) -> tuple[Product, Product]:
        """The trace list and its table of headers, which is named `head`."""
        keys = {"head": head or "", "lengthunit": self.layout.unit}
        table = Product((Axis(COLUMNS), Axis(self.count)), integers=True)
        return Product((self.time, Axis(self.count, label="Trace")), keys), table

    def chunks(self) -> Iterator[tuple[range, Integers, Singles]]:
        """The traces in order, some at a time: their numbers, header table and samples."""
        step = max(_CHUNK // self.layout.trace_bytes, 1)
        stated = {"ns": set[int](), "dt": set[int]()}
        for first in range(0, self.count, step):
            numbers = range(first, min(first + step, self.count))
            raw = self._read(self.layout, numbers)
            table = unpack(raw[:, :HEADER_BYTES], self.layout.order)
            for key, meaning in (("ns", "length"), ("dt", "sample interval")):
                stated[key] |= set(np.unique(table[:, COLUMN[key]]).tolist()) - {0}
                if len(stated[key]) > 1:
                    raise InputError(f"the traces of {self._name} differ in {meaning} ({key}); resample or split it")
            if self.layout.su:
                table[:, COLUMN["tscalar"]] = 0  # SU keeps other things there, which must not scale the delay
            yield numbers, table, self._samples(raw[:, HEADER_BYTES:])

    def _samples(self, raw: NDArray[np.uint8]) -> Singles:
        stored = np.ascontiguousarray(raw).view(self._sample_order + SAMPLE_TYPES[self.layout.code])
        if self.layout.code == IBM:
            return np.asarray(segyio.tools.native(stored.astype(">u4").view(np.float32), format=IBM, copy=False))
        with np.errstate(over="ignore", invalid="ignore"):
            return stored.astype(np.float32)

    def _read(self, layout: Layout, numbers: range) -> NDArray[np.uint8]:
        self._stream.seek(layout.start + numbers.start * layout.trace_bytes)
        return np.frombuffer(self._stream.read(len(numbers) * layout.trace_bytes), np.uint8).reshape(len(numbers), -1)

    def _traces_in(self, layout: Layout) -> int:
        return (self._size - layout.start) // layout.trace_bytes

    def _probes(self, layout: Layout) -> NDArray[np.uint8]:
        numbers = np.unique(np.linspace(0, self._traces_in(layout) - 1, _PROBES).astype(int))
        return np.concatenate([self._read(layout, range(number, number + 1)) for number in numbers])

    def _best_layout(self, code: int | None) -> Layout:
        def doubt(layout: Layout) -> tuple[bool, bool, bool, float]:
            table = unpack(self._probes(layout)[:, :HEADER_BYTES], layout.order)
            lengths = table[:, COLUMN["ns"]]
            out_of_step = len(set(lengths.tolist()) - {0}) > 1
            left_over = (self._size - layout.start) % layout.trace_bytes > 0
            digits = np.log2(1 + np.abs(table[:, : COLUMN["dt"] + 1].astype(float))).mean()  # swapped bytes are large
            return out_of_step, left_over, layout.su, float(digits)

        self._stream.seek(0)
        possible = list(layouts(self._stream.read(_CHUNK), code))
        filled = [layout for layout in possible if self._traces_in(layout) > 0]
        if not filled:
            cause = "holds no whole trace: it is truncated, or" if possible else "is"
            raise InputError(
                f"{self._name} {cause} neither SEG-Y nor SU; if only its format code is wrong, give format="
            )
        best = min(filled, key=doubt)
        if doubt(best)[0]:
            raise InputError(f"the traces of {self._name} differ in length (ns), or it is damaged; rewrite it")
        if doubt(best)[1]:
            raise InputError(
                f"{self._name} is truncated: it ends inside trace {self._traces_in(best) + 1} "
                f"(of {best.samples} samples each); copy it again"
            )
        return best

    def _order_of_samples(self, raw: NDArray[np.uint8]) -> str:
        """In the right byte order, the exponents of neighbouring floats are alike."""
        order = self.layout.order
        if self.layout.code != IEEE:
            return order
        other = "<" if order == ">" else ">"

        def oddness(each: str) -> float:
            bits = np.ascontiguousarray(raw).view(each + "u4").ravel()
            exponents = (bits[bits << 1 != 0] >> 23 & 0xFF).astype(int)
            jumps = np.abs(np.diff(exponents, prepend=exponents[:1]))
            return float((np.minimum(jumps, 32) + 32 * (exponents == 0)).sum())

        return other if 2 * oddness(other) < oddness(order) else order

    def _check_ibm(self, raw: NDArray[np.uint8]) -> None:
        """An IBM float's first hexadecimal digit is not zero; in one IEEE float of sixteen those bits are."""
        bits = np.ascontiguousarray(raw).view(self._sample_order + "u4")
        bits = bits[bits & 0xFFFFFF != 0]
        if len(bits) > 200 and 0.03 < np.mean(bits & 0xF00000 == 0) < 0.15:
            raise InputError(
                f"{self._name} says that its samples are IBM floats, but they look like IEEE; "
                "give format=5 to read them so, or format=1 to insist"
            )

    def _time_axis(self, table: Integers, dt: float | None) -> Axis:
        in_traces = int(table[:, COLUMN["dt"]].max())
        if dt is None and self.layout.interval and in_traces and in_traces != self.layout.interval:
            warn(
                f"the binary header's sample interval ({self.layout.interval} us) is used, but the traces say "
                f"{in_traces} us; give dt= in seconds to choose"
            )
        step = dt or (self.layout.interval or in_traces) / 1e6
        if not step:
            raise InputError(f"{self._name} states no sample interval; give dt= in seconds")
        scalar = table[:1, COLUMN["tscalar"]] * (not self.layout.su)  # SU keeps other things there
        return Axis(self.layout.samples, float(delays(table[:1, COLUMN["delrt"]], scalar)[0]), step, "Time", "s")
