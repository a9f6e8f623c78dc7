"""Matching predicted multiples to the data, in short windows of a shot.

In each window the prediction may change in amplitude, phase and time. Two things spare the primaries: samples weigh
less where the primaries are loud, and the change is damped, so that a faint prediction is taken as it is.
"""

import math
from functools import cache

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter, uniform_filter

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.multiples.windows import add_products
from sfcrs.methods.common.filters import padded_length
from sfcrs.methods.common.least_squares import Sparse
from sfcrs.methods.demultiple.station_grid import neighbours

# A Gaussian window lies around each cell of the shot. Smaller ones follow the multiples better, but also fit primaries.
_CELL_TRACES, _CELL_PERIODS = 4, 1.0
_WINDOW_ACROSS, _WINDOW_DOWN = 1.5, 1.0  # its standard deviations, in cells
_REACH = 3.0  # standard deviations, where it is cut off at 1% of its height

# A sample's weight is the inverse of the primaries' energy around it.
_ENVELOPE_TRACES, _ENVELOPE_PERIODS = 3, 1.2  # over which that is measured: about one wavelet
_ROUNDS = 3  # each measures it again in what the last has left, and costs a whole fit
_QUIET = 0.1  # of the energy that is left in a window, added to it so that no single quiet sample decides the fit
_SILENT = 1e-5  # of the shot's mean energy, added for empty windows: 10 to 20% of the samples of the modelled seas


def matched(data: Singles, predicted: Singles, damping: Doubles, period: float) -> Singles:
    """The `predicted` multiples [trace, sample], changed to fit the `data`.

    In each window, least squares fits data - predicted = Σ a_k·version_k, with the four `_versions` of the prediction.
    Traces are in the order of their offsets, and `period` is in samples. The `damping` of a trace is the share of the
    primaries' energy at which a prediction gets half the change that fits.
    """
    traces, samples = data.shape
    cells = _Cells(traces, samples, size=(_CELL_TRACES, max(round(_CELL_PERIODS * period), 1)))
    envelope_size = _ENVELOPE_TRACES, 2 * round(0.5 * _ENVELOPE_PERIODS * period) + 1
    versions = _versions(predicted, period)
    misfit = data - predicted
    factors = np.concatenate([versions, misfit[None]])  # their products give both sides of the normal equations
    damping_matrix = np.eye(len(versions)) * cells.of_traces(damping)[:, None, None, None]
    silent = _SILENT * np.mean(data**2) + np.float32(1e-30)

    change = np.zeros_like(data)
    for _ in range(_ROUNDS):
        primaries = misfit - change
        local_energy = np.abs(uniform_filter(primaries**2, envelope_size))
        window_energy = cells.mean_products(primaries[None], np.ones_like(primaries))[..., 0, 0]
        weight = 1 / (local_energy + _QUIET * cells.at_samples(window_energy) + silent)

        products = cells.mean_products(factors, weight)
        normal_matrix = products[..., :-1, :-1] + damping_matrix
        right_side = products[..., :-1, -1:]
        amounts = np.linalg.solve(normal_matrix, right_side).astype(np.float32)
        change = np.sum([each * cells.at_samples(amounts[..., k, 0]) for k, each in enumerate(versions)], axis=0)
    return predicted + change


def _versions(traces: Singles, period: float) -> Singles:
    """The traces, and their Hilbert transform: these change amplitude and phase.

    Then both again, weighted by f / fdom - 1: these change the slope of the spectrum, and the time.
    """
    length = padded_length(traces.shape[1])
    tilt = (scipy.fft.rfftfreq(length) * period - 1).astype(np.float32)
    spectra = scipy.fft.rfft(traces, length)
    every = np.array([spectra, 1j * spectra, tilt * spectra, 1j * tilt * spectra])
    return np.asarray(scipy.fft.irfft(every, length)[..., : traces.shape[1]], np.float32)


class _Cells:
    """A shot in cells of some traces and samples, around each of which lies a window."""

    def __init__(self, traces: int, samples: int, size: tuple[int, int]) -> None:
        self._size = size
        self._across = _interpolation(traces, size[0])
        self._down = _interpolation(samples, size[1])

    def mean_products(self, factors: Singles, weight: Singles) -> Singles:
        """[cell across, cell down, j, k]: the mean of weight·factors[j]·factors[k] in each window."""
        sums = np.zeros((self._across.shape[1], self._down.shape[1], len(factors), len(factors)), np.float32)
        add_products(factors, weight, self._size, sums, np.zeros(factors.shape[-1], np.float32))
        sums += np.tril(sums, -1).swapaxes(-1, -2)  # the kernel fills only the lower triangle
        means = sums / np.float32(math.prod(self._size))
        sigma = _WINDOW_ACROSS, _WINDOW_DOWN, 0, 0
        return np.asarray(gaussian_filter(means, sigma, mode="constant", truncate=_REACH))

    def at_samples(self, of_cells: Singles) -> Singles:
        """Interpolate values [cell across, cell down] to [trace, sample]."""
        return np.asarray(self._across @ (self._down @ of_cells.T).T)

    def of_traces(self, values: Doubles) -> Doubles:
        """The mean for each cell across."""
        return np.asarray(values @ self._across / np.maximum(self._across.sum(axis=0), 1e-9))


@cache
def _interpolation(count: int, size: int) -> Sparse:
    """[sample, cell]: linear, between the centres of the cells."""
    centres = size * np.arange(math.ceil(count / size), dtype=np.float64) + (size - 1) / 2
    index, weight = neighbours(np.arange(count, dtype=np.float64), centres)
    starts = np.arange(0, index.size + 1, 2)
    return Sparse((weight.ravel().astype(np.float32), index.ravel(), starts), (count, len(centres)))
