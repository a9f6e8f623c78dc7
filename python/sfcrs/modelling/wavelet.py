"""Traces of Ricker wavelets, and noise with their spectrum."""

from collections.abc import Iterable

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.modelling.model_parameters import Acquisition

MOST_IN_MEMORY = 10**8  # samples of one gather or section
EVENT_REACH = 0.75  # periods on either side of an event within which it has attributes

_WAVELET_REACH = 2.0  # periods; the Ricker wavelet is below 1e-15 there


def time_axis(given: Acquisition) -> Axis:
    if given.freq * given.dt > 0.25:
        raise InputError(f"freq={given.freq:g} is aliased at dt={given.dt:g}; dt is in seconds")
    return Axis(given.nt, 0.0, given.dt, "Time", "s")


def ricker_traces(count: int, events: Iterable[tuple[float, Doubles]], given: Acquisition) -> Doubles:
    """[trace, time]. An event is its amplitude, and its time on each trace in samples, which may be infinite.

    At time T, it is the Ricker wavelet (1 - 2u)·exp(-u), with u = (π·freq·(t - T))².
    """
    reach = min(int(_WAVELET_REACH / (given.freq * given.dt)) + 1, given.nt)
    traces = np.zeros((count, given.nt + 4 * reach + 2))
    rows, around = np.arange(count)[:, None], np.arange(-reach, reach + 1)
    for amplitude, times in events:
        arrival = np.minimum(times, 1e9)[:, None]
        samples = np.minimum(arrival, given.nt + reach).astype(int) + around
        phase = (np.pi * given.freq * given.dt * (samples - arrival)) ** 2
        traces[rows, samples + reach] += amplitude * (1 - 2 * phase) * np.exp(-phase)
    return traces[:, reach : reach + given.nt]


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
