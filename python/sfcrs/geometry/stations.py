"""The places at which sources and receivers stood."""

from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Points
from sfcrs.geometry.projection import Projection

_SPAN = 8  # receiver steps that are averaged; a longer span has less scatter, but more often holds a gap
_SAME_PLACE = 1e-7  # of the line's length: computed coordinates differ by their rounding


@dataclass(frozen=True)
class Stations:
    """The sources of a line, or its receivers, in order along it."""

    points: Points  # on the map
    position: Doubles  # along the line
    of_trace: Indices  # the station of each trace

    @classmethod
    def at(cls, points: Points, projection: Projection) -> "Stations":
        """From the point of each trace."""
        relative = points - points[0]
        quantum = _SAME_PLACE * float(np.abs(relative).max()) or 1.0
        _, first, station = np.unique(np.round(relative / quantum), return_index=True, return_inverse=True)
        position = projection.local(points[first]).real
        order = np.argsort(position, kind="stable")
        return cls(points[first][order], position[order], np.argsort(order)[station])


def receiver_steps(source: Points, receiver: Points, along: Projection) -> Points:
    """From each receiver of a shot to its next, as distance along the line + i · distance across it."""
    shot, local = np.unique(source, return_inverse=True)[1], along.local(receiver)
    order = np.lexsort((local.imag, local.real, shot))
    steps = np.diff(local[order])[np.diff(shot[order]) == 0]
    return np.asarray(steps[steps != 0])


def receiver_spacing(source: Points, receiver: Points, along: Projection) -> float:
    """The usual distance between the receivers of a shot. Zero where traces do not come in shots.

    Single steps are robust to missing stations but scatter with them, so longer spans refine their median.
    """
    steps = np.abs(receiver_steps(source, receiver, along).real)
    if len(steps) < len(source) / 4:  # most traces share their source with no other
        return 0.0
    median = float(np.median(steps))
    if median == 0 or len(steps) < _SPAN:
        return median
    spans = np.convolve(steps, np.full(_SPAN, 1 / _SPAN), "valid")
    without_gaps = spans[np.abs(spans / median - 1) < 0.8 / _SPAN]  # one missing station adds 1 / _SPAN
    return float(np.median(without_gaps)) if len(without_gaps) else median
