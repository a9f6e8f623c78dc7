"""Measuring first arrivals on a sample of the shots: their period, their polarity, and which feature to pick."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Singles
from sfcrs.core.axis import Axis
from sfcrs.geometry.profiles import Profile
from sfcrs.geometry.survey import dominant_frequency
from sfcrs.methods.breaks.energy_rise import rough_breaks
from sfcrs.methods.breaks.picker import BreakPicker, BreakPicks, Feature
from sfcrs.methods.breaks.zero_phase import is_zero_phase
from sfcrs.methods.common.filters import normalised, with_long_agc
from sfcrs.methods.common.shots import Shot, at_most

Mapper = Callable[..., Iterable[Any]]  # `map`, or that of a pool of threads

_FEW_SHOTS = 4  # at most so many give the period. Each is picked four times for it, so more would cost time
_FEWEST_SAMPLES = 3.0  # in a period that is tried, which keeps it below the Nyquist frequency

# The search for a weak arrival before the loudest event.
_OTHER_PERIODS = 3.0  # times shorter and longer ones are tried too: for a hammer's arrivals, and a ghosted direct wave
_CUT_BEFORE = 0.5  # periods before the loud event's picks, which may be late, at which the records are cut
_CLEAR_OF_CUT = 1.5  # periods. A pick that is closer to the cut lies on the foot of the loud event
_CLEAR_OF_START = 2  # periods. An earlier pick may be the start of the record, with no noise before it to compare with
_LEAST_SHARE = 0.25  # of the traces, on which the earlier arrival must be found. Noise gives under a tenth
_LIMIT_CLASSES = 20  # of offset, in which the limit is set. More would follow the scatter of single picks
_WHOLE_ARRIVAL = 2  # periods after the earlier arrival's onset that the limit always leaves in the search
_ROUNDING = 1e-5  # of a trace's peak: the size of rounding errors in single precision, with a margin

# The window on an arrival is exp(-u⁴), with u = (periods after the onset - centre) / half-width. It holds one wavelet.
_WINDOW_CENTRE, _WINDOW_HALF_WIDTH = 0.6, 0.9
_WINDOW_END = 2.5  # the u at which it has fallen to 1e-17, and is set to zero
_ROUNDS = 2  # of measuring the period, and fitting the window to it


class _EarlierArrival(NamedTuple):
    """What one trial period finds before the loudest event."""

    period: float
    onsets: Doubles  # of each trace
    is_found: Flags  # whether that onset is an arrival of its own


def calibrated(
    shots: list[Shot], time: Axis, feature: Feature | None, mapped: Mapper = map
) -> tuple[BreakPicker, list[BreakPicks]]:
    """The picker for a line, and its picks on these shots. Without `feature`, the wavelet decides what is picked."""
    period, latest = _period_and_limit(at_most(_FEW_SHOTS, shots), time, mapped)
    rough = list(mapped(partial(rough_breaks, time=time, period=period, latest=latest), shots))

    def picks_of(picker: BreakPicker) -> list[BreakPicks]:
        return list(mapped(picker.pick, shots, rough))

    onset_picker = BreakPicker(time, period, feature="onset", latest=latest)
    if feature == "onset":
        return onset_picker, picks_of(onset_picker)

    # The main lobe may be a peak or a trough.
    positive = BreakPicker(time, period, feature="peak", polarity=1.0, latest=latest)
    negative = BreakPicker(time, period, feature="peak", polarity=-1.0, latest=latest)
    on_peaks, on_troughs = picks_of(positive), picks_of(negative)
    if _lobe_height(negative, shots, on_troughs) > _lobe_height(positive, shots, on_peaks):
        lobe_picker, lobes = negative, on_troughs
    else:
        lobe_picker, lobes = positive, on_peaks
    if feature == "peak":
        return lobe_picker, lobes

    onsets = picks_of(onset_picker)
    if is_zero_phase(shots, onsets, lobe_picker, lobes):
        return lobe_picker, lobes
    return onset_picker, onsets


def _period_and_limit(shots: list[Shot], time: Axis, mapped: Mapper) -> tuple[float, Profile | None]:
    """The period of the first arrivals; and, if a louder event follows them, a time against offset that excludes it.

    That event is the sea floor, the air wave or the ground roll. The picker prefers it where the first arrivals are
    weak, have another frequency, or die away with offset. So the part of the records before it is searched again.
    """
    record_period = _period_of_record(np.concatenate([shot.traces for shot in shots]), time)
    loud_period, loud_picks = _trial(shots, time, record_period, mapped)

    cuts = [each.path - _CUT_BEFORE * loud_period for each in loud_picks]
    cut_shots = [_cut_at(shot, cut, time) for shot, cut in zip(shots, cuts, strict=True)]
    cut_times = np.concatenate(cuts)
    longer = _OTHER_PERIODS * loud_period
    shorter = max(record_period / _OTHER_PERIODS, _FEWEST_SAMPLES * time.step)
    trials = [_earlier_arrival(cut_shots, cut_times, time, period, mapped) for period in (loud_period, longer, shorter)]
    earlier = max(trials, key=lambda trial: trial.is_found.sum())

    distance = np.abs(np.concatenate([shot.offset for shot in shots]))
    found_at = distance[earlier.is_found]
    if earlier.is_found.mean() < _LEAST_SHARE or np.ptp(found_at) == 0:
        return loud_period, None

    # The search ends a period before the loud event, but never so early that it cuts the earlier arrival.
    loud = Profile.through(distance, cut_times, distance.max() / _LIMIT_CLASSES)
    onset_line = np.polyval(np.polyfit(found_at, earlier.onsets[earlier.is_found], 1), loud.x)
    limit = np.maximum(loud.values - earlier.period, onset_line + _WHOLE_ARRIVAL * earlier.period)
    return earlier.period, Profile(loud.x, limit)


def _earlier_arrival(
    cut_shots: list[Shot], cut_times: Doubles, time: Axis, period: float, mapped: Mapper
) -> _EarlierArrival:
    measured_period, picks = _trial(cut_shots, time, period, mapped)
    onsets = np.concatenate([each.time for each in picks])
    is_clear_of_cut = onsets < cut_times - _CLEAR_OF_CUT * period
    is_clear_of_start = onsets > max(time.origin, 0) + _CLEAR_OF_START * period
    geometric_mean = float(np.sqrt(measured_period * period))
    return _EarlierArrival(period=geometric_mean, onsets=onsets, is_found=is_clear_of_cut & is_clear_of_start)


def _cut_at(shot: Shot, ends: Doubles, time: Axis) -> Shot:
    """The shot with zeros from these times on. A trace is zeroed if only the rounding errors of a model are left."""
    traces = normalised(shot.traces) * (time.values < ends[:, None])
    has_signal = np.abs(traces).max(axis=1, keepdims=True) > _ROUNDING
    return shot._replace(traces=traces * has_signal)


def _trial(shots: list[Shot], time: Axis, period: float, mapped: Mapper) -> tuple[float, list[BreakPicks]]:
    """Pick onsets with this trial period. Returns the period that those arrivals have, and the picks."""
    picks = list(mapped(BreakPicker(time, period).pick, shots))
    return period_at(shots, np.concatenate([each.time for each in picks]), time, period), picks


def period_at(shots: list[Shot], onsets: Doubles, time: Axis, guess: float | None = None) -> float:
    """The period, in seconds, of the arrivals that begin at these times. A trace without an onset has NaN."""
    traces = np.concatenate([shot.traces for shot in shots])
    period = guess or _period_of_record(traces, time)
    picked = np.flatnonzero(np.isfinite(onsets))
    if not len(picked):
        return period
    for _ in range(_ROUNDS):
        periods_after_onset = (time.values - onsets[picked, None]) / period
        u = np.abs(periods_after_onset - _WINDOW_CENTRE) / _WINDOW_HALF_WIDTH
        window = np.exp(-(np.minimum(u, _WINDOW_END).astype(np.float32) ** 4)) * (u < _WINDOW_END)
        period = 1 / dominant_frequency(normalised(normalised(traces[picked]) * window), time)
    return period


def _period_of_record(traces: Singles, time: Axis) -> float:
    return 1 / dominant_frequency(with_long_agc(traces), time)


def _lobe_height(picker: BreakPicker, shots: list[Shot], picks: list[BreakPicks]) -> float:
    """The mean sample at the picks, over the largest within half a period. That is 1 for picks on the main lobe."""
    heights = []
    for shot, own in zip(shots, picks, strict=True):
        record = picker.flattened(shot, own.path)
        wavelet = normalised(record.samples[:, record.lags(-0.5, 0.5)])
        at_pick = wavelet[:, wavelet.shape[1] // 2]
        heights.append(picker.polarity * at_pick * own.quality)
    return float(np.mean(np.concatenate(heights)))
