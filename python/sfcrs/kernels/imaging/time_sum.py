"""Kirchhoff time migration of offset classes, and the way from its image gathers to common-scatterpoint gathers.

An image point at time t0 takes, from a trace m away with the half-offset h, the sample at the double square root

    t = √((t0/2 + s_left)² + (m - h)²/v²) + √((t0/2 + s_right)² + (m + h)²/v²)

where s is a station's one-way time above the datum. Yang, Vanelle and Gajewski, equation 1.
"""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.imaging.group_sum import add_group
from sfcrs.kernels.imaging.kirchhoff import MigrationAperture
from sfcrs.kernels.imaging.line_legs import (
    Classes,
    Leg,
    LineScratch,
    columns_reached,
    knots_reached,
    take_group,
    traces_from,
    weigh,
)
from sfcrs.kernels.simd.jit import kernel
from sfcrs.kernels.simd.vectors import LANES, item, splat
from sfcrs.kernels.sweeps.gather import PAD, Panel
from sfcrs.kernels.sweeps.stacking import sinc_at

_ROUNDING = 1e-4  # samples: times that differ by less are taken as the same


class KnotVelocities(NamedTuple):
    """The migration velocity at the knots. Times are in samples, and lengths in columns."""

    half_time: Singles  # t0 / 2
    slowness2: Singles  # 1/v², [midpoint, knot]


@kernel
def migrate(
    panel: Panel,
    classes: Classes,
    aperture: MigrationAperture,
    velocities: KnotVelocities,
    record_ends: Indices,
    filters: Singles,
    gathers: Singles,
    first: int,
    end: int,
    scratch: LineScratch,
) -> None:
    """Add to `gathers` [class, midpoint, sample]. `first` and `end` count through the midpoints of every class.

    `record_ends` is [class, whole distance]: the knot from which on the traces are read beyond their record.
    """
    midpoints = len(aperture.x)
    knots = len(velocities.half_time)
    first_class, last_class = first // midpoints, (end - 1) // midpoints
    for number in range(first_class, last_class + 1):
        start, stop = first - number * midpoints, end - number * midpoints  # counted within this class
        of_class = classes.row[classes.starts[number] : classes.starts[number + 1]]
        for first_row in range(0, len(of_class), LANES):
            rows = of_class[first_row : first_row + LANES]
            columns = columns_reached(panel, rows, aperture, start, stop)
            if len(columns) == 0:
                continue
            take_group(panel, classes, rows, filters, aperture, scratch)
            for k in columns:
                x = aperture.x[k]
                top, bottom = knots_reached(panel, rows, aperture, x, classes.first_knot[number], record_ends[number])
                if bottom <= top:
                    continue
                traces = traces_from(panel, rows, x, scratch)
                for knot in range(top, bottom + 1):
                    half_time = item(velocities.half_time, knot)
                    slowness2 = splat(item(velocities.slowness2, k * knots + knot))
                    down = Leg(traces.m - traces.h, half_time + traces.left, slowness2)
                    up = Leg(traces.m + traces.h, half_time + traces.right, slowness2)
                    weigh(panel, aperture, knot, traces, down, up, scratch)
                add_group(top, bottom, scratch.group, gathers[number, k])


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
    """Make common-scatterpoint gathers `out` [midpoint, offset, padded sample] from the flat image `gathers`.

    Each output trace is a sum of the offset classes, with the weights `mixes` [midpoint, offset, class]. Its samples
    then move from t0 to the apex time √(t0² + 4h²/v²), with the v of the image point (equation 2). Where that time
    does not grow with t0, the deeper branch is kept. `mixed` is scratch space for one padded trace.
    """
    samples = out.shape[2] - 2 * PAD
    for k in range(first, end):
        for j in range(len(half_offset)):
            for sample in range(len(mixed)):
                mixed[sample] = 0.0
            for number in range(len(gathers)):
                if mixes[k, j, number] == 0:
                    continue
                weight = np.float32(mixes[k, j, number])
                for sample in range(samples):
                    mixed[PAD + sample] += weight * gathers[number, k, sample]

            # From the bottom up, each image sample fills the output samples between its apex and the next one's.
            h2 = half_offset[j] ** 2
            sample = samples - 1
            next_apex = math.inf
            for source in range(samples - 1, first_live[j] - 1, -1):
                apex = math.sqrt((origin + source) ** 2 + 4.0 * h2 * slowness2[k, source]) - origin
                while sample >= 0 and sample >= apex - _ROUNDING:
                    fraction = max(sample - apex, 0.0) / max(next_apex - apex, _ROUNDING)
                    out[k, j, PAD + sample] = sinc_at(mixed, PAD + source + fraction)
                    sample -= 1
                next_apex = apex
