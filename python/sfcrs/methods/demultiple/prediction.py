"""Predicting the surface multiples of one shot on the grid of stations.

A multiple is a primary that the surface has sent down again: M = A · Σ_x P(x) D(x, g), where the surface filter A takes
out the wavelet that the two share. P is this shot's primaries, which start as its data, and D is the data of the line.
Verschuur, Berkhout and Wapenaar, "Adaptive surface-related multiple elimination".
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.axis import Axis
from sfcrs.kernels.multiples.surface import convolve_at_surface
from sfcrs.methods.common.weighing import ramp
from sfcrs.methods.demultiple.station_grid import GridPart
from sfcrs.runtime.threads import Threads

Spectra = NDArray[np.complex64]

ROUNDS = 2  # the first gives the higher orders too large an amplitude; a third improves the result by under 0.5 dB
BAND = 3.0  # times the dominant frequency: where the prediction ends. Its time and memory grow in proportion
_APERTURE = 3.0  # wavelengths beyond the source and the receiver, where a multiple of a dipping floor can bounce
# An abrupt end of the sum would add a false event. A longer taper weakens the true ones near that end.
_APERTURE_TAPER = 0.6  # of the aperture
_END_TAPER = 1.0  # wavelengths, at the far end of the spread
_LINE_SOURCE = 0.5  # the power of time that gives a point source the amplitudes of a line source


@dataclass(frozen=True)
class PredictionPlan:
    """The sampling of the prediction, in seconds and in the line's unit."""

    time: Axis
    velocity: float  # at the surface
    period: float
    step: float  # of the grid of stations
    offsets: int  # how many the grid has, from zero on
    spread: tuple[int, int]  # the lowest and the highest signed offset that was recorded, in steps
    tpow: float  # the gain that the data have

    @property
    def stations(self) -> range:
        """The stations at which a shot's multiples can bounce, counted from its source."""
        beyond = math.ceil(_APERTURE * self.wavelength)
        first = max(min(self.spread[0], 0) - beyond, 1 - self.offsets)
        last = min(max(self.spread[1], 0) + beyond, self.offsets - 1)
        return range(first, last + 1)

    @property
    def length(self) -> int:
        """The length of the Fourier transform, in which a convolution of two traces does not wrap around."""
        delay = abs(self.time.origin) / self.time.step
        return int(scipy.fft.next_fast_len(2 * self.time.n + math.ceil(delay), real=True))

    @property
    def frequencies(self) -> Doubles:
        every = scipy.fft.rfftfreq(self.length, self.time.step)
        return np.asarray(every[every <= BAND / self.period])

    @property
    def gain(self) -> Singles:
        """From the data's amplitudes to those of a line source, for which the sum along a line holds."""
        time = np.maximum(self.time.values, self.period) / max(self.time.last, self.period)
        return np.asarray(time ** (_LINE_SOURCE - self.tpow), np.float32)

    @property
    def wavelength(self) -> float:
        """In steps of the grid."""
        return self.velocity * self.period / self.step

    def spectra(self, traces: Singles) -> Spectra:
        return np.asarray(scipy.fft.rfft(traces, self.length)[..., : len(self.frequencies)])

    def traces(self, spectra: Spectra) -> Singles:
        return np.asarray(scipy.fft.irfft(spectra, self.length)[..., : self.time.n])


class Convolver:
    """Holds the spectra of a part of the grid. A shot is given by its station's number in that part."""

    def __init__(self, plan: PredictionPlan, part: GridPart, threads: Threads) -> None:
        self.plan = plan
        self._from_time_zero = np.exp(-2j * np.pi * plan.frequencies * plan.time.origin).astype(np.complex64)
        self._grid = np.zeros((len(part), plan.offsets, 2, len(plan.frequencies)), np.float32)
        gain = plan.gain

        def transform(first: int, end: int) -> None:
            for station in range(first, end):
                spectra = plan.spectra(part.traces_of(station) * gain)
                self._grid[station] = _split(spectra * self._from_time_zero)

        threads.each(range(len(part)), transform)
        self._taper = _taper(plan)

    def shot(self, source: int) -> Spectra:
        """The data of a shot, at the plan's stations."""
        steps = np.array(self.plan.stations)
        left_station = source + np.minimum(steps, 0)
        return _joined(self._grid[left_station, np.abs(steps)]) / self._from_time_zero

    def convolved(self, source: int, primaries: Spectra) -> Spectra:
        """Σ_x P(x) D(x, g), at the plan's stations g."""
        shot = _split(primaries)
        out = np.zeros_like(shot)
        convolve_at_surface(shot, self._grid, source + self.plan.stations.start, self._taper, out)
        return _joined(out)

    def slanted(self, primaries: Spectra) -> Spectra:
        """The primaries times sin² of their angle of emergence, on which obliquity and ghosts make A depend."""
        wavenumbers = scipy.fft.fft(primaries, len(self._sine2), axis=0)
        return np.asarray(scipy.fft.ifft(wavenumbers * self._sine2, axis=0)[: len(primaries)])

    def multiples(self, source: int, surface_filter: Spectra) -> Singles:
        """A shot's multiples at the plan's stations, with the data's gain.

        The filter is [(vertical, slanted), frequency]: A = vertical + slanted·sin²a.
        """
        plan = self.plan
        data = self.shot(source)
        vertical, slanted = surface_filter
        multiples = np.zeros((len(data), plan.time.n), np.float32)
        for _ in range(ROUNDS):
            primaries = data - plan.spectra(multiples)
            filtered = vertical * primaries + slanted * self.slanted(primaries)
            multiples = plan.traces(self.convolved(source, filtered))
        return multiples / plan.gain

    @cached_property
    def _sine2(self) -> Singles:
        """[wavenumber, frequency]: sin²a = (v·k / f)², up to 1."""
        plan = self.plan
        padded_stations = scipy.fft.next_fast_len(3 * len(plan.stations) // 2)  # half as many again, against wrapping
        wavenumber = scipy.fft.fftfreq(padded_stations, plan.step)
        frequency = np.maximum(plan.frequencies, plan.frequencies[1])
        return np.asarray(np.minimum((plan.velocity * wavenumber[:, None] / frequency) ** 2, 1), np.float32)


def _taper(plan: PredictionPlan) -> Singles:
    """[receiver, bounce]: it falls to 0 outside the aperture, and where either leg is longer than the spread."""
    wavelength = plan.wavelength
    bounce = np.array(plan.stations, float)
    receiver = bounce[:, None]
    left_end, right_end = np.minimum(receiver, 0), np.maximum(receiver, 0)  # the source stands at 0
    outside = np.maximum(left_end - bounce, bounce - right_end)
    in_aperture = ramp(_APERTURE * wavelength - outside, 0, _APERTURE_TAPER * _APERTURE * wavelength)
    longer_leg = np.maximum(np.abs(bounce), np.abs(receiver - bounce))
    in_spread = ramp(plan.offsets - longer_leg, 0, _END_TAPER * wavelength)
    return np.asarray(in_aperture * in_spread, np.float32)


def _split(spectra: Spectra) -> Singles:
    return np.stack([spectra.real, spectra.imag], axis=-2).astype(np.float32, copy=False)


def _joined(parts: Singles) -> Spectra:
    return np.asarray(parts[..., 0, :] + 1j * parts[..., 1, :], np.complex64)
