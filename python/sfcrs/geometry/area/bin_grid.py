"""The bins of a 3-D survey, and how a cube's header records them.

The grid's axes are the map's, turned anticlockwise by `rotation`. So a point with the coordinates (x, y) along the
axes of a cube lies at (x + iy)·exp(i·rotation) on the map, and that stays true when the cube is windowed.
"""

import cmath
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Points
from sfcrs.core.axis import Axis
from sfcrs.core.errors import DimensionError, InputError, warn
from sfcrs.core.header import Header

X_LABEL, Y_LABEL = "Midpoint x", "Midpoint y"
_ROTATION_KEY = "crs_rotation"
_EXACT_KEY = "crs_bins"  # the origin and the step of both axes, with all their digits
_WHOLE = 0.01  # by which inline and crossline numbers may drift from whole ones across a grid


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
        x, y, exact = header.axis(2), header.axis(3), header.numbers(_EXACT_KEY)
        if len(exact) == 4:
            x, y = _with_all_digits(x, *exact[:2], header.name), _with_all_digits(y, *exact[2:], header.name)
        return cls(x, y, header.number(_ROTATION_KEY), inline, crossline)

    @property
    def keys(self) -> dict[str, object]:
        """What a cube's header needs besides its axes."""
        return {
            _ROTATION_KEY: self.rotation,
            _EXACT_KEY: tuple(float(each) for each in (self.x.origin, self.x.step, self.y.origin, self.y.step)),
            "crs_inline": tuple(self.inline),
            "crs_crossline": tuple(self.crossline),
        }

    @property
    def count(self) -> int:
        return self.x.n * self.y.n

    @property
    def heading(self) -> complex:
        """The direction of the first axis on the map, of length one."""
        return heading_of(self.rotation)

    @property
    def corners(self) -> Points:
        """The centres of the four outermost bins, along the grid's axes, going round from the first."""
        return self.centres(np.array([0, self.x.n - 1, self.count - 1, self.count - self.x.n]))

    def scaled(self, factor: float, unit: str) -> "BinGrid":
        """In another unit of length."""
        x, y = (replace(a, origin=factor * a.origin, step=factor * a.step, unit=unit) for a in (self.x, self.y))
        inline, crossline = (
            Numbering(each.at_origin, each.per_x / factor, each.per_y / factor)
            for each in (self.inline, self.crossline)
        )
        return BinGrid(x, y, self.rotation, inline, crossline)

    def number_axes(self) -> tuple[Axis, Axis]:
        """The nearest whole crossline numbers along the first axis, and inline numbers along the second."""
        first = self.corners[:1]
        crossline, inline = round(self.crossline.at(first)[0]), round(self.inline.at(first)[0])
        return (
            Axis(self.x.n, crossline, round(self.crossline.per_x * self.x.step) or 1, "Crossline"),
            Axis(self.y.n, inline, round(self.inline.per_y * self.y.step) or 1, "Inline"),
        )

    def with_whole_numbers(self) -> "BinGrid":
        """Each row of bins on an inline of its own, and each column on a crossline, as files and pictures need."""
        crosslines, inlines = self.number_axes()
        per_x, per_y = crosslines.step / self.x.step, inlines.step / self.y.step
        inline = Numbering(inlines.origin - per_y * self.y.origin, 0.0, per_y)
        crossline = Numbering(crosslines.origin - per_x * self.x.origin, per_x, 0.0)
        pairs = (inline, self.inline), (crossline, self.crossline)
        if all(np.ptp(whole.at(self.corners) - own.at(self.corners)) < _WHOLE for whole, own in pairs):
            return replace(self, inline=inline, crossline=crossline)
        warn("the bins do not follow the survey's inlines and crosslines, so they are numbered from 1")
        return BinGrid.counted_from_one(self.x, self.y, self.rotation)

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

    def fold_of(self, midpoints: Points) -> Indices:
        """[y, x]: how many of these points of the map lie in each bin."""
        bins = self.bins_of(self.local(midpoints))
        return np.bincount(bins[bins >= 0], minlength=self.count).reshape(self.y.n, self.x.n)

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


def _with_all_digits(axis: Axis, origin: float, step: float, name: str) -> Axis:
    """Madagascar rewrites an axis with six digits, too few for a map. Such an axis goes back on the recorded one."""
    if step == 0 or float(f"{axis.origin:g}") != axis.origin or (axis.origin, axis.step) == (origin, step):
        return axis
    last_digit = 10.0 ** (math.floor(math.log10(abs(axis.origin) or 1)) - 5)  # the value of the sixth digit
    first = origin + step * round((axis.origin - origin) / step)
    stride = round(axis.step / step)
    if abs(first - axis.origin) > last_digit or not math.isclose(axis.step, stride * step, rel_tol=2e-5):
        return axis
    if abs(step) <= last_digit:
        warn(
            f"the first bin of {name} has only six digits, so it may be off by {last_digit / 2:g}; "
            "give its exact value with sfput"
        )
    return replace(axis, origin=first, step=stride * step)


def heading_of(degrees: float) -> complex:
    """The direction at an angle anticlockwise from the x axis. Quarter turns are exact."""
    direction = cmath.exp(1j * math.radians(degrees))
    return complex(round(direction.real, 15), round(direction.imag, 15))


def is_cube(header: Header) -> bool:
    """Whether a file is a zero-offset cube, or the attribute file, of a 3-D survey."""
    has_axes = (header.text("label2"), header.text("label3")) == (X_LABEL, Y_LABEL)
    return has_axes and bool(header.text(_ROTATION_KEY))


def refuse_turned_cube(header: Header) -> None:
    """A cube whose axes have changed places cannot be put on the map."""
    labels = {header.text(f"label{k}") for k in (1, 2, 3)}
    if header.text(_ROTATION_KEY) and labels & {X_LABEL, Y_LABEL} and not is_cube(header):
        raise InputError(
            f"{header.name} is part of a 3-D cube, but its axes are not time, {X_LABEL} and {Y_LABEL}; "
            "cut it with squeeze=n, and do not transpose it"
        )


def refuse_cube(header: Header) -> None:
    """For the programs that work on lines."""
    if is_cube(header):
        raise DimensionError(
            f"{header.name} is a 3-D cube from sfcrszo3, and this program takes a 2-D line", "use sfcrszo"
        )
