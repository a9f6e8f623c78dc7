"""What all Kirchhoff migrations share: filters, weights and the sum itself.

An image point takes, from a trace, the sample at the sum of two legs, each of the form

    t = √(vertical time² + slowness² · distance²)

These and the weights are found at *knots*, one in every eight image samples, and interpolated between them. The lanes
then run along the image trace. Eight neighbouring image samples mostly read within eight input samples of each other,
so two loads and two permutations take the place of sixteen scattered loads.
"""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Integers, Singles
from sfcrs.kernels.simd.curves import smoothstep
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.simd.vectors import (
    LANES,
    Vector,
    collect,
    doublings,
    every,
    item,
    lane_numbers,
    load,
    permuted,
    splat,
    sqrt,
    store,
    to_floats,
    to_integers,
    where,
)
from sfcrs.kernels.sweeps.gather import PAD, Panel, first_at_or_after

LEVELS = 12  # of low-pass filter: level k passes what a shift of 2^(k/2) samples from trace to trace does not alias
SHALLOWEST = 0.25  # samples of one-way time below a station, above which the weight grows without bound

_NO_WEIGHT = -(2**30)  # in place of the element that a span reads
_BETWEEN_LEVELS = 1.414  # √2: from the squared shift of one level halfway to that of the next
_ONE_LOAD = 0.997  # the largest backward step between lanes that one load serves: a sample, less a margin for rounding
_ROUNDING = 1e-2  # samples: keeps the last lane of a backward span from falling before the first that is loaded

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


class Classes(NamedTuple):
    """The traces of a panel, by offset class."""

    starts: Indices  # of each class in `row`
    row: Indices
    interval: Doubles  # the length of line that each row stands for
    spacing: Doubles  # of each row: the distance to the next trace of its class, which sets the anti-alias filter
    station: Doubles  # [row, (left, right)]: its one-way time up from the datum, or its depth
    first_knot: Indices  # of each class, under its mute


class Leg(NamedTuple):
    """From one station to eight knots."""

    distance: float  # along the line
    vertical_time: Vector
    slowness2: Vector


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
def columns_reached(aperture: MigrationAperture, midpoint: float, start: int, stop: int) -> range:
    """The image's columns, from `start` to before `stop`, that a trace at this midpoint adds to."""
    widest = len(aperture.first_knot) - 1.0
    low = first_at_or_after(aperture.x, midpoint - widest)
    high = first_at_or_after(aperture.x, midpoint + widest)
    return range(max(low, start), min(high, stop))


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
def weigh(
    panel: Panel,
    aperture: MigrationAperture,
    at: int,
    down: Leg,
    up: Leg,
    interval: float,
    spacing: float,
    levels: int,
    scratch: KirchhoffScratch,
) -> bool:
    """The time, the weight and the filter at eight knots from number `at` on. False if all lie beyond the record.

    By stationary phase, the weight √(t″/2π) gives a plane its own amplitude; t″ is the second derivative along m.
    A leg with the slowness s, the distance d and the vertical time t_v has the slope s²·d/t, and t″ = s²·t_v²/t³.
    """
    last = panel.samples.shape[1] - PAD
    vertical2_down = down.vertical_time * down.vertical_time
    vertical2_up = up.vertical_time * up.vertical_time
    t_down = sqrt(vertical2_down + down.slowness2 * (down.distance * down.distance))
    t_up = sqrt(vertical2_up + up.slowness2 * (up.distance * up.distance))
    position = t_down + t_up - panel.start
    if every(position > last):
        set_knots(at, position, splat(0.0), scratch)
        return False

    per_both = 1.0 / (t_down * t_up + 1e-6)  # one division gives the reciprocals of both times
    per_down, per_up = per_both * t_up, per_both * t_down
    rate_down, rate_up = down.slowness2 * per_down, up.slowness2 * per_up  # s²/t
    curvature = rate_down * vertical2_down * per_down * per_down + rate_up * vertical2_up * per_up * per_up

    taper = aperture_taper(aperture, at, 0.5 * abs(down.distance + up.distance))
    is_below_stations = (down.vertical_time > SHALLOWEST) & (up.vertical_time > SHALLOWEST)
    is_live = is_below_stations & (position < last)
    weight = sqrt(curvature * (0.5 / math.pi)) * taper * interval
    set_knots(at, position, where(is_live, weight, 0.0), scratch)

    shift = (rate_down * down.distance + rate_up * up.distance) * spacing  # samples from one trace to the next
    set_levels(at, shift * shift, levels, scratch)
    return True


