"""Down to which depth the results of a line are reliable, and where its positions start."""

import math

import numpy as np

from sfcrs.core.arrays import Indices, Singles
from sfcrs.core.dataset import Dataset
from sfcrs.geometry.area.bin_grid import is_cube
from sfcrs.geometry.line import Line

TRUSTED = 0.6  # the signal then has more energy than the noise, in each half of the shots
_ALONG_THE_LINE = 0.2  # the share of the midpoints that must have so much. Noise reaches a tenth at most
_COVERED = 0.5  # the middle of the coverage's range, from which a velocity counts as constrained by rays
_MOST_TRACES = 2000  # of a section or a cube are read, so that the memory does not grow with the line


def some_columns(section: Dataset) -> Indices:
    count = math.prod(section.header.shape[1:3])
    return np.arange(0, count, count // _MOST_TRACES + 1)


def some_traces(section: Dataset) -> Singles:
    return section.rows(some_columns(section))


def last_trusted(trust: Dataset) -> float | None:
    """The depth or time of the last event that both halves of the shots show. None if they share none."""
    traces = some_traces(trust)
    if is_cube(trust.header) and traces.any():
        traces = traces[traces.any(axis=1)]  # the outline of a survey seldom fills its grid
    share = np.mean(traces > TRUSTED, axis=0)
    return _last(trust, np.flatnonzero(share > _ALONG_THE_LINE))


def last_covered(coverage: Dataset) -> float | None:
    """The last depth at which rays constrain half of the model's width. None if there is no such depth."""
    return _last(coverage, np.flatnonzero(np.median(some_traces(coverage), axis=0) > _COVERED))


def _last(section: Dataset, samples: Indices) -> float | None:
    return float(section.header.axis(1).values[samples[-1]]) if len(samples) else None


def line_start(line: Line) -> float:
    """What the report subtracts from every position: that of the first station, or 0 if positions start near 0."""
    positions = np.concatenate([each[line.usable] for each in line.station_positions()])
    is_on_a_map = np.abs(positions).min() > np.ptp(positions)
    return float(f"{positions.min():.7g}") if is_on_a_map else 0.0


def rounded(value: float, unit: str) -> str:
    """With two significant digits, since such a limit is known no better."""
    two_digits = float(f"{value:.2g}")
    return f"{two_digits:g} {unit}".strip()
