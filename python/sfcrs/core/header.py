"""The keys that describe a set of samples, whether it lies in a file or in memory."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError, warn
from sfcrs.core.text import number_in, pairs_in, printable, spelled, unquoted

MOST_AXES = 9

_NUMBERS_PER_KEY = 200  # Madagascar reads header lines of up to 4096 bytes
_MOST_PARTS = 50_000  # keys of one long list; a damaged count must not start an endless loop

_SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "second": 1.0, "ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3}
_SECONDS |= {"us": 1e-6, "µs": 1e-6, "microsecond": 1e-6, "ns": 1e-9, "nanosecond": 1e-9}


@dataclass(frozen=True)
class Header:
    """A key with nothing after `=` counts as absent."""

    name: str  # for messages
    values: Mapping[str, str]
    history: str = ""
    folder: Path | None = None  # of its file

    @classmethod
    def of(cls, name: str, axes: Iterable[Axis], keys: Mapping[str, object]) -> "Header":
        """The header that these axes and keys would be read back as."""
        return cls(name, {key: unquoted(spelled(value)) for key, value in {**keys, **axis_keys(axes)}.items()})

    def text(self, key: str) -> str:
        return printable(self.values.get(key, "")).strip()

    def last_record(self) -> dict[str, str]:
        """The keys that the last sfcrs program has written, without those that it inherited."""
        return pairs_in(self.history.rpartition("\nsfcrs-")[2] or self.history)

    def numbers(self, key: str) -> tuple[float, ...]:
        """A comma list; empty where the key is absent."""
        found = [number_in(each) for each in self.text(key).split(",")] if self.text(key) else []
        finite = tuple(each for each in found if each is not None and math.isfinite(each))
        if len(finite) < len(found):
            raise InputError(f"{self.name} has {key}={self.text(key)[:40]}, which is not a finite number; correct it")
        return finite

    def number(self, key: str, default: float | None = None) -> float:
        found = self.numbers(key)
        if len(found) > 1:
            raise InputError(f"{self.name} has {key}={self.text(key)[:40]}; write one number, with a decimal point")
        if found:
            return found[0]
        if default is None:
            raise InputError(f"{self.name} has no {key}=; add it to the header")
        return default

    def count(self, key: str, default: int | None = None) -> int:
        value = self.number(key, default)
        if value < 1 or value != int(value):
            raise InputError(f"{self.name} has {key}={self.text(key)[:40]}; it must be a whole number, 1 or more")
        return int(value)

    @property
    def shape(self) -> tuple[int, ...]:
        """n1 to n9."""
        return (self.count("n1"), *(self.count(f"n{k}", 1) for k in range(2, MOST_AXES + 1)))

    def axis(self, k: int, needs_step: bool = True) -> Axis:
        """Axis k, counted from 1. A step is never guessed for an axis that gives positions."""
        n = self.shape[k - 1]
        step = self.number(f"d{k}", None if needs_step and n > 1 else 1.0)
        if step == 0 and needs_step and n > 1:
            raise InputError(f"{self.name} has d{k}=0, which puts {n} samples in one place; correct it")
        axis = Axis(n, self.number(f"o{k}", 0.0), step or 1.0, self.text(f"label{k}"), self.text(f"unit{k}"))
        return self._on_recorded_grid(axis) if axis.label == "Midpoint" else axis

    def _on_recorded_grid(self, axis: Axis) -> Axis:
        """Madagascar rewrites an axis with six digits, which are too few for map coordinates.

        The history still has the grid that sfcrs wrote. An axis that is a rounded part of that grid goes back on it.
        """
        origin, step, count = (number_in(self.text(key)) for key in ("x0", "dx", "nx"))
        if origin is None or not step or not count or not math.isfinite(origin + step + count):
            return axis
        if float(f"{axis.origin:g}") != axis.origin or (axis.origin, axis.step) == (origin, step):
            return axis
        last_digit = 10.0 ** (math.floor(math.log10(abs(axis.origin) or 1)) - 5)  # the value of the sixth digit
        stride = round(min(max(axis.step / step, -count), count))  # steps of the recorded grid in one of this axis
        span = (axis.n - 1) * stride
        lowest, highest = max(-span, 0), count - 1 - max(span, 0)  # of the first trace's number in the grid
        first = round(min(max((axis.origin - origin) / step, lowest), highest))
        same_step = stride != 0 and math.isclose(axis.step, stride * step, rel_tol=2e-5)
        if not same_step or lowest > highest or abs(origin + first * step - axis.origin) > last_digit:
            return axis
        if lowest < highest and abs(step) < last_digit:
            warn(
                f"the first midpoint of {self.name} has only six digits, so it may be off by {last_digit / 2:g}; "
                "give its exact value with sfput, or cut the line with x0= and nx="
            )
        return replace(axis, origin=origin + first * step, step=stride * step)

    def long_list(self, key: str, columns: int) -> Doubles | None:
        """The rows that `long_list_keys` left in the header."""
        parts = [self.numbers(f"{key}{k}") for k in range(1, int(min(self.number(key, 0), _MOST_PARTS)) + 1)]
        if any(not each or len(each) % columns for each in parts):
            raise InputError(f"the list {key}= in the header of {self.name} is damaged; add {key}=0 to drop it")
        return np.concatenate(parts).reshape(-1, columns) if parts else None

    @property
    def first_axis_is_time(self) -> bool:
        return _seconds_in(self.text("unit1")) is not None

    def time_axis(self) -> Axis:
        """The first axis, in seconds."""
        axis = self.axis(1)
        seconds = _seconds_in(axis.unit)
        if axis.label == "Depth" and not axis.unit:
            raise InputError(f"the first axis of {self.name} is depth, but it must be time")
        if seconds is None:
            raise InputError(f"{self.name} has unit1={axis.unit}, but its first axis must be time, in s or ms")
        origin, step = (float(f"{value * seconds:.12g}") for value in (axis.origin, axis.step))
        return replace(axis, origin=origin, step=step, label="Time", unit="s")


def _seconds_in(unit: str) -> float | None:
    plain = unit.lower()
    return _SECONDS.get(plain, _SECONDS.get(plain.removesuffix("s")))


def axis_keys(axes: Iterable[Axis]) -> dict[str, object]:
    """n, o, d, label and unit of each axis."""
    return {
        f"{key}{k}": value
        for k, axis in enumerate(axes, 1)
        for key, value in zip(
            ("n", "o", "d", "label", "unit"),
            (axis.n, float(axis.origin), float(axis.step), axis.label, axis.unit),
            strict=True,
        )
    }


def long_list_keys(key: str, rows: Doubles | None) -> dict[str, object]:
    """Rows of numbers, to ten digits, as keys that Madagascar can read. They hide any such list in the history."""
    if rows is None:
        return {key: 0}
    step = _NUMBERS_PER_KEY // rows.shape[1]
    parts = [rows[first : first + step].ravel() for first in range(0, len(rows), step)]
    lists = {f"{key}{k}": tuple(float(f"{each:.10g}") for each in part) for k, part in enumerate(parts, 1)}
    return {key: len(parts), **lists}
