"""Muting the direct wave, which has not been reflected and so makes no multiple; and finding the sea floor after it."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from sfcrs.core.arrays import Doubles, Floats, Singles
from sfcrs.core.axis import Axis
from sfcrs.geometry.profiles import Profile
from sfcrs.geometry.survey import Survey
from sfcrs.methods.common.weighing import ramp

# The mute. A wider one leaves less of the direct wave, and takes more of the sea floor's reflection.
_WAVELET = 1.5  # periods to either side of the direct wave
_TAPER = 0.5  # periods: the outer part of those
_SPARED = 1.0  # periods before the sea floor, where the mute ends
_BEFORE_FLOOR = 0.7  # of the floor's time: everything earlier is muted too
_EARLIEST = 1.5  # periods: the least time up to which everything is muted

# Finding the sea floor.
_NEAREST = 0.02  # the share of the traces, those of the nearest offsets, on which it is sought
_MOST_TRACES = 200  # bounds the reading on a long line
_LOUD = 0.4  # of a trace's peak after the direct wave. Less would pick noise, and more would miss a soft floor
_NEIGHBOURS = 5  # of those traces, whose median outvotes two wrong ones
_SHALLOWEST = 0.1  # the quantile of the floor's times that stands for the line: low, so that the mute spares the floor


@dataclass(frozen=True)
class DirectWave:
    time: Axis
    velocity: float
    period: float
    floor: float  # the zero-offset time of the first reflection, where it is earliest

    @classmethod
    def of(cls, survey: Survey, velocity: float) -> "DirectWave":
        floor = np.quantile(first_reflection(survey, velocity).values, _SHALLOWEST)
        return cls(time=survey.line.time, velocity=velocity, period=1 / survey.frequency, floor=float(floor))

    def muted(self, traces: Floats, offset: Doubles) -> Singles:
        """Only a band is muted, since refractions come earlier. It closes where the sea floor meets the direct wave."""
        direct = np.abs(offset)[:, None] / self.velocity
        start = direct - _WAVELET * self.period
        floor_reflection = np.hypot(self.floor, direct)
        end = np.minimum(direct + _WAVELET * self.period, floor_reflection - _SPARED * self.period)
        taper = _TAPER * self.period
        inside = ramp(self.time.values - start, 0, taper) * ramp(end - self.time.values, 0, taper)
        # What comes before any reflection would predict the primaries themselves, only a little late.
        earliest = max(_BEFORE_FLOOR * self.floor, _EARLIEST * self.period)
        is_late = ramp(self.time.values - earliest, 0, taper)
        return np.asarray(traces * (1 - inside) * is_late, np.float32)


def first_reflection(survey: Survey, velocity: float) -> Profile:
    """The zero-offset time at which the first loud event after the direct wave starts: at sea, the floor."""
    line = survey.line
    time = line.time.values
    period = 1 / survey.frequency
    nearest = np.flatnonzero(survey.half_offset <= np.quantile(survey.half_offset, _NEAREST))
    stride = len(nearest) // _MOST_TRACES + 1
    numbers = survey.order[nearest[::stride]]

    direct = 2 * np.abs(line.half_offset[numbers]) / velocity
    is_after_direct = time > direct[:, None] + _WAVELET * period
    size = np.abs(line.traces.read(numbers) * np.float64(survey.scale)) * is_after_direct
    size /= np.maximum(time, period)  # or the late noise of gained data could be louder than the floor
    is_loud = size > _LOUD * size.max(axis=1, keepdims=True)
    first_loud = time[np.argmax(is_loud, axis=1)]

    at_zero_offset = np.sqrt(np.maximum(first_loud**2 - direct**2, 0))
    smoothed = median_filter(at_zero_offset, _NEIGHBOURS, mode="mirror")
    return Profile.through(line.midpoint[numbers], smoothed, 1e-9)
