"""The shots and stations in CSV tables."""

from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Integers
from sfcrs.core.errors import InputError
from sfcrs.core.units import metres_in_survey_unit
from sfcrs.io.csv_table import CsvTable, blocks_of_lines
from sfcrs.io.tapes.points import LENGTHS, ListedPoints
from sfcrs.io.tapes.row_finder import MISSING, RowFinder

_HEADINGS = {
    "kind": ("type",),
    "number": ("id", "no", "point"),
    "x": ("easting", "east"),
    "y": ("northing", "north"),
    "elevation": ("elev", "z", "height"),
    "shot": ("fldr", "ffid", "record", "source", "shotnumber"),
    "channel": ("tracf", "trace", "chan"),
    "station": ("receiver", "geophone"),
    "first": ("firststation",),
    "sx": ("sourcex", "shotx"),
    "sy": ("sourcey", "shoty"),
    "gx": ("rx", "receiverx", "groupx"),
    "gy": ("ry", "receivery", "groupy"),
    "selev": ("sz", "sourceelevation", "shotelevation"),
    "gelev": ("gz", "receiverelevation", "groupelevation"),
    "depth": ("pointdepth",),
    "sdepth": ("sourcedepth", "shotdepth", "chargedepth", "holedepth"),
    "gdepth": ("receiverdepth", "groupdepth"),
    "uphole": ("upholetime", "sut", "uht"),
    "water": ("waterdepth",),
    "swdep": (),
    "gwdep": (),
    "static": ("fieldstatic",),
    "sstat": ("sourcestatic", "shotstatic"),
    "gstat": ("receiverstatic", "groupstatic"),
}
_KINDS = dict.fromkeys(("source", "shot", "s"), "s") | dict.fromkeys(("receiver", "station", "geophone", "r", "g"), "g")

# The columns that are only of the source (s) or of the receiver (g), by what they hold.
_OWN_COLUMNS = {
    "s": {"x": "sx", "y": "sy", "elevation": "selev", "depth": "sdepth", "water": "swdep", "static": "sstat"},
    "g": {"x": "gx", "y": "gy", "elevation": "gelev", "depth": "gdepth", "water": "gwdep", "static": "gstat"},
}
_POSITION = ("x", "y", "elevation")
_SECONDS = dict.fromkeys(("s", "sec", "seconds"), 1.0) | dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3)
_LONGEST_IN_SECONDS = 1.0  # no uphole time or static is as long, so a column that reaches it is in milliseconds

# How a table may name its points. The first that lists a trace counts.
_KEYS = (("shot", "channel"), ("shot",), ("channel",), ("station",))


@dataclass(frozen=True)
class Listing:
    """The sources or the receivers of one table."""

    table: str
    end: str  # s or g
    keys: tuple[str, ...]
    finder: RowFinder
    points: ListedPoints


