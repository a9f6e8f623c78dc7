"""Mains hum: finding its lines, and taking them out.

A notch filter would ring after the loud first breaks. So each line is fitted to the quiet parts of a trace as a
sinusoid, and subtracted: a notch as narrow as the record allows.
"""

import numpy as np
import scipy.fft

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.axis import Axis
from sfcrs.methods.common.filters import normalised, running_mean, with_long_agc
from sfcrs.methods.common.shots import at_most

_MAINS = 50.0, 60.0  # Hz
_DRIFT = 0.01  # of the frequency: how far the mains may be from their nominal one
_HARMONICS = 7  # that are examined. Each is one more chance to take a peak of the signal for hum
_BELOW_NYQUIST = 0.95  # of that frequency: a higher line has no spectrum above it to be compared with
_MOST_TRACES = 300  # in the mean spectrum, which more would hardly change
_FEWEST_CYCLES = 10  # in a record. In a shorter one, a line is as wide as the band of the signal
_FINER = 8  # times the record's own step in frequency. A line that is a step off would drift by a whole cycle

# A line is compared with the spectrum on each side of it. Distances are in line widths, of 1 / (record length).
_BESIDE_FROM, _BESIDE_TO = 1.5, 6  # clear of the line's main lobe, and near enough to share its background
# On a short, coarsely sampled record the spectrum may end before a side begins. The whole spectrum then stands in.
_SHORTEST_SIDE = 1.6  # just beyond `_BESIDE_FROM`
_STANDS_OUT = 2.0  # a line's power over that beside it. A lower limit would take peaks of the signal for hum
_WEAKEST = 1e-6  # of the largest power. Without it, ripples far above the band of noise-free data pass for hum

_QUIET_CYCLES = 4  # over which the loudness of a trace is measured, so that it does not follow the hum's own cycles
_DAMPING = 1e-6  # keeps the fit solvable on a trace that is mostly muted


def hum_lines(traces: Singles, time: Axis) -> tuple[float, ...]:
    """The frequencies, in Hz, at which the mean spectrum has a narrow peak near a harmonic of the mains."""
    duration = time.n * time.step
    if duration * min(_MAINS) < _FEWEST_CYCLES:
        return ()
    length = scipy.fft.next_fast_len(_FINER * time.n, real=True)
    spectra = scipy.fft.rfft(with_long_agc(at_most(_MOST_TRACES, traces)), length)
    power = np.mean(np.abs(spectra) ** 2, axis=0)
    frequency = scipy.fft.rfftfreq(length, time.step)

    nyquist = 0.5 / time.step
    harmonics = {mains * k for mains in _MAINS for k in range(1, _HARMONICS + 1)}
    lines = []
    for nominal in sorted(harmonics):
        if nominal >= _BELOW_NYQUIST * nyquist:
            break
        tolerance = max(_DRIFT * nominal, 1 / (_FINER * duration))
        near = np.flatnonzero(np.abs(frequency - nominal) <= tolerance)
        peak = near[power[near].argmax()]
        widths_above = (frequency - frequency[peak]) * duration
        background = max(_power_beside(power, -widths_above), _power_beside(power, widths_above))
        if power[peak] > _STANDS_OUT * background and power[peak] > _WEAKEST * power.max():
            lines.append(round(float(frequency[peak]), 2))
    return tuple(lines)


def _power_beside(power: Singles, widths: Doubles) -> float:
    """The median power on the side of a line where `widths`, the distance from it, is positive."""
    if widths.max() <= _SHORTEST_SIDE:
        return float(np.median(power))
    return float(np.median(power[(widths > _BESIDE_FROM) & (widths < _BESIDE_TO)]))


def without_hum(traces: Singles, time: Axis, lines: tuple[float, ...]) -> Singles:
    """Subtract (a + b·t)·cos 2πft + (c + d·t)·sin 2πft for each line f, fitted to each trace by least squares.

    The terms in t let the amplitude and the phase drift, since the frequency changes a little from shot to shot.
    """
    if not lines:
        return traces
    # The basis [sample, term] is in double precision, or the linear algebra's threads would show in the samples.
    phase = 2 * np.pi * np.multiply.outer(time.values, lines)
    waves = np.hstack([np.cos(phase), np.sin(phase)])
    drift = np.linspace(-1, 1, time.n)[:, None]
    basis = np.hstack([waves, waves * drift])
    terms = basis.shape[1]

    # Quiet samples weigh most, and muted ones nothing.
    is_live = traces != 0
    loudness = np.maximum(running_mean(normalised(traces) ** 2, _QUIET_CYCLES / (min(lines) * time.step)), 0)
    weights = is_live / (loudness + _median(loudness) + np.float32(1e-20))

    # The normal equations [trace, term, term].
    products = (basis[:, :, None] * basis[:, None]).reshape(time.n, -1)
    normal = (weights @ products).reshape(-1, terms, terms)
    damping = _DAMPING * np.trace(normal, axis1=1, axis2=2) + 1e-30
    normal += damping[:, None, None] * np.eye(terms)
    right_side = (weights * traces) @ basis
    amplitudes = np.linalg.solve(normal, right_side[..., None])[..., 0]
    return np.asarray(np.where(is_live, traces - amplitudes @ basis.T, 0), np.float32)


def _median(traces: Singles) -> Singles:
    """[trace, 1]. numpy sorts with vector instructions, which is several times as fast as its own median."""
    samples = traces.shape[1]
    middle = np.sort(traces)[:, (samples - 1) // 2 : samples // 2 + 1]
    return np.asarray(middle.mean(axis=1, keepdims=True))
