"""What the Kirchhoff migrations in time and in depth share: filters, weights and the sum itself.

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
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.simd.vectors import (
    LANES,
    Vector,
    collect,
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

_BETWEEN_LEVELS = 1.414  # √2: from the squared shift of one level halfway to that of the next
_ONE_LOAD = 0.997  # samples from one lane to the next, with room for rounding
_SHALLOWEST = 0.25  # samples of one-way time below a station, above which the weight grows without bound

# The rows of `Room.knots`. A *span* runs from one knot to the next.
_TIME, _WEIGHT, _LEVEL, _START, _STEP, _GAIN, _GROWTH, _ROWS = range(8)


class Aperture(NamedTuple):
    """Where the image is made, and from how far."""

    x: Doubles  # ascending
    per_width: Singles  # 1 / apmig at each knot, padded to whole vectors
    first_knot: Indices  # for each whole distance in columns: the first that it reaches
    samples: int  # of an image trace, padded to whole vectors
    steepness: float  # 1 / taper
    slowest: float  # the largest slowness


class Classes(NamedTuple):
    """The traces of a panel, by offset class."""

    starts: Indices  # of each class in `row`
    row: Indices
    interval: Doubles  # the length of line that each row stands for
    spacing: Doubles  # and the step by which it would alias
    station: Doubles  # [row, (left, right)]: its one-way time up from the datum, or its depth
    first_knot: Indices  # of each class, under its mute


class Leg(NamedTuple):
    """From one station to eight knots."""

    distance: float  # along the line
    vertical_time: Vector
    slowness2: Vector


class Room(NamedTuple):
    """What a thread works in."""

    extended: Singles  # a trace between as many zeros as the filters are long
    filtered: Singles  # [level, padded sample]
    knots: Singles
    rows: Integers  # for each span: the earliest element of `filtered` that it reads


def new_room(panel: Panel, aperture: Aperture, filters: Singles) -> tuple[Room]:
    samples, knots = panel.samples.shape[1] + 4 * LANES, len(aperture.per_width) + LANES
    extended, filtered = np.zeros(samples + filters.shape[1], np.float32), np.zeros((LEVELS, samples), np.float32)
    return (Room(extended, filtered, np.zeros((_ROWS, knots), np.float32), np.zeros(knots, np.int32)),)


@inline
def columns_reached(aperture: Aperture, midpoint: float, start: int, stop: int) -> range:
    """Those of the image, from `start` to before `stop`, that a trace adds to."""
    widest = len(aperture.first_knot) - 1.0
    low, high = first_at_or_after(aperture.x, midpoint - widest), first_at_or_after(aperture.x, midpoint + widest)
    return range(max(low, start), min(high, stop))


@helper
def filter_trace(trace: Singles, filters: Singles, aperture: Aperture, spacing: float, room: Room) -> int:
    """Fill `room.filtered` with as many levels as the trace can need. Returns their number."""
    levels = min(max(int(2.0 * math.log2(2.0 * aperture.slowest * spacing + 1e-9)) + 2, 1), LEVELS)
    taps, samples = filters.shape[1], len(trace) - 2 * PAD
    for sample in range(samples):
        room.extended[taps // 2 + sample] = trace[PAD + sample]
    for level in range(levels):
        for sample in range(0, samples, 4 * LANES):  # four sums at a time, which do not wait for one another
            one, two, three, four = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
            for tap in range(taps):
                weight = item(filters, level * taps + tap)
                one += weight * load(room.extended, sample + tap)
                two += weight * load(room.extended, sample + tap + LANES)
                three += weight * load(room.extended, sample + tap + 2 * LANES)
                four += weight * load(room.extended, sample + tap + 3 * LANES)
            at = level * room.filtered.shape[1] + PAD + sample
            store(room.filtered, at, one)
            store(room.filtered, at + LANES, two)
            store(room.filtered, at + 2 * LANES, three)
            store(room.filtered, at + 3 * LANES, four)
    return levels


@inline
def first_knot(aperture: Aperture, distance: float, under_mute: int) -> int:
    """Of a trace whose midpoint is so far from the image point."""
    return int(max(aperture.first_knot[min(int(abs(distance)), len(aperture.first_knot) - 1)], under_mute))


@inline
def weigh(
    panel: Panel,
    aperture: Aperture,
    at: int,
    down: Leg,
    up: Leg,
    interval: float,
    spacing: float,
    levels: int,
    room: Room,
) -> bool:
    """The time, the weight and the filter at eight knots from number `at` on. False if all lie beyond the record.

    By stationary phase, the weight √(t″/2π) gives a plane its own amplitude; t″ is the second derivative along m.
    """
    down2, up2 = down.vertical_time * down.vertical_time, up.vertical_time * up.vertical_time
    t_down = sqrt(down2 + down.slowness2 * (down.distance * down.distance))
    t_up = sqrt(up2 + up.slowness2 * (up.distance * up.distance))
    position, last, row = t_down + t_up - panel.start, panel.samples.shape[1] - PAD, room.knots.shape[1]
    store(room.knots, _TIME * row + at, position)
    if every(position > last):
        store(room.knots, _WEIGHT * row + at, splat(0.0))
        return False
    per_both = 1.0 / (t_down * t_up + 1e-6)
    per_down, per_up = per_both * t_up, per_both * t_down
    sine_down, sine_up = down.slowness2 * per_down, up.slowness2 * per_up  # over the distance: the slope of each leg
    bend = sine_down * down2 * per_down * per_down + sine_up * up2 * per_up * per_up
    inward = (1.0 - load(aperture.per_width, at) * (0.5 * abs(down.distance + up.distance))) * aperture.steepness
    taper = where(inward < 1.0, inward * inward * (3.0 - 2.0 * inward), 1.0)
    live = (inward > 0.0) & (down.vertical_time > _SHALLOWEST) & (up.vertical_time > _SHALLOWEST) & (position < last)
    store(room.knots, _WEIGHT * row + at, where(live, sqrt(bend * (0.5 / math.pi)) * taper * interval, 0.0))
    shift = (sine_down * down.distance + sine_up * up.distance) * spacing
    squared, level = shift * shift, splat(0.0)
    for step in range(levels - 1):
        level += where(squared > _BETWEEN_LEVELS * float(1 << step), 1.0, 0.0)
    store(room.knots, _LEVEL * row + at, level)
    return True


@inline
def add_trace(aperture: Aperture, first: int, end: int, room: Room, out: Singles) -> None:
    """Add the filtered trace to an image trace, between two knots. All from the first's vector on are weighed."""
    knots, row, spans = room.knots, room.knots.shape[1], min(aperture.samples // LANES, end)
    _lay_out_spans(first - first % LANES, spans, room)
    lanes = lane_numbers()
    for span in range(first, spans):
        gain, growth = item(knots, _GAIN * row + span), item(knots, _GROWTH * row + span)
        if gain == 0 and growth == 0:
            continue
        step, source = item(knots, _STEP * row + span), item(room.rows, span)
        beyond = item(knots, _START * row + span) + step * lanes
        whole = to_integers(beyond)
        if -_ONE_LOAD < step <= 1:
            left, right = permuted(load(room.filtered, source), whole), permuted(load(room.filtered, source + 1), whole)
        else:
            left, right = collect(room.filtered, whole + source), collect(room.filtered, whole + (source + 1))
        value = left + (beyond - to_floats(whole)) * (right - left)
        store(out, span * LANES, load(out, span * LANES) + (gain + growth * lanes) * value)


@inline
def _lay_out_spans(first: int, spans: int, room: Room) -> None:
    """Where each span reads the trace, and with what weight.

    One that leaves the trace has none, which is the one guard of the unchecked loads.
    """
    knots, row, stride = room.knots, room.knots.shape[1], room.filtered.shape[1]
    for at in range(first, spans, LANES):
        start, end = load(knots, _TIME * row + at), load(knots, _TIME * row + at + 1)
        inside = (start > 1.0) & (end > 1.0) & (start < stride - 2 * LANES) & (end < stride - 2 * LANES)
        start, step = where(inside, start, 0.0), where(inside, (end - start) * (1.0 / LANES), 0.0)
        earliest = to_floats(to_integers(where(step < 0.0, start + (LANES - 1) * step - 1e-2, start)))
        gain = where(inside, load(knots, _WEIGHT * row + at), 0.0)
        store(knots, _START * row + at, start - earliest)
        store(knots, _STEP * row + at, step)
        store(knots, _GAIN * row + at, gain)
        store(
            knots, _GROWTH * row + at, where(inside, (load(knots, _WEIGHT * row + at + 1) - gain) * (1.0 / LANES), 0.0)
        )
        store(room.rows, at, to_integers(load(knots, _LEVEL * row + at) * stride + earliest))
