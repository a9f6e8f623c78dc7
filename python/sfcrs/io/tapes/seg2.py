"""Reading SEG-2, as engineering seismographs write it: one record to a file, with its headers as lines of text.

The format is that of Pullan, "Recommended standard for seismic (/radar) data files in the personal computer
environment".
"""

import math
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Integers, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError, warn
from sfcrs.core.text import number_in
from sfcrs.io.tapes.layouts import REEL_BYTES, TEXT_BYTES
from sfcrs.io.tapes.reel import CARD
from sfcrs.io.tapes.samples import IEEE, decoded_samples, from_20_bits, sample_bytes
from sfcrs.io.tapes.sources import Source
from sfcrs.io.tapes.tape import CHUNK_BYTES
from sfcrs.io.trace_table import COLUMN, COLUMNS, LARGEST_WORD, set_delays, set_lengths, set_offsets

_ORDER_BY_MARK = {b"\x55\x3a": "<", b"\x3a\x55": ">"}

_FIXED = 32  # bytes that start the file, and each trace
_TRACE_MARK = 0x4422
_PACKED = 3  # the format code of 20-bit floats
_AS_SEGY = {1: 3, 2: 2, 4: IEEE, 5: 6}  # the SEG-Y codes of the other formats
_UNITS = {
    "METERS": ("m", 1.0),
    "METRES": ("m", 1.0),
    "CENTIMETERS": ("m", 0.01),
    "FEET": ("ft", 1.0),
    "INCHES": ("ft", 1 / 12),
}
_TRID = {"DEAD": 2, "UPHOLE": 5, "TEST_DATA": 3, "AUX": 9}
_WHOLE_NUMBERS = {"tracf": "CHANNEL_NUMBER", "fldr": "SHOT_SEQUENCE_NUMBER", "cdp": "CDP_NUMBER", "iline": "LINE_ID"}


def is_seg2(source: Source) -> bool:
    """Its mark could also be the trace number that starts an SU file, but a revision would not follow that."""
    start = source.read(0, 4)
    return start[:2] in _ORDER_BY_MARK and any(start[2:])


