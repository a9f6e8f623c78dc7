"""What the migrations of a line, in time and in depth, share: groups of its traces, and the weights of two legs."""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.imaging.group_sum import GroupScratch, new_group_scratch, set_knot
from sfcrs.kernels.imaging.kirchhoff import (
    SHALLOWEST,
    KirchhoffScratch,
    MigrationAperture,
    filter_level,
    filter_trace,
    first_knot,
    new_scratch,
    reading,
    taper_within,
)
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.simd.vectors import LANES, Vector, item, load, sqrt, where
from sfcrs.kernels.sweeps.gather import PAD, Panel, first_at_or_after

_M, _H, _LEFT, _RIGHT, _INTERVAL, _SPACING, _LEVELS, _FIELDS = range(8)  # the rows of `LineScratch.traces`


class Classes(NamedTuple):
    """The traces of a panel, by offset class."""

    starts: Indices  # of each class in `row`
    row: Indices  # within a class, the midpoints ascend
    interval: Doubles  # the length of line that each row stands for
    spacing: Doubles  # of each row: the distance to the next trace of its class, which sets the anti-alias filter
    station: Doubles  # [row, (left, right)]: its one-way time up from the datum, or its depth
    first_knot: Indices  # of each class, under its mute


class GroupTraces(NamedTuple):
    """Eight neighbouring traces of a class, one in each lane, as an image trace sees them."""

    m: Vector  # from the image trace to the midpoint
    h: Vector
    left: Vector  # the `Classes.station` of either side
    right: Vector
    interval: Vector
    spacing: Vector
    levels: Vector  # how many of the filter each has


class Leg(NamedTuple):
    """From eight stations to one knot."""

    distance: Vector  # along the line
    vertical_time: Vector
    slowness2: Vector


class LineScratch(NamedTuple):
    """The scratch arrays of one thread."""

    filtering: KirchhoffScratch
    group: GroupScratch
    traces: Singles  # [field of `GroupTraces`, trace]
    slowness: Singles  # in depth: [trace, (left, right), knot]


def new_line_scratch(rows: Singles, aperture: MigrationAperture, filters: Singles) -> tuple[LineScratch]:
    """For traces like these padded rows."""
    (filtering,) = new_scratch(rows, aperture, filters)
    scratch = LineScratch(
        filtering=filtering,
        group=new_group_scratch(filtering.filtered.shape[1], aperture),
        traces=np.zeros((_FIELDS, LANES), np.float32),
        slowness=np.zeros((LANES, 2, len(aperture.per_width)), np.float32),
    )
    return (scratch,)


@inline
def columns_reached(panel: Panel, rows: Indices, aperture: MigrationAperture, start: int, stop: int) -> range:
    """The image's columns, from `start` to before `stop`, that a group of rows adds to."""
    widest = len(aperture.first_knot) - 1.0
    low = first_at_or_after(aperture.x, panel.midpoint[rows[0]] - widest)
    high = first_at_or_after(aperture.x, panel.midpoint[rows[-1]] + widest)
    return range(max(low, start), min(high, stop))


@helper
def take_group(
    panel: Panel, classes: Classes, rows: Indices, filters: Singles, aperture: MigrationAperture, scratch: LineScratch
) -> None:
    """Filter up to eight rows, and give each a lane."""
    traces = scratch.traces
    for trace in range(len(rows), LANES):
        traces[_INTERVAL, trace] = 0.0  # a spare lane has no weight, and reads only the first level
        traces[_LEVELS, trace] = 1.0
    for trace, row in enumerate(rows):
        of_trace = reading(scratch.group.filtered[trace], scratch.filtering)
        traces[_LEVELS, trace] = filter_trace(panel.samples[row], filters, aperture, classes.spacing[row], of_trace)
        traces[_H, trace] = panel.half_offset[row]
        traces[_LEFT, trace] = classes.station[row, 0]
        traces[_RIGHT, trace] = classes.station[row, 1]
        traces[_INTERVAL, trace] = classes.interval[row]
        traces[_SPACING, trace] = classes.spacing[row]


@inline
def knots_reached(
    panel: Panel, rows: Indices, aperture: MigrationAperture, x: float, under_mute: int, record_ends: Indices
) -> tuple[int, int]:
    """The first and the last knot at x between which a group can have weight. `record_ends` are those of its class."""
    nearest = max(panel.midpoint[rows[0]] - x, x - panel.midpoint[rows[-1]], 0.0)
    last = record_ends[min(int(nearest), len(record_ends) - 1)]
    return first_knot(aperture, nearest, under_mute), int(last)


@inline
def traces_from(panel: Panel, rows: Indices, x: float, scratch: LineScratch) -> GroupTraces:
    """The group that was taken last, for the image trace at x."""
    traces = scratch.traces
    for trace, row in enumerate(rows):
        traces[_M, trace] = item(panel.midpoint, row) - x  # in double precision, since the line may be long
    return GroupTraces(
        m=load(traces, _M * LANES),
        h=load(traces, _H * LANES),
        left=load(traces, _LEFT * LANES),
        right=load(traces, _RIGHT * LANES),
        interval=load(traces, _INTERVAL * LANES),
        spacing=load(traces, _SPACING * LANES),
        levels=load(traces, _LEVELS * LANES),
    )


@inline
def weigh(
    panel: Panel, aperture: MigrationAperture, knot: int, traces: GroupTraces, down: Leg, up: Leg, scratch: LineScratch
) -> None:
    """The time, the weight and the filter of eight traces at one knot.

    By stationary phase, the weight √(t″/2π) gives a plane its own amplitude; t″ is the second derivative along m.
    A leg with the slowness s, the distance d and the vertical time t_v has the slope s²·d/t, and t″ = s²·t_v²/t³.
    """
    vertical2_down = down.vertical_time * down.vertical_time
    vertical2_up = up.vertical_time * up.vertical_time
    t_down = sqrt(vertical2_down + down.slowness2 * (down.distance * down.distance))
    t_up = sqrt(vertical2_up + up.slowness2 * (up.distance * up.distance))
    position = t_down + t_up - panel.start

    per_both = 1.0 / (t_down * t_up + 1e-6)  # one division gives the reciprocals of both times
    per_down, per_up = per_both * t_up, per_both * t_down
    rate_down, rate_up = down.slowness2 * per_down, up.slowness2 * per_up  # s²/t
    curvature = rate_down * (vertical2_down * (per_down * per_down)) + rate_up * (vertical2_up * (per_up * per_up))

    distance = where(traces.m > 0.0, traces.m, 0.0 - traces.m)
    taper = taper_within(item(aperture.per_width, knot) * distance, aperture)
    is_below_stations = (down.vertical_time > SHALLOWEST) & (up.vertical_time > SHALLOWEST)
    is_live = is_below_stations & (position < panel.samples.shape[1] - PAD)
    weight = sqrt(curvature) * (taper * (traces.interval * math.sqrt(0.5 / math.pi)))

    # In samples from one trace to the next.
    shift = rate_down * (down.distance * traces.spacing) + rate_up * (up.distance * traces.spacing)
    level = filter_level(shift * shift, traces.levels)
    set_knot(knot, position, where(is_live, weight, 0.0), level, scratch.group)
