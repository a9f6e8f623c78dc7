"""Filling in trace headers from a geometry."""

from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Integers
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.geometry.projection import Projection
from sfcrs.io.trace_table import COLUMN, COLUMNS

_LARGEST, _LARGEST_SHORT = 2**31 - 1, 2**15 - 1


class Scalars(NamedTuple):
    """By what coordinates and elevations are multiplied before they are rounded."""

    coordinates: int
    elevations: int

    @classmethod
    def to_hold(cls, coordinate: float, elevation: float) -> "Scalars":
        """The finest that leave room for values of these sizes. Small values may be kilometres, and need more."""
        if max(coordinate, elevation) > _LARGEST:
            raise InputError(f"a coordinate of {max(coordinate, elevation):g} does not fit in a trace header")
        factors = (10000, 1000, 100, 10, 1) if coordinate < 200 else (100, 10, 1)
        return cls(*(next(each for each in factors if each * size <= _LARGEST) for size in (coordinate, elevation)))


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
        "tracl": first + number + 1,
        "tracr": first + number + 1,
        "cdp": cdp,
        "cdpt": number - np.searchsorted(cdp, cdp) + 1,
        "trid": 1,
        "offset": 2 * half_offset,
        "selev": elevations[0] * scalars.elevations,
        "gelev": elevations[1] * scalars.elevations,
        "scalel": -scalars.elevations if scalars.elevations > 1 else 1,
        "scalco": -scalars.coordinates if scalars.coordinates > 1 else 1,
        "counit": 1,
    }
    for name, side in (("s", -1), ("g", 1), ("cdp", 0)):
        point = projection.on_map(midpoint + side * half_offset) * scalars.coordinates
        keys |= {f"{name}x": point.real, f"{name}y": point.imag}
    table = np.zeros((len(midpoint), COLUMNS), np.int32)
    for key, values in (keys | time_keys(time)).items():
        table[:, COLUMN[key]] = np.round(np.asarray(values, np.float64))
    return table


def time_keys(time: Axis, whole_milliseconds: bool = False) -> dict[str, int]:
    """The trace header's account of a time axis. One that it cannot hold exactly is refused."""
    interval = time.step * 1e6
    if time.n > 65535 or not 1 <= round(interval) <= 65535 or abs(interval - round(interval)) > 1e-5 * interval:
        raise InputError(
            f"trace headers cannot hold this time axis ({time}): they take up to 65535 samples, and a step of "
            "1 to 65535 whole microseconds; resample or window the data"
        )
    for scalar in (1,) if whole_milliseconds else (1, -10, -100, -1000, 10):
        delay = time.origin * 1000 * (-scalar if scalar < 0 else 1 / scalar)
        if abs(delay) <= _LARGEST_SHORT and abs(delay - round(delay)) < 0.01:
            return {"ns": time.n, "dt": round(interval), "delrt": round(delay), "tscalar": scalar * (scalar != 1)}
    raise InputError(f"trace headers cannot hold a first sample at {time.origin:g} s; pad or window the data")
