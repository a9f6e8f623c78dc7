"""The quality of first-break picks: how far the arrival stands above the noise before it."""

import numpy as np
from scipy.ndimage import median_filter

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.methods.breaks.flattened import STEPS, Flattened
from sfcrs.methods.breaks.tracking import sides_of

# In samples of the flattened record.
_NOISE_WINDOW = 3 * STEPS  # a shorter one measures the noise less surely; a longer one would leave the record
_GAP = STEPS // 3  # between that window and the arrival: for the side lobe of a wavelet, or a late pick
_FEWEST_NOISE_SAMPLES = STEPS // 2  # with fewer, the noise counts as unknown

# Ratios of signal to noise, in rms amplitudes. A path through pure noise finds 1.5.
_LEAST_OF_TRACE = 1.3  # drops a weak trace among clear ones: up to 1% of the picks on FORGE and on the earth `noisy`
_LEAST_OF_NEIGHBOURS = 2.0  # for their median
_BESIDE_SOURCE = 2 * _LEAST_OF_NEIGHBOURS  # assumed where the record starts with a loud arrival

_LOUD = 0.1  # of the whole trace's peak. Noise at the start of a far trace is weaker
_NEAREST_TRACES = 2  # on each side. They count as loud even if their ground roll is far louder


def pick_quality(record: Flattened, wavelet_start: Indices, offset: Doubles, neighbours: int) -> Doubles:
    """1 - noise / signal for each trace, or 0 where it has no clear arrival.

    The signal is the rms of the period that begins at the sample `wavelet_start`. An arrival is clear only if it also
    shows on most of the `neighbours` traces around it.
    """
    signal, _ = _mean_energy(record, wavelet_start, STEPS)
    noise, noise_samples = _mean_energy(record, wavelet_start - _GAP - _NOISE_WINDOW, _NOISE_WINDOW)
    measured = np.sqrt(signal / (noise + 1e-12))

    # Beside the source the record starts with the arrival, so its noise is unknown. But the arrival is loud there.
    is_beside_source = record.loudness > _LOUD
    sides = sides_of(offset)
    for side in sides:
        nearest = side[:_NEAREST_TRACES]
        is_beside_source[nearest] = record.loudness[nearest] > 0
    assumed = np.where(is_beside_source, _BESIDE_SOURCE, 0)
    ratio = np.where(noise_samples >= _FEWEST_NOISE_SAMPLES, measured, assumed)

    of_neighbours = ratio.copy()
    for side in sides:
        of_neighbours[side] = median_filter(ratio[side], min(neighbours, len(side)), mode="reflect")
    is_clear = (ratio > _LEAST_OF_TRACE) & (of_neighbours > _LEAST_OF_NEIGHBOURS)
    return np.asarray(np.where(is_clear, 1 - 1 / np.maximum(ratio, 1), 0))


def _mean_energy(record: Flattened, start: Indices, length: int) -> tuple[Doubles, Indices]:
    """The mean energy in a window of each trace, and the number of recorded samples in that window."""
    window = np.maximum(start[:, None] + np.arange(length), 0)
    window += record.samples.shape[1] * np.arange(len(start))[:, None]  # flat indices are faster
    samples = record.samples.take(window)
    count = record.is_recorded.take(window).sum(axis=1)
    return np.sum(samples**2, axis=1, dtype=np.float64) / np.maximum(count, 1), count
