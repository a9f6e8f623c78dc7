"""The bins of a 3-D survey, and how a cube's header records them.

The grid's axes are the map's, turned anticlockwise by `rotation`. So a point with the coordinates (x, y) along the
axes of a cube lies at (x + iy)·exp(i·rotation) on the map, and that stays true when the cube is windowed.
"""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Points
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.core.header import Header

X_LABEL, Y_LABEL = "Midpoint x", "Midpoint y"
_ROTATION_KEY = "crs_rotation"


class Numbering(NamedTuple):
    """Inline or crossline numbers, as a linear function of the coordinates along the grid's axes."""

    at_origin: float
    per_x: float
    per_y: float

    def at(self, local: Points) -> Doubles:
        return np.asarray(self.at_origin + self.per_x * local.real + self.per_y * local.imag)


@dataclass(frozen=True)
class BinGrid:
    """Bins are counted along x first, as the traces of a cube are."""

    x: Axis  # the centres of the bins along the first axis
    y: Axis  # and along the second, a quarter turn anticlockwise from it
    rotation: float  # of the first axis, in degrees anticlockwise from the map's x axis
    inline: Numbering
    crossline: Numbering

    @classmethod
    def counted_from_one(cls, x: Axis, y: Axis, rotation: float) -> "BinGrid":
        """A grid whose inlines run along its first axis, and whose first bin is on inline 1 and crossline 1."""
        inline = Numbering(1 - y.origin / y.step, 0.0, 1 / y.step)
        crossline = Numbering(1 - x.origin / x.step, 1 / x.step, 0.0)
        return cls(x, y, rotation, inline, crossline)

    @classmethod
    def recorded_in(cls, header: Header) -> "BinGrid":
        """The grid of a cube."""
        numberings = [header.numbers(key) for key in ("crs_inline", "crs_crossline")]
        if any(len(each) != len(Numbering._fields) for each in numberings):
            raise InputError(f"the inline and crossline numbers that {header.name} records are damaged; make it again")
        inline, crossline = (Numbering(*each) for each in numberings)
        return cls(header.axis(2), header.axis(3), header.number(_ROTATION_KEY), inline, crossline)

    @property
    def keys(self) -> dict[str, object]:
        """What a cube's header needs besides its axes."""
        return {_ROTATION_KEY: self.rotation, "crs_inline": tuple(self.inline), "crs_crossline": tuple(self.crossline)}

    @property
    def count(self) -> int:
        return self.x.n * self.y.n

    @property
    def heading(self) -> complex:
        """The direction of the first axis on the map, of length one."""
        return heading_of(self.rotation)

    def local(self, points: Points) -> Points:
        """Points of the map as x + iy along the grid's axes."""
        return points / self.heading

    def on_map(self, local: Points) -> Points:
        return local * self.heading

    def centres(self, bins: Indices) -> Points:
        """The centres of the bins with these numbers, along the grid's axes."""
        row, column = np.divmod(bins, self.x.n)
        return np.asarray((self.x.origin + self.x.step * column) + 1j * (self.y.origin + self.y.step * row))

    def bins_of(self, local: Points) -> Indices:
        """The number of the bin that each point lies in, or -1 where it lies off the grid."""
        column = np.floor((local.real - self.x.origin) / self.x.step + 0.5)
        row = np.floor((local.imag - self.y.origin) / self.y.step + 0.5)
        is_inside = (column >= 0) & (column < self.x.n) & (row >= 0) & (row < self.y.n)
        return np.where(is_inside, row * self.x.n + column, -1).astype(np.intp)

    def chosen(self) -> dict[str, object]:
        """The grid as the parameters that would give it."""
        first = complex(self.x.origin, self.y.origin) * self.heading
        place = {"rotation": self.rotation, "x0": round(first.real, 6), "y0": round(first.imag, 6)}
        return place | {"dx": self.x.step, "dy": self.y.step, "nx": self.x.n, "ny": self.y.n}

    def __str__(self) -> str:
        corners = self.centres(np.array([0, self.count - 1]))
        inlines, crosslines = self.inline.at(corners), self.crossline.at(corners)
        size = f"{self.x.step:g} by {self.y.step:g} {self.x.unit}".rstrip()
        return (
            f"{self.x.n} by {self.y.n} bins of {size}, turned {self.rotation:g} degrees; "
            f"inlines {inlines[0]:.0f} to {inlines[1]:.0f}, crosslines {crosslines[0]:.0f} to {crosslines[1]:.0f}"
        )


def heading_of(degrees: float) -> complex:
    """The direction at an angle anticlockwise from the x axis. Quarter turns are exact."""
    direction = cmath.exp(1j * math.radians(degrees))
    return complex(round(direction.real, 15), round(direction.imag, 15))


def is_cube(header: Header) -> bool:
    """Whether a file is a zero-offset cube, or the attribute file, of a 3-D survey."""
    has_axes = (header.text("label2"), header.text("label3")) == (X_LABEL, Y_LABEL)
    return has_axes and bool(header.text(_ROTATION_KEY))


def refuse_cube(header: Header) -> None:
    """For the programs that work on lines."""
    if is_cube(header):
        raise InputError(f"{header.name} is a 3-D cube from sfcrszo3, and this program takes a 2-D line; use sfcrszo")
