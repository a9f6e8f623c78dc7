"""Writing SEG-Y and SU."""

import struct
import sys
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from sfcrs.core.arrays import Integers, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError, warn
from sfcrs.io.tapes.layouts import BINARY_HEADER, REEL_BYTES, TEXT_BYTES, UNITS, binary_header
from sfcrs.io.tapes.samples import IEEE
from sfcrs.io.tapes.text_header import DepthNote, our_cards, with_our_cards, with_true_sampling
from sfcrs.io.trace_table import COLUMN, FIRST_SEGY_ONLY, LARGEST_SHORT, pack

_LARGEST_COUNT = 2**16 - 1  # of samples, and of microseconds
_REVISION_2_WORDS = slice(3260, 3300), slice(3506, 3532)
_STACKED, _SORTING = 4, 3228  # the sorting code of a section, and its place
_BYTE_ORDER = 0x01020304


class TapeWriter:
    """SEG-Y with big-endian IEEE samples, or SU in this machine's byte order.

    It is revision 1, unless only revision 2 can hold the time axis, or the file that was read had it.
    """

    def __init__(self, stream: BinaryIO, su: bool, time: Axis, depth: DepthNote | None = None) -> None:
        self._depth = depth
        self._stream, self._su, self._samples = stream, su, time.n
        self._order = "<" if su and sys.byteorder == "little" else ">"
        self._interval = float(f"{time.step * 1e6:.9g}")
        whole = abs(self._interval - round(self._interval)) <= 1e-5 * self._interval
        self._extended = not whole or time.n > _LARGEST_COUNT
        if self._interval > _LARGEST_COUNT or (su and self._extended):
            raise InputError(
                f"trace headers cannot hold this time axis ({time}): they take a step of up to 65535 microseconds, "
                "and in SU only whole ones and 65535 samples; resample or window the data"
            )
        if self._interval > LARGEST_SHORT and not su:
            warn(f"many readers take an interval of {self._interval:g} us as negative; resample the data for them")

    def write_reel(self, reel: bytes, unit: str, fold: int | None, cards: Sequence[str] = ()) -> None:
        """The file headers, from those of the file that was read, if any. Without a fold, the traces are its own."""
        if self._su:
            return
        text = self._text(reel, unit, cards, keeps_traces=fold is None)
        header = bytearray(text + (reel[TEXT_BYTES:REEL_BYTES] or bytes(REEL_BYTES - TEXT_BYTES)))
        theirs, stanzas = binary_header(bytes(header), ">"), reel[REEL_BYTES:]
        words: dict[str, float] = {"samples": self._count, "format": IEEE, "stanzas": len(stanzas) // TEXT_BYTES}
        if abs(theirs["interval"] - self._interval) >= 1 or not self._extended:
            words["interval"] = round(self._interval)
        words["system"] = next((code for code, name in UNITS.items() if name == unit), theirs["system"])
        if fold is not None:
            header[TEXT_BYTES + 12 :] = bytes(REEL_BYTES - TEXT_BYTES - 12)  # only job, line and reel still hold
            words |= dict.fromkeys(("ensemble", "fold"), fold if fold <= LARGEST_SHORT else 0)
            words["interval"] = round(self._interval)
            struct.pack_into(">H", header, _SORTING, _STACKED if fold == 1 else 0)
        if self._extended or (fold is None and theirs["major"] == 2):
            words |= self._revision_2(header, theirs)
        elif fold is not None or not reel or stanzas:
            words |= {"major": 1, "minor": 0}
        if fold is not None or not reel or theirs["fixed_length"]:
            words["fixed_length"] = 1
        for name, value in words.items():
            struct.pack_into(">" + BINARY_HEADER[name][1], header, BINARY_HEADER[name][0], value)
        self._stream.write(header + stanzas)

    def write(self, table: Integers, samples: Singles) -> None:
        """Append traces. Their headers get the length and the interval that the samples have."""
        table, stated = table.copy(), table[:, COLUMN["dt"]]
        table[:, COLUMN["ns"]] = self._count
        rounded_alike = self._extended & (np.abs(stated - self._interval) < 1)
        table[:, COLUMN["dt"]] = np.where(rounded_alike, stated, round(self._interval))
        if self._su:
            table[:, FIRST_SEGY_ONLY:] = 0
        floats = np.ascontiguousarray(samples, self._order + "f4").view(np.uint8)
        self._stream.write(np.hstack([pack(table, self._order), floats]).data)

    @property
    def _count(self) -> int:
        return self._samples if self._samples <= _LARGEST_COUNT else 0

    def _revision_2(self, header: bytearray, theirs: dict[str, float]) -> dict[str, float]:
        """Its words. Those that told of extra headers and trailers no longer hold."""
        for place in _REVISION_2_WORDS:
            header[place] = bytes(place.stop - place.start)
        words: dict[str, float] = {"major": 2}
        if self._extended and theirs["major"] != 2:
            warn(
                f"only SEG-Y revision 2 holds {self._samples} samples at {self._interval:g} us; old readers misread it"
            )
        if self._extended or theirs["byte_order"]:
            words["byte_order"] = _BYTE_ORDER
        if self._extended or theirs["exact_interval"]:
            words |= {"exact_interval": self._interval, "long_samples": self._samples}
        return words

    def _text(self, reel: bytes, unit: str, cards: Sequence[str], keeps_traces: bool) -> bytes:
        """A field file's own traces keep its text. Anything else gets our cards too."""
        if reel and keeps_traces and not self._depth:
            return with_true_sampling(reel[:TEXT_BYTES], self._samples, self._interval)
        ours = [*our_cards(self._samples, self._interval), *cards]
        if self._depth:
            ours += self._depth.cards(self._interval / 1000, unit)
        theirs = binary_header(reel, ">")
        is_same_axis = theirs["samples"] == self._samples and abs(theirs["interval"] - self._interval) < 1
        revision = 2 if self._extended else 1
        return with_our_cards(reel[:TEXT_BYTES], ours, revision, is_resampled=bool(self._depth) or not is_same_axis)
