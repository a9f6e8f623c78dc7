"""Where the first arrival of a shot lies, to about half a period: the first rise in energy that its traces share."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.axis import Axis
from sfcrs.geometry.profiles import Profile
from sfcrs.kernels.refraction.energy_windows import EnergyWindows, fill_energy_windows
from sfcrs.methods.breaks.tracking import rising_path
from sfcrs.methods.common.filters import gaussian_mean, normalised
from sfcrs.methods.common.shots import Shot

_SAMPLES_IN_PERIOD = 8  # the traces are decimated to no fewer. More cost time, and a rough break does not need them
_SMOOTHING = 1 / 16  # periods, of the Gaussian before that. It has no side lobes that would run ahead of a break

# The windows whose energies are compared, in periods.
_AFTER = 0.75  # long enough to show an arrival, and over before later ones join it
_SHORT_BEFORE, _LONG_BEFORE = 1.5, 8.0  # the louder counts: then neither a lull nor a distant burst misleads
_SILENCE = 1e-7  # of a trace's peak energy. A direct wave at sea can be 60 dB below the sea floor

# A rise is the natural logarithm of the ratio of those energies.
_CLEAR_RISE = 2.0  # noise seldom reaches it in so short a window
_LOUDEST_RISE = 5.0  # beyond it, a louder arrival is no surer
_LOUDER_IS_BETTER = 0.1  # the weight of the rise itself in the score. It is small, to decide only within one arrival

# The costs of a path, in the units of that score.
_JUMP_COST = 3.0  # of a jump by one period, which takes two clear traces to pay for
_SLOPE_COST = 0.25  # of a moveout of one period. It keeps the path horizontal where there is only noise


def rough_breaks(shot: Shot, time: Axis, period: float, latest: Profile | None = None) -> Doubles:
    """The time on each trace at which the first arrival begins. Where noise hides it, the time stays constant.

    Times and the period are in seconds. `latest` is the end of the search, against the offset without its sign.
    """
    ends = np.full(len(shot.offset), time.last) if latest is None else latest.extended(np.abs(shot.offset))
    is_mostly_live = np.mean(shot.traces != 0, axis=0) > 0.5
    is_recorded = is_mostly_live | (time.values > 0)  # some records are padded with zeros before time 0

    # Cut the traces a period after the end of the search, but keep at least two samples.
    start = min(int(is_recorded.argmax()), time.n - 2)
    end = max(int(np.searchsorted(time.values, ends.max() + period)), start + 2)
    is_searched = time.values[start:end] < ends[:, None] + period
    traces = normalised(shot.traces[:, start:end] * is_searched)

    decimation = max(int(period / time.step / _SAMPLES_IN_PERIOD), 1)
    traces = gaussian_mean(traces, _SMOOTHING * period / time.step)
    if traces.shape[1] > decimation:
        traces = traces[:, ::decimation]
    origin = time.values[start]
    step = decimation * time.step
    period_in_samples = period / step

    score = _first_rise(_energy_rise(traces, period_in_samples), period_in_samples)
    times = origin + step * np.arange(score.shape[1])
    score[times > ends[:, None]] = 0

    # A wave leaves the source at time 0, but the energy of a zero-phase wavelet rises up to a period earlier.
    source_sample = (-period - origin) / step
    path = rising_path(score, shot.offset, source_sample, period_in_samples, _JUMP_COST, _SLOPE_COST)
    return np.asarray(origin + step * path)


def _energy_rise(traces: Singles, period: float) -> Singles:
    """The logarithm of the energy after each sample over that before it. The period is in samples."""
    count = traces.shape[1]

    # Wind and ground roll have lower frequencies. The mean of the last period removes them, and does not look ahead.
    behind = max(round(period), 2)
    traces = traces - uniform_filter1d(traces, behind, mode="nearest", origin=(behind - 1) // 2)

    # The derivative, scaled to the trace's amplitude, fills in the energy at the zero crossings.
    quadrature = np.gradient(traces, axis=1) * np.float32(period / (2 * np.pi))
    energy = traces**2 + 0.5 * quadrature**2
    windows = EnergyWindows(*(max(round(each * period), 2) for each in (_AFTER, _SHORT_BEFORE, _LONG_BEFORE)))
    before, after = np.empty((2, *energy.shape), np.float32)
    fill_energy_windows(np.ascontiguousarray(energy), windows, before, after, np.empty(count + 1))

    # The first period has too little before it. There an arrival must stand out from the whole trace.
    one_period = max(round(period), 1)
    start = slice(0, one_period)
    usual = _median_of_live(after[:, ::one_period])
    unrecorded_share = (1 - np.arange(count)[start] / period).astype(np.float32)
    before[:, start] = np.maximum(before[:, start], unrecorded_share * np.minimum(usual, after[:, start]))

    silence = np.float32(_SILENCE) * after.max(axis=1, keepdims=True) + np.finfo(np.float32).tiny
    return np.asarray(np.log((after + silence) / (before + silence)))


def _median_of_live(energy: Singles) -> Singles:
    """The median [trace, 1] of each trace, without the zeros of a mute."""
    is_silent = energy <= _SILENCE**2 * energy.max(axis=1, keepdims=True)
    middle = (is_silent.sum(axis=1, keepdims=True) + energy.shape[1] - 1) // 2  # the silent samples are sorted first
    return np.take_along_axis(np.sort(energy, axis=1), middle, 1)


def _first_rise(rise: Singles, period: float) -> Singles:
    """A score that is alike for all clear rises, and falls with any clear rise that came a period or more earlier."""
    clear = _CLEAR_RISE * np.tanh(np.maximum(rise, 0) / _CLEAR_RISE)
    excess = np.clip(rise, _CLEAR_RISE, _LOUDEST_RISE) - _CLEAR_RISE
    largest_so_far = np.maximum.accumulate(excess, axis=1)
    a_period_earlier = np.pad(largest_so_far, ((0, 0), (round(period), 0)))[:, : rise.shape[1]]
    return np.asarray(clear + _LOUDER_IS_BETTER * rise - a_period_earlier)
