"""From the traces of a block to its depth image, its image gathers and its trust."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.core.axis import Axis
from sfcrs.kernels.imaging.depth_sum import Tables, migrate_in_depth
from sfcrs.kernels.imaging.line_legs import Classes
from sfcrs.kernels.sweeps.gather import Panel
from sfcrs.methods.common.halves import agreement
from sfcrs.methods.common.kirchhoff import LEAST_COVERAGE, aperture_of, mean_of_classes
from sfcrs.methods.common.line_sum import LineSum, record_ends
from sfcrs.methods.depth.traveltimes import Marcher
from sfcrs.runtime.method import Results
from sfcrs.runtime.threads import Threads


class BlockSources(NamedTuple):
    """The sources of a block's traveltime tables."""

    x: Doubles  # in columns
    burial: Doubles  # in the line's unit
    before: Indices  # [row, (left, right)]: the source before each station


class Halves(NamedTuple):
    """What the trust of a block needs. Its midpoints reach beyond its outputs, by the window."""

    outputs: slice  # among those midpoints
    reach: int  # of the window, in midpoints
    period: Doubles  # of the image in samples, at each depth


@dataclass(frozen=True)
class DepthPlan:
    """All that a block needs besides its traces."""

    marcher: Marcher
    columns: Axis  # of the line
    dt: float
    period: float  # in samples
    source_step: float  # columns between tables
    width: Doubles  # apmig at the knots, in columns
    taper: float
    mute: Singles  # [class, depth]
    slot: Indices | None  # the place of each class on the image gathers' offset axis; None if they are not wanted
    scale: float  # by which the panel's amplitudes were multiplied

    def images(
        self,
        x: Doubles,
        sources: BlockSources,
        panel: Panel,
        classes: Classes,
        coverage: Doubles,
        is_odd: Flags,
        halves: Halves | None,
        threads: Threads,
    ) -> Results:
        """The products at the midpoints x, which are in columns.

        `coverage` is [class, midpoint], and `is_odd` marks the traces of the odd shots.
        """
        ascending = slice(None, None, 1 if x[0] <= x[-1] else -1)  # the kernel needs that order
        line_sum = self._line_sum(x[ascending].copy(), self._tables(sources, panel, threads), panel, classes)
        sums = line_sum.new_gathers()
        gathers = sums[:, ascending]  # a view, in the order of the outputs
        line_sum.add_half(is_odd, sums, threads)
        odd_image = mean_of_classes(gathers, coverage, self.mute) if halves else None
        line_sum.add_half(~is_odd, sums, threads)
        image = mean_of_classes(gathers, coverage, self.mute)

        results = {"image": (image / np.float64(self.scale)).astype(np.float32)}
        if self.slot is not None:
            results["cig"] = self._output_gathers(gathers, coverage, self.slot)
        if halves is None or odd_image is None:
            return results
        even_image = image - odd_image
        results["trust"] = agreement(odd_image, even_image, halves.reach, halves.period).astype(np.float32)
        return {name: each[halves.outputs] for name, each in results.items()}

    def _line_sum(self, x: Doubles, tables: Tables, panel: Panel, classes: Classes) -> LineSum:
        """The sum into image gathers at ascending midpoints."""
        slowest = float(self.marcher.slowness.values.max()) * self.columns.step / self.dt
        aperture = aperture_of(x, self.mute.shape[1], self.width, self.taper, slowest)
        leg_time = _least_leg_times(tables, slowest, deepest_station=classes.station.max(initial=0))
        return LineSum(
            kernel=migrate_in_depth,
            panel=panel,
            classes=classes,
            aperture=aperture,
            medium=tables,
            record_ends=record_ends(panel, classes, aperture, leg_time, tables.distance_step),
            period=self.period,
        )

    def _tables(self, sources: BlockSources, panel: Panel, threads: Threads) -> Tables:
        """The traveltime tables, in the kernel's units: columns and samples."""
        marcher = self.marcher
        dx = self.columns.step
        slowness = marcher.tables(self.columns.origin + dx * sources.x, sources.burial, threads)
        slowness *= np.float32(dx / self.dt)
        stations = np.column_stack([panel.midpoint - panel.half_offset, panel.midpoint + panel.half_offset])
        source_place = stations / self.source_step  # from column 0 of the whole line, so that all blocks round alike
        return Tables(
            slowness=slowness,
            before=sources.before,
            to_next_source=(source_place - np.floor(source_place)).astype(np.float32),
            distance_step=marcher.cell / dx,
            depth=(marcher.knots / dx).astype(np.float32),
        )

    def _output_gathers(self, gathers: Singles, coverage: Doubles, slots: Indices) -> Singles:
        """[midpoint, offset, depth]: each class is muted, and scaled up where its traces are sparse."""
        depths = self.mute.shape[1]
        best_coverage = np.maximum(coverage.max(axis=0), LEAST_COVERAGE)
        relative_coverage = np.maximum(coverage / best_coverage, LEAST_COVERAGE)
        out = np.zeros((gathers.shape[1], slots.max() + 1, depths), np.float32)
        for gather, mute, share, slot in zip(gathers, self.mute, relative_coverage, slots, strict=True):
            out[:, slot] += gather[:, :depths] * mute / (self.scale * share)[:, None]
        return out


def _least_leg_times(tables: Tables, slowest: float, deepest_station: float) -> Doubles:
    """[distance, knot]: from any station, to either side, between each distance of the tables and the next."""
    slowness = tables.slowness.min(axis=0, initial=slowest)
    middle = len(slowness) // 2
    either_side = np.minimum(slowness[middle:], slowness[middle::-1])
    between = np.minimum(either_side[:-1], either_side[1:])
    distance = tables.distance_step * np.arange(len(between))[:, None]
    return np.asarray(between * np.hypot(distance, np.maximum(tables.depth - deepest_station, 0)))
