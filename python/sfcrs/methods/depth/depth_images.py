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
from sfcrs.methods.common.kirchhoff import LEAST_COVERAGE, aperture_of, image_gathers, mean_of_classes, only_rows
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

    is_odd: Flags  # whether each row of the panel belongs to an odd shot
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
        halves: Halves | None,
        threads: Threads,
    ) -> Results:
        """The products at the midpoints x, which are in columns. `coverage` is [class, midpoint]."""
        tables = self._tables(sources, threads)
        ascending = slice(None, None, 1 if x[0] <= x[-1] else -1)  # the kernel needs that order
        slowest = float(self.marcher.slowness.values.max()) * self.columns.step / self.dt
        aperture = aperture_of(x[ascending].copy(), self.mute.shape[1], self.width, self.taper, slowest)

        def migrated(traces: Classes) -> Singles:
            return image_gathers(migrate_in_depth, panel, traces, aperture, tables, self.period, threads)[:, ascending]

        odd_image = None
        if halves:  # first, so that its gathers are freed before those of all traces are made
            odd_image = mean_of_classes(migrated(only_rows(classes, halves.is_odd)), coverage, self.mute)
        gathers = migrated(classes)
        image = mean_of_classes(gathers, coverage, self.mute)

        results = {"image": (image / np.float64(self.scale)).astype(np.float32)}
        if self.slot is not None:
            results["cig"] = self._output_gathers(gathers, coverage, self.slot)
        if halves is None or odd_image is None:
            return results
        even_image = image - odd_image
        results["trust"] = agreement(odd_image, even_image, halves.reach, halves.period).astype(np.float32)
        return {name: each[halves.outputs] for name, each in results.items()}

    def _tables(self, sources: BlockSources, threads: Threads) -> Tables:
        """The traveltime tables, in the kernel's units: columns and samples."""
        marcher = self.marcher
        dx = self.columns.step
        slowness = marcher.tables(self.columns.origin + dx * sources.x, sources.burial, threads)
        return Tables(
            slowness=slowness * np.float32(dx / self.dt),
            before=sources.before,
            source_step=self.source_step,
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
