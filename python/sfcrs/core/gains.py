"""Automatic gain control of traces [trace, time]."""

import math

import numpy as np

from sfcrs.core.arrays import Floats, Singles

_SILENCE = 1e-6  # of a trace's mean energy: less is not raised
_STEPS_IN_WINDOW = 24  # points at which the gain is measured; more cost time, and fewer follow the energy less closely
_SMALLEST_RMS = 1e-37  # the inverse of a smaller one would come near the largest float32


def agc_gain(traces: Floats, samples: float) -> Singles:
    """The gain of every sample: 1 / the rms of the live samples in a window of this many samples around it."""
    from scipy.ndimage import uniform_filter1d

    count = traces.shape[-1]
    step = max(int(samples / _STEPS_IN_WINDOW), 1)
    peak = np.maximum(np.abs(traces).max(axis=-1, keepdims=True), np.float32(1e-30))

    # The energy and the number of live samples, summed within each step and then over the window.
    padded_count = math.ceil(count / step) * step
    sums = np.zeros((2, *traces.shape[:-1], padded_count), np.float32)
    sums[0, ..., :count] = np.square(traces / peak)  # over the peak, so that squares cannot overflow
    sums[1, ..., :count] = traces != 0
    sums = np.einsum("...k->...", sums.reshape(*sums.shape[:-1], -1, step))
    for share in (1.0, 0.25):  # the second softens the window's edges
        sums = uniform_filter1d(sums, 2 * round(0.5 * share * samples / step) + 1, mode="constant")
    energy = np.maximum(sums[0], 0) / np.maximum(sums[1], np.float32(1e-6))
    rms = peak * np.sqrt(energy + np.float32(_SILENCE) * energy.mean(axis=-1, keepdims=True))
    gain = np.divide(1, rms, out=np.zeros_like(rms), where=rms > _SMALLEST_RMS)

    # Interpolate linearly from the centres of the steps to the samples.
    place = np.clip((np.arange(count) + 0.5) / step - 0.5, 0, gain.shape[-1] - 1)
    before, after = place.astype(np.intp), np.ceil(place).astype(np.intp)
    share_after = (place - before).astype(np.float32)
    gain_before, gain_after = gain.take(before, axis=-1), gain.take(after, axis=-1)
    return np.asarray(gain_before * (1 - share_after) + gain_after * share_after, np.float32)


def with_agc(traces: Floats, samples: float) -> Singles:
    """The traces after automatic gain control in a window of this many samples. Mutes stay zero."""
    return np.asarray(traces * agc_gain(traces, samples), np.float32)
