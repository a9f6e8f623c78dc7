"""Writing SEG-Y and SU."""

import sys
from typing import BinaryIO

import numpy as np

from sfcrs.core.arrays import Integers, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.version import VERSION
from sfcrs.io.tapes import IEEE, REEL_BYTES, TEXT_BYTES
from sfcrs.io.trace_headers import time_keys
from sfcrs.io.trace_table import COLUMN, pack

_FIRST_SEGY_ONLY = COLUMN["cdpx"]  # SU keeps floats of its own from here on


class TapeWriter:
    """SEG-Y revision 1 with big-endian IEEE samples, or SU in this machine's byte order."""

    def __init__(self, stream: BinaryIO, su: bool, time: Axis, unit: str, fold: int) -> None:
        self._stream, self._su, self._keys = stream, su, time_keys(time, whole_milliseconds=su)
        self._order = "<" if su and sys.byteorder == "little" else ">"
        if not su:
            stream.write(_reel_header(self._keys, unit, fold))

    def write(self, table: Integers, samples: Singles) -> None:
        """Append traces. Their headers get the time axis that the samples have."""
        table = table.copy()
        for key, value in self._keys.items():
            table[:, COLUMN[key]] = value
        if self._su:
            table[:, _FIRST_SEGY_ONLY:] = 0
        floats = np.ascontiguousarray(samples, self._order + "f4").view(np.uint8)
        self._stream.write(np.hstack([pack(table, self._order), floats]).data)


def _reel_header(keys: dict[str, int], unit: str, fold: int) -> bytes:
    cards = dict.fromkeys(range(1, 41), "") | {
        1: f"WRITTEN BY SFCRSWRITE, SFCRS {VERSION}",
        2: f"{keys['ns']} SAMPLES AT {keys['dt']} MICROSECONDS, IEEE FLOATS",
        3: "CDP NUMBER 21, OFFSET 37, SOURCE X Y 73 77, RECEIVER X Y 81 85, CDP X Y 181 185",
        39: "SEG Y REV1",
        40: "END TEXTUAL HEADER",
    }
    text = "".join(f"C{number:2} {card}".ljust(80)[:80] for number, card in cards.items())
    header = bytearray(text.encode("cp037") + bytes(REEL_BYTES - TEXT_BYTES))
    fold = fold if fold < 2**15 else 0
    system, revision, fixed_length = {"m": 1, "ft": 2}.get(unit, 0), 0x0100, 1
    fields = {3212: fold, 3216: keys["dt"], 3220: keys["ns"], 3224: IEEE, 3226: fold, 3254: system}
    for at, value in (fields | {3500: revision, 3502: fixed_length}).items():
        header[at : at + 2] = value.to_bytes(2, "big")
    return bytes(header)
