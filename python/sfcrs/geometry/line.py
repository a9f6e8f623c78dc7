"""A prestack line as it was given: traces in any order, each with its own position."""

from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset
from sfcrs.geometry.profiles import Profile
from sfcrs.geometry.projection import Projection


class Traces(Protocol):
    """Where the samples come from, so that no method needs them all in memory."""

    def read(self, numbers: Indices) -> Singles:
        """These traces, as rows in this order."""


@dataclass(frozen=True)
class StoredTraces:
    """Traces that are the rows of a dataset."""

    dataset: Dataset

    def read(self, numbers: Indices) -> Singles:
        with np.errstate(over="ignore"):  # too large a value becomes infinite, and is reported as that
            return np.ascontiguousarray(self.dataset.rows(numbers), np.float32)


@dataclass(frozen=True)
class DelayedTraces:
    """Traces that each start some whole samples into a longer time axis."""

    traces: Traces
    shift: Indices
    length: int

    def read(self, numbers: Indices) -> Singles:
        short, rows = self.traces.read(numbers), np.zeros((len(numbers), self.length), np.float32)
        np.put_along_axis(rows, self.shift[numbers, None] + np.arange(short.shape[1]), short, axis=1)
        return rows


@dataclass(frozen=True)
class Line:
    """Traces and their geometry. Time is in seconds, and lengths are in `unit`, which may be unknown."""

    traces: Traces
    time: Axis
    midpoint: Doubles
    half_offset: Doubles  # signed: positive where the receiver lies at the larger x
    usable: Flags  # false for the traces that a mask or a header rules out
    unit: str = ""
    half: bool = True  # whether the user counts offset axes in half-offsets
    midpoint_axis: Axis | None = None  # of a CMP cube
    half_offset_axis: Axis | None = None  # of a cube whose gathers all have the same offsets
    elevations: tuple[Doubles, Doubles] | None = None  # of source and receiver, positive up
    topography: Profile | None = None  # that they were taken from
    projection: Projection = field(default_factory=Projection)

    def on(self, topography: Profile | None) -> "Line":
        """The line with its stations on an elevation profile, if there is one."""
        if topography is None:
            return self
        elevations = topography.at(self.midpoint - self.half_offset), topography.at(self.midpoint + self.half_offset)
        return replace(self, elevations=elevations, topography=topography)
