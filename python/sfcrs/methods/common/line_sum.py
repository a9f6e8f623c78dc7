"""Running the Kirchhoff sum of a line, in time or in depth, on the traces of a block."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Floats, Indices, Singles
from sfcrs.kernels.imaging.kirchhoff import MigrationAperture
from sfcrs.kernels.imaging.line_legs import Classes, new_line_scratch
from sfcrs.kernels.simd.vectors import LANES
from sfcrs.kernels.sweeps.gather import PAD, Panel
from sfcrs.methods.common.kirchhoff import migration_filters
from sfcrs.runtime.threads import Threads

_PIECE = 2048  # image midpoints. Smaller pieces filter each trace more often, and larger ones delay the progress bar


def record_ends(
    panel: Panel, classes: Classes, aperture: MigrationAperture, leg_time: Floats, distance_step: float
) -> Indices:
    """[class, whole distance]: the knot from which on all traces so far away, or farther, are read beyond their record.

    `leg_time` is [distance, knot], in samples: no leg takes less between that distance and the next, or past the last.
    """
    least_time = np.minimum.accumulate(leg_time[::-1])[::-1]  # at that distance or farther

    def least_time_at(distance: Doubles) -> Floats:
        return least_time.take((distance / distance_step).astype(np.intp), axis=0, mode="clip")

    latest = panel.start + panel.samples.shape[1] - PAD + 1  # with a sample for rounding
    m = np.arange(len(aperture.first_knot), dtype=np.float64)
    next_knot = np.arange(leg_time.shape[1]) + 1
    ends = np.zeros((len(classes.first_knot), len(m)), np.intp)
    for number in np.flatnonzero(np.diff(classes.starts)):
        rows = classes.row[classes.starts[number] : classes.starts[number + 1]]
        h = np.abs(panel.half_offset[rows])
        to_near_station = np.maximum(m - h.max(), 0)
        to_far_station = m + h.min()
        is_in_record = least_time_at(to_near_station) + least_time_at(to_far_station) < latest
        ends[number] = (next_knot * is_in_record).max(axis=1)
    return np.minimum(ends, aperture.samples // LANES)


@dataclass(frozen=True)
class LineSum:
    """The Kirchhoff sum of a block, in time or in depth."""

    kernel: Callable[..., None]
    panel: Panel
    classes: Classes
    aperture: MigrationAperture
    medium: object  # the kernel's velocities or tables
    record_ends: Indices
    period: float  # in samples

    def new_gathers(self) -> Singles:
        """Empty image gathers [class, midpoint, padded sample]."""
        return np.zeros((len(self.classes.first_knot), len(self.aperture.x), self.aperture.samples), np.float32)

    def add_half(self, is_in_half: Flags, gathers: Singles, threads: Threads) -> None:
        """Add those rows of the panel, with the weights that they have among all.

        The odd shots are always added first, and then the even ones. So the gathers of one half cost nothing more,
        and the image is the same whether they are used or not.
        """
        filters = migration_filters(self.period, dimensions=2)
        classes = _only_rows(self.classes, is_in_half)
        work = partial(self.kernel, self.panel, classes, self.aperture, self.medium, self.record_ends, filters, gathers)
        scratch = partial(new_line_scratch, self.panel.samples, self.aperture, filters)
        midpoints = len(self.aperture.x)
        pieces = math.ceil(midpoints / _PIECE)  # of each class
        threads.for_part(0.5).each(range(len(gathers) * midpoints), work, scratch, most=math.ceil(midpoints / pieces))


def _only_rows(classes: Classes, is_kept: Flags) -> Classes:
    kept = is_kept[classes.row]
    kept_before = np.append(0, np.cumsum(kept))
    return classes._replace(starts=kept_before[classes.starts], row=classes.row[kept])
