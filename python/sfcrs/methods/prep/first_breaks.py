"""First breaks: their mean curve against offset, the direct wave in it, and the picks of one shot.

A break is where the energy of the period after a sample most exceeds that of the periods before it. Single traces pick
noise, so the curve comes from the median of many, and a shot's own picks may only depart a little from it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.core.axis import Axis
from sfcrs.geometry.survey import dominant_frequency
from sfcrs.methods.prep.filters import filtered, low_pass, normalised, padded_length, running_mean

_CLASSES = 60  # of offset, at most
_FEWEST = 4  # classes that make a curve
_BEFORE = 2.0  # periods
_RISES_WITHIN = 1.75  # periods after its onset
_LOW_CUT = 0.8  # of the dominant frequency
_FLOOR = 1e-6  # of a trace's peak energy: the silence of a model
_LEAST_RISE = 1.0  # the logarithm of the ratio of energies: over 4 dB
_OF_LARGEST = 0.45  # of the largest rise at its offset that the first break must have
_CONVEX = 0.7  # the slope at the near offsets over the mean one, below which the first event is a reflection
_LATEST_START = 0.3  # of its last time: the latest at which a curve of first breaks leaves zero offset
_TOP_LAYER = 6.0  # periods
_FASTEST = 0.3  # of the mean slope: the least that a tangent has
_ON_THE_LINE = 0.08  # periods from the direct wave
_LEEWAY = 1.0, 0.1  # periods, and a share of the time, by which a shot's picks may leave the curve
_SMOOTHED_OVER = 11  # traces
_PULSE = 2.0  # the fall in energy after a first break that tells it from the end of a mute


def _energy_and_rise(traces: Singles, period: float) -> tuple[Singles, Singles]:
    """The energy around each sample; and the logarithm of that after it over that before. The period is in samples.

    The low frequencies are left out, in which ground roll follows the break too closely.
    """
    length = padded_length(traces.shape[1])
    response = 1 - low_pass(np.fft.rfftfreq(length) * period, _LOW_CUT, order=4)
    squares, count = normalised(filtered(traces, response, length) * (traces != 0)) ** 2, traces.shape[1]
    after, before = max(round(period), 2), max(round(_BEFORE * period), 2)
    sums = np.cumsum(np.pad(squares, ((0, 0), (before + 1, after))), axis=1, dtype=np.float64)
    start, here, end = sums[:, :count], sums[:, before : before + count], sums[:, before + after :][:, :count]
    recorded = np.clip(np.arange(count), 1, before)
    rise = np.log((((end - here) / after + _FLOOR) / ((here - start) / recorded + _FLOOR)).astype(np.float32))
    rise[:, : max(after // 2, 1)] = 0  # too little comes before these
    return running_mean(squares, 0.5 * period), rise


def _half_risen(energy: Singles, onset: Indices, period: float) -> Doubles:
    """The sample at which each trace's energy reaches half of its next peak. Noise moves that less than the onset."""
    span = np.minimum(onset[:, None] + np.arange(max(round(_RISES_WITHIN * period), 2)), energy.shape[1] - 1)
    after = np.take_along_axis(energy, span, 1)
    half = 0.5 * after.max(axis=1, keepdims=True)
    first = (after >= half).argmax(axis=1)[:, None]
    high, low = (np.take_along_axis(after, np.maximum(first - back, 0), 1) for back in (0, 1))
    return np.asarray(onset + (first - (high - half) / np.maximum(high - low, 1e-30) * (first > 0))[:, 0])


@dataclass(frozen=True)
class FirstBreaks:
    offset: Doubles  # full, without sign
    time: Doubles
    period: float  # seconds
    length: float  # the period of the breaks themselves
    direct_velocity: float | None

    @property
    def mean_velocity(self) -> float:
        """Over their first few periods: that of a layer as thick as the waves are long."""
        time = min(_TOP_LAYER * self.period, self.time[-1])
        return float(
            f"{np.interp(time, np.maximum.accumulate(self.time), self.offset) / (time - min(self.time[0], 0)):.3g}"
        )

    def at(self, offset: Doubles) -> Doubles:
        """Beyond its last offset the curve goes on with its mean slope."""
        beyond = np.maximum(np.abs(offset) - self.offset[-1], 0) * (self.time[-1] - self.time[0]) / np.ptp(self.offset)
        return np.asarray(np.interp(np.abs(offset), self.offset, self.time) + beyond)

    def picked(self, traces: Singles, offset: Doubles, time: Axis) -> Doubles:
        """On the traces of one shot, in order of offset."""
        expected = self.at(offset)
        leeway = _LEEWAY[0] * self.period + _LEEWAY[1] * expected
        end = int(
            np.clip(((expected + leeway).max() + _RISES_WITHIN * self.period - time.origin) / time.step, 2, time.n)
        )
        energy, rise = _energy_and_rise(traces[:, :end], self.period / time.step)
        away = (time.values[:end] - expected[:, None] + 0.5 * self.period) / leeway[:, None]
        score = rise * np.maximum(1 - away.astype(np.float32) ** 2, 0)
        own = time.origin + time.step * _half_risen(energy, score.argmax(axis=1), self.period / time.step)
        departure = np.where(score.max(axis=1) > _LEAST_RISE, np.clip(own - expected, -leeway, leeway), 0)
        return np.asarray(expected + median_filter(departure, _SMOOTHED_OVER, mode="mirror"))


