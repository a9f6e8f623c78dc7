"""Adding traces to the image of a tile."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.imaging.area_sum import AreaOperator, TraceGroup, filter_traces, migrate_area
from sfcrs.kernels.imaging.kirchhoff import MigrationAperture, levels_needed, new_scratch
from sfcrs.kernels.imaging.time_sum import KnotVelocities
from sfcrs.methods.migration3.fold_weights import WeightedTraces
from sfcrs.runtime.method import Results
from sfcrs.runtime.threads import Threads

_PIECE = 128  # image traces that stay in a core's cache together


@dataclass(frozen=True, kw_only=True)
class TileSum:
    """Lengths are in cells, and times in samples."""

    operator: AreaOperator
    aperture: MigrationAperture  # with the first coordinate of the tile's bins,
    y: Doubles  # and their second
    velocities: KnotVelocities
    filters: Singles
    group_bytes: float  # that the filtered traces may take

    def added(self, traces: WeightedTraces, half: Indices, before: Singles, threads: Threads) -> Results:
        """The images [bin, half, sample] from `before`, with these traces in the half that each belongs to."""
        images = before.copy()
        spacing = max(self.operator.dx, self.operator.dy)
        scratch = partial(new_scratch, traces.samples, self.aperture, self.filters)
        of_a_trace = scratch()[0].filtered[: levels_needed(self.aperture, spacing)]
        size = max(int(self.group_bytes / of_a_trace.nbytes), 1)
        count = len(traces.samples)
        filtered = np.zeros((min(size, count), *of_a_trace.shape), np.float32)
        onset = traces.onset - self.filters.shape[1] // 2

        for first in range(0, count, size):
            part = slice(first, first + size)
            rows = traces.samples[part]
            filtering = partial(filter_traces, rows, self.filters, self.aperture, spacing, filtered)
            threads.each(range(len(rows)), filtering, scratch, most=size)
            group = TraceGroup(filtered, traces.midpoint[part], traces.half_offset[part], onset[part], half[part])
            summing = partial(migrate_area, group, self.operator, self.aperture, self.y, self.velocities, images)
            threads.for_part(len(rows) / count).each(range(len(images)), summing, scratch, most=_PIECE)
        return {"sums": images.reshape(len(images), -1)}
