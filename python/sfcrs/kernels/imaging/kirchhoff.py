"""Kirchhoff time migration of offset classes, and the way from its image gathers to common-scatterpoint gathers.

An image point at time t0 takes, from a trace m away with the half-offset h, the sample at the double square root

    t = √((t0/2 + s_left)² + (m - h)²/v²) + √((t0/2 + s_right)² + (m + h)²/v²)

where s is a station's one-way time above the datum. Yang, Vanelle and Gajewski, equation 1.

The lanes run along image time. Eight neighbouring image samples read within eight input samples of each other,
so two loads and two permutations take the place of sixteen scattered loads.
"""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.simd.vectors import (
    LANES,
    Vector,
    collect,
    every,
    item,
    lane,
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
from sfcrs.kernels.sweeps.stacking import sinc_at

LEVELS = 12  # of low-pass filter: level k passes what a shift of 2^(k/2) samples from trace to trace does not alias

_BETWEEN_LEVELS = 1.414  # √2: from the squared shift of one level halfway to that of the next
_SHALLOWEST = 0.25  # samples of one-way time below a station, above which the weight grows without bound


class Image(NamedTuple):
    """Where the image is made. Rows are padded to whole vectors, and a knot is the first sample of each vector."""

    x: Doubles  # ascending
    half_time: Singles  # t0 / 2 at each sample
    slowness2: Singles  # [midpoint, sample]
    knot_half_time: Singles
    knot_slowness2: Singles
    knot_per_aperture: Singles  # 1 / apmig
    widest: float  # aperture
    steepness: float  # 1 / taper
    slowest: float  # the largest slowness


class Classes(NamedTuple):
    """The traces of a panel, by offset class."""

    starts: Indices  # of each class in `row`
    row: Indices
    interval: Doubles  # the length of line that each row stands for
    spacing: Doubles  # and the step by which it would alias
    static: Doubles  # [row, (left station, right station)]: one-way time up from the datum
    first_knot: Indices  # of each class, under its mute


class Legs(NamedTuple):
    """The two stations of a trace: how far they lie from the image point along the line, and their statics."""

    left: float
    right: float
    left_static: float
    right_static: float


class Room(NamedTuple):
    """What a thread works in."""

    extended: Singles  # a trace between as many zeros as the filters are long
    filtered: Singles  # [level, padded sample]
    weight: Singles  # at each knot
    level: Singles


def new_room(image: Image, filters: Singles) -> tuple[Room]:
    samples, knots = len(image.half_time) + 2 * PAD, len(image.knot_half_time)
    shapes = (samples + filters.shape[1], (LEVELS, samples), knots, knots)
    return (Room(*(np.zeros(shape, np.float32) for shape in shapes)),)


@kernel
def migrate(
    panel: Panel,
    classes: Classes,
    image: Image,
    filters: Singles,
    gathers: Singles,
    first: int,
    end: int,
    room: Room,
) -> None:
    """Add to `gathers` [class, midpoint, sample]. `first` and `end` count through the midpoints of every class."""
    midpoints = len(image.x)
    for number in range(first // midpoints, (end - 1) // midpoints + 1):
        start, stop = first - number * midpoints, end - number * midpoints
        for row in classes.row[classes.starts[number] : classes.starts[number + 1]]:
            low = max(first_at_or_after(image.x, panel.midpoint[row] - image.widest), start)
            high = min(first_at_or_after(image.x, panel.midpoint[row] + image.widest), stop)
            if low >= high:
                continue
            levels = min(max(int(2.0 * math.log2(2.0 * image.slowest * classes.spacing[row] + 1e-9)) + 2, 1), LEVELS)
            _filter(panel.samples[row], filters, levels, room)
            for k in range(low, high):
                m, h = panel.midpoint[row] - image.x[k], panel.half_offset[row]
                legs = Legs(m - h, m + h, classes.static[row, 0], classes.static[row, 1])
                _weigh(panel, image, k, legs, classes.interval[row], classes.spacing[row], levels, room)
                _sum(panel, image, k, legs, classes.first_knot[number], room, gathers[number, k])


@helper
def _filter(trace: Singles, filters: Singles, levels: int, room: Room) -> None:
    taps, samples = filters.shape[1], len(trace) - 2 * PAD
    for sample in range(samples):
        room.extended[taps // 2 + sample] = trace[PAD + sample]
    for level in range(levels):
        for sample in range(0, samples, 2 * LANES):
            one, two = splat(0.0), splat(0.0)
            for tap in range(taps):
                weight = item(filters, level * taps + tap)
                one += weight * load(room.extended, sample + tap)
                two += weight * load(room.extended, sample + tap + LANES)
            at = level * room.filtered.shape[1] + PAD + sample
            store(room.filtered, at, one)
            store(room.filtered, at + LANES, two)


@inline
def _weigh(
    panel: Panel,
    image: Image,
    k: int,
    legs: Legs,
    interval: float,
    spacing: float,
    levels: int,
    room: Room,
) -> None:
    """The weight and the filter at each knot.

    By stationary phase, the weight √(t″/2π) gives a plane its own amplitude; t″ is the second derivative along m.
    """
    left, right, knots = legs.left, legs.right, len(room.weight)
    last = panel.start + panel.samples.shape[1] - PAD
    for at in range(0, knots, LANES):
        slowness2, half_time = load(image.knot_slowness2, k * knots + at), load(image.knot_half_time, at)
        down, up = half_time + legs.left_static, half_time + legs.right_static
        t_down, t_up = sqrt(down * down + slowness2 * (left * left)), sqrt(up * up + slowness2 * (right * right))
        per_down, per_up = 1.0 / t_down, 1.0 / t_up
        bend = slowness2 * (down * down * per_down * per_down * per_down + up * up * per_up * per_up * per_up)
        inward = (1.0 - load(image.knot_per_aperture, at) * (0.5 * abs(left + right))) * image.steepness
        taper = where(inward < 1.0, inward * inward * (3.0 - 2.0 * inward), 1.0)
        weight = sqrt(bend * (0.5 / math.pi)) * taper * interval
        live = (inward > 0.0) & (down > _SHALLOWEST) & (up > _SHALLOWEST) & (t_down + t_up < last)
        store(room.weight, at, where(live, weight, 0.0))
        shift = slowness2 * (per_down * left + per_up * right) * spacing
        squared, level = shift * shift, splat(0.0)
        for step in range(levels - 1):
            level += where(squared > _BETWEEN_LEVELS * float(1 << step), 1.0, 0.0)
        store(room.level, at, level)


@inline
def _sum(panel: Panel, image: Image, k: int, legs: Legs, first: int, room: Room, out: Singles) -> None:
    stride, samples = room.filtered.shape[1], len(image.half_time)
    left2, right2, rise_left, rise_right = (
        splat(legs.left * legs.left),
        splat(legs.right * legs.right),
        splat(legs.left_static),
        splat(legs.right_static),
    )
    start, last, ramp = splat(panel.start), splat(stride - LANES - 2), lane_numbers() * (1.0 / LANES)
    for knot in range(first, samples // LANES):
        weight, next_weight = item(room.weight, knot), item(room.weight, knot + 1)
        if weight + next_weight == 0:
            continue
        at = knot * LANES
        slowness2, half_time = load(image.slowness2, k * samples + at), load(image.half_time, at)
        down, up = half_time + rise_left, half_time + rise_right
        position = sqrt(down * down + slowness2 * left2) + sqrt(up * up + slowness2 * right2) - start
        position = where((position > 0.0) & (position < last), position, 0.0)  # the one guard of the loads below
        value = _interpolated(room.filtered, int(item(room.level, knot)) * stride, position)
        store(out, at, load(out, at) + (weight + ramp * (next_weight - weight)) * value)


@inline
def _interpolated(samples: Singles, base: int, position: Vector) -> Vector:
    whole = to_integers(position)
    earliest = min(lane(whole, 0), lane(whole, LANES - 1))
    beyond = position - earliest
    if every((beyond > -1e-30) & (beyond < LANES)):
        order = to_integers(beyond)
        left, right = (
            permuted(load(samples, base + earliest), order),
            permuted(load(samples, base + earliest + 1), order),
        )
    else:
        left, right = collect(samples, whole + base), collect(samples, whole + (base + 1))
    return left + (position - to_floats(whole)) * (right - left)


@kernel
def restore_moveout(
    gathers: Singles,
    image: Image,
    mixes: Doubles,
    half_offset: Doubles,
    first_live: Indices,
    out: Singles,
    first: int,
    end: int,
    mixed: Singles,
) -> None:
    """Fill `out` [midpoint, offset, padded sample] with mixes [midpoint, offset, class] of the gathers, at apex times.

    The apex time is √(t0² + 4h²/v²), with the v of the image point (equation 2).
    Where it folds back, the deeper branch is kept.
    `mixed` is room for one padded row.
    """
    samples, origin = out.shape[2] - 2 * PAD, 2.0 * image.half_time[0]
    for k in range(first, end):
        for j in range(len(half_offset)):
            for sample in range(len(mixed)):
                mixed[sample] = 0.0
            for number in range(len(gathers)):
                for sample in range(samples if mixes[k, j, number] else 0):
                    mixed[PAD + sample] += np.float32(mixes[k, j, number]) * gathers[number, k, sample]
            h2, sample, later = half_offset[j] ** 2, samples - 1, math.inf
            for source in range(samples - 1, first_live[j] - 1, -1):
                apex = math.sqrt((origin + source) ** 2 + 4.0 * h2 * image.slowness2[k, source]) - origin
                while sample >= 0 and sample >= apex - 1e-4:
                    fraction = max(sample - apex, 0.0) / max(later - apex, 1e-4)
                    out[k, j, PAD + sample] = sinc_at(mixed, PAD + source + fraction)
                    sample -= 1
                later = apex