@dataclass
class CsvPoints:
    """Those of all tables."""

    listings: list[Listing] = field(default_factory=list)
    _first_stations: list[tuple[RowFinder, Doubles]] = field(default_factory=list)  # of channel 1, by shot

    def add(self, text: str, name: str) -> None:
        table = CsvTable.of(chain.from_iterable(blocks_of_lines(text)), name, _HEADINGS)
        if "kind" in table.cells:
            self._add_by_kind(table)
        else:
            self._add_by_columns(table)

    def rows(self, end: str, shot: Integers, channel: Integers) -> list[tuple[ListedPoints, Indices]]:
        """Each set of points of this end, with the row of every trace in it. The first that lists a trace counts."""
        first = np.full(len(shot), np.nan if self._first_stations else 1.0)
        for finder, stations in self._first_stations:
            rows = finder.rows(shot)
            first = np.where(rows == MISSING, first, stations[rows])
        words = {"shot": shot, "channel": channel, "station": first + channel - 1}
        listings = sorted((each for each in self.listings if each.end == end), key=lambda each: _KEYS.index(each.keys))
        return [(each.points, each.finder.rows(*(words[key] for key in each.keys))) for each in listings]

    def _add_by_columns(self, table: CsvTable) -> None:
        columns = table.cells
        names = [key for key in ("shot", "channel") if key in columns]
        if not names and "station" in columns:
            names = ["station"]
        ends = [end for end in "sg" if f"{end}x" in columns]
        if not ends and "x" in columns:  # a table of one kind of station
            ends = ["s" if names == ["shot"] else "g"]
        if not ends or not names:
            raise InputError(f"{table.name} needs a column shot, channel or station, and coordinates: x, or sx and gx")
        if "s" in ends and names == ["station"]:
            raise InputError(f"{table.name} has sources (sx), so it needs a column shot")
        keys = {name: table.numbers(name) for name in names}
        finder = RowFinder(*keys.values())
        every_row = np.arange(len(table.lines))
        for end in ends:
            points = _points_in(table, end, is_only_end=len(ends) == 1)
            self._enter(table, every_row, keys, Listing(table.name, end, tuple(keys), finder, points))
        if "first" in columns and "shot" in columns:
            self._add_first_stations(keys["shot"], table.numbers("first"))

    def _add_by_kind(self, table: CsvTable) -> None:
        number = next((each for each in ("number", "station") if each in table.cells), None)
        if number is None or "x" not in table.cells:
            raise InputError(f"{table.name} has a column kind, so it also needs number and x")
        numbers, is_source = table.numbers(number), _is_source(table)
        for end, key, rows in (("s", "shot", np.flatnonzero(is_source)), ("g", "station", np.flatnonzero(~is_source))):
            if len(rows):
                both = _points_in(table, end, is_only_end=True)
                points = ListedPoints({name: each[rows] for name, each in both.values.items()}, both.metres)
                listing = Listing(table.name, end, (key,), RowFinder(numbers[rows]), points)
                self._enter(table, rows, {key: numbers[rows]}, listing)
        if "first" in table.cells:
            first = table.numbers("first", needed=False)
            is_given = is_source & ~np.isnan(first)
            self._add_first_stations(numbers[is_given], first[is_given])

    def _add_first_stations(self, shots: Doubles, first: Doubles) -> None:
        if len(shots):
            self._first_stations.append((RowFinder(shots), first))

    def _enter(self, table: CsvTable, table_rows: Indices, keys: dict[str, Doubles], listing: Listing) -> None:
        """A point may be listed again, in this table or another, but only at the same place."""
        self.listings.append(listing)
        for other in self.listings:
            if (other.end, other.keys) != (listing.end, listing.keys):
                continue
            rows = other.finder.rows(*keys.values())
            is_moved = (rows != MISSING) & _differ(listing.points, other.points, rows)
            if is_moved.any():
                row = int(table_rows[is_moved.argmax()])
                raise table.error(row, "a shot or station is listed again, at another place; keep one")


def _differ(points: ListedPoints, others: ListedPoints, rows: Indices) -> Flags:
    differ = np.zeros(len(rows), bool)
    for name in set(_POSITION) & set(points.values) & set(others.values):
        ours, theirs = points.metres.get(name), others.metres.get(name)
        factor = theirs / ours if ours and theirs else 1.0
        differ |= ~np.isclose(points.values[name], factor * others.values[name][rows], rtol=1e-12, atol=0)
    return differ


def _is_source(table: CsvTable) -> Flags:
    kinds = table.cells["kind"]
    end_of = {kind: _KINDS.get(kind.lower()) for kind in dict.fromkeys(kinds)}
    for kind, end in end_of.items():
        if end is None:
            raise table.error(kinds.index(kind), f"the kind is {kind[:30]!r}; it must be source or receiver")
    return np.array([end_of[kind] == "s" for kind in kinds])


def _points_in(table: CsvTable, end: str, is_only_end: bool) -> ListedPoints:
    """In a table of both ends, a plain `depth` or `static` is the source's."""
    columns = {}
    has_own_position = f"{end}x" in table.cells and "kind" not in table.cells
    for name, own in _OWN_COLUMNS[end].items():
        if name in _POSITION:
            columns[name] = own if has_own_position else name
        elif own in table.cells:
            columns[name] = own
        elif is_only_end or end == "s":
            columns[name] = name
    if end == "s":
        columns["uphole"] = "uphole"
    values, metres = {}, {}
    for name, column in columns.items():
        if column not in table.cells:
            continue
        values[name] = table.numbers(column, needed=name in _POSITION)
        if name not in LENGTHS:
            values[name] *= _seconds_in_unit(table, column, values[name])
        elif table.units[column]:
            metres[name] = _metres_in_unit(table, column)
    return ListedPoints(values, metres)


def _metres_in_unit(table: CsvTable, column: str) -> float:
    unit = table.units[column]
    metres = metres_in_survey_unit(unit)
    if metres is None:
        raise InputError(f"{column} in {table.name} is in {unit[:20]}; give it in m, km or ft")
    return metres


def _seconds_in_unit(table: CsvTable, column: str, values: Doubles) -> float:
    unit = table.units[column]
    if not unit:
        return 1e-3 if (np.abs(values) >= _LONGEST_IN_SECONDS).any() else 1.0
    if unit not in _SECONDS:
        raise InputError(f"{column} in {table.name} is in {unit[:20]}; give it in s or ms")
    return _SECONDS[unit]
