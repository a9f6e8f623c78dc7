"""The path on the map along which positions are measured. Map points are complex numbers, x + iy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfcrs.core.arrays import Doubles, Points
from sfcrs.core.errors import InputError
from sfcrs.core.header import Header, long_list_keys

_ITERATIONS = 8  # each shrinks the error of a foot point by the factor distance / radius of the bend


@dataclass(frozen=True, eq=False)
class Bends:
    """A smooth path, as points at ascending positions. It goes on straight beyond its ends."""

    position: Doubles
    points: Points

    def on_map(self, position: Doubles) -> Points:
        within = np.clip(position, self.position[0], self.position[-1])
        beyond = position - within
        first, last = self._end_headings
        return np.asarray(np.interp(within, self.position, self.points) + beyond * np.where(beyond < 0, first, last))

    def heading(self, position: Doubles) -> Points:
        """The direction of the path, of length one."""
        tangent = np.interp(position, self.position, self._tangents)
        return np.asarray(tangent / np.abs(tangent))

    @cached_property
    def _tangents(self) -> Points:
        return np.asarray(np.gradient(self.points, self.position))

    @cached_property
    def _end_headings(self) -> Points:
        return self.heading(self.position[[0, -1]])


@dataclass(frozen=True, eq=False)
class Projection:
    """A straight line, on which `origin` is the map point of position zero and `direction` has length one.

    A crooked line also has `bends`, and its positions are measured along those.
    """

    origin: complex = 0j
    direction: complex = 1 + 0j
    bends: Bends | None = None

    @classmethod
    def recorded_in(cls, header: Header) -> "Projection":
        x, y, east, north = (*header.numbers("mapline"), 0.0, 0.0, 1.0, 0.0)[:4]
        rows = header.long_list("crs_path", 3)
        has_direction = bool(east or north)
        has_damaged_bends = rows is not None and (len(rows) < 2 or np.diff(rows[:, 0]).min() <= 0)
        if not has_direction or has_damaged_bends:
            raise InputError(f"the path on the map that {header.name} records is damaged; make the file again")
        bends = None if rows is None else Bends(rows[:, 0], rows[:, 1] + 1j * rows[:, 2])
        return cls(complex(x, y), complex(east, north), bends)

    @property
    def keys(self) -> dict[str, object]:
        bends = self.bends
        rows = None if bends is None else np.column_stack([bends.position, bends.points.real, bends.points.imag])
        straight = self.origin.real, self.origin.imag, self.direction.real, self.direction.imag
        return {"mapline": straight, **long_list_keys("crs_path", rows)}

    @property
    def is_mapped(self) -> bool:
        """False where positions are plain x, as they are for data that know no map."""
        return self.bends is not None or (self.origin, self.direction) != (0, 1)

    def local(self, points: Points) -> Points:
        """Position along the line + i · distance across it."""
        bends = self.bends
        if bends is None:
            return self._straight(points)
        distinct, place = np.unique(points, return_inverse=True)  # a station stands in many traces
        position = np.interp(self._straight(distinct).real, self._straight(bends.points).real, bends.position)
        for _ in range(_ITERATIONS):
            rest = (distinct - bends.on_map(position)) / bends.heading(position)
            position = position + rest.real
        return np.asarray((position + 1j * rest.imag)[place].reshape(np.shape(points)))

    def _straight(self, points: Points) -> Points:
        return (points - self.origin) / self.direction

    def on_map(self, position: Doubles) -> Points:
        return self.bends.on_map(position) if self.bends else np.asarray(self.origin + self.direction * position)

    def heading(self, position: Doubles) -> Points:
        """The direction of the line, of length one."""
        return self.bends.heading(position) if self.bends else np.full(np.shape(position), self.direction)

    def traces(self, source: Points, receiver: Points) -> tuple[Doubles, Doubles]:
        """Midpoints and signed half-offsets. An offset keeps its true length, which is what sets the moveout."""
        midpoint = self.local(0.5 * (source + receiver)).real
        half = 0.5 * (receiver - source) / self.heading(midpoint)
        return midpoint, np.copysign(np.abs(half), half.real)
