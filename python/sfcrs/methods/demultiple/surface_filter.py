"""The surface filter of a line, by least squares on a few shots.

One long filter serves all shots, so it cannot fit a primary that a multiple happens to cross. Where it explains
nothing, the line has no surface multiples that can be predicted.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.methods.common.weighing import ramp
from sfcrs.methods.demultiple.prediction import BAND, ROUNDS, Convolver, PredictionPlan, Spectra
from sfcrs.methods.demultiple.station_grid import StationGrid
from sfcrs.runtime.threads import Threads

_PLACES = 0.5, 0.25, 0.75  # of the shots that are fitted, among those offered. The first also chooses tpow
_GAINS = 0.0, 1.0, 2.0  # the powers of time that are tried: the usual ones
_HALF_LENGTH = 1.5  # periods: the filter undoes the wavelet, which may be a period late
_TAPERED_FROM = 0.85  # of the band. An abrupt end would make the filter ring
_MOST_TRACES = 48  # of a shot that enter the fit. More cost time, and the filter has under 40 unknowns

# A sample's weight is the inverse of the primaries' energy around it.
_ENVELOPE = 1.5  # periods, over which that is measured: about one wavelet
_REWEIGHINGS = 3  # each measures it again in what the last fit has left
_QUIET = 0.01  # of the mean energy, added to it so that no single quiet sample decides the fit
_PREWHITENING = 1e-5  # keeps the equations solvable where the data lack some frequencies

_LOUDEST = 0.4  # the share of the samples on which the match is measured: see `_match`


class SurfaceFilter(NamedTuple):
    spectra: Spectra  # [(vertical, slanted), frequency]
    tpow: float
    match: float  # dB by which the prediction lowers the energy where it is loud, on traces that the fit has not seen


def surface_filter(
    plan: PredictionPlan, grid: StationGrid, sources: Indices, tpow: float | None, threads: Threads
) -> SurfaceFilter:
    """The mean of the filters of three shots, weighted by their match.

    `sources` are the stations of the shots to choose from. Without `tpow`, the gain that matches best is taken.
    """
    found: list[SurfaceFilter] = []
    chosen_sources = [int(sources[int(place * len(sources))]) for place in _PLACES]
    for source in dict.fromkeys(chosen_sources):  # each only once
        part = grid.part(range(source + plan.stations.start, source + plan.stations.stop))
        is_live = part.shot(-plan.stations.start, plan.stations) != 0
        gains = _GAINS if tpow is None else (tpow,)
        trials = [_fitted(Convolver(replace(plan, tpow=each), part, threads), is_live) for each in gains]
        found.append(max(trials, key=lambda each: each.match))
        tpow = found[0].tpow
    matches = np.array([each.match for each in found])
    mean = np.average([each.spectra for each in found], axis=0, weights=np.maximum(matches, 1e-6))
    return SurfaceFilter(mean.astype(np.complex64), found[0].tpow, float(np.median(matches)))


def _fitted(convolver: Convolver, is_live: Flags) -> SurfaceFilter:
    """The filter of the one shot whose stations the convolver holds. Its samples that were muted do not count."""
    plan = convolver.plan
    source = -plan.stations.start
    recorded = np.arange(plan.spread[0], plan.spread[1] + 1) + source
    stride = max(math.ceil(len(recorded) / _MOST_TRACES), 2)
    fitted = recorded[::stride]
    withheld = recorded[stride // 2 :: stride]

    shot = convolver.shot(source)
    spreading = np.sqrt(np.maximum(plan.time.values, 0), dtype=np.float32)  # a line source's amplitudes fall as 1/√t
    balance = spreading * is_live[fitted]
    data = plan.traces(shot[fitted]) * balance
    delays = _delays(plan)

    primaries = shot
    residual = data
    for _ in range(ROUNDS):
        vertical = convolver.convolved(source, primaries)
        slanted = convolver.convolved(source, convolver.slanted(primaries))
        terms = np.array([vertical, slanted])
        # Each tap of the filter multiplies one delayed copy of one term.
        columns = np.array([plan.traces(term[fitted] * delay) * balance for term in terms for delay in delays])
        for _ in range(_REWEIGHINGS):
            taps = _least_squares(columns, data, _energy(residual, plan))
            residual = data - np.tensordot(taps.astype(np.float32), columns, 1)
        spectra = (taps.reshape(len(terms), -1) @ delays).astype(np.complex64)
        multiples = plan.traces(np.sum(spectra[:, None] * terms, axis=0))  # which cuts them off at the record's end
        primaries = shot - plan.spectra(multiples)

    # The match is measured with the data's own gain, so that the trials of tpow can be compared.
    before = plan.traces(shot[withheld]) * is_live[withheld] / plan.gain
    after = plan.traces(primaries[withheld]) * is_live[withheld] / plan.gain
    return SurfaceFilter(spectra, plan.tpow, match=_match(before, after, plan))


def _delays(plan: PredictionPlan) -> Spectra:
    """[tap, frequency]: the spectrum of each tap's delay. The taps are as closely spaced as the band needs."""
    highest = plan.frequencies[-1]
    count = round(2 * BAND * _HALF_LENGTH)
    lags = np.arange(-count, count + 1) / (2 * highest)
    taper = 1 - ramp(plan.frequencies, _TAPERED_FROM * highest, highest)
    return np.asarray(np.exp(-2j * np.pi * lags[:, None] * plan.frequencies) * taper, np.complex64)


def _energy(traces: Singles, plan: PredictionPlan) -> Doubles:
    samples = 2 * round(0.5 * _ENVELOPE * plan.period / plan.time.step) + 1
    return np.asarray(np.maximum(uniform_filter(np.square(traces, dtype=np.float64), (1, samples)), 0))


def _least_squares(columns: Singles, data: Singles, primary_energy: Doubles) -> Doubles:
    """Samples weigh less where the primaries are loud, so that those do not draw the filter toward them."""
    weight = (primary_energy + _QUIET * primary_energy.mean() + 1e-300) ** -0.5
    matrix = (columns * weight).reshape(len(columns), -1)
    normal = matrix @ matrix.T
    normal += np.diag(_PREWHITENING * np.diag(normal) + 1e-300)
    return np.asarray(np.linalg.solve(normal, matrix @ (data * weight).ravel()), np.float64)


def _match(data: Singles, residual: Singles, plan: PredictionPlan) -> float:
    """The mean fall of the energy in dB, over the samples at which the prediction is loud.

    They are so many that they hold the later multiples too. A primary can run along the first, but not along all.
    """
    before, after, predicted = (_energy(each, plan) for each in (data, residual, data - residual))
    is_judged = (predicted > np.quantile(predicted, 1 - _LOUDEST)) & (before > 0)
    if not is_judged.any():
        return 0.0
    fall = before[is_judged] / (after[is_judged] + 1e-9 * before[is_judged])
    return float(np.mean(10 * np.log10(fall)))
