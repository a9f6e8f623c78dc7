"""From the traces and the operators around a tile to its supergathers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Integers, Points, Singles
from sfcrs.kernels.supergathers.anchors import new_anchor_scratch, new_patches_of, stack_columns
from sfcrs.kernels.supergathers.arrivals import Columns
from sfcrs.kernels.supergathers.bin_sums import sums_length
from sfcrs.kernels.supergathers.lending import NOT_MADE, ColumnMap, Outputs, lend_patches, new_lending_scratch
from sfcrs.kernels.supergathers.offset_bins import (
    BinnedTraces,
    OffsetBins,
    bin_count,
    bin_number,
    find_supported,
    folded,
)
from sfcrs.kernels.sweeps.gather import PAD
from sfcrs.kernels.sweeps.statics import delay_rows
from sfcrs.methods.common.blending import PATCH_BYTES, Blend, fade_for
from sfcrs.methods.common.tile_traces import TileTraces
from sfcrs.methods.partial3.area_outputs import TileOutputs
from sfcrs.methods.partial3.partial_space import PartialSpace, corners_around
from sfcrs.runtime.method import Results
from sfcrs.runtime.panels import padded_rows
from sfcrs.runtime.threads import Threads

_COLUMNS_FOR_A_THREAD = 4  # in a wave, at least: with fewer, the threads wait long for the last one


@dataclass(frozen=True)
class TilePlan:
    """All that a tile needs besides its traces, operators and outputs."""

    space: PartialSpace
    scale: float  # by which the traces were multiplied
    with_fold: bool
    scratch_bytes: float  # for the patches and sums, beside the tile

    def gathers(
        self,
        columns: Columns,
        wanted: TileOutputs,
        headers: Callable[[], Integers] | None,
        traces: TileTraces,
        threads: Threads,
    ) -> Results:
        """`columns` are those that lend to the wanted traces."""
        time = self.space.time
        blend = Blend(time, True, len(wanted.midpoint), sections=2 if self.with_fold else 1)
        if len(wanted.midpoint):
            binned = self._binned(traces)
            self._stack(binned, columns, self._supported(binned, wanted, threads), blend, threads)
        sections = blend.finished()
        if wanted.delay is not None:
            for section in sections:
                _delay(section, wanted.delay, threads)

        results = {"gathers": time.restored(sections[0], self.scale)}
        if self.with_fold:
            results["fold"] = np.where(results["gathers"] != 0, np.maximum(np.round(sections[1]), 1), 0)
        if headers:
            results["tfile"] = headers()  # type: ignore[assignment]
        return results

    def _wave_and_threads(self, threads: int) -> tuple[int, int]:
        """The columns in a wave, and the threads that stack them. Their patches and sums share the scratch memory."""
        window = fade_for(self.space.time, True).length
        of_a_number = 4 * bin_count(self.space.bins) * len(self.space.nodes.stride)  # at each anchor and node
        patch_bytes, sum_bytes = of_a_number * (window + 2), of_a_number * sums_length(window)
        stacking = min(threads, max(int(self.scratch_bytes / (patch_bytes + sum_bytes)), 1))
        fitting = int((self.scratch_bytes - stacking * sum_bytes) / patch_bytes)
        wanted = max(PATCH_BYTES // patch_bytes, _COLUMNS_FOR_A_THREAD * stacking)
        return max(min(wanted, fitting), 1), stacking

    def _binned(self, traces: TileTraces) -> BinnedTraces:
        """Traces that lie past the last bin are beyond the mute."""
        space, bins = self.space, self.space.bins
        half_offset = folded(traces.half_offset / space.cells_in_a_step)
        x, y = (np.floor(each / bins.step + 0.5).astype(np.intp) for each in (half_offset.real, half_offset.imag))
        number = _bin_numbers(bins, (x, y))
        order = np.argsort(number, kind="stable")
        return BinnedTraces(
            samples=traces.samples,
            row=order,
            midpoint=traces.midpoint[order] / space.cells_in_a_step,
            half_offset=half_offset[order],
            cell=traces.cell[order],
            cell_size=1 / space.cells_in_a_step,
            starts=np.searchsorted(number[order], np.arange(bin_count(bins) + 1)),
            start=space.time.origin - PAD,
        )

    def _supported(self, traces: BinnedTraces, wanted: TileOutputs, threads: Threads) -> Outputs:
        """The outputs that have a trace in their apertures, row by row of the columns."""
        space = self.space
        midpoint: Points = wanted.midpoint / space.cells_in_a_step
        half_offset = folded(wanted.half_offset / space.cells_in_a_step)
        apertures = space.widest_apm, float(space.nodes.apdh.max())
        is_supported = np.zeros(len(midpoint), bool)
        work = partial(find_supported, traces, space.bins, midpoint, half_offset, *apertures, is_supported)
        threads.each(range(len(midpoint)), work, most=1024)

        # Neighbours in this order take the same patches, which then stay in the cache.
        by_offset = np.floor(half_offset.real / space.bins.step), np.floor(half_offset.imag / space.bins.step)
        order = np.lexsort((*by_offset, np.floor(midpoint.real), np.floor(midpoint.imag)))
        order = order[is_supported[order]]
        return Outputs(midpoint[order], half_offset[order], order, space.time.origin)

    def _stack(self, traces: BinnedTraces, columns: Columns, outputs: Outputs, blend: Blend, threads: Threads) -> None:
        """In waves of columns, whose patches are lent before the next are made. Any waves give the same sums."""
        if len(outputs.row) == 0:
            return
        space, fade = self.space, blend.fade
        bins, nodes, count = space.bins, space.nodes, len(space.nodes.stride)
        around = space.columns_around(columns.x)
        output_rows = np.floor(outputs.midpoint.imag)
        is_wanted = _anchors_around(bins, outputs.half_offset)
        size, stacking_threads = self._wave_and_threads(threads.count)
        patches = new_patches_of(min(size, len(columns.x)), bins, count, fade)
        for first in range(0, len(columns.x), size):
            wave = Columns._make(each[first : first + size] for each in columns)
            part = threads.for_part(len(wave.x) / len(columns.x))
            stacking = partial(stack_columns, traces, bins, nodes, wave, is_wanted, fade, patches)
            scratch = partial(new_anchor_scratch, bins, count, fade)
            part.at_most(stacking_threads).each(range(len(wave.x)), stacking, scratch)

            x, y = wave.x.real.astype(np.intp), wave.x.imag.astype(np.intp)
            number: Indices = np.full((len(around.y), len(around.x)), NOT_MADE)
            number[y - around.y.start, x - around.x.start] = np.arange(len(x))
            column_map = ColumnMap(number, around.x.start, around.y.start, space.widest_stride)
            near = np.searchsorted(output_rows, [y[0] - space.widest_stride, y[-1] + space.widest_stride])
            lending = partial(lend_patches, bins, nodes, wave, column_map, fade, patches, outputs, blend.sums)
            part.each(range(*near), lending, partial(new_lending_scratch, count, fade), most=256)


def _anchors_around(bins: OffsetBins, half_offset: Points) -> Flags:
    """Which anchors lend to any of these half-offsets."""
    lends = np.zeros(bin_count(bins) + 1, bool)
    for corner in corners_around(half_offset, bins.step):
        lends[_bin_numbers(bins, corner)] = True
    return lends[:-1]


def _bin_numbers(bins: OffsetBins, steps: tuple[Indices, Indices]) -> Indices:
    """Of the bins that lie so many steps along each axis; one more than the last for those past the bins."""
    x, y = steps
    return np.where((np.abs(x) <= bins.last_x) & (y <= bins.last_y), bin_number(bins, x, y), bin_count(bins))


def _delay(section: Singles, delay: Doubles, threads: Threads) -> None:
    """Shift traces in place."""

    def work(first: int, end: int) -> None:
        rows = padded_rows(end - first, section.shape[1])
        rows[:, PAD:-PAD] = section[first:end]
        delay_rows(rows, delay[first:end], 0, len(rows), np.zeros(rows.shape[1], np.float32))
        section[first:end] = rows[:, PAD:-PAD]

    threads.each(range(len(section)), work, most=256)
