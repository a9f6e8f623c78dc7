"""Regular axes, and values on them."""

import math
from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles

_ROUND_STEPS = (1, 2, 2.5, 4, 5)  # times a power of ten; each divides the next power
_COARSER = 1.25  # the most by which a round step may exceed the wanted one


@dataclass(frozen=True)
class Axis:
    """`n` values from `origin` in steps of `step`."""

    n: int
    origin: float = 0.0
    step: float = 1.0
    label: str = ""
    unit: str = ""

    @property
    def values(self) -> Doubles:
        return self.origin + self.step * np.arange(self.n, dtype=np.float64)

    @property
    def last(self) -> float:
        return self.origin + self.step * (self.n - 1)

    @property
    def is_depth(self) -> bool:
        return self.label.lower().startswith("depth") or self.unit.lower() in ("m", "km", "ft", "kft")

    def __str__(self) -> str:
        return f"{self.n} from {self.origin:g} to {self.last:g} by {self.step:g} {self.unit}".rstrip()


@dataclass(frozen=True)
class Table:
    """Values on one or two axes, as read from a file. `values` is indexed [second axis, first axis]."""

    values: Doubles
    first: Axis
    second: Axis
    datum: float | None = None  # the elevation of depth zero, where a file records one
    path: Doubles | None = None  # rows of position, x and y, for a section that was placed by its coordinates
    replaced: Doubles | None = None  # rows of position, thickness and velocity of a layer that statics took out

    @classmethod
    def of(cls, value: float) -> "Table":
        """The same everywhere."""
        return cls(np.full((1, 1), float(value)), Axis(1), Axis(1))

    def at(self, first: Doubles, second: Doubles) -> Doubles:
        """Interpolate linearly to a grid [second, first]. Beyond its axes the table keeps its edge values."""
        return _interpolate(_interpolate(self.values, self.second, second).T, self.first, first).T

    def along_first(self, first: Doubles) -> Doubles:
        """The same, at all points of its own second axis."""
        return _interpolate(self.values.T, self.first, first).T


def round_step(wanted: float) -> float:
    """A step near a positive one: 1, 2, 2.5, 4 or 5 times its power of ten, and at most a quarter coarser."""
    power = 10.0 ** math.floor(math.log10(wanted))
    return power * max(each for each in _ROUND_STEPS if each * power <= _COARSER * wanted)


def _interpolate(rows: Doubles, axis: Axis, at: Doubles) -> Doubles:
    position = np.clip((at - axis.origin) / axis.step, 0, axis.n - 1)
    before = position.astype(int)
    share = (position - before)[:, None]
    return np.asarray(rows[before] * (1 - share) + rows[np.minimum(before + 1, axis.n - 1)] * share)
