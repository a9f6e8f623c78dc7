"""Zero-phase filters and running means along the time axis of traces [trace, time]."""

import numpy as np
import scipy.fft

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.gains import with_agc
from sfcrs.kernels.conditioning.smoothing import fill_running_means, fill_weighted_means

_ORDER = 8  # as a Butterworth filter of order 4, run forward and backward. A steeper filter rings longer
# Padding keeps the loud start of a record from wrapping around into its quiet end.
_PADDING_FACTOR, _PADDING_SAMPLES = 1.25, 8
_GAUSSIAN_REACH = 4.0  # standard deviations, at which a Gaussian has fallen to 0.03%
_LONG_AGC_WINDOWS = 8  # in a record. Shorter windows would even out single wavelets, and so change their spectrum


def padded_length(samples: int, multiple_of: int = 1) -> int:
    """A fast length for the Fourier transform of so many samples, with padding."""
    shortest = int(_PADDING_FACTOR * samples / multiple_of) + _PADDING_SAMPLES
    return int(multiple_of * scipy.fft.next_fast_len(shortest, real=True))


def frequencies_of(time: Axis, length: int) -> Doubles:
    return np.asarray(scipy.fft.rfftfreq(length, time.step))


def low_pass(frequency: Doubles, corner: float, order: int = _ORDER) -> Doubles:
    """The amplitude response 1 / (1 + (f / corner)^order), which is a half at the corner. A corner of 0 passes nothing.

    The matching high pass is 1 minus this, so the two add up to the whole signal.
    """
    if not corner:
        return np.zeros_like(frequency)
    ratio = np.minimum(frequency / corner, 1e9)  # so that its power cannot overflow
    return np.asarray(1 / (1 + ratio**order))


def band_pass(frequency: Doubles, low: float, high: float) -> Doubles:
    return low_pass(frequency, high) * (1 - low_pass(frequency, low))


def filtered(traces: Singles, response: Doubles, length: int, decimate: int = 1) -> Singles:
    """Filter the traces, and keep one sample in `decimate`. `response` is given at `frequencies_of` that length."""
    new_length = length // decimate
    new_frequencies = new_length // 2 + 1
    new_samples = (traces.shape[-1] - 1) // decimate + 1
    factors = (response[..., :new_frequencies] / decimate).astype(np.float32)
    spectra = scipy.fft.rfft(traces, length)[..., :new_frequencies] * factors
    return np.asarray(scipy.fft.irfft(spectra, new_length)[..., :new_samples])


def running_mean(values: Singles, samples: float) -> Singles:
    """The mean in a centred window of about so many samples. Beyond its ends a trace counts as zero."""
    reach = round(0.5 * samples)
    traces = np.ascontiguousarray(values, np.float32).reshape(-1, values.shape[-1])
    means = np.empty_like(traces)
    fill_running_means(traces, reach, means, np.zeros(traces.shape[1] + 2 * reach + 1))
    return means.reshape(values.shape)


def gaussian_mean(traces: Singles, width: float) -> Singles:
    """Smoothed by a Gaussian with this standard deviation in samples. Beyond its ends a trace keeps its end values."""
    reach = int(_GAUSSIAN_REACH * width + 0.5)
    bell = np.exp(-0.5 / (width * width) * np.arange(-reach, reach + 1) ** 2)
    weights = bell[reach:] / bell.sum()
    means = np.empty(traces.shape, np.float32)
    scratch = np.empty(traces.shape[1] + 2 * reach), np.empty(traces.shape[1])
    fill_weighted_means(np.ascontiguousarray(traces, np.float32), weights, means, *scratch)
    return means


def normalised(traces: Singles) -> Singles:
    """Each trace scaled to a peak of 1. A dead trace stays zero."""
    peak = np.abs(traces).max(axis=-1, keepdims=True)
    return np.asarray(traces / np.maximum(peak, np.finfo(np.float32).tiny))


def with_long_agc(traces: Singles) -> Singles:
    """Gained so that all parts of the record count alike in its spectrum."""
    return with_agc(traces, traces.shape[1] / _LONG_AGC_WINDOWS)
