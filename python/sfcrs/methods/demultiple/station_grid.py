"""A line on a regular grid of stations, with a trace between any two of them.

Each is interpolated from the recorded traces of the two nearest offsets, at the nearest midpoints on either side. Those
are moved to its offset along the hyperbolas of the water. That keeps all the events that cross at a sample, and is
exact for the sea floor and its multiples, which matter most.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.geometry.stations import receiver_spacing
from sfcrs.geometry.survey import Survey
from sfcrs.kernels.multiples.surface import add_at_other_offsets
from sfcrs.methods.demultiple.direct_wave import DirectWave

_FINEST_STEP, _COARSEST_STEP = 0.12, 0.4  # wavelengths: a finer grid only costs time; a coarser one aliases the sum
_MOST_OFFSETS = 2000  # more than these suggest that v0 has a wrong unit
_NEAR = 1.0  # wavelengths in midpoint, within which a recorded trace stands for a wanted one
_SAME = 1e-4  # of a step: the rounding of coordinates
_TERMS = 4  # recorded traces in one trace of the grid: two offsets, each at two midpoints
_TRACES_AT_A_TIME = 1024  # bounds the copies in double precision. It does not change the result


class Neighbours(NamedTuple):
    """The two known places around each wanted one, and their weights. Both are [wanted, (before, after)]."""

    place: Indices
    weight: Doubles


def neighbours(wanted: Doubles, known: Doubles) -> Neighbours:
    """For linear interpolation among the ascending `known` places. Beyond an end, that end has all the weight."""
    after = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    before = np.maximum(after - 1, 0)
    gap = known[after] - known[before]
    share = np.clip((wanted - known[before]) / np.where(gap > 0, gap, 1), 0, 1)
    share = np.round(share / _SAME) * _SAME
    return Neighbours(np.stack([before, after], axis=-1), np.stack([1 - share, share], axis=-1))


def moved(traces: Singles, rows: Indices, weights: Doubles, moveouts: Doubles, time: Axis) -> Singles:
    """Weighted sums of `traces`, each moved to another offset.

    `rows`, `weights` and `moveouts` are [output trace, term]. A moveout is a change in the square of the time, in s².
    """
    out = np.zeros((len(rows), time.n), np.float32)
    in_samples = np.round(moveouts / time.step**2, 2)  # so that rounding does not move a trace that is in place
    add_at_other_offsets(traces, rows, weights, in_samples, time.origin / time.step, out, np.zeros(time.n, np.float32))
    return out


@dataclass(frozen=True)
class GridPart:
    """The recorded traces that make up a part of the grid. The last three fields are [left station, offset, term]."""

    time: Axis
    traces: Singles
    rows: Indices
    weights: Doubles
    moveouts: Doubles

    def __len__(self) -> int:
        return len(self.rows)

    def traces_of(self, station: int) -> Singles:
        return moved(self.traces, self.rows[station], self.weights[station], self.moveouts[station], self.time)

    def shot(self, source: int, stations: range) -> Singles:
        """The traces from one station to these, which are counted from it."""
        steps = np.array(stations)
        cells = source + np.minimum(steps, 0), np.abs(steps)
        return moved(self.traces, self.rows[cells], self.weights[cells], self.moveouts[cells], self.time)


class StationGrid:
    """Station 0 lies at the first source. The others are numbered on from it, to both sides."""

    def __init__(self, survey: Survey, direct_wave: DirectWave) -> None:
        line = survey.line
        live = survey.order
        self._survey = survey
        self._direct_wave = direct_wave
        self._offset = 2 * np.abs(line.half_offset[live])
        self._midpoint = line.midpoint[live]
        self.wavelength = direct_wave.velocity * direct_wave.period

        spacing = _spacing(survey)
        self.step = _grid_step(spacing, self.wavelength)
        self.origin = float(np.min(line.midpoint[live] - line.half_offset[live]))
        self.offsets = math.ceil(self._offset.max() / self.step - _SAME) + 1
        if self.offsets > _MOST_OFFSETS:
            raise InputError(
                f"the spread is {self.offsets} steps of {self.step:g} long at this v0 and frequency; check the unit of "
                "v0=, or give mode=slow"
            )

        # The recorded traces, in classes of nearly one offset.
        class_width = min(spacing, self.step)
        number = np.round((self._offset - self._offset.min()) / class_width).astype(np.intp)
        order = np.argsort(number, kind="stable")  # which keeps the survey's order in midpoint
        class_starts = np.flatnonzero(np.diff(number[order])) + 1
        self._classes = np.split(order, class_starts)
        self._class_offset = np.array([self._offset[each].mean() for each in self._classes])

    def part(self, stations: range) -> GridPart:
        """Read what is needed for the traces from these stations to all on their right."""
        offsets = self.step * np.arange(self.offsets)
        left = self.origin + self.step * np.array(stations)
        rows = np.zeros((len(stations), self.offsets, _TERMS), np.intp)
        weights = np.zeros(rows.shape)
        classes = neighbours(offsets, self._class_offset)
        for k, side in np.ndindex(self.offsets, 2):
            members = self._classes[classes.place[k, side]]
            along = neighbours(left + offsets[k] / 2, self._midpoint[members])
            terms = slice(2 * side, 2 * side + 2)
            rows[:, k, terms] = members[along.place]
            weights[:, k, terms] = classes.weight[k, side] * along.weight
        moveouts = (self._offset[rows] ** 2 - offsets[:, None] ** 2) / self._direct_wave.velocity**2
        used = np.unique(rows[weights > 0])
        in_used = np.minimum(np.searchsorted(used, rows), len(used) - 1)  # a term without weight may name any trace
        time = self._survey.line.time
        return GridPart(time=time, traces=self._read(used), rows=in_used, weights=weights, moveouts=moveouts)

    def recorded_per_station(self) -> float:
        return float(len(self._offset) * self.step / max(np.ptp(self._midpoint), self.step))

    def is_recorded(self, midpoint: Doubles, offset: Doubles) -> Flags:
        """Whether a trace of about that offset was recorded near that midpoint."""
        classes = neighbours(offset, self._class_offset)
        nearest_class = classes.place[np.arange(len(offset)), classes.weight.argmax(axis=1)]
        distance = np.zeros(len(midpoint))
        for number in np.unique(nearest_class):
            own = nearest_class == number
            recorded = self._midpoint[self._classes[number]]
            on_either_side = recorded[neighbours(midpoint[own], recorded).place]
            distance[own] = np.abs(on_either_side - midpoint[own, None]).min(axis=1)
        return distance < _NEAR * self.wavelength

    def _read(self, rows: Indices) -> Singles:
        survey = self._survey
        traces = survey.line.traces.read(survey.order[rows])
        scaled = np.zeros_like(traces)
        for start in range(0, len(rows), _TRACES_AT_A_TIME):
            part = slice(start, start + _TRACES_AT_A_TIME)
            weighted = traces[part] * (survey.scale * survey.weights[rows[part], None])
            scaled[part] = self._direct_wave.muted(weighted, self._offset[rows[part]])
        return scaled


def _grid_step(spacing: float, wavelength: float) -> float:
    """A whole multiple or a whole fraction of the receivers' spacing, so that stations fall on receivers."""
    finest = _FINEST_STEP * wavelength
    if spacing < finest:
        return spacing * math.ceil(finest / spacing)
    return spacing / math.ceil(spacing / (_COARSEST_STEP * wavelength))


def _spacing(survey: Survey) -> float:
    """The receivers' spacing; where the traces do not come in shots, twice that of the midpoints."""
    projection = survey.line.map.projection
    source, receiver = (each.points[each.of_trace] for each in survey.line.stations(survey.order))
    return receiver_spacing(source, receiver, projection) or 2 * survey.columns.step
