"""A shot record that is flattened on a guess of its first arrivals, and resampled in fractions of their period."""

from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Singles
from sfcrs.core.axis import Axis
from sfcrs.methods.common.filters import gaussian_mean, normalised

STEPS = 24  # samples in a period. An onset is picked to the nearest one; more would cost time
FIRST_LAG, LAST_LAG = -5.0, 3.0  # periods from the guess: the noise windows before any pick, and the wavelet after it

_SMOOTHING = 1 / 20  # periods, of a Gaussian: it halves the noise at four times the dominant frequency
_QUIET_BEFORE = -2  # periods from the guess. Earlier samples hold no part of the arrival
_FEWEST_QUIET = 2 * STEPS  # samples. The mean of fewer is unsure, so only a part of it is subtracted

_LOW_CUT = 0.25  # periods of smoothing. Subtracted twice, it leaves 3% at 0.4 of the frequency, and half at all of it
_SWAMPED = 2.0  # the amplitude of the low part over the high one. A Ricker wavelet has 0.7, and its integral 1.2


class Flattened(NamedTuple):
    samples: Singles  # [trace, lag], with a peak of 1 on each trace
    is_recorded: Flags  # [trace, lag]: false before the record starts
    lag: Doubles  # in periods after the guess
    loudness: Singles  # of each trace: its peak at these lags over the peak of the whole trace

    def lags(self, first: float, last: float) -> slice:
        """The samples from the lag `first` to the lag `last`, with both ends."""
        start, stop = np.searchsorted(self.lag, (first - 1e-9, last + 1e-9))
        return slice(start, stop)


def flattened(traces: Singles, time: Axis, guess: Doubles, period: float, low_cut: bool) -> Flattened:
    """The traces around the times `guess`, lightly smoothed. `low_cut` attenuates ground roll where it is strong."""
    lag = np.arange(round(FIRST_LAG * STEPS), round(LAST_LAG * STEPS) + 1) / STEPS
    place = (guess[:, None] + period * lag - time.origin) / time.step  # in samples of the traces
    is_recorded = place >= 0

    # Later samples are not needed: the Gaussian reaches four widths ahead, and the cubic two samples.
    width = _SMOOTHING * period / time.step
    end = max(int(place.max() + 4 * width) + 3, 2)
    smooth = gaussian_mean(normalised(traces)[:, :end], width)
    samples = _cubic(smooth, place)

    # Recorders add a constant, which only the samples before the arrival show.
    is_quiet = is_recorded & (lag < _QUIET_BEFORE)
    constant = np.sum(samples * is_quiet, axis=1) / np.maximum(is_quiet.sum(axis=1), _FEWEST_QUIET)
    samples -= constant[:, None]

    if low_cut:
        samples = _without_ground_roll(samples, is_arrival=np.abs(lag) < 1)
    samples *= is_recorded
    loudness = np.abs(samples).max(axis=1)
    return Flattened(samples=normalised(samples), is_recorded=is_recorded, lag=lag, loudness=loudness)


def _without_ground_roll(samples: Singles, is_arrival: Flags) -> Singles:
    """A low cut for the traces on which ground roll swamps the arrival. Its side lobes would harm the others."""
    low = gaussian_mean(samples, _LOW_CUT * STEPS)
    high = samples - low
    high -= gaussian_mean(high, _LOW_CUT * STEPS)
    low_energy = np.sum(low[:, is_arrival] ** 2, axis=1)
    high_energy = np.sum(high[:, is_arrival] ** 2, axis=1)
    is_swamped = low_energy > _SWAMPED**2 * high_energy
    return np.where(is_swamped[:, None], high, samples)


def _cubic(traces: Singles, place: Doubles) -> Singles:
    """Each trace at fractional samples, by the cubic of Catmull and Rom. Beyond its ends it keeps its end values."""
    place = np.clip(place, 0, traces.shape[1] - 1)
    whole = place.astype(np.intp)
    u = (place - whole).astype(np.float32)
    padded = np.pad(traces, ((0, 0), (1, 2)), "edge")
    flat_index = whole + padded.shape[1] * np.arange(len(traces))[:, None]
    a, b, c, d = (padded.ravel()[k:].take(flat_index) for k in range(4))  # the place lies between b and c
    return np.asarray(b + 0.5 * u * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a))))
