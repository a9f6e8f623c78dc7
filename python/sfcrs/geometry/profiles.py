"""Values along the line, and the elevation profile that travels in a header."""

from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles, Points
from sfcrs.core.axis import Axis, Table
from sfcrs.core.errors import InputError
from sfcrs.core.header import Header, long_list_keys
from sfcrs.core.units import in_unit

_MOST_POINTS = 50_000  # of a profile, which a header may have to record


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

    def extended(self, x: Doubles) -> Doubles:
        """As `at`, but going on beyond the ends with the mean slope."""
        slope = (self.values[-1] - self.values[0]) / (self.x[-1] - self.x[0])
        return np.asarray(self.at(x) + slope * (x - np.clip(x, self.x[0], self.x[-1])))

    def simplified(self, tolerance: float) -> "Profile":
        """With only the points that keep it within the tolerance, by the rule of Douglas and Peucker."""
        kept = np.zeros(len(self.x), bool)
        kept[[0, -1]] = True
        while True:
            error = np.abs(np.interp(self.x, self.x[kept], self.values[kept]) - self.values)
            worst = np.maximum.reduceat(error, np.flatnonzero(kept))[np.cumsum(kept) - 1]
            needed = (error == worst) & (error > tolerance) & ~kept
            if not needed.any():
                return Profile(self.x[kept], self.values[kept])
            kept |= needed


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


def topography_keys(profile: Profile | None, unit: str, key: str = "crs_topo") -> dict[str, object]:
    """Header keys for an elevation profile. They also hide any profile in the header's history."""
    if profile is None:
        return long_list_keys(key, None)
    return {**long_list_keys(key, np.column_stack([profile.x, profile.values])), f"{key}_unit": unit}


def recorded_topography(header: Header, unit: str, key: str = "crs_topo") -> Profile | None:
    """The profile that `topography_keys` left in a header."""
    pairs = header.long_list(key, 2)
    if pairs is None:
        return None
    return Profile(*(pairs * in_unit(Axis(1, unit=header.text(f"{key}_unit")), unit).step).T)


def nearest_values(points: Points, values: Doubles, wanted: Points) -> Doubles:
    """What a profile is to a line: for each wanted point of the map, the value at the nearest of the given points."""
    from scipy.spatial import KDTree

    stations, first = np.unique(points, return_index=True)
    places, place_of = np.unique(wanted, return_inverse=True)
    tree = KDTree(np.column_stack([stations.real, stations.imag]))
    nearest = tree.query(np.column_stack([places.real, places.imag]))[1]
    return np.asarray(values[first][nearest][place_of])
