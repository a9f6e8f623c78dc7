"""A plain search for the eight attributes of one sample of a 3-D survey, with no code of the package.

It has the steps of Bergler, Hubral, Marchetti, Cristini and Cardone: a scan for an isotropic H, a scan of the CMP
stacks for the two slopes, and then all eight attributes by a general optimiser. The operator is

    t² = (t0 + p·m)² + t0·(mᵀ X m + hᵀ H h)

with times in samples and lengths in metres. Its attributes are px, py, Xxx, Xxy, Xyy, Hxx, Hxy and Hyy.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from scipy.optimize import minimize

from sfcrs.core.arrays import Doubles, Indices, Singles

_WINDOW = 8  # samples, as in the benchmark `kernel`
# The next three are shifts in time at the edge of the aperture, in periods.
_SCAN_STEP = 0.25  # the best trial is then within an eighth of a period, well inside the peak of the semblance
_DIFFERENCE = 0.002  # for the gradient: small beside that peak, and far above the rounding of single precision
_TOLERANCE = 1e-3  # of the optimiser, on the relative rise of the semblance. A tenth of it gives the same errors

_compiled: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.njit(fastmath=True)


class SearchBounds(NamedTuple):
    """In samples and metres."""

    period: float
    apm: float
    bin_size: float
    steepest: float  # the largest slope
    vmin: float
    vmax: float


class SampleAperture(NamedTuple):
    """The traces around one bin."""

    rows: Indices  # among those of the survey
    terms: Singles  # [attribute, trace]: mx, my, mx², 2·mx·my, my², hx², 2·hx·hy, hy²
    bin_number: Indices  # of each trace
    bin_centres: Singles  # [(mx, my), bin]


def aperture_around(m: Doubles, h: Doubles, bounds: SearchBounds) -> SampleAperture:
    """m and h are [(x, y), trace] for the whole survey, with m counted from the centre of the bin."""
    rows = np.flatnonzero(np.hypot(*m) <= bounds.apm)
    (mx, my), (hx, hy) = m[:, rows], h[:, rows]
    terms = np.array([mx, my, mx * mx, 2 * mx * my, my * my, hx * hx, 2 * hx * hy, hy * hy], np.float32)
    bins, bin_number = np.unique(np.round(m[:, rows] / bounds.bin_size), axis=1, return_inverse=True)
    return SampleAperture(rows, terms, bin_number.ravel(), np.ascontiguousarray(bins * bounds.bin_size, np.float32))


@_compiled
def _semblances(traces: Singles, rows: Indices, terms: Singles, t0: float, operators: Singles) -> Doubles:
    """Of each operator, on those rows of the traces."""
    found = np.zeros(len(operators))
    stack, time = np.zeros(_WINDOW, np.float32), np.float32(t0)
    for number, op in enumerate(operators):
        stack[:], energy = 0, np.float32(0)
        for k, row in enumerate(rows):
            bend = np.float32(0)
            for term in range(2, 8):
                bend += op[term] * terms[term, k]
            squared = (time + op[0] * terms[0, k] + op[1] * terms[1, k]) ** 2 + time * bend
            start = np.sqrt(max(squared, np.float32(0))) - np.float32(_WINDOW / 2 - 0.5)
            if 0 <= start < traces.shape[1] - _WINDOW:
                first = int(start)
                fraction = start - np.float32(first)
                for j in range(_WINDOW):
                    u = traces[row, first + j] + fraction * (traces[row, first + j + 1] - traces[row, first + j])
                    stack[j] += u
                    energy += u * u
        if energy > 0:
            found[number] = (stack * stack).sum() / (len(rows) * energy)
    return found


@_compiled
def _cmp_stacks(traces: Singles, aperture: SampleAperture, moveout: float, first: int, end: int) -> Singles:
    """Of each bin, along t² = t0² + moveout·|h|², for the samples t0 from `first` to `end`."""
    stacks = np.zeros((aperture.bin_centres.shape[1], traces.shape[1]), np.float32)
    for k, row in enumerate(aperture.rows):
        late = moveout * (aperture.terms[5, k] + aperture.terms[7, k])
        for sample in range(max(first, 0), min(end, traces.shape[1])):
            time = math.sqrt(sample * sample + late)
            whole = int(time)
            if whole < traces.shape[1] - 1:
                left = traces[row, whole]
                stacks[aperture.bin_number[k], sample] += left + (time - whole) * (traces[row, whole + 1] - left)
    return stacks


def _scan_H(traces: Singles, aperture: SampleAperture, t0: int, farthest: float, bounds: SearchBounds) -> float:
    """On the 3 by 3 bins in the middle, in equal steps of the time at the farthest half-offset."""
    is_near = np.abs(aperture.terms[:2]).max(axis=0) < 1.5 * bounds.bin_size
    earliest, latest = (math.hypot(t0, 2 * farthest / v) for v in (bounds.vmax, bounds.vmin))
    trials = (np.arange(earliest, latest, _SCAN_STEP * bounds.period) ** 2 - t0**2) / (t0 * farthest**2)
    operators = np.zeros((len(trials), 8), np.float32)
    operators[:, 5] = operators[:, 7] = trials
    terms = np.ascontiguousarray(aperture.terms[:, is_near])
    return float(trials[_semblances(traces, aperture.rows[is_near], terms, t0, operators).argmax()])


def _scan_slopes(traces: Singles, aperture: SampleAperture, t0: int, H: float, bounds: SearchBounds) -> Singles:
    """On the CMP stacks of the aperture's bins."""
    reach = math.ceil(bounds.steepest * bounds.apm) + _WINDOW
    stacks = _cmp_stacks(traces, aperture, t0 * H, t0 - reach, t0 + reach)
    slopes = np.arange(-bounds.steepest, bounds.steepest, _SCAN_STEP * bounds.period / bounds.apm)
    px, py = np.meshgrid(slopes, slopes)
    is_allowed = np.hypot(px, py) <= bounds.steepest
    operators = np.zeros((is_allowed.sum(), 8), np.float32)
    operators[:, 0], operators[:, 1] = px[is_allowed], py[is_allowed]
    terms = np.zeros((8, len(stacks)), np.float32)
    terms[:2] = aperture.bin_centres
    return np.asarray(operators[_semblances(stacks, np.arange(len(stacks)), terms, t0, operators).argmax(), :2])


