"""What the migrations of a line, in time and in depth, share: its offset classes, and the weights of two legs."""

import math
from typing import NamedTuple

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.kernels.imaging.kirchhoff import (
    SHALLOWEST,
    KirchhoffScratch,
    MigrationAperture,
    aperture_taper,
    set_knots,
    set_levels,
)
from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.simd.vectors import Vector, every, splat, sqrt, where
from sfcrs.kernels.sweeps.gather import PAD, Panel, first_at_or_after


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


@inline
def columns_reached(aperture: MigrationAperture, midpoint: float, start: int, stop: int) -> range:
    """The image's columns, from `start` to before `stop`, that a trace at this midpoint adds to."""
    widest = len(aperture.first_knot) - 1.0
    low = first_at_or_after(aperture.x, midpoint - widest)
    high = first_at_or_after(aperture.x, midpoint + widest)
    return range(max(low, start), min(high, stop))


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
