"""Reading SEG-2, as engineering seismographs write it: one record to a file, with its headers as lines of text.

The format is that of Pullan, "Recommended standard for seismic (/radar) data files in the personal computer
environment".
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Integers, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.io.tapes.layouts import REEL_BYTES, TEXT_BYTES
from sfcrs.io.tapes.reel import CARD
from sfcrs.io.tapes.samples import IEEE, decoded_samples, from_20_bits, sample_bytes
from sfcrs.io.tapes.seg2_words import Seg2Words, keywords_in_note
from sfcrs.io.tapes.sources import Source
from sfcrs.io.tapes.tape import CHUNK_BYTES
from sfcrs.io.trace_table import COLUMN, delays_in, is_seismic

_ORDER_BY_MARK = {b"\x55\x3a": "<", b"\x3a\x55": ">"}

_FIXED = 32  # bytes that start the file, and each trace
_TRACE_MARK = 0x4422
_PACKED = 3  # the format code of 20-bit floats
_AS_SEGY = {1: 3, 2: 2, 4: IEEE, 5: 6}  # the SEG-Y codes of the other formats
_SLOWEST_WAVE = 100.0  # m/s or ft/s: no first arrival is slower
_SAME_TIME = 1e-3  # samples
_QUIET = 0.05  # of the peak: what comes before the shot on the nearest trace stays below it


def is_seg2(source: Source) -> bool:
    """Its mark could also be the trace number that starts an SU file, but a revision would not follow that.

    Revision 0 is told by its first trace, which has a mark too.
    """
    start = source.read(0, _FIXED + 4)
    order = _ORDER_BY_MARK.get(start[:2])
    if order is None:
        return False
    if any(start[2:4]):
        return True
    if len(start) < _FIXED + 4:
        return False
    (first_trace,) = struct.unpack_from(order + "I", start, _FIXED)
    return first_trace > _FIXED and source.read(first_trace, 2) == struct.pack(order + "H", _TRACE_MARK)


class _Trace(NamedTuple):
    start: int  # of its samples
    samples: int
    code: int
    strings: dict[str, str]

    @property
    def size(self) -> int:
        return -(-self.samples // 4) * 10 if self.code == _PACKED else self.samples * sample_bytes(_AS_SEGY[self.code])


class Seg2Tape:
    """`dt` overrules the sample interval. Samples are multiplied by their DESCALING_FACTOR and POLARITY."""

    def __init__(self, source: Source, dt: float | None) -> None:
        self.source, self._order = source, _ORDER_BY_MARK[source.read(0, 2)]
        pointer_bytes, self.count = self._unpacked("HH", 4)
        if not 0 < 4 * self.count <= pointer_bytes:
            raise self._damaged("its list of traces is empty, or too short")
        pointers = self._unpacked(f"{self.count}I", _FIXED)
        self._string_end, self._line_end = self._terminator(8, b"\0"), self._terminator(11, b"\n")
        self._strings = self._strings_in(_FIXED + pointer_bytes, min(pointers))
        self._traces = [self._trace_at(each, number) for number, each in enumerate(pointers, 1)]
        if sum(each.size for each in self._traces) > source.size:
            raise self._damaged("its traces overlap")
        self._words = words = Seg2Words(source.name, self._strings, [each.strings for each in self._traces])
        self.unit, self.remarks = words.unit, words.remarks
        steps = {dt} if dt else set(words.numbers("SAMPLE_INTERVAL")[:, 0].tolist())
        if len(steps) > 1:
            raise InputError(f"the traces of {source.name} differ in sample interval; resample or split it")
        if not min(steps) > 0:
            raise InputError(f"{source.name} states no sample interval; give dt= in seconds")
        longest = max(each.samples for each in self._traces)
        self.time = Axis(longest, float(words.delays[0]), min(steps), "Time", "s")
        self.components = set(words.components.tolist())  # as values of trid
        self.marks_components = False  # a line of one component keeps trid 1
        words.note_skew(self.time.step)
        table = self._table()
        is_held = np.allclose(delays_in(table), words.delays, rtol=0, atol=_SAME_TIME * self.time.step)
        self.unheld_delays = None if is_held else words.delays
        self._note_reversed_pretrigger(table)

    def __str__(self) -> str:
        return f"SEG-2 of format {self._traces[0].code}"

    def reel(self) -> bytes:
        lines = [f"C{k:2} {key} {value}" for k, (key, value) in enumerate(self._strings.items(), 1)]
        text = "".join(" ".join(line.split("\n")).ljust(CARD)[:CARD] for line in lines).ljust(TEXT_BYTES)[:TEXT_BYTES]
        return text.encode("cp037", "replace").ljust(REEL_BYTES, b"\0")

    def chunks(self, with_samples: bool) -> Iterator[tuple[Integers, Singles]]:
        table, step = self._table(), max(CHUNK_BYTES // (4 * self.time.n), 1)
        for first in range(0, self.count, step):
            numbers = range(first, min(first + step, self.count))
            samples = np.zeros((len(numbers), self.time.n if with_samples else 0), np.float32)
            if with_samples:
                for row, number in zip(samples, numbers, strict=True):
                    row[: self._traces[number].samples] = self._samples(number)
            yield table[first : first + step], samples

    def _samples(self, number: int) -> Singles:
        trace = self._traces[number]
        raw = np.frombuffer(self.source.read(trace.start, trace.size), np.uint8)
        if trace.code == _PACKED:
            values = from_20_bits(raw, self._order)[: trace.samples]
        else:
            values = decoded_samples(raw[None], _AS_SEGY[trace.code], self._order)[0]
        with np.errstate(over="ignore", invalid="ignore"):
            return values * np.float32(self._words.factors[number])

    def _table(self) -> Integers:
        table = self._words.table(self.source.number_in_name or 0, self.marks_components)
        for name, value in (("ns", self.time.n), ("dt", 1e6 * self.time.step)):
            table[:, COLUMN[name]] = round(value) if value < 2**16 - 1 else 0
        return table

    def _note_reversed_pretrigger(self, table: Integers) -> None:
        """After a true delay, the trace beside the source starts at its loudest. In a pre-trigger it is quiet."""
        offset = np.where(is_seismic(table[:, COLUMN["trid"]]), np.abs(table[:, COLUMN["offset"]]), np.inf)
        nearest = int(offset.argmin())
        delay = float(self._words.delays[nearest])
        is_placed = bool(table[:, COLUMN["offset"]].any())
        if not (is_placed and offset[nearest] < _SLOWEST_WAVE * delay):
            return
        strength, shot = np.abs(self._samples(nearest)), min(delay / self.time.step, self.time.n)
        before, after = strength[: int(0.8 * shot)], strength[int(shot) : int(2 * shot)]  # a wavelet may start early
        if len(before) and len(after) and before.max() < _QUIET * after.max():
            self.remarks["delay"] = (
                f"{self.source.name} has a DELAY of {delay:g} s, but the trace beside its source is quiet for that "
                f"long, as in a pre-trigger; if the recorder writes it with the wrong sign, give t0={-delay:g}"
            )

    def _trace_at(self, at: int, number: int) -> _Trace:
        mark, header_bytes, _, samples, code = self._unpacked("HHIIB", at)
        if mark != _TRACE_MARK or header_bytes < _FIXED or not samples:
            raise self._damaged(f"trace {number} has no valid header")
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
            words = self._text_of(raw[at + 2 : at + length]).split(None, 1)
            if words:
                strings[words[0].upper()] = "".join(words[1:]).strip()
            at += length
        return keywords_in_note(strings.get("NOTE", "")) | strings

    def _text_of(self, string: bytes) -> str:
        """Without its terminator, and with \\n between its lines."""
        text = string.partition(self._string_end)[0] if self._string_end != self._line_end else string
        text = text.partition(b"\0")[0]  # which pads a string, whatever ends it
        return text.replace(self._line_end, b"\n").decode("latin-1")

    def _terminator(self, at: int, usual: bytes) -> bytes:
        """The file declares each as a count of one or two, and those characters. Revision 0 may declare none."""
        count, *characters = self._unpacked("BBB", at)
        declared = bytes(characters[:count]) if count in (1, 2) else b""
        could_be_text = any(chr(each).isalnum() or chr(each) in "+-. _" for each in declared)
        return usual if could_be_text or not declared else declared

    def _unpacked(self, codes: str, at: int) -> tuple[int, ...]:
        size = struct.calcsize(self._order + codes)
        if at + size > self.source.size:
            raise InputError(f"{self.source.name} is truncated: it ends inside a header; copy it again")
        return struct.unpack(self._order + codes, self.source.read(at, size))

    def _damaged(self, how: str) -> InputError:
        return InputError(f"{self.source.name} is SEG-2, but damaged: {how}; copy it again")
