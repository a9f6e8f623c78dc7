"""Kirchhoff time migration of the traces of a 3-D survey. Times are in samples, and lengths in cells.

An image point at the time t0 takes, from a trace with the midpoint m from it and the half-offset h, the sample at

    t = t_s + t_r,    t_s = √((t0/2)² + |m - h|²/v²),    t_r = √((t0/2)² + |m + h|²/v²)

of the trace's negative time derivative, with the weight

    w = (t0/2) · (1/t_s² + 1/t_r²) / (2π v²)

for a unit of area. In constant velocity, that gives a plane of any dip the amplitude which it has in the traces.
"""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Points, Singles
from sfcrs.kernels.imaging.kirchhoff import (
    SHALLOWEST,
    KirchhoffScratch,
    MigrationAperture,
    add_trace,
    aperture_taper,
    filter_trace,
    first_knot,
    levels_needed,
    reading,
    set_knots,
    set_levels,
)
from sfcrs.kernels.imaging.time_sum import KnotVelocities
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.simd.vectors import LANES, Vector, every, load, splat, sqrt, where


class TraceGroup(NamedTuple):
    """Traces that are migrated together."""

    filtered: Singles  # [trace, level, padded sample]
    midpoint: Points
    half_offset: Points
    onset: Doubles  # the position in its padded row before which a filtered trace is silent
    half: Indices  # the image that each trace is added to


class AreaOperator(NamedTuple):
    """What the traces have in common."""

    start: float  # the time of the first element of a padded row
    last: float  # the position in that row at which the record ends
    dx: float  # the distances between traces, which set the anti-alias filter
    dy: float
    blend: Doubles  # a trace is added once for each of these factors on the squared shift, which chooses that filter
    reach: float  # beyond which no trace adds to an image trace
    top: int  # the first knot that is wanted


@kernel
def filter_traces(
    rows: Singles,
    filters: Singles,
    aperture: MigrationAperture,
    spacing: float,
    filtered: Singles,
    first: int,
    end: int,
    scratch: KirchhoffScratch,
) -> None:
    """Fill `filtered` [trace, level, padded sample]."""
    for row in range(first, end):
        filter_trace(rows[row], filters, aperture, spacing, reading(filtered[row], scratch))


@kernel
def migrate_area(
    traces: TraceGroup,
    operator: AreaOperator,
    aperture: MigrationAperture,
    y: Doubles,
    velocities: KnotVelocities,
    images: Singles,
    first: int,
    end: int,
    scratch: KirchhoffScratch,
) -> None:
    """Add the traces, in their order, to `images` [bin, half, sample]. The bins lie at `aperture.x` and `y`."""
    knots = len(velocities.half_time)
    levels = levels_needed(aperture, max(operator.dx, operator.dy))
    for row in range(len(traces.midpoint)):
        of_trace = reading(traces.filtered[row], scratch)
        h, onset = traces.half_offset[row], traces.onset[row]
        for k in range(first, end):
            m = traces.midpoint[row] - complex(aperture.x[k], y[k])
            distance = math.sqrt(m.real * m.real + m.imag * m.imag)
            if distance > operator.reach:
                continue
            top = first_knot(aperture, distance, operator.top)
            for factor in operator.blend:
                end_knot = top
                for at in range(top - top % LANES, knots, LANES):
                    half_time = load(velocities.half_time, at)
                    slowness2 = load(velocities.slowness2, k * knots + at)
                    taper = aperture_taper(aperture, at, distance)
                    if _weigh(operator, at, m - h, m + h, half_time, slowness2, taper, onset, factor, levels, scratch):
                        end_knot = at + LANES
                add_trace(aperture, top, end_knot, of_trace, images[k, traces.half[row]])


@inline
def _weigh(
    operator: AreaOperator,
    at: int,
    source: complex,
    receiver: complex,
    half_time: Vector,
    slowness2: Vector,
    taper: Vector,
    onset: float,
    factor: float,
    levels: int,
    scratch: KirchhoffScratch,
) -> bool:
    """The time, the weight and the filter at eight knots from number `at` on. False if all lie beyond the record.

    The stations are given from the image point. A leg to a station at d has the slope d / (v²·t) along the midpoints.
    """
    vertical2 = half_time * half_time
    t_source = sqrt(vertical2 + slowness2 * np.float32(source.real**2 + source.imag**2))
    t_receiver = sqrt(vertical2 + slowness2 * np.float32(receiver.real**2 + receiver.imag**2))
    position = t_source + t_receiver - operator.start
    if every(position > operator.last):
        set_knots(at, position, splat(0.0), scratch)
        return False

    per_both = 1.0 / (t_source * t_receiver + 1e-6)  # one division gives the reciprocals of both times
    per_source, per_receiver = per_both * t_receiver, per_both * t_source
    weight = half_time * (per_source * per_source + per_receiver * per_receiver) * slowness2 * (0.5 / math.pi)
    is_live = (half_time > SHALLOWEST) & (position > onset) & (position < operator.last)
    set_knots(at, position, where(is_live, weight * taper, 0.0), scratch)

    # The shifts in samples from one trace to the next, along either axis. The larger one decides.
    along_x = (per_source * (source.real * operator.dx) + per_receiver * (receiver.real * operator.dx)) * slowness2
    along_y = (per_source * (source.imag * operator.dy) + per_receiver * (receiver.imag * operator.dy)) * slowness2
    x2, y2 = along_x * along_x, along_y * along_y
    set_levels(at, where(x2 > y2, x2, y2) * factor, levels, scratch)
    return True