def search_sample(traces: Singles, aperture: SampleAperture, t0: int, bounds: SearchBounds) -> Doubles:
    """The eight attributes."""
    farthest = math.sqrt((aperture.terms[5] + aperture.terms[7]).max())
    H = _scan_H(traces, aperture, t0, farthest, bounds)
    start = np.array([*_scan_slopes(traces, aperture, t0, H, bounds), 0, 0, 0, H, 0, H])

    # The optimiser counts each attribute in the change that shifts the edge of the aperture by one period.
    far_time = math.sqrt(t0**2 + t0 * H * farthest**2)
    per_sample = [1 / bounds.apm, 2 / bounds.apm**2, 2 * far_time / (t0 * farthest**2)]
    unit = bounds.period * np.repeat(per_sample, [2, 3, 3])
    trials = np.vstack([np.zeros(8), _DIFFERENCE * np.eye(8)])

    def cost_and_gradient(change: Doubles) -> tuple[float, Doubles]:
        operators = (start + unit * (change + trials)).astype(np.float32)
        semblance = _semblances(traces, aperture.rows, aperture.terms, t0, operators)
        cost = -np.log(np.maximum(semblance, np.finfo(float).tiny))
        return cost[0], (cost[1:] - cost[0]) / _DIFFERENCE

    best = minimize(cost_and_gradient, np.zeros(8), jac=True, method="L-BFGS-B", options={"ftol": _TOLERANCE})
    return np.asarray(start + unit * best.x)
