"""Traces of Ricker wavelets, and noise with their spectrum."""

import math
from collections.abc import Iterable

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.modelling.model_parameters import Acquisition

MOST_IN_MEMORY = 10**8  # samples of one gather or section
EVENT_REACH = 0.75  # periods on either side of an event within which it has attributes
WAVELET_REACH = 2.0  # periods; the Ricker wavelet is below 1e-15 there

_FINE_SAMPLES = 40  # in a period; linear interpolation between them lowers the wavelet's peak by 0.5% at most
_FAST_FACTOR = 256  # a Fourier transform is fast if most of its length is a power of two


def time_axis(given: Acquisition) -> Axis:
    if given.freq * given.dt > 0.25:
        raise InputError(f"freq={given.freq:g} is aliased at dt={given.dt:g}; dt is in seconds")
    return Axis(given.nt, 0.0, given.dt, "Time", "s")


def ricker_traces(count: int, events: Iterable[tuple[float | Doubles, Doubles]], given: Acquisition) -> Doubles:
    """[trace, time]. An event is its amplitude, and its time on each trace in samples, which may be infinite.

    The amplitude is one number, or one for each trace.
    At time T, it is the Ricker wavelet (1 - 2u)·exp(-u), with u = (π·freq·(t - T))².
    """
    reach = min(int(WAVELET_REACH / (given.freq * given.dt)) + 1, given.nt)
    traces = np.zeros((count, given.nt + 4 * reach + 2))
    rows, around = np.arange(count)[:, None], np.arange(-reach, reach + 1)
    for amplitude, times in events:
        arrival = np.minimum(times, 1e9)[:, None]
        samples = np.minimum(arrival, given.nt + reach).astype(int) + around
        phase = (np.pi * given.freq * given.dt * (samples - arrival)) ** 2
        traces[rows, samples + reach] += np.reshape(amplitude, (-1, 1)) * (1 - 2 * phase) * np.exp(-phase)
    return traces[:, reach : reach + given.nt]


class Spikes:
    """Traces with so many events that these are first added as spikes, on a finer time axis."""

    def __init__(self, count: int, given: Acquisition) -> None:
        self._given = given
        self._fineness = math.ceil(_FINE_SAMPLES * given.freq * given.dt)
        self.dt = given.dt / self._fineness
        self._reach = math.ceil(WAVELET_REACH / (given.freq * self.dt))
        self.samples = np.zeros((count, self._fineness * given.nt + self._reach))  # [trace, time]

    def with_wavelet(self) -> Doubles:
        """[trace, time], as `ricker_traces` would give it."""
        length = _FAST_FACTOR * math.ceil((self.samples.shape[1] + self._reach) / _FAST_FACTOR)
        lags = self.dt * np.fft.fftfreq(length, 1 / length)
        phase = (np.pi * self._given.freq * lags) ** 2
        spectrum = np.fft.rfft((1 - 2 * phase) * np.exp(-phase)).real
        fine = np.fft.irfft(np.fft.rfft(self.samples, length) * spectrum)
        return fine[:, :: self._fineness][:, : self._given.nt]


def spoil(gather: Doubles, number: int, given: Acquisition) -> None:
    """Add the noise to a gather, and zero its dead traces. Both depend only on the seed and the gather's number."""
    random = np.random.default_rng([given.seed, 1, number])
    alive = random.random(len(gather)) >= given.dead
    if given.noise:
        gather += given.noise * _noise(len(gather), random, given)
    gather[~alive] = 0


def _noise(count: int, random: np.random.Generator, given: Acquisition) -> Doubles:
    """Traces of Gaussian noise with the wavelet's spectrum, and an rms of 1."""
    length = 1 << given.nt.bit_length()
    squared = (np.fft.fftfreq(length, given.dt) / given.freq) ** 2
    spectrum = squared * np.exp(-squared)
    spectrum = spectrum[: length // 2 + 1] / np.sqrt(np.mean(spectrum**2) + 1e-300)
    white = np.fft.rfft(random.standard_normal((count, length)))
    return np.fft.irfft(white * spectrum)[:, : given.nt]
