"""Whether a source's wavelet is zero-phase: whether its main lobe leaves at time 0, and not its onset.

Such a wavelet begins before the shot. The nearest trace then starts in the middle of it, and the onsets of the next
ones lead back to a time before 0. A hammer or a charge can do neither.

The rise of a wavelet is the time from its onset to its main lobe.
"""

from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sfcrs.core.arrays import Doubles
from sfcrs.methods.breaks.envelope import balanced, envelope_of
from sfcrs.methods.breaks.picker import BreakPicker, BreakPicks
from sfcrs.methods.common.shots import Shot

_SHORTEST_RISE = 0.1  # periods. Limits are shares of the rise, so it must not vanish

# The line through the nearest traces, which leads back to the source.
_SAME_RISE = 0.4  # the share by which a trace's rise may differ from the usual one. Otherwise its wavelet is cut
_FARTHER = 1.3  # the line reaches at least this many times the nearest trace's distance, so that it has a slope

# The time at which the onset leaves the source.
_TOO_EARLY = 0.4  # rises before time 0. Loose soil around a hammer's plate gives up to 0.25
_SURELY_EARLY = 0.85  # rises before time 0: nearly the whole rise, which is asked of a small line
_ON_TIME = 0.2  # rises before time 0, within which the onset is that of an impulsive source
_NOT_DIRECT = 0.3  # periods after time 0. A later onset is that of a head wave, and tells nothing
_LATE_TRIGGER = 0.3  # periods by which the switch of a hammer may lag

# A trace that is in motion at time 0 exceeds both of these there.
_LOUD_START = 0.1  # of the peak in its first two periods
_ABOVE_NOISE = 4.0  # times its lower quartile, which noise reaches once in a hundred
_SMOOTHING_IN_PERIOD = 20  # the period over the width of the Gaussian that attenuates its noise
_AT_ZERO = 0.05  # periods to either side of time 0, or one sample if that is longer

# A line with fewer shots or a shorter spread is most likely a hammer's, and needs clearer signs.
_MANY_SHOTS = 10
_LONG_SPREAD = 8.0  # periods: the time of the last pick
_FEW_SHOTS = 4  # on fewer, even very early onsets may all be late triggers

# The shape of a zero-phase pulse. Its windows are in periods from the main lobe.
_SYMMETRIC = 1.3  # the fall of its envelope over the envelope's rise, at most. A causal wavelet has a long tail
_NOISE_WINDOW = -2.2, -1.5
_PULSE_WINDOW = -0.5, 0.5
_CODA_WINDOW = 0.8, 1.5
_CODA = 0.15  # of the pulse's energy, at most. Field records of charges and guns have over 0.5


def is_zero_phase(shots: list[Shot], onsets: list[BreakPicks], picker: BreakPicker, peaks: list[BreakPicks]) -> bool:
    """Whether most shots show a zero-phase wavelet. `peaks` are the main lobes, which `picker` has picked."""
    period = picker.period
    rises = np.concatenate([peak.time - onset.time for onset, peak in zip(onsets, peaks, strict=True)])
    if np.isnan(rises).all():
        return False
    rise = float(np.clip(np.nanmedian(rises), _SHORTEST_RISE * period, period))

    # The surest sign is motion at time 0 on a trace that no impulsive source could have reached by then.
    out_of_reach = [_too_far_to_start(shot, own, rise, period) for shot, own in zip(shots, peaks, strict=True)]
    if _most([_starts_loud(shot, picker, offset) for shot, offset in zip(shots, out_of_reach, strict=True)]):
        return True

    # Two weaker signs are motion at time 0 on the nearest trace, and onsets that leave the source before time 0.
    starts_loud = _most([_starts_loud(shot, picker, _off_the_source(shot)) for shot in shots])
    of_shots = [
        _onset_at_source(shot, own_onsets, own_peaks, rise)
        for shot, own_onsets, own_peaks in zip(shots, onsets, peaks, strict=True)
    ]
    onset_at_source = float(np.nanmedian(of_shots)) if np.isfinite(of_shots).any() else np.inf

    last_pick = float(np.median([each.path.max() for each in peaks]))
    is_small_line = len(shots) < _MANY_SHOTS or last_pick < _LONG_SPREAD * period
    if is_small_line:  # a hammer's late trigger can give either sign alone
        has_both_signs = starts_loud and onset_at_source < 0
        is_surely_early = onset_at_source < -_SURELY_EARLY * rise and len(shots) >= _FEW_SHOTS
        return has_both_signs or is_surely_early
    if starts_loud or onset_at_source < -_TOO_EARLY * rise:
        return True

    leaves_on_time = -_ON_TIME * rise < onset_at_source < _NOT_DIRECT * period
    may_be_below_layer = any(shot.depth and not shot.uphole for shot in shots)
    if leaves_on_time and not may_be_below_layer:
        return False

    # Without a clear direct wave, only the shape of the wavelet is left to tell.
    return _most([_is_symmetric_pulse(shot, own, picker) for shot, own in zip(shots, peaks, strict=True)])


