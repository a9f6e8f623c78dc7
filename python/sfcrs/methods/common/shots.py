"""A line as its shot records."""

import math
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.geometry.line import Line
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
    """Live traces in order of their signed offsets, scaled to a peak near 1 for the line."""

    traces: Singles
    offset: Doubles
    depth: float = 0.0  # of a buried source
    uphole: float = 0.0  # seconds from a buried source up to the ground; 0 where that is unknown


class Shots:
    """The live traces as rows, shot after shot along the line, and by signed offset within each shot."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        shot_of_trace = survey.line.stations(survey.order)[0].of_trace
        order = np.lexsort((survey.line.half_offset[survey.order], shot_of_trace))
        self.numbers: Indices = survey.order[order]  # of each row's trace in the line
        self.sources, self.receivers = survey.line.stations(self.numbers)
        self.count = len(self.sources.points)
        # The first row of each shot, and then the number of rows.
        self.starts = np.searchsorted(shot_of_trace[order], np.arange(self.count + 1))

    def rows(self, shots: range | int) -> slice:
        """The rows of one shot, or of a range of shots."""
        if isinstance(shots, range):
            return slice(self.starts[shots.start], self.starts[shots.stop])
        return slice(self.starts[shots], self.starts[shots + 1])

    def read(self, shot: int) -> Shot:
        line = self.survey.line
        numbers = self.numbers[self.rows(shot)]
        traces = np.multiply(line.traces.read(numbers), np.float64(self.survey.scale))
        depth = 0.0 if line.burial is None else float(line.burial[0][numbers[0]])
        uphole = 0.0 if line.uphole is None else float(line.uphole[numbers[0]])
        return Shot(traces=traces.astype(np.float32), offset=2 * line.half_offset[numbers], depth=depth, uphole=uphole)

    def sample(self) -> list[int]:
        """The numbers of the shots on which defaults are measured. They are spread evenly along the line."""
        traces_per_shot = len(self.numbers) / self.count
        wanted = max(_FEWEST_SHOTS, _FEWEST_TRACES / traces_per_shot)
        affordable = _MOST_SAMPLES / (traces_per_shot * self.survey.line.time.n)
        count = math.ceil(min(wanted, affordable, self.count))
        return [int((k + 0.5) * self.count / count) for k in range(count)]
