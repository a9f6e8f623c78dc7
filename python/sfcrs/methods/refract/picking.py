"""Picking all shots of a line: on their own, and again near the times of a model."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Product
from sfcrs.geometry.profiles import Profile
from sfcrs.methods.breaks.envelope import balanced, envelope_of
from sfcrs.methods.breaks.picker import BreakPicker
from sfcrs.methods.common.shots import Shot, Shots
from sfcrs.methods.prep.hum import without_hum
from sfcrs.methods.refract.polarity import arrivals_of_shot, likeness
from sfcrs.runtime.method import Results, Work
from sfcrs.runtime.threads import Threads

_SAME_PICK = 0.25  # periods from a model's time, within which a pick is on the same lobe
_LATER_EVENT = 1.25  # periods after a model's time. Up to a cycle may be the model's error; beyond lies another event

# Classes of offset in which the phase is measured: at most so many, of at least so many traces for a quiet envelope.
_PHASE_CLASSES, _PHASE_TRACES = 12, 20
# Limits of the phase shift, in periods.
_EARLIEST_SHIFT = -0.2  # that of a head wave, which is the integral of the direct wave. Most earths reach it
_LATEST_SHIFT = 0.1  # the trend with offset passes it on one FORGE line, and on the earth `changing`
_LONGEST_FALL = 1.3  # times its rise, of the envelope of a single zero-phase arrival

# Estimates of the bytes for each sample: of a block's records, and of the scratch space for its largest shot.
_BLOCK_BYTES, _SCRATCH_BYTES = 12, 100

# The columns of the picks. The two of likeness are those of `polarity.likeness`, and COLUMNS is their number.
TIME, QUALITY, LIKE_NEIGHBOURS, LIKE_LINE, COLUMNS = range(5)


@dataclass(frozen=True)
class ShotPicker:
    """Removes the hum from a shot, picks it, and measures the polarity of its traces."""

    picker: BreakPicker
    hum: tuple[float, ...]  # its frequencies
    usual: Singles  # the line's mean first arrival

    def cleaned(self, shot: Shot) -> Shot:
        return shot._replace(traces=without_hum(shot.traces, self.picker.time, self.hum))

    def picks(self, shot: Shot, guess: Doubles | None) -> Singles:
        """[trace, COLUMNS]. The likeness is measured only without a guess."""
        shot = self.cleaned(shot)
        if guess is None:
            picks = self.picker.pick(shot)
            shapes = likeness(arrivals_of_shot(self.picker, shot, picks), self.usual)
        else:
            picks = self.picker.pick_near_model(shot, guess)
            shapes = np.zeros((len(guess), 2))
        return np.column_stack([picks.time, picks.quality, shapes]).astype(np.float32)


class Picking:
    """The method that gives `picks`, [row of the shots, COLUMNS]. `guess` and `sign` are given for each row."""

    passes = ((ShotPicker.picks, 1.0),)

    def __init__(
        self, shots: Shots, how: ShotPicker, guess: Doubles | None = None, sign: Doubles | None = None
    ) -> None:
        rows = np.arange(len(shots.numbers))
        self._shots = shots
        self._how = how
        self._guess = guess
        self._sign = np.ones(len(rows), np.float32) if sign is None else sign.astype(np.float32)
        self.count = shots.count
        self.chosen: dict[str, object] = {}
        axes = Axis(COLUMNS), Axis(len(rows))
        self.products = {"picks": Product(axes, {}, traces_of=lambda block: rows[shots.rows(block)])}

    def memory(self, outputs: range) -> float:
        """The records of the block, and the scratch space for one."""
        starts = self._shots.starts
        traces = starts[outputs.stop] - starts[outputs.start]
        largest_shot = np.diff(starts).max()
        return float(self._how.picker.time.n * (_BLOCK_BYTES * traces + _SCRATCH_BYTES * largest_shot))

    def load(self, outputs: range) -> Work:
        shots, guesses = [], []
        for number in outputs:
            shot = self._shots.read(number)
            rows = self._shots.rows(number)
            shots.append(shot._replace(traces=shot.traces * self._sign[rows, None]))
            guesses.append(None if self._guess is None else self._guess[rows])
        return partial(_picked, self._how, shots, guesses)


def _picked(how: ShotPicker, shots: list[Shot], guesses: list[Doubles | None], threads: Threads) -> Results:
    picks = [np.zeros((0, COLUMNS), np.float32)] * len(shots)
    calls = [partial(how.picks, shot, guess) for shot, guess in zip(shots, guesses, strict=True)]
    threads.each_in_python(calls, picks.__setitem__)
    return {"picks": np.concatenate(picks)}


def better_picks(first: Doubles, second: Doubles, modelled: Doubles, period: float) -> Doubles:
    """[row, (time, quality)], from the picks on the records alone and those near the model.

    The model must not hide what it fails to explain, and near its times there is always some lobe to pick. So a first
    pick gives way only to a clearer one, or if it lies so late that it is another event.
    """
    late = (first[:, TIME] - modelled) / period
    is_confirmed = np.abs(late) < _SAME_PICK
    is_clearer = first[:, QUALITY] > second[:, QUALITY]
    stays = is_confirmed | (is_clearer & (late < _LATER_EVENT))
    return np.asarray(np.where(stays[:, None], first, second))


def phase_shifts(shots: Shots, how: ShotPicker, times: Doubles, is_refracted: Flags) -> Profile | None:
    """Against offset: the seconds from the main lobe of refracted waves to the centre of their envelope.

    A head wave lags by a quarter of a cycle, and a diving wave does not. The main lobe then drifts with offset, by 2%
    of the velocity on a usual spread. The envelope does not, but is too noisy to pick on single traces.
    """
    wavelets, distances = [], []
    for number in shots.sample():
        rows = shots.rows(number)
        used = np.isfinite(times[rows]) & is_refracted[rows]
        if used.any():
            shot = how.cleaned(shots.read(number))
            record = how.picker.flattened(Shot(shot.traces[used], shot.offset[used]), times[rows][used])
            wavelets.append(balanced(record))
            distances.append(np.abs(shot.offset[used]))
    count = min(sum(map(len, distances)) // _PHASE_TRACES, _PHASE_CLASSES)
    if not count:
        return None
    distance, wavelet = np.concatenate(distances), np.concatenate(wavelets)
    classes = np.array_split(np.argsort(distance, kind="stable"), count)
    centre, rise, fall = np.array([envelope_of(wavelet[each], record.lag) for each in classes]).T
    offset = np.array([np.median(distance[each]) for each in classes])
    is_alone = fall < _LONGEST_FALL * rise  # elsewhere a later arrival has joined it
    if not is_alone.any():
        return None
    degree = 1 if is_alone.sum() > 2 else 0  # a line through only two classes would follow their noise
    trend = np.polyfit(offset[is_alone], centre[is_alone], degree)
    x = np.linspace(0, distance.max(), 2 * _PHASE_CLASSES)
    shift = np.clip(np.polyval(trend, x), _EARLIEST_SHIFT, _LATEST_SHIFT, dtype=np.float64)
    return Profile(x, how.picker.period * shift)
