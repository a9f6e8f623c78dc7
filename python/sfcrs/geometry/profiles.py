"""Values along the line, and the elevation profile that travels in a header."""

from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis, Table
from sfcrs.core.errors import InputError
from sfcrs.core.header import Header
from sfcrs.core.units import in_unit

_PAIRS_PER_KEY = 100  # Madagascar reads header lines of up to 4096 bytes
_MOST_POINTS = 50_000


@dataclass(frozen=True)
class Profile:
    """Linear between its points, and constant beyond them."""

    x: Doubles  # ascending
    values: Doubles

    @classmethod
    def through(cls, x: Doubles, values: Doubles, resolution: float) -> "Profile":
        """Points in any order; those closer than the resolution are averaged."""
        resolution = max(resolution, float(np.ptp(x)) / _MOST_POINTS)
        _, place, count = np.unique(np.round((x - x.min()) / resolution), return_inverse=True, return_counts=True)
        return cls(np.bincount(place, x) / count, np.bincount(place, values) / count)

    def at(self, x: Doubles) -> Doubles:
        return np.asarray(np.interp(x, self.x, self.values))


def profile_of(name: str, given: object, x: Axis) -> Profile:
    """From a number, a file's table, an array on the midpoints `x`, or a pair of positions and values."""
    if isinstance(given, Table):
        if min(given.first.n, given.second.n) > 1:
            raise InputError(f"{name}= is a section; give a profile, with the position along the line as its one axis")
        axis = in_unit(given.second if given.second.n > 1 else given.first, x.unit)
        positions, values = axis.values, given.values.ravel()
    else:
        try:
            values = np.asarray(given, np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{name}= must be a number or an array of numbers") from None
        if values.ndim == 2 and len(values) == 2:
            positions, values = values[0], values[1]
        elif values.shape in ((), (x.n,)):
            positions, values = x.values[: values.size], values.ravel()
        else:
            raise InputError(f"{name}= has the shape {values.shape}; give a number, ({x.n},), or positions and values")
    if not (np.isfinite(values).all() and np.isfinite(positions).all()):
        raise InputError(f"{name}= holds a value that is not finite; fill the gap")
    low, high = sorted((x.origin, x.last))
    slack = max(0.1 * (high - low), abs(x.step), float(np.ptp(positions)) / len(positions))
    if len(values) > 1 and (positions.min() > low + slack or positions.max() < high - slack):
        raise InputError(
            f"{name}= runs from {positions.min():g} to {positions.max():g}, which does not cover the line ({x}); "
            "check its axis and unit"
        )
    order = np.argsort(positions, kind="stable")
    return Profile(positions[order], values[order])


def topography_keys(profile: Profile | None, unit: str) -> dict[str, object]:
    """Header keys for an elevation profile. They also hide any profile in the header's history."""
    if profile is None:
        return {"crs_topo": 0}
    pairs = np.column_stack([profile.x, profile.values])
    parts = [pairs[first : first + _PAIRS_PER_KEY] for first in range(0, len(pairs), _PAIRS_PER_KEY)]
    lists = {f"crs_topo{k}": tuple(float(f"{each:.10g}") for each in part.ravel()) for k, part in enumerate(parts, 1)}
    return {"crs_topo": len(parts), "crs_topo_unit": unit, **lists}


def recorded_topography(header: Header, unit: str) -> Profile | None:
    """The profile that `topography_keys` left in a header."""
    parts = int(min(header.number("crs_topo", 0), _MOST_POINTS))
    lists = [header.numbers(f"crs_topo{k}") for k in range(1, parts + 1)]
    if any(not each or len(each) % 2 for each in lists):
        raise InputError(f"the elevation profile in the header of {header.name} is damaged; add crs_topo=0 to drop it")
    if not lists:
        return None
    pairs = np.concatenate(lists) * in_unit(Axis(1, unit=header.text("crs_topo_unit")), unit).step
    return Profile(pairs[::2], pairs[1::2])
