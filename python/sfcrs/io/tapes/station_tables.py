"""The geometry that `geometry=` gives: tables of shots and stations, put into the trace headers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sfcrs.core.arrays import Doubles, Integers
from sfcrs.core.errors import InputError
from sfcrs.core.units import metres_in
from sfcrs.io.csv_table import CsvTable, table_lines
from sfcrs.io.tapes.sps import Point, is_sps, read_sps
from sfcrs.io.trace_table import COLUMN, is_seismic, set_lengths, set_offsets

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
}
_KINDS = dict.fromkeys(("source", "shot", "s"), "s") | dict.fromkeys(("receiver", "station", "geophone", "r", "g"), "g")
_ANY = None  # in a key: every shot, or every channel

Key = tuple[float | None, float | None]  # a shot, and a channel


@dataclass
class StationTables:
    """Sources and receivers by shot and channel. An elevation that is NaN leaves the header's own."""

    name: str
    points: dict[str, dict[Key, Point]] = field(default_factory=lambda: {"s": {}, "g": {}})
    stations: dict[float, Point] = field(default_factory=dict)  # receivers by the number of their station
    first_station: dict[float, float] = field(default_factory=dict)  # of each shot: where its channel 1 lies
    unit: str = ""

    @classmethod
    def read(cls, paths: Sequence[str]) -> "StationTables":
        tables, files = (
            cls(f"geometry={','.join(paths)}"),
            {each: table_lines(each, f"geometry={each}") for each in paths},
        )
        sps = {f"geometry={path}": lines for path, lines in files.items() if is_sps(lines)}
        if sps:
            sources, receivers = read_sps(sps)
            tables.points["s"] |= {(shot, _ANY): point for shot, point in sources.items()}
            tables.points["g"] |= {(shot, channel): point for (shot, channel), point in receivers.items()}
        for path, lines in files.items():
            if f"geometry={path}" not in sps:
                tables._add(CsvTable.of(lines, f"geometry={path}", _HEADINGS))
        return tables

    def place(self, table: Integers, tape: str) -> None:
        """Fill in the coordinates, elevations and offsets of some traces. A seismic one must be listed."""
        keys, seismic = table[:, [COLUMN["fldr"], COLUMN["tracf"]]].tolist(), is_seismic(table[:, COLUMN["trid"]])
        placed = np.zeros(len(table), bool)
        for end, kind in (("s", "source"), ("g", "receiver")):
            if not (self.points[end] or (end == "g" and self.stations)):
                continue
            x, y, z = np.array([self._point(end, *key) or (np.nan,) * 3 for key in keys]).T
            for shot, channel in (keys[row] for row in np.flatnonzero(np.isnan(x) & seismic)[:1]):
                raise InputError(
                    f"{self.name} has no {kind} for shot {shot}, channel {channel} (fldr and tracf of {tape}); "
                    "add it, or leave such traces out with select="
                )
            set_lengths(table, {f"{end}x": x, f"{end}y": y, f"{end}elev": z})
            placed |= ~np.isnan(x)
        set_offsets(table, placed)

    def _point(self, end: str, shot: int, channel: int) -> Point | None:
        points = self.points[end]
        listed = points.get((shot, channel)) or points.get((shot, _ANY)) or points.get((_ANY, channel))
        if listed or end == "s":
            return listed
        first = self.first_station.get(shot) if self.first_station else 1
        return None if first is None else self.stations.get(first + channel - 1)

    def _add(self, table: CsvTable) -> None:
        columns = table.cells
        if "kind" in columns:
            self._add_by_kind(table)
            return
        shots, channels = (
            table.numbers(key).tolist() if key in columns else [_ANY] * len(table.lines) for key in ("shot", "channel")
        )
        by_station = "station" in columns and not {"shot", "channel"} & set(columns)
        ends = [end for end in "sg" if f"{end}x" in columns]
        if not ends and "x" in columns:  # a table of one kind of station
            ends = ["g" if by_station or "channel" in columns else "s"]
        if not ends or not (by_station or {"shot", "channel"} & set(columns)):
            raise InputError(f"{table.name} needs a column shot, channel or station, and coordinates: x, or sx and gx")
        stations = table.numbers("station").tolist() if by_station else []
        for end in ends:
            names = (f"{end}x", f"{end}y", f"{end}elev") if f"{end}x" in columns else ("x", "y", "elevation")
            for row, point in enumerate(self._points_in(table, *names)):
                if by_station:
                    _enter(table, row, self.stations, stations[row], point)
                else:
                    _enter(table, row, self.points[end], (shots[row], channels[row]), point)
        if "first" in columns and "shot" in columns:
            self.first_station |= dict(
                zip(table.numbers("shot").tolist(), table.numbers("first").tolist(), strict=True)
            )

    def _add_by_kind(self, table: CsvTable) -> None:
        number = next((each for each in ("number", "station") if each in table.cells), None)
        if number is None or "x" not in table.cells:
            raise InputError(f"{table.name} has a column kind, so it also needs number and x")
        numbers = table.numbers(number).tolist()
        first = table.numbers("first", needed=False) if "first" in table.cells else np.full(len(numbers), np.nan)
        for row, point in enumerate(self._points_in(table, "x", "y", "elevation")):
            end = _KINDS.get(table.cells["kind"][row].lower())
            if end is None:
                raise table.error(row, f"the kind is {table.cells['kind'][row][:30]!r}; it must be source or receiver")
            if end == "g":
                _enter(table, row, self.stations, numbers[row], point)
            else:
                _enter(table, row, self.points["s"], (numbers[row], _ANY), point)
                self.first_station |= {} if np.isnan(first[row]) else {numbers[row]: float(first[row])}

    def _points_in(self, table: CsvTable, x: str, y: str, elevation: str) -> list[Point]:
        absent = {y: 0.0, elevation: np.nan}
        values = [
            self._in_our_unit(table, name) if name in table.cells else np.full(len(table.lines), absent[name])
            for name in (x, y, elevation)
        ]
        return [Point(*each) for each in np.transpose(values).tolist()]

    def _in_our_unit(self, table: CsvTable, column: str) -> Doubles:
        """A heading may name its unit. The first that does sets the line's: metres or feet."""
        unit = table.units[column]
        if not unit:
            return table.numbers(column)
        metres = metres_in(unit)
        if metres is None:
            raise InputError(f"{column} in {table.name} is in {unit[:20]}; give it in m, km or ft")
        self.unit = self.unit or ("ft" if metres in (metres_in("ft"), metres_in("kft")) else "m")
        return table.numbers(column) * (metres / (metres_in(self.unit) or 1))


def _enter(table: CsvTable, row: int, points: dict[Any, Point], key: object, point: Point) -> None:
    if not np.array_equal(points.setdefault(key, point), point, equal_nan=True):
        raise table.error(row, "a shot or station is listed again, at another place; keep one")
