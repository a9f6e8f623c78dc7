"""Picking the attributes of events, at midpoints that are evenly spaced along the line."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from sfcrs.attributes.attribute_file import AttributeFile
from sfcrs.attributes.planes import ANGLE, COHERENCE, K_N, K_NIP
from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.core.dataset import Dataset
from sfcrs.geometry.ground import ELEVATION, V0, Ground
from sfcrs.kernels.simd.curves import peak_bend, peak_shift
from sfcrs.methods.tomography.picks import NipPicks

_USUAL_PERIOD = 10.0  # samples, where the attribute file does not record fdom
_USUAL_APERTURE = 10.0  # midpoints, where it records no apertures
_TYPICAL_TIME = 0.4  # of the record: apm varies with time, and its value here stands for all
_PICK_STEP = 2 / 3  # times apm. Closer picks would share most of their traces, and add little
_FEWEST_PICKED, _MOST_PICKED = 12, 150  # midpoints by default: enough picks on a short line, a quick run on a long one
_MOST_IN_A_TRACE = 40  # bounds the number of rays on a long record

# What counts as an event. Looser values give more picks, and more of them on noise and on side lobes.
_OVER_NOISE = 2.0  # the coherence of a pick, over that which noise reaches
# At a low fold, twice the coherence of noise would be beyond any event. Every earth and FORGE have such samples.
_HIGHEST_THRESHOLD = 0.7
_APART = 0.75  # periods to either side, within which only the strongest maximum counts
_WAVELET = 2.0  # periods to either side, within which a maximum may be the side lobe of a stronger one
_SIDE_LOBE = 0.3  # it is taken for one if it has less than this fraction of that one's strength
SILENT = 1e-3  # of the largest strength in a trace: weaker maxima are not picked
_ECHO = 1.3  # an echo is at most so many times its event: the echoes at the source and at the receiver add up

# An event must be found again at a neighbouring midpoint, on one side at least.
_NEIGHBOUR_DISTANCE = 0.6  # times apm. A nearer one shares more of the noise; at a farther one the event has changed
_SAME_SLOPE = 0.3  # periods, by which the two slopes may differ at the aperture's edge
_SAME_MOVEOUT = 0.1  # the fraction by which their cos²a·K_NIP may differ

_TIME_FIELD, _COHERENCE_FIELD = 1, 4  # in a row that holds the fields of `NipPicks`


class Scales(NamedTuple):
    """The typical sizes in an attribute file, from which the defaults follow."""

    period: float  # seconds
    apm: float  # the midpoint half-aperture, in the line's unit
    step: float  # between the midpoints that are picked by default

    @classmethod
    def of(cls, file: AttributeFile) -> "Scales":
        frequency = file.header.number("fdom", 1 / (_USUAL_PERIOD * file.time.step))
        spacing = abs(file.x.step)
        apertures = file.recorded_apertures()
        if "apm" in apertures:
            recorded = float(apertures["apm"].at(np.array(_TYPICAL_TIME * file.time.last)))
            apm = max(recorded, 2 * spacing)
        elif apertures:
            apm = 2 * spacing
        else:
            apm = _USUAL_APERTURE * spacing

        length = abs(file.x.last - file.x.origin)
        step = min(_PICK_STEP * apm, length / _FEWEST_PICKED)
        step = max(step, length / _MOST_PICKED, spacing)
        return cls(period=1 / max(frequency, 1e-9), apm=apm, step=step)


@dataclass(frozen=True, kw_only=True)
class NipPicker:
    """Picks the maxima of the stack's envelope. Without a stack, and for later dips, it picks those of coherence."""

    file: AttributeFile
    ground: Ground
    stack: Dataset | None
    period: float  # seconds
    apm: float
    cmin: float | None  # None sets the threshold by the coherence of noise
    times: tuple[float, float]  # of the earliest and the latest pick
    ringing: float = 0.0  # seconds after an event, within which a weaker one is its echo in the weathered layer
    faintest: float = SILENT

    def picks(self, step: float) -> NipPicks:
        """The picks at midpoints that are about `step` apart."""
        midpoints = self.file.x.n
        picked = min(max(round(midpoints * abs(self.file.x.step) / step), 1), midpoints)
        columns = ((np.arange(picked) + 0.5) * midpoints / picked).astype(int)
        rows = np.concatenate([self._of_column(each) for each in columns])
        return NipPicks(*rows.T)

    def _of_column(self, column: int) -> Doubles:
        """A row for each pick, with the fields of `NipPicks`."""
        file, time = self.file, self.file.time
        columns = self._with_neighbours(column)
        planes = file.read(columns).astype(np.float64)  # [dip, plane, column, sample]
        noise = file.noise_coherence(time.values, columns)
        cmin = np.minimum(_OVER_NOISE * noise[0], _HIGHEST_THRESHOLD) if self.cmin is None else self.cmin
        earliest, latest = self.times
        is_in_window = (time.values >= earliest) & (time.values <= latest)

        rows = []
        for dip, own in enumerate(planes[:, :, 0]):
            strength = self._envelope(column) if dip == 0 and self.stack else self._smoothed(own[COHERENCE])
            is_candidate = self._is_peak(strength) & (own[COHERENCE] > cmin) & is_in_window & (own[K_NIP] > 0)
            is_candidate[[0, -1]] = False  # the parabola through a peak needs a sample on either side
            samples = np.flatnonzero(is_candidate)
            samples = _without_echoes(samples, strength, self.ringing / time.step)
            samples = samples[self._continues(planes, noise, columns, own[:, samples], samples)]

            x = np.full(len(samples), file.x.values[column])
            peak_time = time.origin + time.step * _between_samples(samples, strength)
            angle, knip, coherence = own[[ANGLE, K_NIP, COHERENCE]][:, samples]
            rows.append(np.column_stack([x, peak_time, angle, knip, coherence]))
        return _thinned(np.concatenate(rows), time.last)

    def _with_neighbours(self, column: int) -> Indices:
        """The column itself, and then those of its two neighbours that lie on the line."""
        away = max(round(_NEIGHBOUR_DISTANCE * self.apm / abs(self.file.x.step)), 1)
        neighbours = [each for each in (column - away, column + away) if 0 <= each < self.file.x.n]
        return np.array([column, *neighbours])

    def _envelope(self, column: int) -> Doubles:
        """Half the envelope of a stacked trace. Importing scipy.signal for `hilbert` would take over half a second."""
        assert self.stack
        trace: Singles = self.stack.rows(np.array([column]))[0]
        spectrum = scipy.fft.fft(trace.astype(np.float64), 2 * len(trace))
        spectrum[len(trace) :] = 0  # the negative frequencies
        return np.asarray(np.abs(scipy.fft.ifft(spectrum))[: len(trace)])

    def _smoothed(self, coherence: Doubles) -> Doubles:
        """Coherence is flat along a wavelet; smoothed over half a period, it peaks in the middle."""
        return np.asarray(gaussian_filter1d(coherence, 0.5 * self.period / self.file.time.step))

    def _is_peak(self, strength: Doubles) -> Flags:
        def largest_within(periods: float, fewest_samples: int = 0) -> Doubles:
            half_window = max(round(periods * self.period / self.file.time.step), fewest_samples)
            return np.asarray(maximum_filter1d(strength, 2 * half_window + 1))

        is_largest = strength == largest_within(_APART, fewest_samples=1)
        has_risen = np.diff(strength, prepend=np.inf) > 0  # of a flat top, only the first sample counts
        is_main_lobe = strength > _SIDE_LOBE * largest_within(_WAVELET)
        is_loud = strength > self.faintest * strength.max()
        return np.asarray(is_largest & has_risen & is_main_lobe & is_loud)

    def _continues(self, planes: Doubles, noise: Doubles, columns: Indices, own: Doubles, samples: Indices) -> Flags:
        """Whether any dip of a neighbour has the attributes that the pick's own operator predicts there.

        `own` is [plane, pick], at these `samples` of the first of the `columns`. The others are the neighbours.
        """
        if len(columns) == 1:
            return np.ones(len(samples), bool)
        time = self.file.time
        sites = self.ground.sites[columns]
        v0 = sites[0, V0]
        sine, cosine = np.sin(np.radians(own[ANGLE])), np.cos(np.radians(own[ANGLE]))
        curvature = 2 * cosine**2 * own[K_N] / v0  # d²t/dm² of the zero-offset time

        continues = np.zeros(len(samples), bool)
        for k in range(1, len(columns)):
            m = (columns[k] - columns[0]) * self.file.x.step
            height = sites[k, ELEVATION] - sites[0, ELEVATION]
            delay = 2 * (sine * m + cosine * height) / v0 + 0.5 * curvature * m * m
            there = np.clip(samples + np.round(delay / time.step).astype(int), 0, time.n - 1)
            theirs = planes[:, :, k, there].swapaxes(0, 1)  # [plane, dip, pick]
            their_angle = np.radians(theirs[ANGLE])

            predicted_slope = 2 * sine / v0 + curvature * m
            slope_error = 2 * np.sin(their_angle) / sites[k, V0] - predicted_slope
            has_same_slope = np.abs(slope_error) * self.apm < _SAME_SLOPE * self.period

            moveout_ratio = np.cos(their_angle) ** 2 * theirs[K_NIP] / (cosine**2 * own[K_NIP])
            change_by_dip = np.abs(delay) / np.maximum(time.values[samples], time.step)  # K_NIP falls as 1 / time
            has_same_moveout = np.abs(moveout_ratio - 1) < _SAME_MOVEOUT + change_by_dip

            is_coherent = theirs[COHERENCE] > noise[k, there]
            continues |= (has_same_slope & has_same_moveout & is_coherent).any(axis=0)
        return continues


