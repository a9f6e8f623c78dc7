"""Where the stations of a synthetic 3-D survey stand.

Points are x + iy along the grid's axes, from the centre of its first bin. Shots go on beyond the grid's edges, so that
every bin has the full fold. The traces whose midpoints lie off the grid are not made.
"""

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Points
from sfcrs.core.errors import InputError
from sfcrs.core.parameters import was_given
from sfcrs.modelling.survey_parameters import SurveyParameters

_MOST_SHOTS = 10**6  # beyond this, a count or a step is wrong


class Patch(NamedTuple):
    """A shot, and all receivers that record it, line after line."""

    source_line: int  # or sail line; the numbers grow from one line to the next
    source: complex
    receivers: Points


class Orthogonal:
    """Receiver lines along the first axis, source lines along the second, and a patch that rolls with the shot.

    The fold is nchannels·dx / shotstep along the lines, times nlines / 2 across them.
    """

    def __init__(self, given: SurveyParameters) -> None:
        self.nx = given.nx if was_given(given, "nx") else 48
        self.dx = given.dx if was_given(given, "dx") else 25.0
        self.ny = given.ny or 44
        self.dy = given.dy or self.dx
        self.lines = given.nlines or 8
        self.channels = given.nchannels or 28
        self._line_step = _in_stations("linestep", given.linestep or 8 * self.dy, "dy", self.dy)
        self._shot_step = _in_stations("shotstep", given.shotstep or 4 * self.dx, "dx", self.dx)

    def patches(self) -> Iterator[Patch]:
        """One source line after the other. Where it crosses a receiver line, a source stands on a receiver."""
        beyond_x = self.channels // 4 + 1  # stations from the grid's edge to the last shot that reaches it
        beyond_y = (self.lines + 1) * self._line_step // 4 + 1
        first_column = -(beyond_x // self._shot_step) * self._shot_step
        columns = range(first_column, self.nx // 2 + beyond_x + 1, self._shot_step)
        rows = range(-beyond_y - 1, self.ny // 2 + beyond_y + 1)
        _check_count(len(columns) * len(rows))
        channels = np.arange(self.channels) - self.channels // 2
        lines = np.arange(self.lines) - (self.lines - 1) // 2
        for column in columns:
            for row in rows:
                source = complex(self.dx * (2 * column - 1), self.dy * (2 * row + 1))
                x = self.dx * (2 * (column + channels) + 1)
                y = self.dy * (2 * self._line_step * (row // self._line_step + lines) - 1)
                yield Patch(column, source, np.add.outer(1j * y, x).ravel())


class Streamers:
    """One source ahead of cables that are 2 dy apart. Sail lines follow the first axis, in alternating directions.

    Without feathering, each cable covers one row of bins with a fold of nchannels·dx / shotstep.
    """

    def __init__(self, given: SurveyParameters) -> None:
        self.nx = given.nx if was_given(given, "nx") else 96
        self.dx = given.dx if was_given(given, "dx") else 12.5
        self.ny = given.ny or 24
        self.dy = given.dy or 2 * self.dx
        self.lines = given.nlines or 4
        self.channels = given.nchannels or 48
        self._shot_step = given.shotstep or 2 * self.dx
        self._near = 8 * self.dx if given.nearoffset is None else given.nearoffset
        self._feather = math.radians(given.feather or 0.0)

    def patches(self) -> Iterator[Patch]:
        """One sail line after the other. The first shot of each has its nearest midpoints in the bins at the edge."""
        along_cable = 2 * self.dx * np.arange(self.channels) * cmath.exp(1j * self._feather)
        heads = 2j * self.dy * (np.arange(self.lines) - (self.lines - 1) / 2)
        swath = self.lines * self.dy
        beyond = math.ceil(0.5 * abs(along_cable[-1].imag) / swath)  # sail lines that feather into the grid
        sail_lines = range(-beyond, math.ceil(self.ny / self.lines) + beyond)
        shots = math.ceil((self.nx + self.channels) * self.dx / self._shot_step)
        _check_count(len(sail_lines) * shots)
        for sail_line in sail_lines:
            heading, edge = (-1, (self.nx - 1) * self.dx) if sail_line % 2 else (1, 0.0)
            cable = -heading * (self._near + along_cable.real) + 1j * along_cable.imag
            offsets = np.add.outer(heads, cable).ravel()
            y = sail_line * swath + 0.5 * (swath - self.dy)
            for shot in range(shots):
                source = complex(edge + heading * (0.5 * self._near + shot * self._shot_step), y)
                yield Patch(sail_line, source, source + offsets)


def _in_stations(name: str, length: float, bin_name: str, bin_size: float) -> int:
    """A distance between lines, in station steps of two bins."""
    steps = length / (2 * bin_size)
    if not (steps < _MOST_SHOTS and math.isclose(steps, round(steps), rel_tol=1e-6)):
        raise InputError(f"{name}={length:g} must be a multiple of the station step, 2 {bin_name} = {2 * bin_size:g}")
    return round(steps)


def _check_count(shots: int) -> None:
    if shots > _MOST_SHOTS:
        raise InputError(f"this survey would have {shots} shots; check nx=, ny= and the unit of the steps")
