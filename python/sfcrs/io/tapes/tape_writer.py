"""Writing SEG-Y and SU."""

import re
import struct
import sys
from typing import BinaryIO

import numpy as np

from sfcrs.core.arrays import Integers, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError, warn
from sfcrs.core.version import VERSION
from sfcrs.io.tapes.layouts import BINARY_HEADER, REEL_BYTES, TEXT_BYTES, UNITS, binary_header
from sfcrs.io.tapes.reel import CARD, encoding_of
from sfcrs.io.tapes.samples import IEEE
from sfcrs.io.trace_table import COLUMN, FIRST_SEGY_ONLY, LARGEST_SHORT, pack

_LARGEST_COUNT = 2**16 - 1  # of samples, and of microseconds
_REVISION_2_WORDS = slice(3260, 3300), slice(3506, 3532)
_STACKED, _SORTING = 4, 3228  # the sorting code of a section, and its place
_BYTE_ORDER = 0x01020304


class TapeWriter:
    """SEG-Y with big-endian IEEE samples, or SU in this machine's byte order.

    It is revision 1, unless only revision 2 can hold the time axis, or the file that was read had it.
    """

    def __init__(self, stream: BinaryIO, su: bool, time: Axis, in_depth: bool = False) -> None:
        self._in_depth = in_depth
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

    def write_reel(self, reel: bytes, unit: str, fold: int | None) -> None:
        """The file headers, from those of the file that was read, if any. Without a fold, the traces are its own."""
        if self._su:
            return
        text = reel[:TEXT_BYTES] if reel and fold is None else self._text(reel[:TEXT_BYTES])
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
            struct.pack_into(">H", header, _SORTING, _STACKED * (fold == 1))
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

    def _text(self, theirs: bytes) -> bytes:
        """Their cards as they are, with ours in the blank ones after their last."""
        encoding = encoding_of(theirs) if theirs.strip(b"\0") else "cp037"
        text = theirs.decode(encoding).replace("\0", " ").ljust(TEXT_BYTES)
        cards = [text[at : at + CARD] for at in range(0, TEXT_BYTES, CARD)]
        blank = [k for k, card in enumerate(cards) if re.fullmatch(r"C? *[0-9]* *", card.strip())]
        last_used = max(set(range(len(cards) - 2)) - set(blank), default=-1)
        ours = [
            f"WRITTEN BY SFCRSWRITE, SFCRS {VERSION}",
            f"{self._samples} SAMPLES AT {self._interval:g} MICROSECONDS, IEEE FLOATS",
            "CDP 21, OFFSET 37, SOURCE X Y 73 77, GROUP X Y 81 85, CDP X Y 181 185",
            *["DEPTH SECTION: ONE MILLISECOND STANDS FOR ONE METRE OR FOOT BELOW THE DATUM"] * self._in_depth,
        ]
        free = [k for k in blank if last_used < k < len(cards) - 2] if "SFCRSWRITE" not in text else []
        closing = {38: "SEG-Y_REV2.0" if self._extended else "SEG Y REV1", 39: "END TEXTUAL HEADER"}
        filled = dict(zip(free, ours, strict=False)) | closing
        for k in blank:
            cards[k] = f"C{k + 1:2} {filled.get(k, '')}".ljust(CARD)[:CARD]
        return "".join(cards).encode(encoding)
