"""Offset classes, each of which is migrated as a line of its own, and the length of line that each trace stands for."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.geometry.spacing import offset_axis
from sfcrs.geometry.survey import Survey
from sfcrs.kernels.imaging.line_legs import Classes
from sfcrs.kernels.simd.vectors import LANES

# Both are in typical steps between the midpoints of a class.
_WIDEST_GAP = 5.0  # that the traces on its two sides make up for. Across a wider one their weights would leave smiles
_COVERAGE_REACH = 8.0  # to either side, over which coverage is averaged, so that single gaps leave no stripes


class _ClassSampling(NamedTuple):
    """How the traces of one class sample the line. The fields are described in `OffsetClasses`."""

    typical_step: float
    interval: Doubles
    spacing: Doubles
    lengths: tuple[Doubles, Doubles]


@dataclass(frozen=True)
class OffsetClasses:
    """In columns. The arrays of traces are in the survey's order."""

    half_offset: Doubles  # the mean of each class
    width: float
    typical_step: Doubles  # of each class
    number: Indices  # of each trace's class
    interval: Doubles  # the length of line that each trace stands for
    spacing: Doubles  # between its midpoint and the next of its class
    lengths: list[tuple[Doubles, Doubles]]  # for each class: places, and the length of line covered up to them

    def coverage(self, x: Doubles, within: float = 0.0) -> Doubles:
        """[class, midpoint]: the share of the line near there that the class's traces stand for."""
        shares = []
        for step, (places, covered) in zip(self.typical_step, self.lengths, strict=True):
            reach = max(_COVERAGE_REACH * step, within)
            length = np.interp(x + reach, places, covered) - np.interp(x - reach, places, covered)
            shares.append(length / (2 * reach))
        return np.array(shares)

    def of_rows(self, rows: slice, antialias: float, station: Doubles, first_live: Indices) -> Classes:
        """For the kernels. `first_live` is the first image sample of each class."""
        number = self.number[rows]
        return Classes(
            starts=np.concatenate([[0], np.cumsum(np.bincount(number, minlength=len(self.half_offset)))]),
            row=np.argsort(number, kind="stable"),
            interval=self.interval[rows],
            spacing=self.spacing[rows] * antialias,
            station=station,
            first_knot=np.maximum(first_live // LANES - 1, 0),
        )


def offset_classes(survey: Survey) -> OffsetClasses:
    """Classes so wide that each has about one trace at every midpoint: thinner ones would alias."""
    number, width = _class_numbers(survey)
    sizes = np.bincount(number)
    rows_by_class = np.split(np.argsort(number, kind="stable"), np.cumsum(sizes)[:-1])
    samplings = [_sampling(survey.midpoint[rows]) for rows in rows_by_class]

    interval, spacing = np.zeros(len(number)), np.zeros(len(number))
    for rows, sampling in zip(rows_by_class, samplings, strict=True):
        interval[rows] = sampling.interval
        spacing[rows] = sampling.spacing
    return OffsetClasses(
        half_offset=np.bincount(number, survey.half_offset) / sizes,
        width=width,
        typical_step=np.array([each.typical_step for each in samplings]),
        number=number,
        interval=interval,
        spacing=spacing,
        lengths=[each.lengths for each in samplings],
    )


def _class_numbers(survey: Survey) -> tuple[Indices, float]:
    """The class of each trace, and the width of a class in half-offset."""
    axis = offset_axis(survey.half_offset, 1.0)
    offset_bin = np.round((survey.half_offset - axis.origin) / axis.step).astype(np.intp)
    column = np.round(survey.midpoint).astype(np.intp)

    bins = offset_bin.max() + 1
    occupied_cells = np.unique(column * bins + offset_bin)
    _, bins_at_column = np.unique(occupied_cells // bins, return_counts=True)
    full_fold = float(np.quantile(bins_at_column, 0.75))  # the ends of the line have less
    bins_in_class = max(round(len(np.unique(offset_bin)) / full_fold), 1)

    _, number = np.unique(offset_bin // bins_in_class, return_inverse=True)  # which skips empty classes
    return number, bins_in_class * axis.step


def _sampling(midpoints: Doubles) -> _ClassSampling:
    """Each midpoint stands for the line halfway to its neighbours. Traces at the same midpoint share that length."""
    x, place, traces_at = np.unique(midpoints, return_inverse=True, return_counts=True)
    gaps = np.diff(x)
    step = max(float(np.median(gaps)), 1.0) if len(gaps) else 1.0
    half_gaps = 0.5 * np.concatenate([[step], np.minimum(gaps, _WIDEST_GAP * step), [step]])
    before, after = half_gaps[:-1], half_gaps[1:]
    length = before + after

    edges = np.column_stack([x - before, x + after]).ravel()
    covered = np.cumsum(length)
    covered_at_edges = np.column_stack([covered - length, covered]).ravel()
    return _ClassSampling(
        typical_step=step,
        interval=(length / traces_at)[place],
        spacing=np.maximum(length, step)[place],
        lengths=(np.maximum.accumulate(edges), covered_at_edges),
    )
