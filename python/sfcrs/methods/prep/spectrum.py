"""The band of a line's signal, and the filter that passes and whitens it."""

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter1d

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.axis import Axis
from sfcrs.methods.common.filters import band_pass, frequencies_of, low_pass, padded_length, running_mean
from sfcrs.methods.prep.prep_parameters import PrepParameters

_SMOOTHING = 0.12  # of the dominant frequency: a reflectivity's notches are no part of the wavelet

# The upper corner of the band. Powers are shares of the peak power.
_BAND_END = 0.02  # the power at that corner. A lower one keeps more resolution, and more noise
_FLOOR_QUANTILE = 0.1  # of the spectrum: the power of white noise, if the signal leaves a tenth of it free
_ABOVE_FLOOR = 2.0  # times that power: there the signal is as strong as the noise, and the band ends at the latest
_FULL_BAND = 0.8  # of the Nyquist frequency, if the power never falls so far. Recorders filter above it
_LEAST_HIGH_CORNER = 1.5  # times the dominant frequency, so that a narrow resonance does not become the whole band

# The lower corner of raw records.
_RAW_BAND_START = 0.25  # the power at that corner. It is higher than `_BAND_END`, since noise is strong there
_LOWEST_CORNER = 0.5  # of the dominant frequency: below it land records hold ground roll and wind
_SOURCE_CORNER = 0.6  # of the first breaks' frequency. The source has sent that, even if a resonance is far louder
_UNDER_RESONANCE = 0.65  # the least share of the corner that this leaves, since far first breaks are low themselves

# Weaker power is mostly noise, and is raised no further. This acts where band= is wider than the signal's band.
_WHITENING_FLOOR = 0.1 * _BAND_END
_ALIAS_CORNER = 0.7  # of the new Nyquist frequency, at which the filter then leaves 5% of the amplitude

# Where a trace stands above its noise.
_PARTS = 12  # of a record, each of which is long enough to have a steady energy in noise
_QUIET = 0.2  # the quantile of a trace's energy that counts as its noise
_ABOVE_NOISE = 2.0  # times that energy, from which on there is signal
_SOME_SIGNAL = 0.02  # of the samples. With less, the data have been gained, and nothing stands out


def signal_weights(recorded: Singles, live: Singles) -> Singles:
    """A weight for each sample: 0 where the ungained traces have died away into their noise, and near 1 far above it.

    A gain raises that noise, and on a long record it would decide the spectrum.
    """
    window = recorded.shape[1] / _PARTS
    is_live = (live > 0).astype(np.float32)
    energy = running_mean(recorded**2 * is_live, window) / np.maximum(running_mean(is_live, window), 1e-3)
    ordered = np.sort(np.where(live > 0, energy, np.inf), axis=1)
    noise = ordered[np.arange(len(ordered)), (_QUIET * is_live.sum(axis=1)).astype(int)]
    noise = np.nan_to_num(noise, posinf=0)[:, None]  # a dead trace has none
    weights = np.maximum(1 - _ABOVE_NOISE * noise / np.maximum(energy, 1e-30), 0)
    weights *= is_live
    return weights if weights.sum() > _SOME_SIGNAL * is_live.sum() else is_live


def _smooth_power(traces: Singles, time: Axis, frequency: float, length: int) -> Doubles:
    """The mean power spectrum, smoothed, with a peak of 1."""
    power = np.mean(np.abs(scipy.fft.rfft(traces, length)).astype(np.float64) ** 2, axis=0)
    smooth = gaussian_filter1d(power, _SMOOTHING * frequency * length * time.step, mode="mirror")
    return np.asarray(smooth / (smooth.max() + 1e-300))


def signal_band(traces: Singles, time: Axis, frequency: float, first_period: float | None) -> tuple[float, float]:
    """The lower and the upper corner, in Hz and to two digits.

    `frequency` is the dominant one. `first_period` is that of the first breaks, or None if the records have none.
    """
    length = padded_length(time.n)
    f = frequencies_of(time, length)
    power = _smooth_power(traces, time, frequency, length)

    floor = float(np.quantile(power, _FLOOR_QUANTILE))
    halfway_to_floor = 0.5 * (1 + floor)  # for a spectrum so noisy that twice its floor exceeds its peak
    end_power = min(max(_BAND_END, _ABOVE_FLOOR * floor), halfway_to_floor)
    peak = int(power.argmax())
    beyond_band = peak + np.flatnonzero(power[peak:] < end_power)
    high = f[beyond_band[0]] if len(beyond_band) else _FULL_BAND * f[-1]
    high = max(high, _LEAST_HIGH_CORNER * frequency)

    if first_period is None:
        low = f[np.argmax(power > _BAND_END)]
    else:
        of_spectrum = max(f[np.argmax(power > _RAW_BAND_START)], _LOWEST_CORNER * frequency)
        of_source = _SOURCE_CORNER / first_period
        low = np.clip(of_source, _UNDER_RESONANCE * of_spectrum, of_spectrum)
    low = min(low, 0.5 * high)  # at least one octave
    return float(f"{low:.2g}"), float(f"{high:.2g}")


def filter_response(
    traces: Singles, time: Axis, frequency: float, band: tuple[float, float], decimate: int, given: PrepParameters
) -> Doubles | None:
    """The amplitude response of the whitening, the band-pass and the anti-alias filter together. None if all are off.

    The whitening is P(f)^(-whiten/2) for the power spectrum P, and is constant outside the band.
    """
    if not (given.bandpass or given.whiten or decimate > 1):
        return None
    length = padded_length(time.n, decimate)
    f = frequencies_of(time, length)
    power = np.interp(np.clip(f, *band), f, _smooth_power(traces, time, frequency, length))
    response = np.maximum(power / power.max(), _WHITENING_FLOOR) ** (-0.5 * given.whiten)
    if given.bandpass:
        response *= band_pass(f, *band)
    if decimate > 1:
        response *= low_pass(f, _ALIAS_CORNER * f[-1] / decimate)
    return np.asarray(response)
