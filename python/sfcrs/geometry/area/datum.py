"""The static shifts that take the stations of a 3-D survey to a level datum."""

from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.core.errors import InputError
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.burial import settled_burial

_LONGEST_SHIFT = 0.5  # of the record: more would push most of the events out of it


class Datum(NamedTuple):
    elevation: float | None  # None where the stations' elevations are unknown, or not used
    delay: Doubles | None  # seconds by which each trace becomes later; None if none does


def datum_of(area: Area, traces: Indices, v0: float, elevation: float | None, with_elevations: bool) -> Datum:
    """For the traces with these numbers. Each station moves vertically, in the velocity v0.

    By default the datum is the mean elevation of the stations, which keeps the shifts smallest.
    """
    below_datum = np.zeros((2, len(traces)))
    if area.burial is not None or area.uphole is not None:
        burial = settled_burial(area.burial, area.uphole, np.full((2, len(area.usable)), v0), area.time.last)
        if burial is not None:
            below_datum += [each[traces] for each in burial]

    if with_elevations:
        if area.elevation_fault:
            raise InputError(area.elevation_fault)
        heights = np.array([each[traces] for each in area.elevations]) if area.elevations else np.zeros((2, 1))
        if elevation is None and heights.any():
            elevation = float(heights[0, 0]) if np.ptp(heights) == 0 else float(f"{heights.mean():.4g}")
        below_datum += (elevation or 0.0) - heights
    elif elevation is not None:
        raise InputError("datum= needs the stations' elevations, which surface=flat ignores; leave one out")

    delay = below_datum.sum(axis=0) / v0
    if np.abs(delay).max() > _LONGEST_SHIFT * area.time.n * area.time.step:
        raise InputError(
            f"the shifts to the datum at {elevation or 0:g} reach {np.abs(delay).max():.3g} s, over half the record; "
            "give a datum= near the stations, check scalel=, or give surface=flat to ignore the elevations"
        )
    return Datum(elevation, delay if delay.any() else None)
