"""Predictive and spiking deconvolution of each trace, after Peacock and Treitel.

The filter predicts a trace from what came a gap earlier, and the prediction is subtracted. A gap of one sample makes
a minimum-phase wavelet a spike. A longer one keeps the wavelet's start, and removes its ringing and short multiples.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from sfcrs.core.arrays import Singles
from sfcrs.core.gains import with_agc

_DESIGN_GAIN = 4.0  # operator lengths: the window of the gain that keeps one loud event from designing the filter


@dataclass(frozen=True)
class Deconvolution:
    gap: int  # samples
    length: int  # samples of the prediction filter
    prewhitening: float  # a share of the autocorrelation at lag 0

    def applied(self, traces: Singles, *alike: Singles) -> Singles:
        """[1 + len(alike), trace, sample]: the traces, and any others of their shape through the same filters."""
        from scipy.linalg import solve_toeplitz  # only here, since most runs do not deconvolve

        lags = self.gap + self.length
        padded = scipy.fft.next_fast_len(traces.shape[1] + lags, real=True)
        design = scipy.fft.rfft(with_agc(traces, _DESIGN_GAIN * lags).astype(np.float64), padded)
        autocorrelations = scipy.fft.irfft(np.abs(design) ** 2, padded)[:, :lags]

        # A prediction-error filter is 1, then zeros up to the gap, and then minus the prediction filter.
        error_filters = np.zeros((len(traces), lags))
        error_filters[:, 0] = 1
        for autocorrelation, error_filter in zip(autocorrelations, error_filters, strict=True):
            if autocorrelation[0] > 0:
                column = autocorrelation[: self.length].copy()
                column[0] *= 1 + self.prewhitening
                error_filter[self.gap :] = -solve_toeplitz(column, autocorrelation[self.gap :])

        spectra = scipy.fft.rfft([traces, *alike], padded) * scipy.fft.rfft(error_filters, padded)
        return np.asarray(scipy.fft.irfft(spectra, padded)[..., : traces.shape[1]], np.float32)
