"""The geometry of a trace list, from its table of trace headers."""

import math
from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Integers, Points
from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError, warn
from sfcrs.geometry.projection import Projection, line_through
from sfcrs.io.input_parameters import TraceHeaders
from sfcrs.io.trace_table import COLUMN, delays, scaled

_ROWS_AT_A_TIME = 1 << 14
_COMPONENTS = range(11, 18)  # the values of trid for a pressure sensor and for the components of a geophone
_NEEDED = (
    *("trid", "cdp", "cdpt", "offset", "selev", "gelev", "scalel", "scalco", "sx", "sy", "gx", "gy"),
    *("counit", "delrt", "tscalar", "cdpx", "cdpy"),
)


@dataclass(frozen=True)
class Geometry:
    """Where each trace of a table lies."""

    midpoint: Doubles
    half_offset: Doubles
    elevations: tuple[Doubles, Doubles]  # of source and receiver
    seismic: Flags
    dead: Flags  # by trid, as opposed to auxiliary
    delay: Doubles
    projection: Projection


def geometry_of(table: Dataset, given: TraceHeaders, usable: Flags | None, along: Projection | None = None) -> Geometry:
    """Fit a line to the usable traces. A table of wanted traces has no `usable`, and is measured along a known line."""
    name, keys = table.header.name, columns_of(table)
    seismic = (keys["trid"] <= 1) | np.isin(keys["trid"], _COMPONENTS)
    dead = np.isin(keys["trid"], (2, 3))
    counted = seismic | dead if usable is None else seismic & usable
    if not counted.any():
        raise InputError(f"{name} leaves no seismic trace: all are masked, or dead or auxiliary by their trid")
    if len(set(np.unique(keys["trid"][counted]).tolist()) & set(_COMPONENTS)) > 1:
        raise InputError(f"{name} mixes several components (see trid); select one")
    source, receiver = _stations(name, keys, counted, given)
    projection = along or line_through(source[counted], receiver[counted])
    selev, gelev = (
        scaled(keys[key], keys["scalel"] if given.scalel is None else given.scalel) for key in ("selev", "gelev")
    )
    delay = delays(keys["delrt"], keys["tscalar"])
    return Geometry(*projection.traces(source, receiver), (selev, gelev), seismic, dead, delay, projection)


def columns_of(table: Dataset) -> dict[str, Integers]:
    """The columns of a table that bear on the geometry, by name."""
    header = table.header
    width, count = header.shape[0], math.prod(header.shape[1:])
    if width <= COLUMN["gy"] or table.rows(np.arange(1)).dtype.kind != "i":
        raise InputError(f"{header.name} is not a table of trace headers; give the integer tfile= of sfcrsread")
    keys = {key: np.zeros(count, np.int32) for key in _NEEDED}
    for first in range(0, count, _ROWS_AT_A_TIME):
        rows = table.rows(np.arange(first, min(first + _ROWS_AT_A_TIME, count)))
        for key, values in keys.items():
            if COLUMN[key] < width:
                values[first : first + len(rows)] = rows[:, COLUMN[key]]
    return keys


def _stations(name: str, keys: dict[str, Integers], counted: Flags, given: TraceHeaders) -> tuple[Points, Points]:
    """The source and receiver of each trace on the map."""
    scalar = keys["scalco"] if given.scalco is None else given.scalco
    source, receiver, cdp = (
        scaled(keys[key + "x"], scalar) + 1j * scaled(keys[key + "y"], scalar) for key in ("s", "g", "cdp")
    )
    half = 0.5 * keys["offset"]
    if given.dcdp is not None:
        if not (keys["cdp"][counted].any() and half[counted].any()):
            raise InputError(f"dcdp= takes the geometry from cdp and offset, but {name} lacks them")
        return keys["cdp"] * given.dcdp - half + 0j, keys["cdp"] * given.dcdp + half + 0j
    if np.isin(keys["counit"][counted], (2, 3, 4)).all() and given.scalco is None:
        raise InputError(
            f"{name} has geographic coordinates (counit); project them, or give dcdp= to use cdp and offset"
        )
    if (source != receiver)[counted].any():
        if given.scalco is None:
            _check_scalar(name, np.abs(receiver - source)[counted], 2 * np.abs(half[counted]), keys["scalco"][counted])
        return source, receiver
    midpoint = source if source[counted].any() else cdp
    if not midpoint[counted].any():
        raise InputError(
            f"{name} has no coordinates; give dcdp=, the spacing of the CDP numbers, to use cdp and offset"
        )
    if half[counted].any():
        warn(f"{name} has only midpoint coordinates, so the offsets come from the offset header")
    direction = line_through(midpoint[counted], midpoint[counted]).direction
    return midpoint - half * direction, midpoint + half * direction


def _check_scalar(name: str, distance: Doubles, offset: Doubles, scalco: Integers) -> None:
    """The offset header is a whole number, so only those of some size can testify."""
    telling = offset >= 2
    ratio = float(np.median(distance[telling] / offset[telling])) if telling.any() else 1.0
    if 0.4 < ratio < 2.5:
        return
    stated = int(scalco[0])
    factor = float(scaled(np.ones(1), stated)[0]) / (ratio or 1)
    power = round(math.log10(factor))
    cure = (
        f"scalco={10**power if power >= 0 else -(10**-power)}" if abs(math.log10(factor) - power) < 0.1 else "scalco="
    )
    raise InputError(
        f"with scalco={stated}, the coordinates in {name} give offsets {ratio:.3g} times those in its offset header; "
        f"give {cure} to correct the coordinates, or scalco={stated or 1} to trust them"
    )
