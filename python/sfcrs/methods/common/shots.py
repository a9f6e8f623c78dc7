"""Prestack traces as their shot records."""

import math
from abc import ABC, abstractmethod
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.geometry.line import Line, Recording
from sfcrs.geometry.survey import Survey, survey_of
from sfcrs.geometry.surveying import Surveying

# The size of the sample on which defaults are measured. A larger one gives steadier values, and a slower start.
_FEWEST_SHOTS, _FEWEST_TRACES = 12, 1200
_MOST_SAMPLES = 1 << 22  # 16 MB. This overrules both, but one shot is always taken

_Items = TypeVar("_Items", list[Any], Singles)


def raw_survey(line: Line, dropbad: bool) -> Survey:
    """The survey of raw records. Its frequency is a placeholder, since the methods for them measure their own."""
    return survey_of(line, Surveying(dropbad=dropbad, robust=False, fdom=1.0), expect_raw=True)


def at_most(count: int, items: _Items) -> _Items:
    """No more than `count` of the shots or traces, at an even step."""
    return items[:: len(items) // count + 1]


class Shot(NamedTuple):
    """Live traces in order of their signed offsets, scaled to a peak near 1 for the line.

    A shot of a 3-D survey has several receiver lines, one after the other, and each is in that order.
    """

    traces: Singles
    offset: Doubles
    depth: float = 0.0  # of a buried source
    uphole: float = 0.0  # seconds from a buried source up to the ground; 0 where that is unknown


def receiver_lines(offset: Doubles) -> list[slice]:
    """The traces of each receiver line of a `Shot`. A new one starts wherever the signed offset falls."""
    starts = [0, *(np.flatnonzero(np.diff(offset) < 0) + 1).tolist(), len(offset)]
    return [slice(first, end) for first, end in pairwise(starts)]


class ShotRows(ABC):
    """The live traces of a line or of a 3-D survey as rows, shot after shot."""

    recording: Recording
    scale: float  # the power of two that brings the peak amplitude near 1
    numbers: Indices  # of each row's trace in the input
    offset: Doubles  # of each row: full, and signed
    starts: Indices  # the first row of each shot, and then the number of rows

    @property
    def count(self) -> int:
        return len(self.starts) - 1

    @abstractmethod
    def stations_of_rows(self) -> tuple[Indices, Indices]:
        """The number of each row's source, and of its receiver."""

    def rows(self, shots: range | int) -> slice:
        """The rows of one shot, or of a range of shots."""
        if isinstance(shots, range):
            return slice(self.starts[shots.start], self.starts[shots.stop])
        return slice(self.starts[shots], self.starts[shots + 1])

    def read(self, shot: int) -> Shot:
        rows = self.rows(shot)
        traces = np.multiply(self.recording.traces.read(self.numbers[rows]), np.float64(self.scale))
        return Shot(traces=traces.astype(np.float32), offset=self.offset[rows].copy())

    def sample(self) -> list[int]:
        """The numbers of the shots on which defaults are measured. They are spread evenly over all."""
        traces_per_shot = len(self.numbers) / self.count
        wanted = max(_FEWEST_SHOTS, _FEWEST_TRACES / traces_per_shot)
        affordable = _MOST_SAMPLES / (traces_per_shot * self.recording.time.n)
        count = math.ceil(min(wanted, affordable, self.count))
        return [int((k + 0.5) * self.count / count) for k in range(count)]


class Shots(ShotRows):
    """Those of a line: shot after shot along it, and by signed offset within each shot."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.recording = survey.line
        self.scale = survey.scale
        shot_of_trace = survey.line.stations(survey.order)[0].of_trace
        order = np.lexsort((survey.line.half_offset[survey.order], shot_of_trace))
        self.numbers = survey.order[order]
        self.offset = 2 * survey.line.half_offset[self.numbers]
        self.sources, self.receivers = survey.line.stations(self.numbers)
        self.starts = np.searchsorted(shot_of_trace[order], np.arange(len(self.sources.points) + 1))

    def __str__(self) -> str:
        return f"{len(self.numbers)} live traces in {self.count} shots"

    def stations_of_rows(self) -> tuple[Indices, Indices]:
        return self.sources.of_trace, self.receivers.of_trace

    def read(self, shot: int) -> Shot:
        line = self.survey.line
        first = self.numbers[self.starts[shot]]
        depth = 0.0 if line.burial is None else float(line.burial[0][first])
        uphole = 0.0 if line.uphole is None else float(line.uphole[first])
        return super().read(shot)._replace(depth=depth, uphole=uphole)
