"""The coarsest grid of operators at which a search by brute force reaches a given accuracy.

An operator is t² = (t0 + a·m)² + b·m² + c·h², in metres and seconds, as in Unicamp's C++ code. That code always works
on whole traces, which is too slow for trying many grids. So they are tried here, with the same semblance, on samples of
the events alone. The benchmark then checks that the C++ code picks the same operators.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.simd.vectors import LANES, lane, load, splat

V0 = 2000.0
DT = 0.004
DX = 12.0  # between the midpoints, and between the half-offsets
OFFSETS = 48
REACH = 10  # midpoints on either side, in an aperture
HALF_WINDOW = 2  # samples: the most that the C++ code allows

TOLERANCE = np.array([1.0, 1.0])  # degrees in angle, and percent in NMO velocity
_MOST_OPERATORS = 2000  # about three times what the widest ranges need

# Of each trace of an aperture: its distance in midpoint, and its half-offset.
M = np.repeat(DX * np.arange(-REACH, REACH + 1, dtype=np.float32), OFFSETS)
H = np.tile(DX * np.arange(OFFSETS, dtype=np.float32), 2 * REACH + 1)

_compiled: Callable[[Callable[..., int]], Callable[..., int]] = numba.njit(fastmath=True)


class Ranges(NamedTuple):
    """What the user allows: the largest angle in degrees, and the NMO velocities in m/s."""

    amax: float
    vmin: float
    vmax: float


class Grid(NamedTuple):
    """Its only curvature is b = 0. More would multiply the time, and hardly change the angle or the velocity."""

    ranges: Ranges
    slopes: int
    velocities: int

    @property
    def counts(self) -> tuple[int, int, int]:
        """The trials of a, b and c."""
        return self.slopes, 1, self.velocities

    @property
    def size(self) -> int:
        return math.prod(self.counts)

    def axes(self, shift: Doubles) -> tuple[Doubles, Doubles]:
        """The first trial and the step of a, b and c. `shift` is in steps, from 0 to 1, for each of them."""
        slope = 2 * math.sin(math.radians(self.ranges.amax)) / V0
        low = np.array([-slope, 0, 4 / self.ranges.vmax**2])
        high = np.array([slope, 0, 4 / self.ranges.vmin**2])
        step = (high - low) / self.counts
        return low + shift * step, step

    def operators(self, shift: Doubles) -> Singles:
        """[operator, (a, b, c)]."""
        first, step = self.axes(shift)
        numbers = np.indices(self.counts).reshape(3, -1).T
        return np.asarray(first + numbers * step, np.float32)


class EventSamples(NamedTuple):
    """Each has its own shift of the grid, so that no grid is lucky or unlucky."""

    midpoint: Indices
    sample: Indices
    shift: Doubles
    angle: Singles  # the true one
    velocity: Singles

    def errors(self, angle: Singles, velocity: Singles) -> Doubles:
        """The medians, in degrees and in percent."""
        return np.median([np.abs(angle - self.angle), 100 * np.abs(velocity / self.velocity - 1)], axis=1)

    def errors_of(self, operators: Singles) -> Doubles:
        """sin(angle) = v0·a / 2, and c = 4 / v²."""
        a, _, c = operators.T
        return self.errors(np.degrees(np.arcsin(0.5 * V0 * a)), 2 / np.sqrt(c))


@_compiled
def _most_coherent(traces: Singles, m: Singles, h: Singles, t0: float, operators: Singles) -> int:
    """The number of the operator with the highest semblance. One that misses two traces or more does not count."""
    length = traces.shape[1] - LANES  # the rest is padding
    times = np.empty(len(m), np.float32)
    best, highest = 0, 0.0
    for number in range(len(operators)):
        a, b, c = operators[number]
        for k in range(len(m)):
            times[k] = np.sqrt((np.float32(t0) + a * m[k]) ** 2 + b * m[k] ** 2 + c * h[k] ** 2) / np.float32(DT)
        stack, energy, live = splat(0.0), splat(0.0), 0
        for k in range(len(m)):
            whole = int(times[k])
            if HALF_WINDOW <= whole < length - HALF_WINDOW - 1:
                at = k * traces.shape[1] + whole - HALF_WINDOW
                left = load(traces, at)
                window = left + (times[k] - np.float32(whole)) * (load(traces, at + 1) - left)
                stack += window
                energy += window * window
                live += 1
        if live < len(m) - 1:
            continue
        power, bound = 0.0, 0.0
        for j in range(2 * HALF_WINDOW + 1):
            power += lane(stack, j) ** 2
            bound += live * lane(energy, j)
        if power > highest * bound:
            best, highest = number, power / bound
    return best


def padded(traces: Singles) -> Singles:
    """The traces of a line with room for a vector after each, as `picks` takes them."""
    return np.pad(traces, ((0, 0), (0, LANES)))


def aperture(midpoint: int) -> slice:
    """Its traces, among those of the line."""
    return slice((midpoint - REACH) * OFFSETS, (midpoint + REACH + 1) * OFFSETS)


def picks(traces: Singles, events: EventSamples, grid: Grid) -> Singles:
    """The best operator of the grid at each sample."""
    found = []
    for midpoint, sample, shift in zip(events.midpoint, events.sample, events.shift, strict=True):
        operators = grid.operators(shift)
        found.append(operators[_most_coherent(traces[aperture(midpoint)], M, H, sample * DT, operators)])
    return np.array(found)


def coarsest_grid(traces: Singles, events: EventSamples, ranges: Ranges) -> tuple[Grid, Doubles]:
    """The first that is within TOLERANCE, and its errors. The slopes or the velocities grow, whichever are worse."""
    slopes, velocities = _too_few(ranges)
    while slopes * velocities < _MOST_OPERATORS:
        grid = Grid(ranges, slopes, velocities)
        errors = events.errors_of(picks(traces, events, grid))
        in_angle, in_velocity = errors / TOLERANCE
        if max(in_angle, in_velocity) <= 1:
            return grid, errors
        if in_angle > in_velocity:
            slopes += 1
        else:
            velocities += 1
    raise RuntimeError(f"no grid of fewer than {_MOST_OPERATORS} operators reaches the tolerance")


def _too_few(ranges: Ranges) -> tuple[int, int]:
    """Trials of a and c from which to start.

    Rounding to a shifted grid leaves a median error of a quarter of its step. These steps are a tenth wider than that
    allows for level events in the velocity v0. Steeper and faster events need finer ones.
    """
    allowed = np.array([2 * math.radians(TOLERANCE[0]) / V0, 2 * TOLERANCE[1] / 100 * 4 / V0**2])
    _, widths = Grid(ranges, 1, 1).axes(np.zeros(3))
    slopes, velocities = np.maximum(widths[[0, 2]] // (1.1 * 4 * allowed), 1)
    return int(slopes), int(velocities)
