"""Header words that are not where revision 1 has them, and the choice of traces by their words."""

import difflib
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Bytes, Doubles, Flags, Integers
from sfcrs.core.errors import InputError
from sfcrs.io.tapes.samples import from_ibm
from sfcrs.io.trace_table import (
    COLUMN,
    HEADER_BYTES,
    LARGEST_WORD,
    SCALED_BY,
    first_byte,
    lengths_in,
    scaled,
    set_lengths,
)

_TYPES = {"int16": "i2", "int32": "i4", "float": "f4", "ibm": "u4", "double": "f8"}
_SCALAR_OF = {name: scalar for scalar in ("scalco", "scalel") for name in SCALED_BY[scalar]}

# Revision 2's first extra header has doubles without scalars, at these bytes. Those that are not zero overrule.
_EXTENSION_NAME = 232
_EXTENSION = {
    "gelev": 33,
    "selev": 49,
    "sdepth": 57,
    "gdel": 65,
    "sdel": 73,
    "swdep": 81,
    "gwdep": 89,
    "sx": 97,
    "sy": 105,
    "gx": 113,
    "gy": 121,
    "cdpx": 161,
    "cdpy": 169,
}
_EXTENSION_RECEIVER_DEPTH, _EXTENSION_OFFSET, _EXTENSION_INTERVAL = 41, 129, 145


class Word(NamedTuple):
    name: str
    byte: int  # counted from 1, as the standard does
    kind: str


def words_in(text: str | None) -> list[Word]:
    """From `words=`."""
    if not text:
        return []
    words = []
    for item in text.split(","):
        found = re.fullmatch(r"(\w+):([1-9][0-9]{0,4})(?::(\w+))?", item.strip())
        if not found or (found[3] or "int32") not in _TYPES:
            raise InputError(f"words={item[:40]} must be NAME:BYTE or NAME:BYTE:TYPE, with one of {', '.join(_TYPES)}")
        words.append(Word(_known("words", found[1]), int(found[2]), found[3] or "int32"))
    return words


def _known(key: str, name: str) -> str:
    if name not in COLUMN:
        nearest = difflib.get_close_matches(name.lower(), COLUMN, 1)
        cure = f"did you mean {nearest[0]}?" if nearest else "the names are those of sfsegyread, such as sx or fldr"
        raise InputError(f"{key}= has the unknown header word {name[:40]}; {cure}")
    return name


def _values(headers: Bytes, order: str, word: Word) -> Doubles:
    kind = np.dtype(order + _TYPES[word.kind])
    if word.byte - 1 + kind.itemsize > headers.shape[1]:
        raise InputError(f"words={word.name}:{word.byte} reaches past the {headers.shape[1]} bytes of a trace's header")
    stored = np.ascontiguousarray(headers[:, word.byte - 1 : word.byte - 1 + kind.itemsize]).view(kind)[:, 0]
    with np.errstate(invalid="ignore"):
        values = from_ibm(stored) if word.kind == "ibm" else stored.astype(np.float64)
    if not np.all(np.abs(values) <= LARGEST_WORD + 1):
        raise InputError(f"byte {word.byte} holds no valid {word.kind} for {word.name}; check its place and its type")
    return values


def _covers(word: Word, name: str) -> bool:
    return 0 <= first_byte(name) - word.byte < np.dtype(_TYPES[word.kind]).itemsize


def apply_words(table: Integers, headers: Bytes, order: str, words: Sequence[Word]) -> None:
    """Fill some columns from other bytes of the headers. The scalars apply to them as ever."""
    if not words:
        return
    values = {word: _values(headers, order, word) for word in words}
    real = [word for word in words if word.name in _SCALAR_OF and not word.kind.startswith("int")]
    for word in real:  # what the standard has in these bytes was no length either
        table[:, [COLUMN[name] for name in _SCALAR_OF if _covers(word, name)]] = 0
    for word in words:
        table[:, COLUMN[word.name]] = 0 if word in real else np.minimum(np.round(values[word]), LARGEST_WORD)
    set_lengths(table, {word.name: scaled(values[word], table[:, COLUMN[_SCALAR_OF[word.name]]]) for word in real})


def apply_extension(table: Integers, extension: Bytes, order: str) -> None:
    """Take the geometry from the first extra headers, if they are the standard's own."""
    if not _is_standard(extension):
        return
    lengths = {name: _values(extension, order, Word(name, byte, "double")) for name, byte in _EXTENSION.items()}
    set_lengths(table, {name: np.where(values == 0, np.nan, values) for name, values in lengths.items()})
    depth = _values(extension, order, Word("gelev", _EXTENSION_RECEIVER_DEPTH, "double"))
    set_lengths(table, {"gelev": np.where(depth == 0, np.nan, lengths_in(table, "gelev") - depth)})
    offset = _values(extension, order, Word("offset", _EXTENSION_OFFSET, "double"))
    table[offset != 0, COLUMN["offset"]] = np.round(offset[offset != 0])


def extended_interval(extension: Bytes, order: str) -> float:
    """The sample interval in the first extra header, in microseconds; 0 if it has none."""
    if not _is_standard(extension):
        return 0.0
    return float(_values(extension, order, Word("dt", _EXTENSION_INTERVAL, "double"))[0])


def _is_standard(extension: Bytes) -> bool:
    return bytes(extension[0, _EXTENSION_NAME:HEADER_BYTES]) in (b"SEG00001", "SEG00001".encode("cp037"))


class Selection:
    """From `select=`. A trace must match every word that is named, in one of the values or ranges given for it."""

    def __init__(self, text: str) -> None:
        self.ranges: dict[str, list[tuple[int, int]]] = {}
        name = ""
        for item in text.split(","):
            found = re.fullmatch(r"(?:(\w+):)?(-?[0-9]{1,10})(?:\.\.(-?[0-9]{1,10}))?", item.strip())
            if not found or not (name := found[1] or name):
                raise InputError(f"select={item[:40]} must be NAME:VALUE or NAME:FIRST..LAST, as in trid:12,fldr:1..40")
            first, last = sorted((int(found[2]), int(found[3] or found[2])))
            self.ranges.setdefault(_known("select", name), []).append((first, last))

    def keeps(self, table: Integers) -> Flags:
        kept = np.ones(len(table), bool)
        for name, ranges in self.ranges.items():
            values = table[:, COLUMN[name]].astype(np.int64)
            kept &= np.any([(values >= first) & (values <= last) for first, last in ranges], axis=0)
        return kept
