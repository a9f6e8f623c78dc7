"""The statics of the stations that best explain the correlations of their traces."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy.sparse

from sfcrs.core.arrays import Doubles, Flags, Floats, Indices, Singles
from sfcrs.core.time_shifts import windows_from
from sfcrs.geometry.stations import Stations
from sfcrs.kernels.simd.curves import peak_bend, peak_shift

FEWEST_TRACES = 3  # of a station. Fewer give no standard error to judge its static by

_SWEEPS = 3  # over the sources and then the receivers. The next round goes on from there, so they need not converge
_FINER = 4  # trial statics in one sample; a parabola then places the peak
_SIGNIFICANT = 3.0  # standard errors, by which a station's mean correlation must stand above zero. Noise seldom does
_REVERSED = 1.15  # the depth of the trough over the height of the peak. A wavelet's side lobes stay below 1
_CLEARLY_REVERSED = 2.5  # standard errors, by which the two must differ: one in a line of noise may pass
_FEWEST_TO_REVERSE = 8  # traces. The standard error of fewer is often far too small by chance
_AT_A_TIME = 1 << 14  # traces, which limits the memory for their interpolated correlations
_TAPS = np.arange(-3, 5)  # of the interpolator, in samples from the one before the wanted lag


def are_shared(both: Iterable[Stations]) -> bool:
    """Whether most traces have their source or their receiver in common with others."""
    for stations in both:
        traces_of_own_station = np.bincount(stations.of_trace)[stations.of_trace]
        if np.mean(traces_of_own_station >= FEWEST_TRACES) >= 0.5:
            return True
    return False


@dataclass
class StationStatics:
    """The statics of all sources, or of all receivers. Delays are in samples."""

    stations: Stations
    delay: Doubles = field(init=False)
    sign: Doubles = field(init=False)
    determined: Flags = field(init=False)  # whether the station has enough signal for a static

    def __post_init__(self) -> None:
        count = len(self.stations.points)
        self.delay = np.zeros(count)
        self.sign = np.ones(count)
        self.determined = np.zeros(count, bool)

    def of_traces(self) -> tuple[Doubles, Doubles]:
        return self.delay[self.stations.of_trace], self.sign[self.stations.of_trace]

    def judged_as(self, other: "StationStatics") -> "StationStatics":
        """These statics, with the other's verdict on which stations have enough signal."""
        judged = copy.copy(self)
        judged.determined = other.determined
        return judged

    def drop_long_wavelengths(self, longest: float) -> None:
        """Remove wavelengths above `longest`, which cannot be told from structure, and would drift with each round.

        They are fitted as cosines, which are level at both ends. A spline would follow the last few stations, and take
        their own statics away.
        """
        x, values = self.stations.position[self.determined], self.delay[self.determined]
        if not len(x):
            return
        half_waves = max(round(np.ptp(x) / (0.5 * longest)), 1)
        along = (x - x.min()) / (np.ptp(x) or 1)
        basis = np.cos(np.pi * along[:, None] * np.arange(min(half_waves + 1, len(x))))
        self.delay[self.determined] = values - basis @ np.linalg.lstsq(basis, values, rcond=1e-6)[0]


Both = tuple[StationStatics, ...]  # of the sources, and of the receivers


class Rules(NamedTuple):
    largest: float  # the largest static of one station, in samples
    longest: float  # the longest wavelength along the line
    polarity: bool  # whether the polarity of stations may be reversed


def of_traces(both: Both) -> tuple[Doubles, Doubles]:
    """The delay and the sign of each live trace."""
    sources, receivers = both
    source_delay, source_sign = sources.of_traces()
    receiver_delay, receiver_sign = receivers.of_traces()
    return source_delay + receiver_delay, source_sign * receiver_sign


def difference(before: Both, after: Both) -> tuple[Doubles, Flags]:
    """The samples by which each trace is moved, and whether its polarity is reversed."""
    delay, sign = of_traces(before)
    new_delay, new_sign = of_traces(after)
    return new_delay - delay, new_sign != sign


def updated(both: Both, correlations: Singles, rules: Rules) -> Both:
    """New statics: for each station, the lag at which the mean correlation of its traces peaks.

    Sources and receivers take turns, each with the statics of the other held fixed. `correlations` [trace, lag] were
    made with the statics `both` applied. Rows of zeros do not count.
    """
    applied_delay, applied_sign = of_traces(both)
    steps = int(rules.largest * _FINER) + 1
    trials = np.arange(-steps, steps + 1) / _FINER
    new = tuple(copy.copy(each) for each in both)
    sources, receivers = new
    for _ in range(_SWEEPS):
        for own, other in ((sources, receivers), (receivers, sources)):
            # The lag and the sign at which each trace would stand if its own station had no static.
            other_delay, other_sign = other.of_traces()
            start = other_delay - applied_delay
            mean, error = _mean_correlations(own.stations, correlations, start, other_sign * applied_sign, trials)
            if rules.polarity:
                has_enough = np.bincount(own.stations.of_trace) >= _FEWEST_TO_REVERSE
                own.sign = np.where(has_enough & _is_reversed(mean, error), -1.0, 1.0)
            own.delay, own.determined = _peaks(mean * own.sign[:, None], error, trials)
    for each in new:
        each.drop_long_wavelengths(rules.longest)
        each.delay = np.clip(each.delay, -rules.largest, rules.largest)
    return new


