"""Reading the SEG's SPS files, of revision 0 or 2.1: source points, receiver points, and their relation to records."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from sfcrs.core.errors import InputError
from sfcrs.core.text import number_in

_MOST_TRACES = 20_000_000
_RECORD = re.compile(r"[SRX][^,;\t]{63,}")

# The first and last column of each field, counted from 1 as the standard does.
_COORDINATES = {"x": (47, 55), "y": (56, 65), "elevation": (66, 71)}
_POINT_COLUMNS = (
    {"line": (2, 11), "point": (12, 21), "index": (24, 24)},  # revision 2.1
    {"line": (2, 17), "point": (18, 25), "index": (26, 26)},
)
_RELATION_COLUMNS = (
    {"record": (8, 15), "line": (18, 27), "point": (28, 37), "index": (38, 38)}
    | {"from channel": (39, 43), "to channel": (44, 48), "increment": (49, 49)}
    | {"receiver line": (50, 59), "from receiver": (60, 69), "to receiver": (70, 79), "receiver index": (80, 80)},
    {"record": (8, 11), "line": (14, 29), "point": (30, 37), "index": (38, 38)}
    | {"from channel": (39, 42), "to channel": (43, 46), "increment": (47, 47)}
    | {"receiver line": (48, 63), "from receiver": (64, 71), "to receiver": (72, 79), "receiver index": (80, 80)},
)


class Point(NamedTuple):
    x: float
    y: float
    elevation: float


class _Record(NamedTuple):
    text: str
    place: str  # for messages
    columns: Mapping[str, tuple[int, int]]

    def field(self, name: str) -> str:
        first, last = self.columns[name]
        return self.text[first - 1 : last].strip()

    def number(self, name: str, default: float | None = None) -> float:
        number = number_in(self.field(name)) if self.field(name) else default
        if number is None or math.isinf(number):
            first, last = self.columns[name]
            raise InputError(
                f"on {self.place}, columns {first}-{last} hold {self.field(name)!r}, not the {name} of SPS"
            )
        return number

    def station(self, line: str, point: float, index: str) -> tuple[object, float, float]:
        """Line names are text in revision 0, and numbers since."""
        name = self.field(line)
        return name if number_in(name) is None else number_in(name), round(point, 2), self.number(index, 1.0) or 1.0


def is_sps(lines: list[str]) -> bool:
    records = [each for each in lines if each.strip() and each[0] not in "HC"]
    return bool(records and _RECORD.match(records[0]) and re.search("[0-9]", records[0]))


def read_sps(files: Mapping[str, list[str]]) -> tuple[dict[int, Point], dict[tuple[int, int], Point]]:
    """The source of each field record, and the receiver of each of its channels. Files are given by name."""
    records = {kind: _records(files, kind) for kind in "SRX"}
    if lacking := [kind for kind, found in records.items() if not found]:
        raise InputError(f"the SPS files have no {' or '.join(lacking)} records; give all three: geometry=a.s,a.r,a.x")
    points = {
        kind: {
            each.station("line", each.number("point"), "index"): Point(
                each.number("x"), each.number("y"), each.number("elevation", math.nan)
            )
            for each in records[kind]
        }
        for kind in "SR"
    }

    def point(kind: str, relation: _Record, line: str, number: float, index: str) -> Point:
        found = points[kind].get(relation.station(line, number, index))
        if found is None:
            raise InputError(
                f"{relation.place} names point {number:g} of line {relation.field(line)}, which has no {kind} record"
            )
        return found

    sources: dict[int, Point] = {}
    receivers: dict[tuple[int, int], Point] = {}
    for each in records["X"]:
        shot, source = int(each.number("record")), point("S", each, "line", each.number("point"), "index")
        if sources.setdefault(shot, source)[:2] != source[:2]:
            raise InputError(f"{each.place} gives field record {shot} a second source point; renumber or remove it")
        first, last = (int(each.number(name)) for name in ("from channel", "to channel"))
        channels = range(first, last + 1, int(each.number("increment", 1.0)) or 1)
        start, end = each.number("from receiver"), each.number("to receiver")
        if len(receivers) + len(channels) > _MOST_TRACES:
            raise InputError(f"the SPS files describe over {_MOST_TRACES} traces; keep the records of one line")
        for k, channel in enumerate(channels):
            number = start + (end - start) * k / max(len(channels) - 1, 1)
            receivers[shot, channel] = point("R", each, "receiver line", number, "receiver index")
    return sources, receivers


def _records(files: Mapping[str, list[str]], kind: str) -> list[_Record]:
    """The revision is told from the records, since headers are often missing or stale."""
    lines = [
        (text.ljust(80), f"line {number} of {name}")
        for name, texts in files.items()
        for number, text in enumerate(texts, 1)
        if text.startswith(kind)
    ]
    if kind == "X":  # in revision 2.1, the two channels end in columns 43 and 48
        old = not all(re.fullmatch(" *[0-9]+, *[0-9]+", f"{text[38:43]},{text[43:48]}") for text, _ in lines)
        return [_Record(text, place, _RELATION_COLUMNS[old]) for text, place in lines]
    old = any(text[21:23].strip() or number_in(text[11:21]) is None for text, _ in lines)
    return [_Record(text, place, _POINT_COLUMNS[old] | _COORDINATES) for text, place in lines]
