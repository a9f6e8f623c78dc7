"""Automatic gain control of traces [trace, time]."""

import numpy as np

from sfcrs.core.arrays import Floats, Singles

_SILENCE = 1e-6  # of a trace's mean energy: less is not raised
_STEPS_IN_WINDOW = 24  # at which the gain is measured; it is linear between them


def agc_gain(traces: Floats, samples: float) -> Singles:
    """1 / the rms of the live samples in a window so long."""
    from scipy.ndimage import uniform_filter1d

    count, step = traces.shape[-1], max(int(samples / _STEPS_IN_WINDOW), 1)
    peak = np.maximum(np.abs(traces).max(axis=-1, keepdims=True), np.float32(1e-30))
    sums = np.zeros((2, *traces.shape[:-1], -(-count // step) * step), np.float32)
    sums[0, ..., :count], sums[1, ..., :count] = np.square(traces / peak), traces != 0
    sums = np.einsum("...k->...", sums.reshape(*sums.shape[:-1], -1, step))
    for share in (1.0, 0.25):  # the second softens the window's edges
        sums = uniform_filter1d(sums, 2 * round(0.5 * share * samples / step) + 1, mode="constant")
    energy = np.maximum(sums[0], 0) / np.maximum(sums[1], np.float32(1e-6))
    rms = peak * np.sqrt(energy + np.float32(_SILENCE) * energy.mean(axis=-1, keepdims=True))
    gain = np.divide(1, rms, out=np.zeros_like(rms), where=rms > 1e-37)
    place = np.clip((np.arange(count) + 0.5) / step - 0.5, 0, gain.shape[-1] - 1)
    before, after = place.astype(np.intp), np.ceil(place).astype(np.intp)
    share_after = (place - before).astype(np.float32)
    return np.asarray(gain[..., before] * (1 - share_after) + gain[..., after] * share_after, np.float32)


def with_agc(traces: Floats, samples: float) -> Singles:
    """Mutes stay zero."""
    return np.asarray(traces * agc_gain(traces, samples), np.float32)
