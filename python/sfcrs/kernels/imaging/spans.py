"""The spans of a Kirchhoff sum: the eight image samples from one knot to the next, and how they read a trace.

Eight neighbouring image samples mostly read within eight input samples of each other, so two loads and two permutations
take the place of sixteen scattered loads.
"""

from typing import NamedTuple

from sfcrs.core.arrays import Singles
from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.simd.vectors import LANES, Vector, collect, load, permuted, to_floats, to_integers, where

_ONE_LOAD = 0.997  # the largest backward step between lanes that one load serves: a sample, less a margin for rounding
_JUST_OVER_ONE = 1.0000001  # the next number in single precision, since vectors have no `<=`
_ROUNDING = 1e-2  # samples: keeps the last lane of a backward span from falling before the first that is loaded


class Spans(NamedTuple):
    """Where eight spans read a filtered trace, and with what weight."""

    source: Vector  # the earliest element of [level, padded sample] that is read
    start: Vector  # the position of the first sample, counted from there
    step: Vector  # from one sample to the next
    weight: Vector  # of the first sample
    weight_step: Vector
    is_live: Vector  # the others have no weight and no step


@inline
def spans_between(
    positions: tuple[Vector, Vector], weights: tuple[Vector, Vector], level: Vector, level_length: int
) -> Spans:
    """From the positions and weights of the knots at their two ends.

    A span that leaves the trace gets no weight, and reads its start. That is the only guard of the unchecked loads.
    """
    start, end = positions
    weight, next_weight = weights
    latest = level_length - 2 * LANES
    is_inside = (start > 1.0) & (end > 1.0) & (start < latest) & (end < latest)
    is_live = is_inside & (weight + next_weight > 0.0)
    step = where(is_live, (end - start) * (1.0 / LANES), 0.0)
    start = where(is_live, start, 0.0)
    earliest = where(step < 0.0, start + (LANES - 1) * step - _ROUNDING, start)
    earliest_sample = to_floats(to_integers(earliest))
    return Spans(
        source=level * level_length + earliest_sample,
        start=start - earliest_sample,
        step=step,
        weight=where(is_live, weight, 0.0),
        weight_step=where(is_live, (next_weight - weight) * (1.0 / LANES), 0.0),
        is_live=is_live,
    )


@inline
def fits_one_load(step: Vector) -> Vector:
    """Whether spans with these steps read within eight samples."""
    return (step > -_ONE_LOAD) & (step < _JUST_OVER_ONE)


@inline
def neighbours_by_one_load(samples: Singles, source: int, position: Vector) -> tuple[Vector, Vector]:
    """The samples before and after positions from 0 to under 8, which are counted from the flat index `source`."""
    whole = to_integers(position)
    return permuted(load(samples, source), whole), permuted(load(samples, source + 1), whole)


@inline
def neighbours_by_scattered_loads(samples: Singles, source: int, position: Vector) -> tuple[Vector, Vector]:
    """The same, for any positions."""
    whole = to_integers(position)
    return collect(samples, whole + source), collect(samples, whole + (source + 1))


@inline
def interpolated(position: Vector, neighbours: tuple[Vector, Vector]) -> Vector:
    """Linearly, between the samples before and after each position."""
    left, right = neighbours
    return left + (position - to_floats(to_integers(position))) * (right - left)
