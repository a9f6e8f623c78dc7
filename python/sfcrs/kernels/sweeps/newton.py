"""One Gauss-Newton step for every operator of a batch, from a single sweep.

A trace that is late by e reads u ≈ s - e·s', where s is the stack. The delays are modelled as a change of the
polynomial's coefficients, e = Σ δc·term / 2t, so stacks weighted by term/t give the normal equations for δc.
The part of s' that resembles s is left out, so that a trend in amplitude is not mistaken for a delay.
"""

import math

from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.simd.vectors import LANES, item, lane_numbers, load, splat, store, total, where
from sfcrs.kernels.sweeps.batch import SUMS, TILE, Batch, locate, touches, zero_sums
from sfcrs.kernels.sweeps.gather import ENTRY, GROUP, H1, Gather, M, Panel, Z
from sfcrs.kernels.sweeps.semblance import GAIN, QUIET, clear_results, lead_of

LARGEST_SHIFT, CONVERGED = 0.125, 0.004  # periods: how far one step may go, and a step that is not worth taking
SHIFT = Z  # columns of the result: GAIN, then δc for each term but the first, then the rms time shift

# The running sums: a weighted stack for each term, a row of the normal matrix for each, the energy, the slope.
_NORMAL, _ENERGY, _SLOPE = Z, 2 * Z, 2 * Z + 1
_TOTAL_ENERGY, _TOTAL_SLOPE = Z, Z + 1  # columns of the result while the window's parts add up
_DAMPING = 1e-3


@helper
def measure_step(panel: Panel, gather: Gather, batch: Batch, largest_shift: float, slopes_only: bool) -> None:
    """Find each operator's GAIN, and a step of its coefficients that moves it by at most `largest_shift` (rms)."""
    terms = Z if gather.further[0] == H1 else H1
    clear_results(batch)
    for part in range(0, panel.window, LANES):
        zero_sums(batch, SUMS)
        for k in range(0, gather.used[0], GROUP):
            for first in range(0, batch.used[0], TILE):
                if touches(gather, batch, k, first):
                    size = locate(panel, gather, batch, k, first, lead_of(panel, part), True)
                    _accumulate(panel, gather, batch, k, first, size, terms)
        for s in range(batch.used[0]):
            _project(batch, s, terms)
    for s in range(batch.used[0]):
        batch.result[s, GAIN] /= batch.result[s, _TOTAL_ENERGY] + QUIET * (gather.used[0] + 1)
        _solve(batch, s, terms, slopes_only, panel.rate, largest_shift)


@inline
def _accumulate(panel: Panel, gather: Gather, batch: Batch, k: int, first: int, size: int, terms: int) -> None:
    for at in range(0, GROUP * TILE, LANES):
        time = load(batch.time, at)
        store(batch.time, at, where(time > 1.0, 1.0 / time, 0.0))
    for s in range(size):
        at = (first + s) * SUMS * LANES
        stack, levers = load(batch.sums, at), load(batch.sums, at + _NORMAL * LANES)
        energy, slope = load(batch.sums, at + _ENERGY * LANES), load(batch.sums, at + _SLOPE * LANES)
        for q in range(GROUP):
            index = item(batch.start, q * TILE + s)
            left = load(panel.samples, index)
            rise = load(panel.samples, index + 1) - left
            u = left + item(batch.fraction, q * TILE + s) * rise
            live = splat(item(panel.samples, index + LANES // 2)) != 0.0
            lever = load(gather.terms, (k + q) * ENTRY) * item(batch.time, q * TILE + s)
            lever = where(live, where(lane_numbers() < 1.0, 1.0, lever), 0.0)  # the first lane counts the traces
            stack += u
            energy += u * u
            slope += rise
            levers += lever
            store(batch.scratch, q * LANES, u)
            store(batch.scratch, (GROUP + q) * LANES, lever)
        store(batch.sums, at, stack)
        store(batch.sums, at + _NORMAL * LANES, levers)
        store(batch.sums, at + _ENERGY * LANES, energy)
        store(batch.sums, at + _SLOPE * LANES, slope)
        for term in range(1, terms):
            moment, row = load(batch.sums, at + term * LANES), load(batch.sums, at + (_NORMAL + term) * LANES)
            for q in range(GROUP):
                weight = item(batch.scratch, (GROUP + q) * LANES + term)
                moment += weight * load(batch.scratch, q * LANES)
                row += weight * load(batch.scratch, (GROUP + q) * LANES)
            store(batch.sums, at + term * LANES, moment)
            store(batch.sums, at + (_NORMAL + term) * LANES, row)


@inline
def _project(batch: Batch, s: int, terms: int) -> None:
    """Add this part of the window to the gain and to the right-hand side."""
    at = s * SUMS * LANES
    stack, slope = load(batch.sums, at), load(batch.sums, at + _SLOPE * LANES)
    power = total(stack * stack)
    across = slope - stack * (total(stack * slope) / (power + QUIET))
    batch.result[s, GAIN] += power
    batch.result[s, _TOTAL_ENERGY] += total(load(batch.sums, at + _ENERGY * LANES))
    batch.result[s, _TOTAL_SLOPE] += total(slope * across)
    for term in range(1, terms):
        batch.result[s, term] -= total(load(batch.sums, at + term * LANES) * across)


@inline
def _solve(batch: Batch, s: int, terms: int, slopes_only: bool, rate: float, largest_shift: float) -> None:
    normal, matrix, step = s * SUMS + _NORMAL, batch.matrix, batch.result[s]
    live = max(batch.sums[normal, 0], 1.0)
    scale = live / (step[_TOTAL_SLOPE] + QUIET)
    for i in range(1, terms):
        for j in range(1, terms):  # a delay that all traces share is free, so the means come off
            matrix[i, j] = batch.sums[normal + i, j] - batch.sums[normal, i] * (batch.sums[normal, j] / live)
        matrix[i, i] += _DAMPING * batch.sums[normal + i, i] + 1e-30
        if slopes_only and i != M and i != H1:
            matrix[i, i] = 1e100  # so stiff that it does not move
        matrix[i, 0] = matrix[i, terms] = step[i] * scale
    for i in range(1, terms):  # Gauss-Jordan; a positive definite matrix needs no pivoting
        for j in range(1, terms):
            if j != i:
                factor = matrix[j, i] / matrix[i, i]
                for column in range(i, terms + 1):
                    matrix[j, column] -= factor * matrix[i, column]
    squared = 0.0
    for i in range(1, terms):
        step[i] = matrix[i, terms] / matrix[i, i]
        squared += step[i] * matrix[i, 0]
    shift = math.sqrt(squared / live) / rate if 0.0 < squared < math.inf else 0.0
    step[SHIFT] = min(shift, largest_shift)
    for i in range(1, terms):
        step[i] = step[i] * (2.0 / rate) * (step[SHIFT] / shift) if shift > 0.0 else 0.0
