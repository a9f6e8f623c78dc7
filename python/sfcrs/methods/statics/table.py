"""A table of statics: reading the user's, and finding each trace's stations in it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from sfcrs.core.arrays import Doubles, Flags, Points
from sfcrs.core.errors import InputError, warn
from sfcrs.core.units import metres_in
from sfcrs.geometry.line import Line
from sfcrs.io.csv_table import CsvTable, table_lines, table_of_columns

KINDS = ("source", "receiver")

_SPELLINGS = {"source": "source", "shot": "source", "s": "source"}
_SPELLINGS |= dict.fromkeys(("receiver", "geophone", "r", "g"), "receiver")
_HEADINGS = {"kind": ("type",), "x": ("easting",), "y": ("northing",), "static": ("statics", "delay", "shift")}
_HEADINGS |= {"polarity": ("sign",)}
_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3}
_SAME_STATION = 0.25  # of the usual distance between stations


def read_statics(path: str, line: Line) -> NDArray[Any]:
    """With the line's units. Without a column y, stations are found by x alone."""
    table = CsvTable.of(table_lines(path, f"apply={path}"), f"apply={path}", _HEADINGS)
    if missing := [each for each in ("kind", "x", "static") if each not in table.cells]:
        raise InputError(f"{table.name} has no column {missing[0]}; it needs kind, x, y and static")
    kinds = [_SPELLINGS.get(each.lower()) for each in table.cells["kind"]]
    for row in [row for row, kind in enumerate(kinds) if kind is None][:1]:
        raise table.error(row, f"the kind is {table.cells['kind'][row][:30]!r}; it must be source or receiver")
    if table.units["static"] not in _SECONDS:
        raise InputError(f"the statics of {table.name} are in {table.units['static'][:20]}; give them in s or ms")
    polarity = (
        np.nan_to_num(table.numbers("polarity", False), nan=1) if "polarity" in table.cells else np.ones(len(kinds))
    )
    for row in np.flatnonzero(np.abs(polarity) != 1)[:1]:
        raise table.error(row, f"the polarity is {polarity[row]:g}; it must be 1 or -1")

    def lengths(column: str) -> Doubles:
        theirs, ours = metres_in(table.units.get(column, "")), metres_in(line.unit)
        return (
            table.numbers(column) * (theirs / ours if theirs and ours else 1)
            if column in table.cells
            else np.full(len(kinds), np.nan)
        )

    static = table.numbers("static") * _SECONDS[table.units["static"]]
    return table_of_columns(
        kind=np.array(kinds), x=lengths("x"), y=lengths("y"), static=static, polarity=polarity.astype(int)
    )


def statics_of_traces(table: NDArray[Any], line: Line, name: str) -> tuple[Doubles, Doubles]:
    """The delay in seconds and the sign of every trace. A masked one moves only if both its stations are listed."""
    names = table.dtype.names or ()
    if not {"kind", "x", "y", "static"} <= set(names) or not np.isin(table["kind"], KINDS).all():
        raise InputError(f"{name} needs the columns kind (source or receiver), x, y and static")
    if not np.abs(table["static"]).max() <= line.time.n * line.time.step / 4:
        raise InputError(
            f"{name} has a static of {np.abs(table['static']).max():g} s, too long for the record ({line.time}); "
            'if they are milliseconds, head their column "static (ms)"'
        )
    places = line.on_map or tuple(line.map.projection.on_map(each) for each in line.station_positions())
    delay, sign, listed = np.zeros(len(line.usable)), np.ones(len(line.usable)), np.ones(len(line.usable), bool)
    for kind, points in zip(KINDS, places, strict=True):
        rows = table[table["kind"] == kind]
        if len(rows):
            row, found = _nearest(rows, points, line.usable, f"{kind}s", name)
            delay += rows["static"][row] * found
            sign *= np.where(found, rows["polarity"][row], 1) if "polarity" in names else 1
            listed &= found
    moves = line.usable | listed
    return delay * moves, np.where(moves, sign, 1)


def _nearest(rows: NDArray[Any], points: Points, usable: Flags, kinds: str, name: str) -> tuple[Any, Flags]:
    by_x = bool(np.isnan(rows["y"]).all())
    theirs = np.column_stack([rows["x"], np.nan_to_num(rows["y"])])
    ours = np.nan_to_num(np.column_stack([points.real, 0 * points.imag if by_x else points.imag]))
    stations = np.unique(ours[usable].round(6), axis=0)
    spacing = float(np.median(KDTree(stations).query(stations, 2)[0][:, 1])) if len(stations) > 1 else np.inf
    tree = KDTree(theirs)
    for one, other in tree.query_pairs(1e-6 * min(spacing, 1.0)):
        if rows["static"][one] != rows["static"][other]:
            raise InputError(f"{name} has two statics for one of the {kinds}, at x={rows['x'][one]:.12g}; remove one")
    distance, row = tree.query(ours)
    found, missing = distance <= _SAME_STATION * spacing, int(np.sum(tree.query(stations)[0] > _SAME_STATION * spacing))
    if missing == len(stations):
        raise InputError(
            f"none of the {kinds} in {name} is a station of this line, whose first is at {stations[0, 0]:.12g}, "
            f"{stations[0, 1]:.12g}; give the coordinates of the headers, with their scalar applied"
        )
    if missing and "status" not in (rows.dtype.names or ()):
        warn(f"{missing} of the line's {len(stations)} {kinds} are not in {name}, and get no static")
    return row, found
