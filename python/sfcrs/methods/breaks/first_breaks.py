"""The first breaks of a line: whether it has any, their mean time against offset, and where their mute ends.

`first_breaks_of` is the entry point. It picks a sample of the shots, and reduces the picks to one traveltime curve.
That curve guides the picking of all other shots, and sets the mute of sfcrsprep.

Times are in seconds. A period is that of the first arrivals, which the picker measures.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import median_filter

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.core.axis import Axis
from sfcrs.geometry.profiles import Profile
from sfcrs.methods.breaks import traveltime_curve as curve
from sfcrs.methods.breaks.calibration import Mapper, calibrated
from sfcrs.methods.breaks.picker import BreakPicker, Feature
from sfcrs.methods.common.filters import normalised, running_mean
from sfcrs.methods.common.shots import Shot, receiver_lines

# Periods from the nearest trace to the farthest. A flatter event is a reflection, or the trigger's crosstalk.
_LEAST_MOVEOUT = 1.0
# Periods over which the mean velocity is taken. More would reach deeper, and give a higher velocity.
_TOP_LAYER = 6.0

# The limits of the picks on other shots. They are wide, since the near surface changes along the line.
_EARLIEST_FACTOR, _EARLIEST_PERIODS = 0.35, 0.15  # factor · curve - periods. Even bare rock is no earlier
_LATEST_FACTOR, _LATEST_PERIODS = 2.0, 6.0  # factor · curve + periods. A later limit costs time, and admits reflections

# The mute of a shot follows its picks while they lie within so many periods, plus this share of the time, of the curve.
# Wider limits follow larger statics, but also picks on a later event, and the mute then removes reflections.
_LEEWAY_PERIODS, _LEEWAY_SHARE = 1.0, 0.1
_MUTE_SMOOTHING = 11  # traces in a running median, which removes up to five wrong picks in a row
_WAVELET_LENGTH = {"onset": 1.2, "peak": 0.65}  # periods from a pick to the end of a wavelet that does not ring

# A ringing first arrival lengthens the mute only if it clearly ends. Energies are shares of its peak.
_LONGEST_RINGING = 5.0  # periods after the plain wavelet. Energy that lasts longer belongs to the reflections
_DIED_AWAY = 0.15  # the energy must fall to this within that time
_MUTE_ENDS_AT = 0.5  # but the mute ends at this energy already, which spares early reflections

# The end of a mute looks like a first break. Times are in periods after the event.
_CLEARLY_BEFORE = -1.5  # earlier samples hold no part of its wavelet
_EVENT_WINDOW, _LATER_WINDOW = -0.25, 3.0  # the starts of two windows: on the event, and after its wavelet
_WINDOW_LENGTH = 2.0
# A first break has at least this many times the energy of the later window.
_LEAST_ENERGY_RATIO = 2.0


@dataclass(frozen=True)
class FirstBreaks:
    """The mean traveltime curve of a line's first arrivals, and the picker that finds them on any shot."""

    picker: BreakPicker
    offset: Doubles  # full offsets without their sign, rising from 0
    time: Doubles  # at each of those offsets
    direct_velocity: float | None  # None if the curve shows no direct wave
    ringing: float = 0.0  # periods by which the first arrivals last longer than a plain wavelet

    def mean_velocity(self, period: float) -> float:
        """Offset over time at the curve's point a few periods after the shot, to three digits.

        That is the velocity of the top layer as waves of this period see it.
        """
        time = min(_TOP_LAYER * period, self.time[-1])
        rising_times = np.maximum.accumulate(self.time)
        offset = np.interp(time, rising_times, self.offset)
        start = min(self.time[0], 0)  # the onset of a zero-phase wavelet leaves the source before time 0
        return float(f"{offset / (time - start):.3g}")

    def at(self, offset: Doubles) -> Doubles:
        """The curve's times at these signed offsets. Beyond its last offset it continues with its mean slope."""
        return Profile(self.offset, self.time).extended(np.abs(offset))

    def ends(self, shot: Shot) -> Doubles:
        """For each trace of a shot, the time at which its first arrival is over. These are smooth enough for a mute."""
        period = self.picker.period
        arrival = self.at(shot.offset)
        departure = self.picker.pick(shot).time - arrival

        leeway = _LEEWAY_PERIODS * period + _LEEWAY_SHARE * arrival
        is_trusted = np.abs(departure) < leeway  # false where there is no pick
        for line in receiver_lines(shot.offset):
            offset, trusted = shot.offset[line], is_trusted[line]
            if trusted.any():
                filled = np.interp(offset, offset[trusted], departure[line][trusted])
                arrival[line] += median_filter(filled, _MUTE_SMOOTHING, mode="mirror")

        length = _WAVELET_LENGTH[self.picker.feature] + self.ringing
        return np.asarray(arrival + length * period)

    def with_ringing_of(self, shots: list[Shot], mapped: Mapper = map) -> "FirstBreaks":
        """A copy whose `ringing` is measured on these shots. Bubbles and guided waves make a first arrival ring."""
        period = self.picker.period
        step = self.picker.time.step
        first_lag = -round(_WAVELET_LENGTH[self.picker.feature] * period / step)
        end_lag = round(_LONGEST_RINGING * period / step)
        lags = np.arange(first_lag, end_lag)  # in samples after the end of a plain wavelet

        energies = np.concatenate(list(mapped(partial(self._energy_at_lags, lags=lags), shots)))
        if not len(energies):
            return self
        median_energy = np.median(energies, axis=0)
        peak_so_far = np.maximum.accumulate(median_energy)
        share_of_peak = median_energy / np.maximum(peak_so_far, 1e-30)
        if share_of_peak.min() > _DIED_AWAY:
            return self

        end_of_mute = lags[np.argmax(share_of_peak < _MUTE_ENDS_AT)]
        return replace(self, ringing=max(end_of_mute * step / period, 0))

    def _energy_at_lags(self, shot: Shot, lags: Indices) -> Singles:
        """[trace, lag], with a peak of 1 on each trace. Traces that end before the last lag are left out."""
        time = self.picker.time
        energy = running_mean(normalised(shot.traces) ** 2, self.picker.period / time.step)
        end_sample = np.round((self.ends(shot) - time.origin) / time.step).astype(int)
        samples = end_sample[:, None] + lags
        at_lags = np.take_along_axis(energy, np.clip(samples, 0, time.n - 1), axis=1)
        is_long_enough = samples[:, -1] < time.n
        return normalised(at_lags[is_long_enough])


