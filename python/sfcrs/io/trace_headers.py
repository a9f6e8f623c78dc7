"""Filling in trace headers from a geometry."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Integers, Points
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.geometry.area.bin_grid import BinGrid
from sfcrs.geometry.projection import Projection
from sfcrs.io.trace_table import COLUMN, COLUMNS, LARGEST_WORD, set_delays


class Scalars(NamedTuple):
    """By what coordinates and elevations are multiplied before they are rounded."""

    coordinates: int
    elevations: int

    @classmethod
    def to_hold(cls, coordinate: float, elevation: float) -> "Scalars":
        """The finest that leave room for values of these sizes. Small values may be kilometres, and need more."""
        if max(coordinate, elevation) > LARGEST_WORD:
            raise InputError(f"a coordinate of {max(coordinate, elevation):g} does not fit in a trace header")
        factors = (10000, 1000, 100, 10, 1) if coordinate < 200 else (100, 10, 1)
        return cls(*(next(each for each in factors if each * size <= LARGEST_WORD) for size in (coordinate, elevation)))


def trace_headers(
    first: int,
    cdp: Indices,
    midpoint: Doubles,
    half_offset: Doubles,
    elevations: tuple[Doubles, Doubles],
    projection: Projection,
    scalars: Scalars,
    time: Axis,
) -> Integers:
    """The table for consecutive traces from number `first` on. `cdpt` is right where they are whole, sorted gathers."""
    number = np.arange(len(midpoint))
    keys = {
        "cdp": cdp,
        "cdpt": number - np.searchsorted(cdp, cdp) + 1,
        "offset": 2 * half_offset,
    }
    centre, half = projection.on_map(midpoint), half_offset * projection.heading(midpoint)
    points = {name: centre + side * half for name, side in (("s", -1), ("g", 1), ("cdp", 0))}
    return _table(first + number, keys, points, elevations, scalars, time)


def area_headers(
    traces: Indices,
    bins: Indices,
    grid: BinGrid,
    stations: tuple[Points, Points],
    elevations: tuple[Doubles, Doubles],
    scalars: Scalars,
    time: Axis,
) -> Integers:
    """The table for some traces of a 3-D survey, from their bins, and their sources and receivers on the map."""
    source, receiver = stations
    centre = grid.centres(bins)
    keys = {
        "cdp": bins + 1,
        "offset": np.abs(receiver - source),
        "iline": grid.inline.at(centre),
        "xline": grid.crossline.at(centre),
    }
    return _table(traces, keys, {"s": source, "g": receiver, "cdp": grid.on_map(centre)}, elevations, scalars, time)


def _table(
    traces: Indices,
    own_keys: Mapping[str, object],
    points: Mapping[str, Points],
    elevations: tuple[Doubles, Doubles],
    scalars: Scalars,
    time: Axis,
) -> Integers:
    """`points` are on the map, by what precedes the x and y in the names of their words."""
    keys = {
        **own_keys,
        "tracl": traces + 1,
        "tracr": traces + 1,
        "trid": 1,
        "selev": elevations[0] * scalars.elevations,
        "gelev": elevations[1] * scalars.elevations,
        "scalel": -scalars.elevations if scalars.elevations > 1 else 1,
        "scalco": -scalars.coordinates if scalars.coordinates > 1 else 1,
        "counit": 1,
    }
    for name, point in points.items():
        stored = point * scalars.coordinates
        keys |= {f"{name}x": stored.real, f"{name}y": stored.imag}
    table = np.zeros((len(traces), COLUMNS), np.int32)
    for key, values in keys.items():
        table[:, COLUMN[key]] = np.round(np.asarray(values, np.float64))
    if time.n < 2**16 and time.step < 2**16 / 1e6:
        table[:, COLUMN["ns"]], table[:, COLUMN["dt"]] = time.n, round(time.step * 1e6)
    put_delays(table, np.full(len(table), time.origin))
    return table


def put_delays(table: Integers, delay: Doubles, whole_milliseconds: bool = False) -> None:
    """As `set_delays`, but a delay that the headers cannot hold exactly is refused."""
    if not set_delays(table, delay, whole_milliseconds):
        kind = "SU" if whole_milliseconds else "trace"
        raise InputError(f"{kind} headers cannot hold a first sample at {delay[0]:g} s; pad or window the data")
