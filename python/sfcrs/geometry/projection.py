"""The straight line on the map along which positions are measured. Map points are complex numbers, x + iy."""

from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles, Points
from sfcrs.core.errors import InputError, warn
from sfcrs.core.header import Header

_NORTH_SOUTH = 1e-3  # the x component of a direction that counts as none
_AREAL = 0.3  # the share of steps between stations that may go across the line


@dataclass(frozen=True)
class Projection:
    """`origin` is the map point of position zero, and `direction` has length one."""

    origin: complex = 0j
    direction: complex = 1 + 0j

    @classmethod
    def recorded_in(cls, header: Header) -> "Projection":
        x, y, east, north = (*header.numbers("mapline"), 0.0, 0.0, 1.0, 0.0)[:4]
        return cls(complex(x, y), complex(east, north))

    @property
    def keys(self) -> dict[str, object]:
        return {"mapline": (self.origin.real, self.origin.imag, self.direction.real, self.direction.imag)}

    def local(self, points: Points) -> Points:
        """Position along the line + i · distance across it."""
        return (points - self.origin) / self.direction

    def on_map(self, position: Doubles) -> Points:
        return np.asarray(self.origin + self.direction * position)

    def traces(self, source: Points, receiver: Points) -> tuple[Doubles, Doubles]:
        """Midpoints and signed half-offsets. An offset keeps its true length, which is what sets the moveout."""
        half = 0.5 * (receiver - source) / self.direction
        return self.local(0.5 * (source + receiver)).real, np.copysign(np.abs(half), half.real)


def line_through(source: Points, receiver: Points) -> Projection:
    """The best straight line through the midpoints; a 3-D survey is refused.

    It runs toward increasing x (y if it runs north-south), and its first midpoint keeps that coordinate as position.
    """
    midpoint = 0.5 * (source + receiver)
    centre = complex(midpoint.mean())
    spread = np.sum((midpoint - centre) ** 2) if np.ptp(np.abs(midpoint - centre)) else np.sum((receiver - source) ** 2)
    direction = complex(np.exp(0.5j * np.angle(spread)))
    direction = complex(round(direction.real, 12), round(direction.imag, 12))
    north_south = abs(direction.real) < _NORTH_SOUTH
    if north_south and direction.imag < 0:
        direction = -direction
    first = centre + direction * float(((midpoint - centre) / direction).real.min())
    line = Projection(first - direction * (first.imag if north_south else first.real), direction)
    _check_shape(line.local(source), line.local(receiver))
    return line


def _check_shape(source: Points, receiver: Points) -> None:
    """On a 2-D line, however crooked, the shots and the receivers of each shot follow one another along it."""
    shots, shot = np.unique(source, return_inverse=True)
    order = np.lexsort((receiver.imag, receiver.real, shot))
    receiver_steps = np.diff(receiver[order])[np.diff(shot[order]) == 0]
    steps = [each[each != 0] for each in (receiver_steps, np.diff(shots)) if each.any()]
    if not steps:
        return
    spacing = float(np.quantile(np.abs(steps[0]), 0.25))
    stray = float(np.abs(source.imag + receiver.imag).max()) / 2
    for each in steps:
        if np.mean(np.abs(each.imag) > np.maximum(2 * np.abs(each.real), 0.5 * spacing)) > _AREAL and stray > 0:
            raise InputError(
                f"the stations cover an area (midpoints up to {stray:.4g} off the line), as in a 3-D survey; "
                "select one 2-D line"
            )
    if stray > spacing:
        warn(f"the line is crooked: midpoints lie up to {stray:.4g} off a straight line, and are projected on it")
