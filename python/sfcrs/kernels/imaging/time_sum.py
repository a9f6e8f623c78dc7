"""Kirchhoff time migration of offset classes, and the way from its image gathers to common-scatterpoint gathers.

An image point at time t0 takes, from a trace m away with the half-offset h, the sample at the double square root

    t = √((t0/2 + s_left)² + (m - h)²/v²) + √((t0/2 + s_right)² + (m + h)²/v²)

where s is a station's one-way time above the datum. Yang, Vanelle and Gajewski, equation 1.
"""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.imaging.kirchhoff import (
    Aperture,
    Classes,
    Leg,
    Room,
    add_trace,
    columns_reached,
    filter_trace,
    first_knot,
    weigh,
)
from sfcrs.kernels.simd.jit import kernel
from sfcrs.kernels.simd.vectors import LANES, load
from sfcrs.kernels.sweeps.gather import PAD, Panel
from sfcrs.kernels.sweeps.stacking import sinc_at


class Velocities(NamedTuple):
    """At the knots."""

    half_time: Singles  # t0 / 2
    slowness2: Singles  # [midpoint, knot]


@kernel
def migrate(
    panel: Panel,
    classes: Classes,
    aperture: Aperture,
    velocities: Velocities,
    filters: Singles,
    gathers: Singles,
    first: int,
    end: int,
    room: Room,
) -> None:
    """Add to `gathers` [class, midpoint, sample]. `first` and `end` count through the midpoints of every class."""
    midpoints, knots = len(aperture.x), len(velocities.half_time)
    for number in range(first // midpoints, (end - 1) // midpoints + 1):
        for row in classes.row[classes.starts[number] : classes.starts[number + 1]]:
            columns = columns_reached(
                aperture, panel.midpoint[row], first - number * midpoints, end - number * midpoints
            )
            if len(columns) == 0:
                continue
            h, interval, spacing = panel.half_offset[row], classes.interval[row], classes.spacing[row]
            levels = filter_trace(panel.samples[row], filters, aperture, spacing, room)
            for k in columns:
                m = panel.midpoint[row] - aperture.x[k]
                top = end_knot = first_knot(aperture, m, classes.first_knot[number])
                for at in range(top - top % LANES, knots, LANES):
                    half_time, slowness2 = load(velocities.half_time, at), load(velocities.slowness2, k * knots + at)
                    down = Leg(m - h, half_time + classes.station[row, 0], slowness2)
                    up = Leg(m + h, half_time + classes.station[row, 1], slowness2)
                    if weigh(panel, aperture, at, down, up, interval, spacing, levels, room):
                        end_knot = at + LANES
                add_trace(aperture, top, end_knot, room, gathers[number, k])


@kernel
def restore_moveout(
    gathers: Singles,
    slowness2: Singles,
    origin: float,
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
    samples = out.shape[2] - 2 * PAD
    for k in range(first, end):
        for j in range(len(half_offset)):
            for sample in range(len(mixed)):
                mixed[sample] = 0.0
            for number in range(len(gathers)):
                for sample in range(samples if mixes[k, j, number] else 0):
                    mixed[PAD + sample] += np.float32(mixes[k, j, number]) * gathers[number, k, sample]
            h2, sample, later = half_offset[j] ** 2, samples - 1, math.inf
            for source in range(samples - 1, first_live[j] - 1, -1):
                apex = math.sqrt((origin + source) ** 2 + 4.0 * h2 * slowness2[k, source]) - origin
                while sample >= 0 and sample >= apex - 1e-4:
                    fraction = max(sample - apex, 0.0) / max(later - apex, 1e-4)
                    out[k, j, PAD + sample] = sinc_at(mixed, PAD + source + fraction)
                    sample -= 1
                later = apex
