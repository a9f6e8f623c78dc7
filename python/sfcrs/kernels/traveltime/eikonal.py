"""First-arrival times from a point, by fast marching on the factored eikonal equation.

The time is written as t = r·τ, where r is the straight distance from the source. The march solves

    |r ∇τ + τ ∇r|² = s²

for the mean slowness τ, given the slowness s. Unlike t, τ is smooth at the source, so differences of second order keep
their accuracy there. Treister and Haber, "A fast marching algorithm for the factored eikonal equation".

Cells are square, and their side is the unit of length. τ does not depend on that unit.
"""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.simd.vectors import item

_NEIGHBOURS = 4  # each of which may put a point on the front once
_MARGIN = 2  # points around the grid, as far as a difference reaches


class March(NamedTuple):
    """The state of a march on a grid [across, down]. Each thread has its own."""

    mean_slowness: Doubles
    time: Doubles  # the earliest so far
    final_time: Doubles  # the same with a margin; infinite there, and where the front has not passed
    front_time: Doubles  # a binary heap, with the earliest time first
    front_point: Indices  # the point of each of those times, counted through the grid


def new_march(across: int, down: int) -> March:
    """The scratch arrays for a grid of so many points."""
    longest_front = _NEIGHBOURS * across * down
    return March(
        mean_slowness=np.empty((across, down)),
        time=np.empty((across, down)),
        final_time=np.full((across + 2 * _MARGIN, down + 2 * _MARGIN), np.inf),
        front_time=np.empty(longest_front),
        front_point=np.empty(longest_front, np.intp),
    )


@kernel
def march_from(slowness: Doubles, source_i: int, source_j: int, march: March) -> None:
    """Fill `march.mean_slowness`, for a source on the grid point [source_i, source_j]."""
    across, down = slowness.shape
    for i in range(across):
        for j in range(down):
            march.time[i, j] = math.inf
            march.final_time[_MARGIN + i, _MARGIN + j] = math.inf
    march.mean_slowness[source_i, source_j] = slowness[source_i, source_j]
    march.time[source_i, source_j] = 0.0
    _push(march, 0, 0.0, source_i * down + source_j)
    on_front = 1
    while on_front:
        from_i, from_j = divmod(_pop(march, on_front), down)
        on_front -= 1
        if _is_passed(march, from_i, from_j):  # a later time of a point that was reached twice
            continue
        march.final_time[_MARGIN + from_i, _MARGIN + from_j] = march.time[from_i, from_j]
        for i, j in ((from_i - 1, from_j), (from_i + 1, from_j), (from_i, from_j - 1), (from_i, from_j + 1)):
            if not _is_inside(march, i, j) or _is_passed(march, i, j):
                continue
            x, z = i - source_i, j - source_j
            distance = math.sqrt(x * x + z * z)
            mean = _mean_slowness(march, i, j, distance, x / distance, z / distance, slowness[i, j])
            if mean * distance < march.time[i, j]:
                march.mean_slowness[i, j] = mean
                march.time[i, j] = mean * distance
                _push(march, on_front, mean * distance, i * down + j)
                on_front += 1


@inline
def _is_inside(march: March, i: int, j: int) -> bool:
    across, down = march.time.shape
    return 0 <= i < across and 0 <= j < down


@inline
def _final_time(march: March, i: int, j: int) -> float:
    """Infinite where the front has not passed."""
    return float(item(march.final_time, (_MARGIN + i) * march.final_time.shape[1] + _MARGIN + j))


@inline
def _is_passed(march: March, i: int, j: int) -> bool:
    return _final_time(march, i, j) < math.inf


@inline
def _upwind(march: March, i: int, j: int, di: int, dj: int, distance: float, cosine: float) -> tuple[float, float]:
    """The slope of the time along the axis (di, dj), written as weight·(τ - least): those two numbers.

    The difference is taken toward the side from which the front came. `cosine` is the slope of r along the axis.
    """
    before, after = _final_time(march, i - di, j - dj), _final_time(march, i + di, j + dj)
    if min(before, after) == math.inf:
        return 0.0, math.inf
    if after < before:
        di, dj, cosine = -di, -dj, -cosine
    nearest = march.mean_slowness[i - di, j - dj]
    if _final_time(march, i - 2 * di, j - 2 * dj) <= min(before, after):  # second order
        weight = 1.5 * distance + cosine
        return weight, distance * (2.0 * nearest - 0.5 * march.mean_slowness[i - 2 * di, j - 2 * dj]) / weight
    weight = distance + cosine
    return weight, distance * nearest / weight


@inline
def _mean_slowness(march: March, i: int, j: int, distance: float, sine: float, cosine: float, slowness: float) -> float:
    """τ at a point of the front: the root of Σ weight²·(τ - least)² = s², over the axes with τ > least."""
    weight, least = _upwind(march, i, j, 1, 0, distance, sine)
    other_weight, other_least = _upwind(march, i, j, 0, 1, distance, cosine)
    if other_least < least:
        weight, other_weight = other_weight, weight
        least, other_least = other_least, least
    along_one_axis = least + slowness / weight
    if along_one_axis <= other_least:
        return along_one_axis
    a, b = weight * weight, other_weight * other_weight
    discriminant = (a + b) * slowness * slowness - a * b * (other_least - least) ** 2
    return (a * least + b * other_least + math.sqrt(discriminant)) / (a + b)


@inline
def _push(march: March, count: int, time: float, point: int) -> None:
    """Add to a heap of `count` entries."""
    place = count
    while place > 0 and item(march.front_time, (place - 1) // 2) > time:
        parent = (place - 1) // 2
        _move(march, parent, place)
        place = parent
    march.front_time[place] = time
    march.front_point[place] = point


@inline
def _pop(march: March, count: int) -> int:
    """Take the earliest point out of a heap of `count` entries."""
    times = march.front_time
    earliest = march.front_point[0]
    last = count - 1
    place = 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        child += item(times, child + 1) < item(times, child)  # not a branch, which would be a toss-up
        if item(times, child) >= item(times, last):
            break
        _move(march, child, place)
        place = child
    _move(march, last, place)
    return int(earliest)


@inline
def _move(march: March, source: int, place: int) -> None:
    march.front_time[place] = item(march.front_time, source)
    march.front_point[place] = item(march.front_point, source)
