"""Adding a group of eight traces to an image trace.

At the knots, each lane belongs to one trace of the group. In the sum, the lanes run along the image trace, and a span
takes all eight traces while it is in a register. They are added one by one in their order, and a trace without weight
adds nothing, so the image does not depend on where a group starts.
"""

from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Integers, Singles
from sfcrs.kernels.imaging.kirchhoff import LEVELS, MigrationAperture
from sfcrs.kernels.imaging.spans import (
    fits_one_load,
    interpolated,
    neighbours_by_one_load,
    neighbours_by_scattered_loads,
    spans_between,
)
from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.simd.vectors import LANES, Vector, every, item, lane_numbers, load, store, to_integers, where

_TWO_LOAD_STEP = 2.0  # between lanes, forward or backward: smaller steps stay within sixteen samples

# Where the vectors of a knot and of a span start in `GroupScratch`. The last name is the length of them all.
_POSITION, _WEIGHT, _LEVEL, _KNOT = range(0, 4 * LANES, LANES)
_START, _STEP, _FIRST_WEIGHT, _WEIGHT_STEP, _SPAN = range(0, 5 * LANES, LANES)

# How a span reads the traces.
_NO_LOAD, _ONE_LOAD, _TWO_LOADS, _SCATTERED_LOADS = range(4)


class GroupScratch(NamedTuple):
    """The scratch arrays of one thread."""

    filtered: Singles  # [trace, level, padded sample]
    knots: Singles  # [knot, _KNOT]
    spans: Singles  # [span, _SPAN]
    sources: Integers  # [span, trace]: the earliest element of `filtered` that is read
    loads: Integers  # of each span: how it reads


def new_group_scratch(samples: int, aperture: MigrationAperture) -> GroupScratch:
    """For filtered traces of so many samples."""
    knots = len(aperture.per_width)
    return GroupScratch(
        filtered=np.zeros((LANES, LEVELS, samples), np.float32),
        knots=np.zeros((knots, _KNOT), np.float32),
        spans=np.zeros((knots, _SPAN), np.float32),
        sources=np.zeros((knots, LANES), np.int32),
        loads=np.zeros(knots, np.int32),
    )


@inline
def set_knot(knot: int, position: Vector, weight: Vector, level: Vector, scratch: GroupScratch) -> None:
    """Where a knot reads each padded trace, with what weight, and through which filter."""
    store(scratch.knots, knot * _KNOT + _POSITION, position)
    store(scratch.knots, knot * _KNOT + _WEIGHT, weight)
    store(scratch.knots, knot * _KNOT + _LEVEL, level)


@inline
def add_group(first: int, last: int, scratch: GroupScratch, out: Singles) -> None:
    """Add the filtered traces to an image trace, from the knot `first` to the knot `last`. Both must have been set."""
    _lay_out_group(first, last, scratch)
    filtered = scratch.filtered
    for span in range(first, last):
        loads = item(scratch.loads, span)
        total = load(out, span * LANES)
        if loads == _ONE_LOAD:
            for trace in range(LANES):
                source, position, weight = _span_of(span, trace, scratch)
                total += weight * interpolated(position, neighbours_by_one_load(filtered, source, position))
        elif loads == _TWO_LOADS:
            for trace in range(LANES):
                source, position, weight = _span_of(span, trace, scratch)
                total += weight * interpolated(position, _neighbours_by_two_loads(filtered, source, position))
        elif loads == _SCATTERED_LOADS:
            for trace in range(LANES):
                source, position, weight = _span_of(span, trace, scratch)
                total += weight * interpolated(position, neighbours_by_scattered_loads(filtered, source, position))
        store(out, span * LANES, total)


@inline
def _span_of(span: int, trace: int, scratch: GroupScratch) -> tuple[int, Vector, Vector]:
    """The element from which a span counts in one trace; and the positions and weights of its eight samples."""
    at = span * _SPAN + trace
    position = item(scratch.spans, at + _START) + item(scratch.spans, at + _STEP) * lane_numbers()
    weight = item(scratch.spans, at + _FIRST_WEIGHT) + item(scratch.spans, at + _WEIGHT_STEP) * lane_numbers()
    return item(scratch.sources, span * LANES + trace), position, weight


@inline
def _neighbours_by_two_loads(samples: Singles, source: int, position: Vector) -> tuple[Vector, Vector]:
    """As `neighbours_by_one_load`, for positions under 16."""
    is_early = position < LANES
    in_vector = position - where(is_early, 0.0, LANES)
    early_left, early_right = neighbours_by_one_load(samples, source, in_vector)
    late_left, late_right = neighbours_by_one_load(samples, source + LANES, in_vector)
    return where(is_early, early_left, late_left), where(is_early, early_right, late_right)


@inline
def _lay_out_group(first: int, last: int, scratch: GroupScratch) -> None:
    knots = scratch.knots
    level_length = scratch.filtered.shape[2]
    trace_starts = to_integers(lane_numbers()) * (LEVELS * level_length)
    for span in range(first, last):
        here, there = span * _KNOT, (span + 1) * _KNOT
        positions = load(knots, here + _POSITION), load(knots, there + _POSITION)
        weights = load(knots, here + _WEIGHT), load(knots, there + _WEIGHT)
        spans = spans_between(positions, weights, load(knots, here + _LEVEL), level_length)
        store(scratch.spans, span * _SPAN + _START, spans.start)
        store(scratch.spans, span * _SPAN + _STEP, spans.step)
        store(scratch.spans, span * _SPAN + _FIRST_WEIGHT, spans.weight)
        store(scratch.spans, span * _SPAN + _WEIGHT_STEP, spans.weight_step)
        store(scratch.sources, span * LANES, to_integers(spans.source) + trace_starts)

        is_dead = where(spans.is_live, 0.0, 1.0) > 0.0  # vectors have no `not`
        if every(is_dead):
            loads = _NO_LOAD
        elif every(fits_one_load(spans.step)):
            loads = _ONE_LOAD
        elif every(spans.step * spans.step < _TWO_LOAD_STEP**2):
            loads = _TWO_LOADS
        else:
            loads = _SCATTERED_LOADS
        scratch.loads[span] = loads
