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
from sfcrs.kernels.imaging.kirchhoff import LEVELS, Classes, Image, migrate, new_room, restore_moveout
from sfcrs.kernels.simd.vectors import LANES
from sfcrs.kernels.sweeps.gather import PAD, Panel
from sfcrs.methods.common.weighing import ramp
from sfcrs.runtime.panels import padded_rows, unit_free
from sfcrs.runtime.threads import Threads

_PIECE = 128  # image midpoints that stay in the cache together
_FILTER_LENGTH = 6.0  # periods
_LEAST_COVERAGE = 0.3  # of the best covered class: a thinner one is not made up for
_LEAST_NEARNESS = 0.45  # summed over the classes: an output offset that lies farther from all stays empty
_LOW_PASS = 0.75, 1.25  # of its cutoff: where a level's filter falls from 1 to 0
_BELOW_NYQUIST = 0.4, 0.5  # cycles per sample: where every filter does
_LEAST_FOLD = 0.5  # of the classes: where fewer have traces, a true mean would magnify the smiles of their ends


class Migrated(NamedTuple):
    """Flat image gathers [class, midpoint, padded sample], with the coverage [class, midpoint] of their input."""

    gathers: Singles
    coverage: Doubles
    image: Image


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
        live = (half_offset[:, None] <= in_columns(self.aph.at(times), self.columns) + 1e-3) & (times >= 0)
        return np.where(live.any(axis=1), live.argmax(axis=1), self.time.n)

    def migrated(self, panel: Panel, classes: Classes, x: Doubles, coverage: Doubles, threads: Threads) -> Migrated:
        """The image gathers at ascending midpoints."""
        image, filters = self._image(x), _filters(self.period)
        gathers = np.zeros((len(self.half_offset), len(x), len(image.half_time)), np.float32)
        work = partial(migrate, panel, classes, image, filters, gathers)
        threads.each(range(len(gathers) * len(x)), work, partial(new_room, image, filters), most=_PIECE)
        return Migrated(gathers, coverage, image)

    def stacked(self, migrated: Migrated, alternating: bool = False) -> Singles:
        """The conventional image: the mean over the classes. With alternating signs, its noise is left."""
        since_mute = np.arange(self.time.n) - self.first_live(self.half_offset)[:, None] + 1.0
        mute = ramp(since_mute, 0, max(self.period, 1)).astype(np.float32)
        total, fold = np.zeros((2, migrated.gathers.shape[1], self.time.n), np.float32)
        for number, (gather, coverage) in enumerate(zip(migrated.gathers, migrated.coverage, strict=True)):
            total += gather[:, : self.time.n] * (-mute[number] if alternating and number % 2 else mute[number])
            fold += coverage.astype(np.float32)[:, None] * mute[number]
        best = np.maximum(migrated.coverage.max(axis=0), _LEAST_COVERAGE).astype(np.float32)[:, None]
        return np.asarray(total / np.maximum(fold / best, _LEAST_FOLD * mute.sum(axis=0) + 1e-3))

    def scatterpoint_gathers(self, migrated: Migrated, half_offset: Doubles, width: float, threads: Threads) -> Singles:
        """[midpoint, offset, padded sample]. Each offset takes from the classes within `width`, or within their own."""
        nearness = np.maximum(
            1 - np.abs(half_offset[:, None] - self.half_offset) / max(width, self.class_width) - 1e-4, 0
        )
        coverage = migrated.coverage.T
        mixes = nearness * (coverage >= _LEAST_COVERAGE * coverage.max(axis=1, keepdims=True))[:, None]
        total = mixes.sum(axis=2, keepdims=True)
        mixes = np.ascontiguousarray(mixes * (total > _LEAST_NEARNESS) / np.maximum(total, _LEAST_NEARNESS))
        out = padded_rows(len(mixes) * len(half_offset), self.time.n).reshape(len(mixes), len(half_offset), -1)
        work = partial(
            restore_moveout, migrated.gathers, migrated.image, mixes, half_offset, self.first_live(half_offset), out
        )
        threads.each(range(len(out)), work, lambda: (np.zeros(self.time.n + 2 * PAD, np.float32),))
        return out

    def _image(self, x: Doubles) -> Image:
        time, vectors = self.time, -(-self.time.n // (2 * LANES)) * 2
        samples = np.arange(vectors * LANES, dtype=np.float64) + time.origin / time.step
        knots = np.arange((vectors // LANES + 1) * LANES, dtype=np.float64) * LANES + samples[0]
        unit = self.columns.step / time.step
        slowness2, knot_slowness2 = (
            np.ascontiguousarray((unit / self.velocities(x, each * time.step)) ** 2, np.float32)
            for each in (samples, knots)
        )
        aperture = np.maximum(in_columns(self.apmig.at(knots * time.step), self.columns), 1e-3)
        return Image(
            x=x,
            half_time=(0.5 * samples).astype(np.float32),
            slowness2=slowness2,
            knot_half_time=(0.5 * knots).astype(np.float32),
            knot_slowness2=knot_slowness2,
            knot_per_aperture=(1 / aperture).astype(np.float32),
            widest=float(aperture.max()),
            steepness=1 / max(self.taper, 1e-6),
            slowest=float(unit_free(np.array(unit / self.velocity.values.min()))),
        )


def _filters(period: float) -> Singles:
    """For each level: the half derivative √(-iω), the low pass, and the inverse of linear interpolation's droop."""
    half = min(max(math.ceil(0.5 * _FILTER_LENGTH * period), 16), 512)
    frequency = np.fft.rfftfreq(16 * half)
    cutoff = 0.5 * 2 ** (-0.5 * np.arange(LEVELS))[:, None]
    low_pass = (1 - ramp(frequency / cutoff, *_LOW_PASS)) * (1 - ramp(frequency.astype(np.float64), *_BELOW_NYQUIST))
    impulses = np.fft.irfft(np.sqrt(-2j * np.pi * frequency) * low_pass / np.sinc(frequency) ** 2)
    lags = half - np.arange(2 * half)
    taper = 1 - ramp(np.abs(lags) / half, 0.5, 1.0)
    filters = impulses[:, lags] * taper
    return np.ascontiguousarray(filters - taper * filters.sum(axis=1, keepdims=True) / taper.sum(), np.float32)