def _between_samples(samples: Indices, strength: Doubles) -> Doubles:
    """Where the parabola through each of these maxima peaks, in samples."""
    before, after = strength[samples - 1], strength[samples + 1]
    bend = np.maximum(peak_bend(before, strength[samples], after), 1e-30)
    return np.asarray(samples + peak_shift(before, after, bend))


def _without_echoes(samples: Indices, strength: Doubles, ringing: float) -> Indices:
    """An echo has the moveout of its event and a later time, and so would ask for a slower earth."""
    lag = samples[:, None] - samples  # [possible echo, event]
    follows_closely = (lag > 0) & (lag < ringing)
    is_weak_enough = strength[samples, None] < _ECHO * strength[samples]
    is_echo = np.any(follows_closely & is_weak_enough, axis=1)
    return np.asarray(samples[~is_echo])


def _thinned(rows: Doubles, last_time: float) -> Doubles:
    """If a trace has too many picks, keep only the most coherent one in each part of the record."""
    if len(rows) <= _MOST_IN_A_TRACE:
        return rows
    part = np.floor(rows[:, _TIME_FIELD] / last_time * _MOST_IN_A_TRACE)
    order = np.lexsort((-rows[:, _COHERENCE_FIELD], part))
    _, first_of_part = np.unique(part[order], return_index=True)
    return np.asarray(rows[order[first_of_part]])
