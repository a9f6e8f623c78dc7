"""The statics of the stations that best explain the correlations of their traces."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import spsolve

from sfcrs.core.arrays import Doubles, Flags, Singles
from sfcrs.geometry.stations import Stations

FEWEST_TRACES = 3  # of a station

_SWEEPS = 3  # over the sources and then the receivers
_FINER = 4  # steps of a static in one sample; a parabola then places the peak
_SIGNIFICANT = 3.0  # standard errors, by which the mean correlation of a station's traces must stand above zero
_REVERSED = 1.15  # the depth of the trough over the height of the peak. A wavelet's side lobes stay below 1
_AT_A_TIME = 1 << 14  # traces
_TAPS = np.arange(-3, 5)


def are_shared(both: Iterable[Stations]) -> bool:
    """Whether most traces have their source or their receiver in common with others."""
    return any(np.mean(np.bincount(each.of_trace)[each.of_trace] >= FEWEST_TRACES) >= 0.5 for each in both)


@dataclass
class StationStatics:
    """Of the sources, or of the receivers. Delays are in samples."""

    stations: Stations
    delay: Doubles = field(init=False)
    sign: Doubles = field(init=False)
    determined: Flags = field(init=False)

    def __post_init__(self) -> None:
        count = len(self.stations.points)
        self.delay, self.sign, self.determined = np.zeros(count), np.ones(count), np.zeros(count, bool)

    def of_traces(self) -> tuple[Doubles, Doubles]:
        return self.delay[self.stations.of_trace], self.sign[self.stations.of_trace]

    def drop_long_wavelengths(self, longest: float) -> None:
        """They cannot be told from structure, and would drift with each round. Taking out a spline leaves the rest."""
        x, values = self.stations.position[self.determined], self.delay[self.determined]
        if len(x) and np.ptp(x) > 0:
            pieces = round(np.ptp(x) / (0.5 * longest))
            degree = 3 if pieces > 1 else 1
            knots = np.pad(np.linspace(x.min(), x.max(), max(pieces, 1) + 1), degree, "edge")
            basis = BSpline.design_matrix(x, knots, degree).tocsc()
            normal = basis.T @ basis + 1e-6 * scipy.sparse.eye_array(basis.shape[1])
            self.delay[self.determined] = values - basis @ spsolve(normal.tocsc(), basis.T @ values)
        elif len(x):
            self.delay[self.determined] = values - values.mean()


def update(both: tuple[StationStatics, ...], correlations: Singles, largest: float, polarity: bool) -> None:
    """`correlations` [trace, lag] were made with the statics as they stand."""
    applied_delay = sum(each.of_traces()[0] for each in both)
    applied_sign = np.prod([each.of_traces()[1] for each in both], axis=0)
    trials = np.arange(-int(largest * _FINER) - 1, int(largest * _FINER) + 2) / _FINER
    for _ in range(_SWEEPS):
        for own, other in (both, both[::-1]):
            others_delay, others_sign = other.of_traces()
            mean, error = _mean_correlations(
                own.stations, correlations, others_delay - applied_delay, others_sign * applied_sign, trials
            )
            own.sign = np.where(polarity & (-mean.min(axis=1) > _REVERSED * mean.max(axis=1)), -1.0, 1.0)
            mean *= own.sign[:, None]
            best, rows = 1 + mean[:, 1:-1].argmax(axis=1), np.arange(len(mean))
            below, top, above = (mean[rows, best + side] for side in (-1, 0, 1))
            is_peak = (top >= below) & (top >= above) & (2 * top > below + above)
            own.determined = is_peak & (top > _SIGNIFICANT * error[rows, best])
            between = 0.5 * (above - below) / np.where(is_peak, 2 * top - below - above, 1) / _FINER
            own.delay = np.where(own.determined, np.clip(trials[best] + between, -largest, largest), 0)
            own.sign[~own.determined] = 1


def _mean_correlations(
    stations: Stations, correlations: Singles, start: Doubles, sign: Doubles, trials: Doubles
) -> tuple[Doubles, Doubles]:
    """[station, trial]: the mean over its traces at the lag `start` + trial, and the standard error of that."""
    count, lags = len(stations.points), correlations.shape[1] // 2
    whole = np.arange(int(np.floor(trials[0])) + _TAPS[0], int(np.ceil(trials[-1])) + _TAPS[-1] + 1)
    to_trials = _sinc(whole[:, None] - trials)
    sums = np.zeros((2, count, len(trials)))
    for first in range(0, len(start), _AT_A_TIME):
        part = slice(first, first + _AT_A_TIME)
        before = np.floor(start[part]).astype(int)
        padded = np.pad(correlations[part], ((0, 0), (1, 1)))
        reach = np.arange(whole[0] + _TAPS[0], whole[-1] + _TAPS[-1] + 1)
        around = np.take_along_axis(padded, np.clip(before[:, None] + reach + lags + 1, 0, 2 * lags + 2), 1)
        weights = _sinc(_TAPS - (start[part] - before)[:, None]) * sign[part, None].astype(np.float32)
        values = sum(weights[:, k, None] * around[:, k : k + len(whole)] for k in range(len(_TAPS))) @ to_trials
        members = scipy.sparse.csr_array(
            (np.ones(len(before)), (stations.of_trace[part], np.arange(len(before)))), (count, len(before))
        )
        sums += members @ values, members @ values**2
    traces = np.bincount(stations.of_trace, correlations.any(axis=1), count)[:, None]
    mean = sums[0] / np.maximum(traces, 1)
    variance = np.maximum(sums[1] / np.maximum(traces, 1) - mean**2, 0) / np.maximum(traces - FEWEST_TRACES + 1, 1e-9)
    return mean, np.where(traces >= FEWEST_TRACES, np.sqrt(variance), np.inf)


def _sinc(distance: Doubles) -> Singles:
    """Lanczos's interpolator."""
    half = len(_TAPS) / 2
    return np.asarray(np.sinc(distance) * np.sinc(distance / half) * (np.abs(distance) < half), np.float32)
