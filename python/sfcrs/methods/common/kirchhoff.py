"""What all Kirchhoff migrations share around their kernels: apertures, filters, and the mean of the classes."""

import math

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.imaging.kirchhoff import LEVELS, MigrationAperture
from sfcrs.kernels.simd.vectors import LANES
from sfcrs.methods.common.weighing import ramp
from sfcrs.runtime.panels import unit_free

LEAST_COVERAGE = 0.3  # of the best covered class. Scaling a thinner class up to full strength would magnify its smiles
_LEAST_FOLD = 0.5  # of the classes: where fewer have traces, a true mean would magnify the smiles of their ends
_PAST_ROUNDING = 1 + 1e-6  # times the aperture, where its taper is zero in single precision too

# The filters. Longer ones keep lower frequencies, and cost time in proportion. Steeper slopes would need longer ones.
_FILTER_LENGTH = 6.0  # periods
_FEWEST_LAGS, _MOST_LAGS = 16, 512  # to either side
_LOW_PASS = 0.75, 1.25  # of its cutoff: where a level's filter falls from 1 to 0
# In three dimensions, a steep slope rings all around the operator, and leaves precursors of a fifth of a flat bed.
# This one ends where a flat bed aliases.
_GENTLE_LOW_PASS = 0.5, 2.0
_BELOW_NYQUIST = 0.4, 0.5  # cycles per sample: where every filter falls from 1 to 0


def knot_samples(samples: int) -> Doubles:
    """The image samples at which the knots stand: whole vectors of them, and one at least past the last sample."""
    spans = math.ceil(samples / LANES)
    vectors = spans // LANES + 1
    return np.arange(vectors * LANES, dtype=np.float64) * LANES


def aperture_of(x: Doubles, samples: int, width: Doubles, taper: float, slowest: float) -> MigrationAperture:
    """`width` is apmig at the knots, in columns; `taper` is the tapered fraction of it."""
    width = np.maximum(width, 1e-3)
    reach = np.maximum.accumulate(width) * _PAST_ROUNDING
    distances = np.arange(math.ceil(reach[-1]) + 1)
    first_wide_enough = np.searchsorted(reach, distances)
    return MigrationAperture(
        x=x,
        per_width=(1 / width).astype(np.float32),
        first_knot=np.maximum(first_wide_enough - 1, 0),  # the span before that knot has some weight too
        samples=math.ceil(samples / LANES) * LANES,
        steepness=1 / max(taper, 1e-6),
        slowest=float(unit_free(np.array(slowest))),
    )


def mutes(first_live: Indices, samples: int, period: float) -> Singles:
    """[class, sample]: rising to 1 over a period."""
    return ramp(np.arange(samples) - first_live[:, None] + 1.0, 0, max(period, 1)).astype(np.float32)


def mean_of_classes(gathers: Singles, coverage: Doubles, mute: Singles) -> Singles:
    """The image: the muted gathers' sum over the fold. `coverage` [class, midpoint] is that of the input."""
    samples = mute.shape[1]
    total = np.zeros((gathers.shape[1], samples), np.float32)
    fold = np.zeros_like(total)
    for gather, its_coverage, its_mute in zip(gathers, coverage, mute, strict=True):
        total += gather[:, :samples] * its_mute
        fold += its_coverage.astype(np.float32)[:, None] * its_mute
    best_coverage = np.maximum(coverage.max(axis=0), LEAST_COVERAGE).astype(np.float32)[:, None]
    least_fold = _LEAST_FOLD * mute.sum(axis=0) + 1e-3
    return np.asarray(total / np.maximum(fold / best_coverage, least_fold))


def migration_filters(period: float, dimensions: int) -> Singles:
    """For each level: the derivative, the low pass, and the inverse of linear interpolation's droop.

    The derivative is √(-iω) in two dimensions, and -iω in three.
    """
    half = min(max(math.ceil(0.5 * _FILTER_LENGTH * period), _FEWEST_LAGS), _MOST_LAGS)
    frequency = np.fft.rfftfreq(16 * half)  # eight times the filter's length, so that its tails hardly wrap around
    cutoff = 0.5 * 2 ** (-0.5 * np.arange(LEVELS))[:, None]
    anti_alias = 1 - ramp(frequency / cutoff, *(_LOW_PASS if dimensions == 2 else _GENTLE_LOW_PASS))
    below_nyquist = 1 - ramp(frequency.astype(np.float64), *_BELOW_NYQUIST)
    full_derivative = -2j * np.pi * frequency
    derivative = np.sqrt(full_derivative) if dimensions == 2 else full_derivative
    droop = np.sinc(frequency) ** 2
    impulses = np.fft.irfft(derivative * (anti_alias * below_nyquist) / droop)

    lags = half - np.arange(2 * half)  # reversed, since the kernel correlates
    taper = 1 - ramp(np.abs(lags) / half, 0.5, 1.0)
    filters = impulses[:, lags] * taper
    bias = taper * filters.sum(axis=1, keepdims=True) / taper.sum()  # a derivative must not pass a constant
    return np.ascontiguousarray(filters - bias, np.float32)
