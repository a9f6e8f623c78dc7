"""The envelope of the mean first arrival. Unlike its lobes, it does not move when the phase of the wave rotates."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.methods.breaks.flattened import Flattened

# Lags are in periods after the main lobe. A Gaussian taper makes later arrivals count less.
_TAPER_START = 1.0
_TAPER_RATE = 8  # exp(-rate · lag²) leaves an eighth after half a period
_PEAK_WITHIN, _CENTRE_WITHIN = 0.4, 0.7  # lags to either side. Wider windows would take in the next arrival

# Shares of the envelope's height.
_TOP = 0.8  # the centroid of the part above this is the centre. The top is too flat for one maximum
_FOOT = 0.45  # low enough to show a tail, and above the noise


class Envelope(NamedTuple):
    """The shape of an envelope, in periods."""

    centre: float  # after the picks
    rise: float  # from the foot before the centre to the centre
    fall: float  # from the centre to the foot after it


def balanced(record: Flattened) -> Singles:
    """The traces of a record that is flattened on main lobes, each with a lobe of 1."""
    main_lobe = np.abs(record.samples[:, record.lags(-0.5, 0.5)]).max(axis=1, keepdims=True)
    return np.asarray(record.samples / np.maximum(main_lobe, 1e-6))


def envelope_of(wavelets: Singles, lag: Doubles) -> Envelope:
    """The envelope of the median of these wavelets [trace, lag]. `lag` is in periods after their main lobes."""
    taper = np.exp(-_TAPER_RATE * np.maximum(lag - _TAPER_START, 0) ** 2)
    wavelet = np.median(wavelets, axis=0) * taper

    # The analytic signal. scipy.signal.hilbert would keep the zero frequency, and takes half a second to import.
    is_positive = scipy.fft.fftfreq(len(lag)) > 0
    envelope = np.abs(scipy.fft.ifft(scipy.fft.fft(wavelet) * is_positive))
    envelope /= max(envelope[np.abs(lag) < _PEAK_WITHIN].max(), 1e-30)

    weights = np.maximum(envelope - _TOP, 0) * (np.abs(lag) < _CENTRE_WITHIN)
    centre = float(weights @ lag / max(weights.sum(), 1e-30))
    low_lags = lag[envelope < _FOOT]
    foot_before = low_lags[low_lags < centre].max(initial=lag[0])
    foot_after = low_lags[low_lags > centre].min(initial=lag[-1])
    return Envelope(centre=centre, rise=centre - foot_before, fall=foot_after - centre)
