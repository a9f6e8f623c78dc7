"""The places from which traveltime tables are made.

They stand at even steps along the line, and a station takes the two on either side of it. Buried stations are grouped
into levels of nearly one depth below the ground. Each level has its own tables, only where it has stations.
"""

from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.geometry.survey import Survey
from sfcrs.runtime.panels import left_and_right

# In wavelengths. A station's own depth enters its distances exactly, and only its mean slowness is the level's.
_LEVEL_THICKNESS = 1 / 8


@dataclass(frozen=True)
class TableSources:
    """A source's number is its level times `per_level`, plus its steps from the first."""

    step: float  # in columns
    first_step: int  # counted from column 0
    per_level: int
    level_depths: Doubles  # below the ground, in the line's unit
    before: Indices  # [live trace, (left, right)]: the number of the source before each station

    def needed_by(self, rows: slice) -> tuple[Indices, Indices]:
        """The numbers of the sources that some traces need, and where among them `before` is found."""
        before = self.before[rows]
        needed = np.flatnonzero(self._are_needed(before))
        return needed, np.searchsorted(needed, before)

    def count(self, rows: slice) -> int:
        """How many sources some traces need."""
        return int(self._are_needed(self.before[rows]).sum())

    def places(self, numbers: Indices) -> tuple[Doubles, Doubles]:
        """The position in columns, and the depth below the ground."""
        level, steps = np.divmod(numbers, self.per_level)
        return self.step * (steps + self.first_step), self.level_depths[level]

    def _are_needed(self, before: Indices) -> Indices:
        needed = np.zeros(len(self.level_depths) * self.per_level, np.intp)
        needed[before] = 1
        needed[before + 1] = 1
        return needed


def table_sources(survey: Survey, step: float, farthest: float, wavelength: float) -> TableSources:
    """`step` and `farthest` are in columns. Traces beyond that half-offset are muted, so any table will do for them."""
    half_offset = np.minimum(survey.half_offset, farthest)
    stations = np.column_stack([survey.midpoint - half_offset, survey.midpoint + half_offset])
    steps = np.floor(stations / step).astype(np.intp)
    first_step = int(steps.min())
    per_level = int(steps.max()) - first_step + 2

    level = np.zeros_like(steps)
    level_depths = np.zeros(1)
    if survey.line.burial:
        depths = left_and_right(survey.line, survey.order, survey.line.burial).ravel()
        _, numbers = np.unique(np.ceil(depths / (_LEVEL_THICKNESS * wavelength)), return_inverse=True)
        level_depths = np.asarray(np.bincount(numbers, depths) / np.bincount(numbers))  # the mean of each level
        level = numbers.reshape(steps.shape)
    before = level * per_level + steps - first_step
    return TableSources(step=step, first_step=first_step, per_level=per_level, level_depths=level_depths, before=before)
