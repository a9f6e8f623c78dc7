"""Offset classes, each of which is migrated as a line of its own, and the length of line that each trace stands for."""

from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.geometry.spacing import offset_axis
from sfcrs.geometry.survey import Survey
from sfcrs.kernels.imaging.kirchhoff import Classes
from sfcrs.kernels.simd.vectors import LANES

_WIDEST_GAP = 5.0  # typical steps that the traces on its two sides make up for
_COVERAGE_REACH = 8.0  # typical steps


@dataclass(frozen=True)
class OffsetClasses:
    """In columns. The arrays of traces are in the survey's order."""

    half_offset: Doubles  # the mean of each class
    width: float
    typical_step: Doubles  # of each class
    number: Indices  # of each trace's class
    interval: Doubles  # that each trace stands for
    spacing: Doubles  # between its midpoint and the next of its class
    lengths: list[tuple[Doubles, Doubles]]  # for each class: places, and the length of line covered up to them

    def coverage(self, x: Doubles, within: float = 0.0) -> Doubles:
        """[class, midpoint]: the share of the line near there that the class's traces stand for."""
        shares = []
        for step, (places, covered) in zip(self.typical_step, self.lengths, strict=True):
            reach = max(_COVERAGE_REACH * step, within)
            shares.append((np.interp(x + reach, places, covered) - np.interp(x - reach, places, covered)) / (2 * reach))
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
    h, axis = survey.half_offset, offset_axis(survey.half_offset, 1.0)
    places = np.round((h - axis.origin) / axis.step).astype(np.intp)
    column = np.round(survey.midpoint).astype(np.intp)
    offsets_at = np.unique(np.unique(column * (places.max() + 1) + places) // (places.max() + 1), return_counts=True)[1]
    group = max(round(len(np.unique(places)) / float(np.quantile(offsets_at, 0.75))), 1)
    number = np.unique(places // group, return_inverse=True)[1]
    interval, spacing, steps, lengths = np.zeros(len(h)), np.zeros(len(h)), [], []
    order = np.argsort(number, kind="stable")
    for rows in np.split(order, np.cumsum(np.bincount(number))[:-1]):
        x, place, count = np.unique(survey.midpoint[rows], return_inverse=True, return_counts=True)
        gaps = np.diff(x)
        step = max(float(np.median(gaps)), 1.0) if len(gaps) else 1.0
        halves = 0.5 * np.concatenate([[step], np.minimum(gaps, _WIDEST_GAP * step), [step]])
        own = halves[:-1] + halves[1:]
        interval[rows], spacing[rows] = (own / count)[place], np.maximum(own, step)[place]
        covered = np.cumsum(own)
        edges = np.column_stack([x - halves[:-1], x + halves[1:]]).ravel()
        lengths.append((np.maximum.accumulate(edges), np.column_stack([covered - own, covered]).ravel()))
        steps.append(step)
    centres = np.bincount(number, h) / np.bincount(number)
    return OffsetClasses(centres, group * axis.step, np.array(steps), number, interval, spacing, lengths)