def improvement_in_errors(before: Both, after: Both, correlations: Singles, among: Flags) -> float:
    """By how many standard errors these traces fit their pilots better. `correlations` were made with `before`."""
    if not among.any():
        return 0.0
    moved, changes_sign = difference(before, after)
    own = correlations[among]
    lags = correlations.shape[1] // 2
    at_new_lag = np.sum(own * _sinc(np.arange(-lags, lags + 1) - moved[among, None]), axis=1)
    at_new_lag = np.where(changes_sign[among], -at_new_lag, at_new_lag)
    improvements = (at_new_lag - own[:, lags]).astype(np.float64)
    error_of_sum = np.linalg.norm(improvements - improvements.mean())
    return float(improvements.sum() / (error_of_sum + 1e-300))


def _is_reversed(mean: Doubles, error: Doubles) -> Flags:
    """Noise and a shift of half a period also make a trough, so it must be clearly deeper than the peak is high."""
    depth, height = -mean.min(axis=1), mean.max(axis=1)
    its_error = np.take_along_axis(error, mean.argmin(axis=1)[:, None], 1)[:, 0]
    return np.asarray((depth > _REVERSED * height) & (depth - height > _CLEARLY_REVERSED * its_error))


def _peaks(mean: Doubles, error: Doubles, trials: Doubles) -> tuple[Doubles, Flags]:
    """The delay of each station, which is 0 unless it is determined; and whether it is."""
    rows = np.arange(len(mean))
    best = 1 + mean[:, 1:-1].argmax(axis=1)  # not at an end, so that it has two neighbours
    before, top, after = (mean[rows, best + side] for side in (-1, 0, 1))
    is_peak = (top >= before) & (top >= after) & (2 * top > before + after)
    determined = is_peak & (top > _SIGNIFICANT * error[rows, best])
    bend = np.where(is_peak, peak_bend(before, top, after), 1)
    between = peak_shift(before, after, bend) / _FINER
    return np.where(determined, trials[best] + between, 0), determined


def _mean_correlations(
    stations: Stations, correlations: Singles, start: Doubles, sign: Doubles, trials: Doubles
) -> tuple[Doubles, Doubles]:
    """[station, trial]: the mean over its traces at the lag `start` + trial, and the standard error of that."""
    # Two interpolations: to whole lags after each trace's own start, and from those to the trials, which all share.
    whole_lags = np.arange(int(np.floor(trials[0])) + _TAPS[0], int(np.ceil(trials[-1])) + _TAPS[-1] + 1)
    to_trials = _sinc(whole_lags[:, None] - trials)

    count = len(stations.points)
    total = np.zeros((count, len(trials)))
    squares = np.zeros((count, len(trials)))
    for first in range(0, len(start), _AT_A_TIME):
        part = slice(first, first + _AT_A_TIME)
        values = _at_lags(correlations[part], start[part], sign[part], whole_lags) @ to_trials
        rows = len(values)
        members = scipy.sparse.csr_array((np.ones(rows), (stations.of_trace[part], np.arange(rows))), (count, rows))
        total += members @ values
        squares += members @ values**2

    traces = np.bincount(stations.of_trace, weights=correlations.any(axis=1), minlength=count)[:, None]
    mean = total / np.maximum(traces, 1)
    variance = np.maximum(squares / np.maximum(traces, 1) - mean**2, 0)
    variance_of_mean = variance / np.maximum(traces - FEWEST_TRACES + 1, 1e-9)
    return mean, np.where(traces >= FEWEST_TRACES, np.sqrt(variance_of_mean), np.inf)


def _at_lags(correlations: Singles, start: Doubles, sign: Doubles, whole_lags: Indices) -> Singles:
    """[trace, whole lag]: each correlation, times its sign, at `start` + that lag. Beyond its ends it is zero."""
    before_start = np.floor(start).astype(int)
    zero_lag = correlations.shape[1] // 2
    first_needed = zero_lag + before_start + whole_lags[0] + _TAPS[0]
    around = windows_from(correlations, first_needed, len(whole_lags) + len(_TAPS) - 1)

    fraction = (start - before_start).astype(np.float32)
    weights = _sinc(_TAPS.astype(np.float32) - fraction[:, None]) * sign[:, None].astype(np.float32)
    terms = (weights[:, tap, None] * around[:, tap : tap + len(whole_lags)] for tap in range(len(_TAPS)))
    return np.asarray(sum(terms))


def _sinc(distance: Floats) -> Singles:
    """Lanczos's interpolator."""
    half = len(_TAPS) / 2
    return np.asarray(np.sinc(distance) * np.sinc(distance / half) * (np.abs(distance) < half), np.float32)