class _Trace(NamedTuple):
    start: int  # of its samples
    samples: int
    code: int
    strings: dict[str, str]

    @property
    def size(self) -> int:
        return -(-self.samples // 4) * 10 if self.code == _PACKED else self.samples * sample_bytes(_AS_SEGY[self.code])


class Seg2Tape:
    """`dt` overrules the sample interval. Samples are multiplied by their DESCALING_FACTOR."""

    def __init__(self, source: Source, dt: float | None) -> None:
        self.source, self._order = source, _ORDER_BY_MARK[source.read(0, 2)]
        pointer_bytes, self.count = self._unpacked("HH", 4)
        if not 0 < 4 * self.count <= pointer_bytes:
            raise self._damaged("its list of traces is empty, or too short")
        pointers = self._unpacked(f"{self.count}I", _FIXED)
        self._strings = self._strings_in(_FIXED + pointer_bytes, min(pointers))
        self._traces = [self._trace_at(each, number) for number, each in enumerate(pointers, 1)]
        if sum(each.size for each in self._traces) > source.size:
            raise self._damaged("its traces overlap")
        self.unit, self._to_unit = _UNITS.get(self._strings.get("UNITS", "").upper(), ("", 1.0))
        steps = {dt or self._numbers(each, "SAMPLE_INTERVAL")[0] for each in self._traces}
        if len(steps) > 1:
            raise InputError(f"the traces of {source.name} differ in sample interval; resample or split it")
        if not min(steps) > 0:
            raise InputError(f"{source.name} states no sample interval; give dt= in seconds")
        longest = max(each.samples for each in self._traces)
        self.time = Axis(longest, self._numbers(self._traces[0], "DELAY")[0], min(steps), "Time", "s")

    def __str__(self) -> str:
        return f"SEG-2 of format {self._traces[0].code}"

    def reel(self) -> bytes:
        lines = [f"C{k:2} {key} {value}" for k, (key, value) in enumerate(self._strings.items(), 1)]
        text = "".join(" ".join(line.split("\n")).ljust(CARD)[:CARD] for line in lines).ljust(TEXT_BYTES)[:TEXT_BYTES]
        return text.encode("cp037", "replace").ljust(REEL_BYTES, b"\0")

    def chunks(self, with_samples: bool) -> Iterator[tuple[Integers, Singles]]:
        table, step = self._table(), max(CHUNK_BYTES // (4 * self.time.n), 1)
        for first in range(0, self.count, step):
            traces = self._traces[first : first + step]
            samples = np.zeros((len(traces), self.time.n if with_samples else 0), np.float32)
            for row, trace in zip(samples, traces if with_samples else (), strict=False):
                row[: trace.samples] = self._samples(trace)
            yield table[first : first + step], samples

    def _samples(self, trace: _Trace) -> Singles:
        raw = np.frombuffer(self.source.read(trace.start, trace.size), np.uint8)
        if trace.code == _PACKED:
            values = from_20_bits(raw, self._order)[: trace.samples]
        else:
            values = decoded_samples(raw[None], _AS_SEGY[trace.code], self._order)[0]
        with np.errstate(over="ignore", invalid="ignore"):
            return values * np.float32(self._numbers(trace, "DESCALING_FACTOR")[0] or 1)

    def _table(self) -> Integers:
        traces, table = self._traces, np.zeros((self.count, COLUMNS), np.int32)
        table[:, COLUMN["tracl"]] = table[:, COLUMN["tracf"]] = np.arange(1, self.count + 1)
        table[:, COLUMN["fldr"]] = self.source.number_in_name or 0
        table[:, COLUMN["trid"]] = [_TRID.get(each.strings.get("TRACE_TYPE", "").upper(), 1) for each in traces]
        for name, value in (("ns", self.time.n), ("dt", 1e6 * self.time.step)):
            table[:, COLUMN[name]] = round(value) if value < 2**16 - 1 else 0
        for name, key in _WHOLE_NUMBERS.items():
            for row, trace in zip(table, traces, strict=True):
                number = number_in(trace.strings.get(key, ""))
                if number is not None and abs(number) < LARGEST_WORD:
                    row[COLUMN[name]] = round(number)
        for end, key in (("s", "SOURCE_LOCATION"), ("g", "RECEIVER_LOCATION")):
            x, y, z = self._to_unit * np.array([self._numbers(each, key) for each in traces]).T
            set_lengths(table, {f"{end}x": x, f"{end}y": y, f"{end}elev": z})
        set_offsets(table, np.ones(self.count, bool))
        delay = np.array([self._numbers(each, "DELAY")[0] for each in traces])
        if not set_delays(table, delay) and np.ptp(delay):
            warn(f"the delays in {self.source.name} differ, and no trace header can hold them; the first one is used")
        return table

    def _numbers(self, trace: _Trace, key: str) -> list[float]:
        """Three, of which those that are missing are zero. Some recorders write decimal commas."""
        text = trace.strings.get(key, self._strings.get(key, ""))
        found = [number_in(each.replace(",", ".")) for each in text.split()[:3]]
        numbers = [each for each in found if each is not None and math.isfinite(each)]
        if len(numbers) < len(found):
            raise self._damaged(f"{key} {text[:40]} is not a number")
        return [*numbers, 0.0, 0.0, 0.0][:3]

    def _trace_at(self, at: int, number: int) -> _Trace:
        mark, header_bytes, _, samples, code = self._unpacked("HHIIB", at)
        if mark != _TRACE_MARK or header_bytes < _FIXED or not samples:
            raise self._damaged(f"trace {number} has no sound header")
        if code != _PACKED and code not in _AS_SEGY:
            raise InputError(f"{self.source.name} has the SEG-2 sample format {code}, which is not supported")
        trace = _Trace(at + header_bytes, samples, code, self._strings_in(at + _FIXED, at + header_bytes))
        if trace.start + trace.size > self.source.size:
            raise InputError(f"{self.source.name} is truncated: it ends inside trace {number}; copy it again")
        return trace

    def _strings_in(self, start: int, end: int) -> dict[str, str]:
        """Each starts with its own length, in two bytes."""
        raw, at, strings = self.source.read(start, min(end - start, CHUNK_BYTES)), 0, {}
        while at + 2 <= len(raw) and (length := struct.unpack_from(self._order + "H", raw, at)[0]) > 2:
            words = raw[at + 2 : at + length].partition(b"\0")[0].decode("latin-1").split(None, 1)
            if words:
                strings[words[0].upper()] = "".join(words[1:]).strip()
            at += length
        return strings

    def _unpacked(self, codes: str, at: int) -> tuple[int, ...]:
        size = struct.calcsize(self._order + codes)
        if at + size > self.source.size:
            raise InputError(f"{self.source.name} is truncated: it ends inside a header; copy it again")
        return struct.unpack(self._order + codes, self.source.read(at, size))

    def _damaged(self, how: str) -> InputError:
        return InputError(f"{self.source.name} is SEG-2, but damaged: {how}; copy it again")
