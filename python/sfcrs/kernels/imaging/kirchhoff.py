"""What all Kirchhoff migrations share: filters, weights and the sum itself.

An image point takes, from a trace, the sample at the sum of two legs, each of the form

    t = √(vertical time² + slowness² · distance²)

These and the weights are found at *knots*, one in every eight image samples, and interpolated between them. The lanes
then run along the image trace.

A survey adds one trace at a time, with `add_trace`. A line adds eight neighbours at once, with `group_sum.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Integers, Singles
from sfcrs.kernels.imaging.spans import (
    fits_one_load,
    interpolated,
    neighbours_by_one_load,
    neighbours_by_scattered_loads,
    spans_between,
)
from sfcrs.kernels.simd.curves import smoothstep
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.simd.vectors import (
    LANES,
    Vector,
    doublings,
    item,
    lane_numbers,
    load,
    splat,
    store,
    to_integers,
    where,
)
from sfcrs.kernels.sweeps.gather import PAD

LEVELS = 12  # of low-pass filter: level k passes what a shift of 2^(k/2) samples from trace to trace does not alias
SHALLOWEST = 0.25  # samples of one-way time below a station, above which the weight grows without bound

_NO_WEIGHT = -(2**30)  # in place of the element that a span reads
_BETWEEN_LEVELS = 1.414  # √2: from the squared shift of one level halfway to that of the next

# The rows of `KirchhoffScratch.knots`. At each knot, they hold the position in the trace, the weight and the filter's
# level. For each *span*, which runs from one knot to the next, they hold the position and the weight of its first
# sample, and the steps of both from one sample to the next.
_TIME, _WEIGHT, _LEVEL, _START, _STEP, _FIRST_WEIGHT, _WEIGHT_STEP, _ROWS = range(8)


class MigrationAperture(NamedTuple):
    """Where the image is made, and from how far its traces come. Lengths are in columns, and times in samples."""

    x: Doubles  # the image's midpoints, ascending on a line; in a survey, their first coordinate
    per_width: Singles  # 1 / apmig at each knot, padded to whole vectors
    first_knot: Indices  # for each whole distance: the first knot whose aperture reaches so far
    samples: int  # of an image trace, padded to whole vectors
    steepness: float  # 1 / taper
    slowest: float  # the largest slowness


class KirchhoffScratch(NamedTuple):
    """The scratch arrays of one thread."""

    extended: Singles  # a trace between as many zeros as the filters are long
    filtered: Singles  # [level, padded sample]
    knots: Singles  # [_ROWS, knot]
    rows: (
        Integers  # for each span: the earliest element of `filtered` that it reads; negated if it needs scattered loads
    )


def new_scratch(rows: Singles, aperture: MigrationAperture, filters: Singles) -> tuple[KirchhoffScratch]:
    """For traces like these padded rows."""
    samples = rows.shape[1] + 4 * LANES  # `filter_trace` writes four vectors at a time
    knots = len(aperture.per_width) + LANES
    scratch = KirchhoffScratch(
        extended=np.zeros(samples + filters.shape[1], np.float32),
        filtered=np.zeros((LEVELS, samples), np.float32),
        knots=np.zeros((_ROWS, knots), np.float32),
        rows=np.zeros(knots, np.int32),
    )
    return (scratch,)


@inline
def reading(filtered: Singles, scratch: KirchhoffScratch) -> KirchhoffScratch:
    """The same scratch arrays around another trace."""
    return KirchhoffScratch(scratch.extended, filtered, scratch.knots, scratch.rows)


@inline
def levels_needed(aperture: MigrationAperture, spacing: float) -> int:
    """How many levels of the filter traces so far apart can need."""
    largest_shift = 2.0 * aperture.slowest * spacing  # from one trace to the next, where both legs are horizontal
    return min(max(int(2.0 * math.log2(largest_shift + 1e-9)) + 2, 1), LEVELS)


@helper
def filter_trace(
    trace: Singles, filters: Singles, aperture: MigrationAperture, spacing: float, scratch: KirchhoffScratch
) -> int:
    """Fill `scratch.filtered` with as many levels as the trace can need. Returns their number."""
    levels = levels_needed(aperture, spacing)
    taps = filters.shape[1]
    samples = len(trace) - 2 * PAD
    for sample in range(samples):
        scratch.extended[taps // 2 + sample] = trace[PAD + sample]
    for level in range(levels):
        for sample in range(0, samples, 4 * LANES):  # four sums at a time, which do not wait for one another
            one, two, three, four = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
            for tap in range(taps):
                weight = item(filters, level * taps + tap)
                one += weight * load(scratch.extended, sample + tap)
                two += weight * load(scratch.extended, sample + tap + LANES)
                three += weight * load(scratch.extended, sample + tap + 2 * LANES)
                four += weight * load(scratch.extended, sample + tap + 3 * LANES)
            at = level * scratch.filtered.shape[1] + PAD + sample
            store(scratch.filtered, at, one)
            store(scratch.filtered, at + LANES, two)
            store(scratch.filtered, at + 2 * LANES, three)
            store(scratch.filtered, at + 3 * LANES, four)
    return levels


@inline
def first_knot(aperture: MigrationAperture, distance: float, under_mute: int) -> int:
    """The first knot that takes from a trace so far away: it lies within the aperture, and under the mute."""
    whole_distance = min(int(abs(distance)), len(aperture.first_knot) - 1)
    return int(max(aperture.first_knot[whole_distance], under_mute))


@inline
def aperture_taper(aperture: MigrationAperture, at: int, distance: float) -> Vector:
    """At eight knots from number `at` on, for a midpoint so far away: 1 well within the aperture, and 0 beyond it."""
    return taper_within(load(aperture.per_width, at) * distance, aperture)


@inline
def taper_within(share: Vector, aperture: MigrationAperture) -> Vector:
    """At this share of the aperture's width: 1 well within it, and 0 beyond it."""
    inward = (1.0 - share) * aperture.steepness  # 0 to 1 over the taper
    inward = where(inward > 0.0, inward, 0.0)
    return smoothstep(where(inward < 1.0, inward, 1.0))


