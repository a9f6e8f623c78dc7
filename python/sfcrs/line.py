"""A prestack line as it was given: traces in any order, each with its own position."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sfcrs.arrays import Doubles, Flags, Indices, Singles
from sfcrs.axis import Axis


class Traces(Protocol):
    """Where the samples come from, so that no method needs them all in memory."""

    def read(self, numbers: Indices) -> Singles:
        """These traces, as rows in this order."""


@dataclass(frozen=True)
class ArrayTraces:
    """Traces that are the rows of an array."""

    rows: NDArray[Any]

    def read(self, numbers: Indices) -> Singles:
        with np.errstate(over="ignore"):  # too large a value becomes infinite, and is reported as that
            return np.ascontiguousarray(self.rows[numbers], np.float32)


@dataclass(frozen=True)
class Line:
    """Traces and their geometry. Time is in seconds, and lengths are in `unit`, which may be unknown."""

    traces: Traces
    time: Axis
    midpoint: Doubles
    half_offset: Doubles  # signed: positive where the receiver lies at the larger x
    usable: Flags  # false for the traces that a mask or a header rules out
    unit: str = ""
    midpoint_axis: Axis | None = None  # of a CMP cube
