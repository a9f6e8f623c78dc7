"""Fitting a comb to midpoints: regular stations put them on its teeth."""

import cmath

import numpy as np

from sfcrs.core.arrays import Doubles, Points

_ON_A_COMB = 0.5  # the coherence of midpoints that scatter by under a fifth of a bin, rms
_FIRST_TEETH = 6  # to either side, over which the first idea of a comb is good to half a tooth
_FINEST_ACROSS, _COARSEST_ACROSS = 0.45, 8.5  # times the step along the receivers: from dense sources to wide streamers
_SCANNED = 2000  # midpoints that each trial step is tried on


def _coherence(cycles: Doubles) -> complex:
    """Its size is 1 if all values have the same fraction, and its phase gives that fraction."""
    return complex(np.mean(np.exp(2j * np.pi * cycles)))


def fitted_comb(midpoint: Points, wave: complex) -> complex:
    """Improve a wave vector over ever wider circles. It stays as it is if the midpoints do not follow it."""
    around = midpoint - midpoint[np.abs(midpoint - midpoint.mean()).argmin()]
    fitted = wave
    radius = _FIRST_TEETH / abs(wave)
    while True:
        near = around[np.abs(around) <= radius]
        cycles = (near * fitted.conjugate()).real
        coherence = _coherence(cycles)
        if abs(coherence) < _ON_A_COMB:
            return wave
        misfit = (cycles - cmath.phase(coherence) / (2 * np.pi) + 0.5) % 1 - 0.5
        design = np.column_stack([near.real, near.imag, np.full(len(near), radius)])
        fitted -= complex(*np.linalg.lstsq(design, misfit, rcond=0.01)[0][:2])
        if len(near) == len(around):
            return fitted
        radius *= 2


def step_across(y: Doubles, dx: float) -> float | None:
    """The widest step of a comb that the midpoints' cross coordinates follow; its halves and thirds fit them too."""
    near = y[np.abs(y - np.median(y)) <= _FIRST_TEETH * _COARSEST_ACROSS * dx][:_SCANNED]
    extent = float(np.ptp(near))
    if extent < _FINEST_ACROSS * dx:
        return None
    # From a comb with a tooth at either end on, in steps that move no midpoint by more than a tenth of a tooth.
    waves = np.arange(0.8 / min(extent, _COARSEST_ACROSS * dx), 1 / (_FINEST_ACROSS * dx), 0.1 / extent)
    fits = np.array([abs(_coherence(near * wave)) for wave in waves])
    is_peak = (fits[1:-1] > fits[:-2]) & (fits[1:-1] >= fits[2:]) & (fits[1:-1] > max(_ON_A_COMB, 0.9 * fits.max()))
    return float(1 / waves[1:-1][is_peak][0]) if is_peak.any() else None


def tooth(values: Doubles, step: float) -> float:
    """A position in the middle of the survey around which midpoints gather."""
    middle = float(np.median(values))
    return middle + step * cmath.phase(_coherence((values - middle) / step)) / (2 * np.pi)