def first_breaks_of(traces: Singles, offset: Doubles, time: Axis, period: float) -> FirstBreaks | None:
    """From a sample of the line's traces. None where the first event is a reflection, or has been muted already."""
    distance, (energy, rise) = np.abs(offset), _energy_and_rise(traces, period / time.step)
    root = np.sqrt(distance)  # so that the classes are finer at the near offsets, where the curve bends
    number = np.round(_CLASSES * (root - root.min()) / max(np.ptp(root), 1e-30))
    members = [np.flatnonzero(number == each) for each in np.unique(number)]
    onsets = np.array([_first_rise(np.median(rise[each], axis=0)) for each in members])
    found = [each for each, onset in zip(members, onsets, strict=True) if onset >= 0]
    if len(found) < max(_FEWEST, len(members) / 3):
        return None
    energies = np.array([np.median(energy[each], axis=0) for each in found])
    x = np.array([np.median(distance[each]) for each in found])
    t = time.origin + time.step * _half_risen(energies, onsets[onsets >= 0], period / time.step)
    kept = _rising(x, t, period)
    x, t = x[kept], t[kept]
    if (
        len(x) < _FEWEST
        or t[-1] - t[0] < 2 * period
        or _is_reflection(x, t)
        or _is_mute(traces, np.interp(distance, x, t), time, period)
    ):
        return None
    t = _concave(x, t, period)
    velocity = _direct_velocity(x, t, period)
    since = (time.values - np.interp(distance, x, t)[:, None]) / period
    alone = normalised(traces * np.exp(-(np.minimum(np.abs(since - 0.3), 5) ** 2)).astype(np.float32))
    length = min(1 / dominant_frequency(alone[:: len(alone) // 300 + 1], time), period)
    at_source = min(t[0] - x[0] / velocity, t[0]) if velocity else 0.0
    return FirstBreaks(np.append(0, x + 1e-9 * x[-1]), np.append(at_source, t), period, length, velocity)


def _first_rise(rise: Singles) -> int:
    """The sample of the first peak that is high enough; negative if there is none."""
    high = rise >= max(_OF_LARGEST * rise.max(), _LEAST_RISE)
    if not high.any():
        return -1
    start = int(high.argmax())
    length = int(np.argmin(np.append(high[start:], False)))
    return start + int(rise[start : start + length].argmax())


def _rising(x: Doubles, t: Doubles, period: float) -> list[int]:
    """The longest chain of picks in which none is much earlier than the one before, or slower from the source."""
    chains: list[list[int]] = []
    for k in range(len(x)):
        fits = [
            each
            for j, each in enumerate(chains)
            if t[j] - 0.3 * period <= t[k] <= (max(t[j], 0) + period) * x[k] / max(x[j], 1e-30)
        ]
        chains.append([*max(fits, key=len, default=[]), k])
    return max(chains, key=len)


def _concave(x: Doubles, t: Doubles, period: float) -> Doubles:
    """First arrivals lie below the tangents of the curve farther out. A pick above them is ground roll or air wave."""
    t = t.copy()
    for k in reversed(range(len(x) - _FEWEST)):
        beyond = slice(k + 1, max(int(np.searchsorted(x, 3 * x[k])), k + 1 + _FEWEST))
        slope = max(_slope(x[beyond], t[beyond]), t[-1] / x[-1] * _FASTEST)
        t[k] = min(t[k], np.median(t[beyond] - slope * (x[beyond] - x[k])) + _ON_THE_LINE * period)
    return t


def _slope(x: Doubles, t: Doubles) -> float:
    """Theil and Sen's: the median over all pairs."""
    first, second = np.triu_indices(len(x), 1)
    return float(np.median((t[second] - t[first]) / (x[second] - x[first])))


def _is_reflection(x: Doubles, t: Doubles) -> bool:
    """A direct wave and its refractions get faster with offset, and a reflection slower; it also starts late."""
    near = max(int(np.searchsorted(x, x[0] + np.ptp(x) / 3)), 3)
    slope, mean_slope = _slope(x[:near], t[:near]), (t[-1] - t[0]) / np.ptp(x)
    return bool(slope < _CONVEX * mean_slope or t[0] - slope * x[0] > _LATEST_START * t[-1])


def _is_mute(traces: Singles, onset: Doubles, time: Axis, period: float) -> bool:
    since = (time.values - onset[:, None]) / period
    early, energy = since < -1.5, normalised(traces) ** 2
    if not early.any() or np.mean(traces[early] == 0) < 0.5:
        return False
    first, later = (
        np.mean(energy[(since >= start) & (since < start + 2)]) if since.max() > start else 0 for start in (0, 3)
    )
    return bool(first < _PULSE * later)


def _direct_velocity(x: Doubles, t: Doubles, period: float) -> float | None:
    """That of the nearest straight part of the curve, if it leads back to the source."""
    whole = t > 0.5 * period  # an earlier wavelet is cut by the start of the record
    x, t = x[whole], t[whole]
    count = min(max(int(np.searchsorted(t, t[0] + period)) + 1, 3), len(x)) if len(x) >= 3 else 0
    while (
        0 < count < len(x)
        and np.abs(np.polyval(np.polyfit(x[: count + 1], t[: count + 1], 1), x[: count + 1]) - t[: count + 1]).max()
        < _ON_THE_LINE * period
    ):
        count += 1
    slope = _slope(x[:count], t[:count]) if count else 0.0
    if slope <= 0 or np.median(t[:count] - slope * x[:count]) > 1.5 * period:
        return None
    return float(f"{1 / slope:.3g}")
