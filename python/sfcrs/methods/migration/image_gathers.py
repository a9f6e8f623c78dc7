"""Migrating the traces of a block into image gathers, and what is made of those."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sfcrs.attributes.apertures import Aperture
from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.core.axis import Axis, Table
from sfcrs.geometry.survey import in_columns
from sfcrs.kernels.imaging.line_legs import Classes
from sfcrs.kernels.imaging.time_sum import KnotVelocities, migrate, restore_moveout
from sfcrs.kernels.sweeps.gather import PAD, Panel
from sfcrs.methods.common.kirchhoff import LEAST_COVERAGE, aperture_of, knot_samples, mean_of_classes, mutes
from sfcrs.methods.common.line_sum import LineSum, record_ends
from sfcrs.runtime.panels import padded_rows
from sfcrs.runtime.threads import Threads

_LEAST_NEARNESS = 0.45  # summed over the classes: an output offset that lies farther from all stays empty


class Migrated(NamedTuple):
    """Flat image gathers [class, midpoint, padded sample], with the coverage [class, midpoint] of their input."""

    gathers: Singles
    coverage: Doubles
    x: Doubles


@dataclass(frozen=True)
class Migration:
    """The operator, in physical values. Positions are in the columns of the input line."""

    columns: Axis
    time: Axis
    period: float  # in samples
    velocity: Table
    apmig: Aperture
    aph: Aperture
    taper: float
    half_offset: Doubles  # of each class
    class_width: float

    def velocities(self, x: Doubles, times: Doubles) -> Doubles:
        return self.velocity.at(times, self.columns.origin + self.columns.step * x)

    def first_live(self, half_offset: Doubles) -> Indices:
        """The first image sample under the mute of each half-offset."""
        times = self.time.values
        largest = in_columns(self.aph.at(times), self.columns) + 1e-3  # with a margin for rounding
        live = (half_offset[:, None] <= largest) & (times >= 0)
        return np.where(live.any(axis=1), live.argmax(axis=1), self.time.n)

    def line_sum(self, panel: Panel, classes: Classes, x: Doubles) -> LineSum:
        """The sum into image gathers at ascending midpoints."""
        knots = knot_samples(self.time.n) + self.time.origin / self.time.step
        knot_times = knots * self.time.step
        velocities = KnotVelocities(
            half_time=(0.5 * knots).astype(np.float32), slowness2=self._slowness2(x, knot_times)
        )
        slowest = self.columns.step / (self.time.step * self.velocity.values.min())
        width = in_columns(self.apmig.at(knot_times), self.columns)
        aperture = aperture_of(x, self.time.n, width, self.taper, slowest)
        least_vertical_time = np.maximum(velocities.half_time + classes.station.min(initial=0), 0)
        distance = np.arange(len(aperture.first_knot) + math.ceil(self.half_offset.max()))[:, None]
        leg_time = np.sqrt(least_vertical_time**2 + velocities.slowness2.min(axis=0) * distance**2)
        return LineSum(
            kernel=migrate,
            panel=panel,
            classes=classes,
            aperture=aperture,
            medium=velocities,
            record_ends=record_ends(panel, classes, aperture, leg_time, distance_step=1.0),
            period=self.period,
        )

    def stacked(self, migrated: Migrated) -> Singles:
        """The conventional image."""
        mute = mutes(self.first_live(self.half_offset), self.time.n, self.period)
        return mean_of_classes(migrated.gathers, migrated.coverage, mute)

    def scatterpoint_gathers(self, migrated: Migrated, half_offset: Doubles, width: float, threads: Threads) -> Singles:
        """[midpoint, offset, padded sample]: the image gathers at these half-offsets, with their moveout restored."""
        mixes = self._mixes(migrated.coverage.T, half_offset, max(width, self.class_width))
        midpoints, offsets = len(mixes), len(half_offset)
        out = padded_rows(midpoints * offsets, self.time.n).reshape(midpoints, offsets, -1)
        slowness2 = self._slowness2(migrated.x, self.time.values)
        origin = self.time.origin / self.time.step
        first_live = self.first_live(half_offset)
        work = partial(restore_moveout, migrated.gathers, slowness2, origin, mixes, half_offset, first_live, out)
        threads.each(range(midpoints), work, lambda: (np.zeros(self.time.n + 2 * PAD, np.float32),))
        return out

    def _mixes(self, coverage: Doubles, half_offset: Doubles, reach: float) -> Doubles:
        """[midpoint, offset, class]: triangular weights of the classes within `reach` of each half-offset.

        They add up to 1, or are all zero. `coverage` is [midpoint, class], and poorly covered classes are left out.
        """
        distance = np.abs(half_offset[:, None] - self.half_offset)
        nearness = np.maximum(1 - distance / reach - 1e-4, 0)  # rounding must not let in a class at just that reach
        is_covered = coverage >= LEAST_COVERAGE * coverage.max(axis=1, keepdims=True)
        mixes = nearness * is_covered[:, None]
        total = mixes.sum(axis=2, keepdims=True)
        normalised = mixes / np.maximum(total, _LEAST_NEARNESS)
        return np.ascontiguousarray(np.where(total > _LEAST_NEARNESS, normalised, 0.0))

    def _slowness2(self, x: Doubles, times: Doubles) -> Singles:
        """[midpoint, time]: 1/v², in samples and columns."""
        return np.ascontiguousarray((self.columns.step / self.time.step / self.velocities(x, times)) ** 2, np.float32)