@inline
def filter_level(shift2: Vector, levels: int | Vector) -> Vector:
    """The level among so many, from the square of the shift in samples from one trace to the next."""
    level = doublings(shift2, 0.5 * _BETWEEN_LEVELS)
    level = where(level > 0.0, level, 0.0)
    return where(level < levels - 1, level, levels - 1)


@inline
def set_knots(at: int, position: Vector, weight: Vector, scratch: KirchhoffScratch) -> None:
    """Where eight knots from number `at` on read the padded trace, and with what weight."""
    row = scratch.knots.shape[1]
    store(scratch.knots, _TIME * row + at, position)
    store(scratch.knots, _WEIGHT * row + at, weight)


@inline
def set_levels(at: int, shift2: Vector, levels: int, scratch: KirchhoffScratch) -> None:
    """Choose their filters, from the square of the shift in samples from one trace to the next."""
    store(scratch.knots, _LEVEL * scratch.knots.shape[1] + at, filter_level(shift2, levels))


@inline
def add_trace(aperture: MigrationAperture, first: int, end: int, scratch: KirchhoffScratch, out: Singles) -> None:
    """Add the filtered trace to an image trace, from the knot `first` to the knot `end`.

    All knots must have been set up to `end`, from the start of the vector that holds `first`.
    """
    knots = scratch.knots
    row = knots.shape[1]
    spans = min(aperture.samples // LANES, end)
    _lay_out_spans(first - first % LANES, spans, scratch)
    lanes = lane_numbers()
    for span in range(first, spans):
        source = item(scratch.rows, span)
        position = item(knots, _START * row + span) + item(knots, _STEP * row + span) * lanes  # counted from `source`
        if source >= 0:
            neighbours = neighbours_by_one_load(scratch.filtered, source, position)
        elif source == _NO_WEIGHT:
            continue
        else:
            neighbours = neighbours_by_scattered_loads(scratch.filtered, -source, position)
        value = interpolated(position, neighbours)
        weight = item(knots, _FIRST_WEIGHT * row + span) + item(knots, _WEIGHT_STEP * row + span) * lanes
        store(out, span * LANES, load(out, span * LANES) + weight * value)


@inline
def _lay_out_spans(first: int, end: int, scratch: KirchhoffScratch) -> None:
    knots = scratch.knots
    row = knots.shape[1]
    for at in range(first, end, LANES):
        positions = load(knots, _TIME * row + at), load(knots, _TIME * row + at + 1)
        weights = load(knots, _WEIGHT * row + at), load(knots, _WEIGHT * row + at + 1)
        spans = spans_between(positions, weights, load(knots, _LEVEL * row + at), scratch.filtered.shape[1])
        store(knots, _START * row + at, spans.start)
        store(knots, _STEP * row + at, spans.step)
        store(knots, _FIRST_WEIGHT * row + at, spans.weight)
        store(knots, _WEIGHT_STEP * row + at, spans.weight_step)
        source = where(fits_one_load(spans.step), spans.source, 0.0 - spans.source)
        store(scratch.rows, at, to_integers(where(spans.is_live, source, _NO_WEIGHT)))