@inline
def aperture_taper(aperture: MigrationAperture, at: int, distance: float) -> Vector:
    """At eight knots from number `at` on, for a midpoint so far away: 1 well within the aperture, and 0 beyond it."""
    inward = (1.0 - load(aperture.per_width, at) * distance) * aperture.steepness  # 0 to 1 over the taper
    return where(inward > 0.0, where(inward < 1.0, smoothstep(inward), 1.0), 0.0)


@inline
def set_knots(at: int, position: Vector, weight: Vector, scratch: KirchhoffScratch) -> None:
    """Where eight knots from number `at` on read the padded trace, and with what weight."""
    row = scratch.knots.shape[1]
    store(scratch.knots, _TIME * row + at, position)
    store(scratch.knots, _WEIGHT * row + at, weight)


@inline
def set_levels(at: int, shift2: Vector, levels: int, scratch: KirchhoffScratch) -> None:
    """Choose their filters, from the square of the shift in samples from one trace to the next."""
    level = doublings(shift2, _BETWEEN_LEVELS) + 1.0
    level = where(level > 0.0, level, 0.0)
    level = where(level < levels - 1, level, levels - 1)
    store(scratch.knots, _LEVEL * scratch.knots.shape[1] + at, level)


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
        whole = to_integers(position)
        if source >= 0:
            left = permuted(load(scratch.filtered, source), whole)
            right = permuted(load(scratch.filtered, source + 1), whole)
        elif source == _NO_WEIGHT:
            continue
        else:
            left = collect(scratch.filtered, whole + -source)
            right = collect(scratch.filtered, whole + (1 - source))
        value = left + (position - to_floats(whole)) * (right - left)
        weight = item(knots, _FIRST_WEIGHT * row + span) + item(knots, _WEIGHT_STEP * row + span) * lanes
        store(out, span * LANES, load(out, span * LANES) + weight * value)


@inline
def _lay_out_spans(first: int, spans: int, scratch: KirchhoffScratch) -> None:
    """Where each span reads the trace, and with what weight.

    A span that leaves the trace gets no weight. That is the only guard of the unchecked loads in `add_trace`.
    """
    knots = scratch.knots
    row = knots.shape[1]
    level_length = scratch.filtered.shape[1]
    latest = level_length - 2 * LANES
    for at in range(first, spans, LANES):
        start = load(knots, _TIME * row + at)
        end = load(knots, _TIME * row + at + 1)
        inside = (start > 1.0) & (end > 1.0) & (start < latest) & (end < latest)
        step = where(inside, (end - start) * (1.0 / LANES), 0.0)
        start = where(inside, start, 0.0)
        earliest = where(step < 0.0, start + (LANES - 1) * step - _ROUNDING, start)
        earliest_sample = to_floats(to_integers(earliest))
        store(knots, _START * row + at, start - earliest_sample)
        store(knots, _STEP * row + at, step)

        weight = where(inside, load(knots, _WEIGHT * row + at), 0.0)
        next_weight = load(knots, _WEIGHT * row + at + 1)
        weight_step = where(inside, (next_weight - weight) * (1.0 / LANES), 0.0)
        store(knots, _FIRST_WEIGHT * row + at, weight)
        store(knots, _WEIGHT_STEP * row + at, weight_step)

        source = load(knots, _LEVEL * row + at) * level_length + earliest_sample
        needs_scattered_loads = (step < -_ONE_LOAD) | (step > 1.0)
        source = where(needs_scattered_loads, -source, source)
        has_weight = (weight != 0.0) | (weight_step != 0.0)
        store(scratch.rows, at, to_integers(where(has_weight, source, _NO_WEIGHT)))