def _most(votes: list[bool]) -> bool:
    return sum(votes) > len(votes) / 2


def _onset_at_source(shot: Shot, onsets: BreakPicks, peaks: BreakPicks, rise: float) -> float:
    """The time at which the onset leaves the source, from the nearest whole wavelets. NaN if there are too few."""
    distance = np.hypot(shot.offset, shot.depth)
    outward = np.argsort(distance, kind="stable")
    if shot.uphole and shot.depth:
        # The uphole time gives the velocity, so the two nearest picks are enough.
        nearest = outward[np.isfinite(peaks.time[outward])][:2]
        if not len(nearest):
            return np.nan
        peak_at_source = peaks.time[nearest] - shot.uphole * distance[nearest] / shot.depth
        return float(peak_at_source.mean()) - rise

    is_whole = np.abs(peaks.time - onsets.time - rise) < _SAME_RISE * rise
    whole = outward[is_whole[outward]]
    return _intercept(distance[whole], peaks.time[whole]) - rise


def _intercept(distance: Doubles, times: Doubles) -> float:
    """The time at distance 0 of a line through the nearest points. The distances rise."""
    if not len(distance):
        return np.nan
    farther = int(np.searchsorted(distance, _FARTHER * distance[0], "right"))
    if farther == len(distance):
        return np.nan
    count = max(farther + 2, 4)  # two distances or more, each on both sides of the source
    return float(np.polyfit(distance[:count], times[:count], 1)[1])


def _off_the_source(shot: Shot) -> float:
    """The least offset of a trace that does not stand on the source itself: a quarter of the mean trace spacing."""
    return 0.25 * float(np.ptp(shot.offset)) / max(len(shot.offset) - 1, 1)


def _too_far_to_start(shot: Shot, peaks: BreakPicks, rise: float, period: float) -> float:
    """The offset from which no onset of an impulsive source can lie near time 0, even with a late trigger."""
    onset = peaks.time - rise
    whole = np.flatnonzero(onset > period)
    if not len(whole):
        return np.inf
    nearest = whole[np.abs(shot.offset[whole]).argmin()]
    # Nearer waves are no faster than this one.
    return float(_LATE_TRIGGER * period * abs(shot.offset[nearest]) / onset[nearest])


def _starts_loud(shot: Shot, picker: BreakPicker, beyond: float) -> bool:
    """Whether the nearest trace beyond this offset is in motion at time 0."""
    distance = np.abs(shot.offset)
    if not np.any(distance > beyond):
        return False
    period, step = picker.period, picker.time.step
    nearest = np.where(distance > beyond, distance, np.inf).argmin()
    trace = shot.traces[nearest].astype(np.float64)
    trace = gaussian_filter1d(trace - np.median(trace), period / step / _SMOOTHING_IN_PERIOD, mode="nearest")
    size = np.hypot(trace, np.gradient(trace) * period / (np.pi * step))  # the slope shows motion at a zero crossing

    cycles = picker.time.values / period
    at_zero = size[np.abs(cycles) <= max(_AT_ZERO, step / period)].max(initial=0)
    first_peak = size[(cycles > -1) & (cycles < 2)].max(initial=0)
    noise = np.quantile(size, 0.25)
    return bool(at_zero > max(_LOUD_START * first_peak, _ABOVE_NOISE * noise))


def _is_symmetric_pulse(shot: Shot, peaks: BreakPicks, picker: BreakPicker) -> bool:
    """Whether the nearer arrivals fall as fast as they rise, and leave no coda."""
    outward = np.argsort(np.abs(shot.offset), kind="stable")
    whole = outward[peaks.time[outward] > picker.period]
    if not len(whole):
        return False
    nearer = whole[: len(whole) // 2 + 1]
    record = picker.flattened(Shot(shot.traces[nearer], shot.offset[nearer]), peaks.time[nearer])
    wavelets = balanced(record)
    envelope = envelope_of(wavelets, record.lag)

    def energy_in(window: tuple[float, float]) -> Any:
        return np.median(np.mean(wavelets[:, record.lags(*window)] ** 2, axis=1))

    is_symmetric = envelope.fall < _SYMMETRIC * envelope.rise
    coda = energy_in(_CODA_WINDOW) - energy_in(_NOISE_WINDOW)
    return bool(is_symmetric and coda < _CODA * energy_in(_PULSE_WINDOW))
