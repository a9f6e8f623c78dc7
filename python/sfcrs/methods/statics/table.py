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

_SPELLINGS = {
    **dict.fromkeys(("source", "shot", "s"), "source"),
    **dict.fromkeys(("receiver", "geophone", "r", "g"), "receiver"),
}
_HEADINGS = {  # each column, with the other names that it may have
    "kind": ("type",),
    "x": ("easting",),
    "y": ("northing",),
    "static": ("statics", "delay", "shift"),
    "polarity": ("sign",),
}
_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3}
_SAME_STATION = 0.25  # of the usual distance between stations: it allows for rounding, and never reaches a neighbour


def read_statics(path: str, line: Line) -> NDArray[Any]:
    """A CSV file as a table in seconds and the line's unit. Without a column y, stations are found by x alone."""
    name = f"apply={path}"
    table = CsvTable.of(table_lines(path, name), name, _HEADINGS)
    for needed in ("kind", "x", "static"):
        if needed not in table.cells:
            raise InputError(f"{table.name} has no column {needed}; it needs kind, x, y and static")

    kinds = []
    for row, text in enumerate(table.cells["kind"]):
        if text.lower() not in _SPELLINGS:
            raise table.error(row, f"the kind is {text[:30]!r}; it must be source or receiver")
        kinds.append(_SPELLINGS[text.lower()])
    if table.units["static"] not in _SECONDS:
        raise InputError(f"the statics of {table.name} are in {table.units['static'][:20]}; give them in s or ms")

    polarity = np.ones(len(kinds))
    if "polarity" in table.cells:
        polarity = np.nan_to_num(table.numbers("polarity", needed=False), nan=1)
    wrong = np.flatnonzero(np.abs(polarity) != 1)
    if len(wrong):
        raise table.error(wrong[0], f"the polarity is {polarity[wrong[0]]:g}; it must be 1 or -1")

    static = table.numbers("static") * _SECONDS[table.units["static"]]
    x = _lengths(table, "x", line.unit)
    y = _lengths(table, "y", line.unit) if "y" in table.cells else np.full(len(kinds), np.nan)
    return table_of_columns(kind=np.array(kinds), x=x, y=y, static=static, polarity=polarity.astype(int))


def _lengths(table: CsvTable, column: str, unit: str) -> Doubles:
    """A column in this unit. It is converted only if both units are known."""
    theirs, ours = metres_in(table.units.get(column, "")), metres_in(unit)
    factor = theirs / ours if theirs and ours else 1
    return table.numbers(column) * factor


def statics_of_traces(table: NDArray[Any], line: Line, name: str, warn_of_missing: bool) -> tuple[Doubles, Doubles]:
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
    delay = np.zeros(len(line.usable))
    sign = np.ones(len(line.usable))
    is_listed = np.ones(len(line.usable), bool)
    for kind, points in zip(KINDS, places, strict=True):
        rows = table[table["kind"] == kind]
        if not len(rows):
            continue
        row, is_found = _nearest(rows, points, line.usable, f"{kind}s", name, warn_of_missing)
        delay += np.where(is_found, rows["static"][row], 0)
        if "polarity" in names:
            sign *= np.where(is_found, rows["polarity"][row], 1)
        is_listed &= is_found
    moves = line.usable | is_listed
    return np.where(moves, delay, 0), np.where(moves, sign, 1)


def _nearest(
    rows: NDArray[Any], points: Points, usable: Flags, kinds: str, name: str, warn_of_missing: bool
) -> tuple[Any, Flags]:
    """For each trace's point: the nearest row of the table, and whether that is close enough to be its station."""
    has_y = not np.isnan(rows["y"]).all()
    theirs = np.column_stack([rows["x"], np.nan_to_num(rows["y"])])
    ours = np.nan_to_num(np.column_stack([points.real, points.imag if has_y else np.zeros(len(points))]))

    stations = np.unique(ours[usable].round(6), axis=0)
    spacing = np.inf
    if len(stations) > 1:
        to_nearest_two, _ = KDTree(stations).query(stations, 2)  # the first is the station itself
        spacing = float(np.median(to_nearest_two[:, 1]))
    tolerance = _SAME_STATION * spacing

    tree = KDTree(theirs)
    for one, other in tree.query_pairs(1e-6 * min(spacing, 1.0)):
        if rows["static"][one] != rows["static"][other]:
            raise InputError(f"{name} has two statics for one of the {kinds}, at x={rows['x'][one]:.12g}; remove one")

    station_distance, _ = tree.query(stations)
    missing = int(np.sum(station_distance > tolerance))
    if missing == len(stations):
        raise InputError(
            f"none of the {kinds} in {name} is a station of this line, whose first is at {stations[0, 0]:.12g}, "
            f"{stations[0, 1]:.12g}; give the coordinates of the headers, with their scalar applied"
        )
    if missing and warn_of_missing:
        warn(f"{missing} of the line's {len(stations)} {kinds} are not in {name}, and get no static")
    distance, row = tree.query(ours)
    return row, distance <= tolerance
