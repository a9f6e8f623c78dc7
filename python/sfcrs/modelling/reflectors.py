"""Exact ray paths to planes and circles. Points are complex numbers, x + iz, with z down."""

from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles, Points
from sfcrs.core.errors import InputError
from sfcrs.modelling.model_parameters import Reflectors

_BISECTIONS = 30  # the path is stationary, so its error is the square of the angle's


@dataclass(frozen=True)
class Plane:
    depth: float  # at x = 0
    dip: float  # radians
    amplitude: float

    def path(self, source: Points, receiver: Points) -> Doubles:
        """The length of the reflected ray; infinite where either end is below the plane."""
        above = self._distance(source)
        image = source + 2j * np.exp(1j * self.dip) * above
        return np.where((above > 0) & (self._distance(receiver) > 0), np.abs(receiver - image), np.inf)

    def wavefronts(self, point: Points) -> tuple[Doubles, Doubles, Doubles]:
        """The normal ray's angle in radians, R_NIP and K_N."""
        return np.full(point.shape, self.dip), self._distance(point), np.zeros(point.shape)

    def _distance(self, point: Points) -> Doubles:
        return np.asarray(((1j * self.depth - point) * np.exp(-1j * self.dip)).imag)


@dataclass(frozen=True)
class Circle:
    """A point diffractor is a circle without radius."""

    centre: complex
    radius: float
    amplitude: float

    def path(self, source: Points, receiver: Points) -> Doubles:
        """The length of the reflected ray; infinite where either end is inside the circle."""
        ends = source - self.centre, receiver - self.centre
        point = self._reflection_point(ends)
        outside = np.minimum(np.abs(ends[0]), np.abs(ends[1])) > self.radius
        return np.where(outside, np.abs(ends[0] - point) + np.abs(ends[1] - point), np.inf)

    def wavefronts(self, point: Points) -> tuple[Doubles, Doubles, Doubles]:
        """The normal ray's angle in radians, R_NIP and K_N."""
        distance = np.abs(point - self.centre)
        return np.angle(1j * (point - self.centre)), distance - self.radius, 1 / (distance + 1e-300)

    def _reflection_point(self, ends: tuple[Points, Points]) -> Points:
        """The point of the shortest path, by bisection of its angle. All points are measured from the centre."""
        low, high = np.sort([np.angle(1j * end) for end in ends], axis=0)  # the reflection lies between the normals
        point = np.zeros(low.shape, np.complex128)
        if self.radius == 0:
            return point
        for _ in range(_BISECTIONS):
            middle = 0.5 * (low + high)
            point = -1j * self.radius * np.exp(1j * middle)
            shortens = sum(((end - point) / point).imag / (np.abs(end - point) + 1e-300) for end in ends) > 0
            low, high = np.where(shortens, middle, low), np.where(shortens, high, middle)
        return point


def reflectors_of(given: Reflectors) -> list[Plane | Circle]:
    """The planes, circles and points in the parameters' lists."""
    planes = rows_of(given, planez=None, planedip=0.0, planeamp=1.0)
    circles = rows_of(given, circlex=None, circlez=None, circler=None, circleamp=1.0)
    points = rows_of(given, pointx=None, pointz=None, pointamp=1.0)
    return [
        *(Plane(z, np.radians(dip), amplitude) for z, dip, amplitude in planes),
        *(Circle(complex(x, z), radius, amplitude) for x, z, radius, amplitude in circles),
        *(Circle(complex(x, z), 0.0, amplitude) for x, z, amplitude in points),
    ]


def rows_of(given: Reflectors, **defaults: float | None) -> list[tuple[float, ...]]:
    """One tuple for each reflector of a kind. A single value serves them all."""
    lists = {name: getattr(given, name) or () for name in defaults}
    longest = max(lists, key=lambda name: len(lists[name]))
    count = len(lists[longest])
    for name, default in defaults.items():
        values = lists[name] or (() if default is None else (default,))
        if count and len(values) not in (1, count):
            raise InputError(f"{longest}= has {count} values and {name}= has {len(values)}; give one, or one for each")
        lists[name] = values * count if len(values) == 1 else values
    return list(zip(*lists.values(), strict=True))
