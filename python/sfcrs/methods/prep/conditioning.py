"""The steps that one shot goes through, in their order."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.gains import agc_gain
from sfcrs.geometry.profiles import Profile
from sfcrs.kernels.simd.curves import smoothstep
from sfcrs.methods.breaks.first_breaks import FirstBreaks
from sfcrs.methods.common.filters import filtered, padded_length
from sfcrs.methods.common.shots import Shot
from sfcrs.methods.prep.bad_traces import SOUND, verdicts
from sfcrs.methods.prep.deconvolution import Deconvolution
from sfcrs.methods.prep.ground_roll import NoiseCone, without_slow_noise
from sfcrs.methods.prep.hum import without_hum

_MUTE_TAPER = 0.5  # periods. A shorter taper rings in the filters; a longer one weakens the first reflections
_ROLL_SLOWNESS = 1.2  # times that of the first breaks: waves that the weathered layer guides follow them so closely


class Cleaned(NamedTuple):
    """A shot after `Cleaning`, with the gain against spreading applied."""

    traces: Singles
    level: Singles  # what the AGC measures: the same traces, with the slow noise left at the reflections' level
    live: Singles  # from 0 in a mute to 1
    verdicts: Indices  # SOUND, or the fault of each trace


@dataclass(frozen=True)
class Cleaning:
    """The steps that take noise out."""

    time: Axis
    frequency: float  # dominant
    hum: tuple[float, ...] = ()  # its frequencies
    kill: bool = False
    breaks: FirstBreaks | None = None
    mutes_breaks: bool = False
    mute: Profile | None = None  # the user's mute: the time of its end against offset
    ground_roll: bool = False
    vroll: float | None = None
    tpow: float = 0.0
    deconvolution: Deconvolution | None = None

    @property
    def spreading(self) -> Singles:
        """The gain against geometrical spreading: a power of time, which is 1 at the record's end."""
        time = np.maximum(self.time.values, 1 / self.frequency)
        return np.asarray((time / time[-1]) ** self.tpow, np.float32)

    def cleaned(self, shot: Shot) -> Cleaned:
        return self.after_mute(self.muted(shot), shot)

    def muted(self, shot: Shot) -> Cleaned:
        """After the first steps only: the hum, the bad traces and the mute. It has no gain yet."""
        traces = without_hum(shot.traces, self.time, self.hum)
        found = verdicts(traces, shot.offset) if self.kill else np.full(len(traces), SOUND)

        live = _recorded(shot.traces)
        live[found != SOUND] = 0
        if self.breaks and self.mutes_breaks:
            live *= self._mute_taper(self.breaks.ends(Shot(traces, shot.offset)))
        elif self.mute is not None:
            live *= self._mute_taper(self.mute.at(np.abs(shot.offset)))

        traces = traces * live
        return Cleaned(traces=traces, level=traces, live=live, verdicts=found)

    def after_mute(self, muted: Cleaned, shot: Shot) -> Cleaned:
        """The other steps: the gain against spreading, the ground roll and the deconvolution."""
        traces = muted.traces * self.spreading
        level = traces
        if self.ground_roll:
            is_live = muted.live > 0
            traces, level = without_slow_noise(traces, is_live, self._noise_cone(shot), self.time, self.frequency)
        if self.deconvolution:
            traces, level = self.deconvolution.applied(traces, level)
        return muted._replace(traces=traces, level=level)

    def _mute_taper(self, ends: Doubles) -> Singles:
        """[trace, sample]: 0 up to these times, and then rising smoothly to 1."""
        after_end = self.time.values.astype(np.float32) - ends[:, None].astype(np.float32)
        share = np.clip(after_end * np.float32(self.frequency / _MUTE_TAPER), 0, 1)
        return np.asarray(smoothstep(share))

    def _noise_cone(self, shot: Shot) -> NoiseCone:
        """From vroll=, or from the first breaks. Without either, the whole record counts as inside the cone."""
        distance = np.abs(shot.offset)
        if self.vroll:
            return NoiseCone(shot.offset, edge=distance / self.vroll, slowness=1 / self.vroll)
        if self.breaks:
            slowness = _ROLL_SLOWNESS / self.breaks.mean_velocity(1 / self.frequency)
            return NoiseCone(shot.offset, edge=_ROLL_SLOWNESS * self.breaks.at(distance), slowness=slowness)
        return NoiseCone(shot.offset, edge=None, slowness=self.time.last / max(distance.max(), 1e-30))


def _recorded(traces: Singles) -> Singles:
    """1 from each trace's first sample that is not zero to its last: what lies outside has been muted already."""
    is_data = traces != 0
    first = is_data.argmax(axis=1)
    after_last = traces.shape[1] - is_data[:, ::-1].argmax(axis=1)
    samples = np.arange(traces.shape[1])
    return np.asarray((samples >= first[:, None]) & (samples < after_last[:, None]), np.float32)


@dataclass(frozen=True)
class Conditioning:
    """All the steps: the cleaning, and then the filter, the resampling and the gain."""

    cleaning: Cleaning
    response: Doubles | None  # of the band-pass and the whitening, at the frequencies of `length`
    decimate: int
    agc: float | None  # its window, in seconds
    agc_taper: Singles  # at each output sample: a factor after the AGC, which attenuates the times of low fold
    keeps_spreading: bool  # whether the gain against spreading stays in the result

    @property
    def length(self) -> int:
        """The padded length of the Fourier transform."""
        return padded_length(self.cleaning.time.n, self.decimate)

    @property
    def samples(self) -> int:
        """Of an output trace."""
        return (self.cleaning.time.n - 1) // self.decimate + 1

    def conditioned(self, shot: Shot) -> tuple[Singles, Indices]:
        """The traces, and the verdict on each."""
        cleaned = self.cleaning.cleaned(shot)
        is_live = cleaned.live[:, :: self.decimate] > 0
        traces = self._filtered(cleaned.traces) * is_live

        if self.agc:
            level = traces if cleaned.level is cleaned.traces else self._filtered(cleaned.level) * is_live
            window = self.agc / (self.cleaning.time.step * self.decimate)
            traces = traces * agc_gain(level, window) * self.agc_taper
        elif not self.keeps_spreading:
            traces = traces / self.cleaning.spreading[:: self.decimate]
        return traces, cleaned.verdicts

    def _filtered(self, traces: Singles) -> Singles:
        return traces if self.response is None else filtered(traces, self.response, self.length, self.decimate)
