"""The first breaks of one shot: the onset for an impulsive source, and the main lobe for a zero-phase wavelet.

The record is flattened on a guess, each trace gives a score for every time near it, and the picks are the path with
the best scores and the fewest jumps.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.core.axis import Axis
from sfcrs.geometry.profiles import Profile
from sfcrs.kernels.simd.curves import peak_bend, peak_shift
from sfcrs.methods.breaks.energy_rise import rough_breaks
from sfcrs.methods.breaks.flattened import FIRST_LAG, STEPS, Flattened, flattened
from sfcrs.methods.breaks.quality import pick_quality
from sfcrs.methods.breaks.tracking import level_path, sides_of, smoothed_along_sides
from sfcrs.methods.common.filters import normalised
from sfcrs.methods.common.shots import Shot

Feature = Literal["onset", "peak"]

# How far a pick may lie from the guess, in periods.
_ROUGH_LEEWAY = 0.85  # from a rough break, which is good to half a period. A whole period would admit a cycle skip
_CLOSE_LEEWAY = 0.5  # from a model's time, or from the smoothed picks: only one lobe of each sign is within reach
_LOBE_AFTER_RISE = 0.7  # the energy rises up to a period before the main lobe; the less noise, the earlier

_ONSET_WINDOW = -2.0, 1.2  # periods from the guess: some noise, and one cycle of the arrival
_ONSET_SILENCE = 3e-5  # of the peak energy in that window: what the eye no longer sees on a plot
_SIDE_LOBE_ENDS = 0.75  # periods before the main lobe of a Ricker wavelet, where it has fallen below a tenth
_QUIET = 1.75  # periods before the side lobe, in which a first arrival has only noise
_LONGEST_CLIMB = STEPS // 6  # samples from the path to the top of its lobe: a little under a lobe's half-width

# The cost of a jump by one period. A higher cost resists noise better, but smooths true statics away.
_ONSET_JUMP = 3.0  # against Akaike's criterion for each period of the window
_LOBE_JUMP = 1.0  # against the contrast of a lobe, which is 1 at best

_NEIGHBOURS = 5  # traces, most of which must be clear for a pick to count. One alone may be clear by chance
_MIXED = 5  # traces whose mean stands in for a noisy one. More attenuate the noise further, but smear the statics
_MANY_MISSING = 0.2  # of the traces. With fewer missing picks, mixing is not worth a second search


class BreakPicks(NamedTuple):
    """One value for each trace of a shot. Times are in seconds."""

    time: Doubles  # NaN where there is no pick
    quality: Doubles  # 1 - noise / signal, in rms amplitudes; 0 where there is no pick
    path: Doubles  # the time on every trace, however unsure


@dataclass(frozen=True)
class BreakPicker:
    """Picks the first breaks of any shot of a line. `calibration.calibrated` measures its fields."""

    time: Axis
    period: float  # of the first arrivals, in seconds
    feature: Feature = "onset"
    polarity: float = 1.0  # the sign of the main lobe
    latest: Profile | None = None  # the end of the search, against the offset without its sign
    earliest: Profile | None = None  # against the same offset: an earlier pick is the trigger's crosstalk

    def pick(self, shot: Shot, rough: Doubles | None = None) -> BreakPicks:
        """Pick a shot from its record alone. `rough` are its rough breaks, if they are known."""
        if rough is None:
            rough = rough_breaks(shot, self.time, self.period, self.latest)
        guess = smoothed_along_sides(rough, shot.offset)
        if self.feature == "peak":
            guess += _LOBE_AFTER_RISE * self.period
        picks = self._pick_on(self.flattened(shot, guess), shot.offset, guess, _ROUGH_LEEWAY, _NEIGHBOURS)
        if np.mean(picks.quality == 0) < _MANY_MISSING:
            return picks

        # Traces are mixed along the guess, so it must be smooth over more traces than are mixed.
        guess = smoothed_along_sides(picks.path, shot.offset, passes=4 * _MIXED)
        return self._filled(picks, self.flattened(shot, guess), shot.offset, guess)

    def pick_near_model(self, shot: Shot, modelled: Doubles) -> BreakPicks:
        """Pick within half a period of these times, so that no pick skips a cycle."""
        record = self.flattened(shot, modelled)
        picks = self._pick_on(record, shot.offset, modelled, _CLOSE_LEEWAY, _NEIGHBOURS)
        if np.sum(picks.quality == 0) < _MIXED:
            return picks
        return self._filled(picks, record, shot.offset, modelled)

    def _filled(self, own: BreakPicks, record: Flattened, offset: Doubles, guess: Doubles) -> BreakPicks:
        """Where a trace is too noisy, the pick is that of its mean with its neighbours, and has a lower quality."""
        mixed = record.samples.copy()
        up_to_arrival = record.lags(FIRST_LAG, 1)
        for side in sides_of(offset):
            rms = np.sqrt(np.mean(record.samples[side, up_to_arrival] ** 2, axis=1, keepdims=True))
            mixed[side] = uniform_filter1d(record.samples[side] / np.maximum(rms, 1e-12), _MIXED, axis=0)

        # Mixed traces share their noise, so more neighbours must confirm a pick.
        mixed_record = record._replace(samples=normalised(mixed))
        of_mixed = self._pick_on(mixed_record, offset, guess, _CLOSE_LEEWAY, neighbours=3 * _MIXED)
        is_missing = own.quality == 0
        time = np.where(is_missing, of_mixed.time, own.time)
        quality = np.where(is_missing, of_mixed.quality / np.sqrt(_MIXED), own.quality)
        return BreakPicks(time=time, quality=quality, path=own.path)

    def _pick_on(
        self, record: Flattened, offset: Doubles, guess: Doubles, leeway: float, neighbours: int
    ) -> BreakPicks:
        """Pick within `leeway` periods of the guess on which the record is flattened."""
        near = record.lags(-leeway, leeway)
        if self.feature == "onset":
            sample = near.start + level_path(_akaike(record)[:, near], offset, STEPS, _ONSET_JUMP)
            lag = record.lag[sample]
            wavelet_start = sample
        else:
            sample = near.start + level_path(self._lobe_contrast(record, near), offset, STEPS, _LOBE_JUMP)
            lag = record.lag[0] + _top_of_lobe(self.polarity * record.samples, sample) / STEPS
            wavelet_start = sample - STEPS // 2
        path = np.maximum(guess + self.period * lag, self.time.origin)

        is_possible = path < self.time.last - 0.5 * self.period  # the end of the record cuts a later wavelet
        if self.earliest:
            is_possible &= path >= self.earliest.at(np.abs(offset))
        quality = np.where(is_possible, pick_quality(record, wavelet_start, offset, neighbours), 0)
        return BreakPicks(time=np.where(quality > 0, path, np.nan), quality=quality, path=path)

    def flattened(self, shot: Shot, guess: Doubles) -> Flattened:
        """The record around these times. A low cut would move an onset, so only main lobes get one."""
        return flattened(shot.traces, self.time, guess, self.period, low_cut=self.feature == "peak")

    def _lobe_contrast(self, record: Flattened, near: slice) -> Singles:
        """At `near`: 1 on a lobe of the right sign that is the largest of its wavelet, and has silence before it."""
        half_wavelet = STEPS // 2
        wavelet_peak = _peaks(record.samples[:, near.start - half_wavelet : near.stop + half_wavelet], STEPS + 1)
        quiet_length = round(_QUIET * STEPS)
        side_lobe = round(_SIDE_LOBE_ENDS * STEPS)
        quiet = slice(near.start - side_lobe - quiet_length, near.stop - side_lobe - 1)
        noise_peak = _peaks(record.samples[:, quiet], quiet_length)
        lobe = self.polarity * record.samples[:, near]
        contrast = (lobe - noise_peak) / (wavelet_peak + noise_peak + np.float32(1e-6))
        return np.asarray(np.where(record.is_recorded[:, near], contrast, -1), np.float32)


def _peaks(traces: Singles, length: int) -> Singles:
    """The peak amplitude in each window of this length that lies within the traces, found by doubling the windows."""
    peaks = np.abs(traces.T, order="C")  # [sample, trace], so that each step is one run through memory
    covered = 1
    while covered < length:
        more = min(covered, length - covered)
        peaks = np.maximum(peaks[:-more], peaks[more:])
        covered += more
    return peaks.T


def _akaike(record: Flattened) -> Singles:
    """How well each lag divides the window into noise and signal, by Akaike's information criterion:

        score = -(n₁·ln σ₁² + n₂·ln σ₂²)

    n₁ and n₂ are the lengths before and after the lag, in periods. σ₁² and σ₂² are the variances there, both about the
    mean of the noise.
    """
    window = record.lags(*_ONSET_WINDOW)
    samples = normalised(record.samples[:, window]).astype(np.float64)

    count = np.cumsum(record.is_recorded[:, window], axis=1, dtype=np.float64)
    total = np.cumsum(samples, axis=1)
    squares = np.cumsum(samples**2, axis=1)
    mean = total / np.maximum(count, 1)
    noise = squares / np.maximum(count, 1) - mean**2

    count_after = count[:, -1:] - count
    total_after = total[:, -1:] - total
    squares_after = squares[:, -1:] - squares
    signal = (squares_after - 2 * mean * total_after) / np.maximum(count_after, 1) + mean**2

    criterion = count * np.log(np.abs(noise) + _ONSET_SILENCE) + count_after * np.log(np.abs(signal) + _ONSET_SILENCE)
    score = np.zeros(record.samples.shape, np.float32)
    score[:, window] = -criterion / STEPS
    below_all = score[:, window].min(axis=1, keepdims=True) - 1
    return np.asarray(np.where(record.is_recorded, score, below_all))


def _top_of_lobe(samples: Singles, place: Indices) -> Doubles:
    """The maximum nearest to `place` on each trace, between samples. The path itself leans toward its neighbours."""
    rows = np.arange(len(place))
    for _ in range(_LONGEST_CLIMB):
        before, after = samples[rows, place - 1], samples[rows, place + 1]
        is_below_top = np.maximum(before, after) > samples[rows, place]
        uphill = np.where(after > before, 1, -1)
        place = np.where(is_below_top, place + uphill, place)
    before, top, after = (samples[rows, place + k] for k in (-1, 0, 1))
    bend = np.maximum(peak_bend(before, top, after), 1e-30)
    return np.asarray(place + np.clip(peak_shift(before, after, bend), -0.5, 0.5))
