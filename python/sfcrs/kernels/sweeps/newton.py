"""One Gauss-Newton step for every operator of a batch, from a single sweep.

A trace that is late by e reads u ≈ s - e·s', where s is the stack. The delays are modelled as a change δc of the
operator's coefficients:

    e = ½ Σ δc·sensitivity        sensitivity = (∂t²/∂c) / t

So stacks that are weighted by the sensitivities give the normal equations for δc. The part of s' that resembles s is
left out, so that a trend in amplitude is not mistaken for a delay.
"""

import math

from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.simd.vectors import LANES, item, lane_numbers, load, splat, store, total, where
from sfcrs.kernels.sweeps.batch import SUMS, TILE, Batch, touches, zero_sums
from sfcrs.kernels.sweeps.derivatives import derivatives_at, set_nudges, take_differences
from sfcrs.kernels.sweeps.gather import FINITE_OFFSET_TERMS, GROUP, H1, ZERO_OFFSET_TERMS, Gather, M, Panel
from sfcrs.kernels.sweeps.semblance import GAIN, QUIET, clear_results, lead_of
from sfcrs.kernels.sweeps.windows import locate

LARGEST_SHIFT, CONVERGED = 0.125, 0.004  # periods: how far one step may go, and a step that is not worth taking
SHIFT = FINITE_OFFSET_TERMS  # columns of the result: GAIN, then δc for each term but the first, then the rms time shift

# The running sums: a weighted stack for each term, a row of the normal matrix for each, the energy, the slope.
_NORMAL, _ENERGY, _SLOPE = FINITE_OFFSET_TERMS, 2 * FINITE_OFFSET_TERMS, 2 * FINITE_OFFSET_TERMS + 1
_TOTAL_ENERGY, _TOTAL_SLOPE = SHIFT, SHIFT + 1  # columns of the result while the window's parts add up
_DAMPING = 1e-3  # of the diagonal: a coefficient that the traces do not constrain stays as it is
_STIFF = 1e100  # a diagonal so large that its coefficient does not move


@helper
def measure_step(panel: Panel, gather: Gather, batch: Batch, largest_shift: float) -> None:
    """Find each operator's GAIN, and a step of its coefficients that moves it by at most `largest_shift` (rms)."""
    terms = FINITE_OFFSET_TERMS if gather.finite_offset else ZERO_OFFSET_TERMS
    set_nudges(batch.formula, gather, batch)
    clear_results(batch)
    for part in range(0, panel.window, LANES):
        zero_sums(batch, SUMS)
        for k in range(0, gather.used[0], GROUP):
            for first in range(0, batch.used[0], TILE):
                if touches(gather, batch, k, first):
                    size = locate(panel, gather, batch, k, first, lead_of(panel, part), True)
                    take_differences(batch.formula, gather, batch, k, first, size)
                    _accumulate(panel, gather, batch, k, first, size, terms)
        for s in range(batch.used[0]):
            _project(batch, s, terms)
    for s in range(batch.used[0]):
        batch.result[s, GAIN] /= batch.result[s, _TOTAL_ENERGY] + QUIET * (gather.used[0] + 1)
        _solve(batch, s, terms, gather.slopes_only, panel.rate, largest_shift)


@inline
def _accumulate(panel: Panel, gather: Gather, batch: Batch, k: int, first: int, size: int, terms: int) -> None:
    for at in range(0, GROUP * TILE, LANES):
        time = load(batch.time, at)
        store(batch.time, at, where(time > 1.0, 1.0 / time, 0.0))  # from here on it holds 1 / t
    for s in range(size):
        at = (first + s) * SUMS * LANES
        stack, sensitivities = load(batch.sums, at), load(batch.sums, at + _NORMAL * LANES)
        energy, slope = load(batch.sums, at + _ENERGY * LANES), load(batch.sums, at + _SLOPE * LANES)
        for q in range(GROUP):
            index = item(batch.start, q * TILE + s)
            left = load(panel.samples, index)
            rise = load(panel.samples, index + 1) - left
            u = left + item(batch.fraction, q * TILE + s) * rise
            live = splat(item(panel.samples, index + LANES // 2)) != 0.0
            sensitivity = derivatives_at(batch.formula, gather, batch, k + q, q * TILE + s) * item(
                batch.time, q * TILE + s
            )
            sensitivity = where(live, where(lane_numbers() < 1.0, 1.0, sensitivity), 0.0)  # lane 0 counts the traces
            stack += u
            energy += u * u
            slope += rise
            sensitivities += sensitivity
            store(batch.scratch, q * LANES, u)
            store(batch.scratch, (GROUP + q) * LANES, sensitivity)
        store(batch.sums, at, stack)
        store(batch.sums, at + _NORMAL * LANES, sensitivities)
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
    """Column 0 of the matrix keeps the right-hand side, and column `terms` becomes the solution."""
    normal, matrix, step = s * SUMS + _NORMAL, batch.matrix, batch.result[s]
    live = max(batch.sums[normal, 0], 1.0)
    scale = live / (step[_TOTAL_SLOPE] + QUIET)
    for i in range(1, terms):
        for j in range(1, terms):  # a delay that all traces share is free, so the means come off
            matrix[i, j] = batch.sums[normal + i, j] - batch.sums[normal, i] * (batch.sums[normal, j] / live)
        matrix[i, i] += _DAMPING * batch.sums[normal + i, i] + 1e-30
        if slopes_only and i != M and i != H1:
            matrix[i, i] = _STIFF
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
