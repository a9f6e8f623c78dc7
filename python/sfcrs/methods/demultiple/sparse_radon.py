"""A sparse hyperbolic Radon transform of a gather, by matching pursuit. Times are in samples.

The most coherent hyperbolas are found, and a wavelet is fitted along each. They are all fitted again against each
other, which separates a primary and a multiple that meet at the near offsets. Then more are sought in the residual. The
wavelets are shifted and not stretched, and their amplitude and phase may change with offset.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.multiples.radon import LARGEST_STRETCH, add_wavelets, read_wavelets, stack_hyperbolas
from sfcrs.kernels.simd.curves import peak_bend, peak_shift
from sfcrs.methods.common.weighing import ramp

# More of any of these costs time in proportion.
_PURSUITS = 3  # scans. Each finds one event at an apex time, so this many can share one
_REFITS = 2  # of all events, after each scan
_NODES_IN_PERIOD = 4  # trial apex times
_TRIALS_IN_PERIOD = 3  # trial moveouts, at the largest offset
_MOST_TRIALS = 200

_SMOOTHING = 0.4  # periods: merges the lobes of a wavelet into one peak of the stack's power
_APART = 1.5  # periods between two such peaks, so that one wavelet is not found twice
_SIGNIFICANT = 8.0  # the least score of an event: semblance times fold. The best of the trials reaches about 5 in noise
_MAIN_LOBES = 0.7  # periods to either side, in which the score is measured

# An event's wavelet. A longer or a freer one removes a multiple better, and takes more of a primary near it.
_WAVELET = 1.6  # periods to either side
_WAVELET_TAPER = 0.6  # periods: the outer part of those
_TRENDS = 3  # terms of the wavelet's polynomial in the square of the offset
_FEWEST_TRACES = 4 * _TRENDS  # with fewer traces for each term, the polynomial would fit noise


class RadonGather(NamedTuple):
    traces: Singles
    offset: Doubles  # in any unit of length, in which slownesses are then given too
    delay: Doubles  # of each trace, by the elevations of its stations
    origin: float  # the time of the first sample
    period: float


@dataclass
class Event:
    """A hyperbola, with a wavelet on each trace. The wavelets lie between two samples of the flattened gather."""

    apex: float  # the zero-offset time
    slowness: float
    starts: Indices  # of each trace: the earlier of those samples, at the first lag
    share: Singles  # of each trace: the weight of the later one
    trends: Singles  # [trace, term]: orthonormal polynomials in the square of the offset
    taper: Singles  # [lag]
    wavelets: Singles  # [trace, lag]

    def add_to(self, samples: Singles, wavelets: Singles) -> None:
        add_wavelets(samples, self.starts, self.share, wavelets)

    def refit(self, residual: Singles) -> None:
        """Fit the wavelets again. `residual` is the flattened gather minus all events, and is kept up to date."""
        recorded = self.wavelets.copy()
        read_wavelets(residual, self.starts, self.share, recorded)
        fitted = self.trends @ (self.trends.T @ recorded) * self.taper
        self.add_to(residual, self.wavelets - fitted)
        self.wavelets = fitted


def events_in(gather: RadonGather, slowest: float) -> list[Event]:
    """The hyperbolic events of a gather, up to the slowness `slowest`, in samples per unit of length."""
    residual = gather.traces.copy()
    flat_residual = residual.reshape(-1)  # a view
    scan = _Scan(gather, slowest)
    events: list[Event] = []
    for _ in range(_PURSUITS):
        candidates = [_event(gather, residual, apex, slowness) for apex, slowness in scan.peaks(residual)]
        found = [each for each in candidates if each is not None]
        if not found:
            break
        for each in found:
            each.refit(flat_residual)
        events += found
        for _ in range(_REFITS):
            for each in events:
                each.refit(flat_residual)
    return events


def modelled(gather: RadonGather, events: list[Event]) -> Singles:
    """The traces of these events alone. Muted samples stay zero."""
    traces = np.zeros_like(gather.traces)
    for each in events:
        each.add_to(traces.reshape(-1), each.wavelets)
    return np.asarray(traces * (gather.traces != 0))


class _Scan:
    """Stacks along all trial hyperbolas."""

    def __init__(self, gather: RadonGather, slowest: float) -> None:
        self._gather = gather
        spacing = gather.period / _NODES_IN_PERIOD
        end = gather.origin + gather.traces.shape[1]
        self._apex = np.arange(max(gather.origin, spacing), end, spacing, dtype=np.float32)
        # The time changes most with slowness² on an event that is barely within the mute.
        moveout = 0.5 * slowest * float(np.abs(gather.offset).max())
        count = min(math.ceil(_TRIALS_IN_PERIOD * moveout / gather.period) + 3, _MOST_TRIALS)
        self._slowness2 = np.linspace(0, slowest**2, count)
        self._is_live = (gather.traces != 0).astype(np.float32)
        self._fold = np.maximum(self._stacks(self._is_live), 1)

    def peaks(self, residual: Singles) -> list[tuple[float, float]]:
        """The apex and the slowness of each maximum of the stacks' power, the strongest first."""
        power = self._stacks(residual * self._is_live).astype(np.float64) ** 2 / self._fold  # [trial, apex]
        power = gaussian_filter1d(power, _SMOOTHING * _NODES_IN_PERIOD)

        # At each apex: the best trial that has a neighbour on both sides, refined by a parabola.
        trial = 1 + power[1:-1].argmax(axis=0)
        node = np.arange(len(self._apex))
        before, best, after = power[trial - 1, node], power[trial, node], power[trial + 1, node]
        bend = np.maximum(peak_bend(before, best, after), 1e-300)
        refined = trial + np.clip(peak_shift(before, after, bend), -1, 1)
        slowness = np.sqrt(refined * self._slowness2[1])

        best_nearby = maximum_filter1d(best, 2 * round(_APART * _NODES_IN_PERIOD) + 1)
        peaks = np.flatnonzero((best > 0) & (best == best_nearby))
        strongest_first = peaks[np.argsort(-best[peaks], kind="stable")]
        return [(float(self._apex[k]), float(slowness[k])) for k in strongest_first]

    def _stacks(self, traces: Singles) -> Singles:
        gather = self._gather
        moveouts = np.sqrt(self._slowness2)[:, None] * gather.offset
        stacks = np.zeros((len(moveouts), len(self._apex)), np.float32)
        stack_hyperbolas(traces, moveouts, gather.delay - gather.origin, self._apex, stacks, np.zeros_like(self._apex))
        return stacks