def first_breaks_of(
    shots: list[Shot], time: Axis, feature: Feature | None = None, mapped: Mapper = map
) -> FirstBreaks | None:
    """Measure the first breaks of a line on a sample of its shots.

    `feature` is what to pick: the onset or the main lobe. Without it, the wavelet decides. `mapped` runs the shots.
    Returns None if the records have no first breaks: their first event is a reflection, or they are muted already.
    """
    picker, picks = calibrated(shots, time, feature, mapped)
    period = picker.period
    distance = np.abs(np.concatenate([shot.offset for shot in shots]))
    pick_times = np.concatenate([each.time for each in picks])
    x, t = curve.median_curve(distance, pick_times, period)

    if len(x) < curve.FEWEST_POINTS:
        return None
    if t[-1] - t[0] < _LEAST_MOVEOUT * period:
        return None
    if curve.is_reflection(x, t, period):
        return None
    traces = np.concatenate([shot.traces for shot in shots])
    if _is_end_of_mute(traces, np.interp(distance, x, t), time, period):
        return None

    t = curve.made_concave(x, t, period)
    velocity = curve.direct_velocity(x, t, period, picker.feature)
    x, t = curve.extended_to_source(x, t, velocity)
    return FirstBreaks(picker=_limited_to_curve(picker, x, t), offset=x, time=t, direct_velocity=velocity)


def _limited_to_curve(picker: BreakPicker, x: Doubles, t: Doubles) -> BreakPicker:
    """The picker with its earliest and latest times. It keeps a latest time that it has from the calibration."""
    earliest = Profile(x, _EARLIEST_FACTOR * t - _EARLIEST_PERIODS * picker.period)
    latest = picker.latest
    if latest is None:
        latest = Profile(x, _LATEST_FACTOR * t + _LATEST_PERIODS * picker.period)
    return replace(picker, earliest=earliest, latest=latest)


def _is_end_of_mute(traces: Singles, event_time: Doubles, time: Axis, period: float) -> bool:
    """Whether mostly zeros come before the event, and it is not much louder than what follows it."""
    lag = (time.values - event_time[:, None]) / period
    samples_before = traces[lag < _CLEARLY_BEFORE]
    is_mostly_zero = len(samples_before) > 0 and np.mean(samples_before == 0) >= 0.5
    if not is_mostly_zero:
        return False

    # A modelled record without noise has zeros there too. But its first break is louder than its reflections.
    energy = normalised(traces) ** 2

    def mean_energy(start: float) -> float:
        in_window = (lag >= start) & (lag < start + _WINDOW_LENGTH)
        return float(np.mean(energy[in_window])) if in_window.any() else 0.0

    return mean_energy(_EVENT_WINDOW) < _LEAST_ENERGY_RATIO * mean_energy(_LATER_WINDOW)