def _stands_out_of_noise(gather: RadonGather, residual: Singles, rows: Indices, position: Doubles) -> bool:
    """Whether the score along these positions of these traces is significant."""
    half_window = round(_MAIN_LOBES * gather.period)
    samples = np.round(position[:, None]).astype(np.intp) + np.arange(-half_window, half_window + 1)
    window = residual[rows[:, None], samples]
    stack_energy = np.sum(window.sum(axis=0) ** 2)
    return bool(stack_energy > _SIGNIFICANT * np.sum(window**2))


def _event(gather: RadonGather, residual: Singles, apex: float, slowness: float) -> Event | None:
    """An event whose wavelets are still zero. None if too few traces hold it, or if noise could have made it."""
    samples = gather.traces.shape[1]
    half = round(_WAVELET * gather.period)
    time = np.hypot(apex, slowness * gather.offset)
    position = time + gather.delay - gather.origin
    sample = np.floor(position).astype(np.intp)

    is_in_record = (sample >= half) & (sample < samples - half - 1)
    rows = np.flatnonzero(is_in_record & (time <= LARGEST_STRETCH * apex))
    is_live = gather.traces[rows, sample[rows]] != 0
    rows = rows[is_live]
    if len(rows) < _FEWEST_TRACES:
        return None
    offset2 = gather.offset[rows] ** 2
    if np.ptp(offset2) == 0:  # a single offset shows no moveout
        return None
    if not _stands_out_of_noise(gather, residual, rows, position[rows]):
        return None

    trends, _ = np.linalg.qr(np.vander(offset2 / offset2.max(), _TRENDS))
    lags = np.arange(-half, half + 1)
    return Event(
        apex=apex,
        slowness=slowness,
        starts=rows * samples + sample[rows] - half,
        share=(position - sample)[rows].astype(np.float32),
        trends=trends.astype(np.float32),
        taper=ramp(half + 1.0 - np.abs(lags), 0, _WAVELET_TAPER * gather.period).astype(np.float32),
        wavelets=np.zeros((len(rows), len(lags)), np.float32),
    )
