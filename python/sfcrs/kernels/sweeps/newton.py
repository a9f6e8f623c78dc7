"""One Gauss-Newton step for every operator of a batch, from a single sweep.

A trace that is late by e reads u ≈ s - e·s', where s is the stack. The delays are modelled as a change δc of the
coefficients of the operator's t², of which there may be any number:

    e = ½ Σ δc·sensitivity        sensitivity = (∂t²/∂c) / t

So stacks that are weighted by the sensitivities give the normal equations for δc. The part of s' that resembles s is
left out, so that a trend in amplitude is not mistaken for a delay.

Term 0 is the constant. It is given the sensitivity 1, so that its sums are the plain stack and the count of traces.
"""

import math

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.simd.vectors import LANES, Vector, item, load, set_item, splat, store, total, where
from sfcrs.kernels.sweeps.batch import BUNDLE, Batch, touches, zero_sums
from sfcrs.kernels.sweeps.derivatives import derivatives_at, set_nudges, take_differences
from sfcrs.kernels.sweeps.gather import GROUP, Gather, Panel
from sfcrs.kernels.sweeps.semblance import ENERGY, QUIET, SCORE, clear_results, lead_of, window_at
from sfcrs.kernels.sweeps.windows import fetch_next_group, locate

LARGEST_SHIFT = 0.125  # periods that one step may move an operator: beyond this, u is no longer linear in the delay
CONVERGED = 0.004  # periods: a smaller step changes the semblance by under a thousandth

# The columns of the result after SCORE and ENERGY: the rms time shift of the step, and Σ s'² while it adds up.
SHIFT, _SLOPE_POWER = 2, 3

# An operator's running sums, in vectors: Σu², Σu', and a weighted stack for each term.
_ENERGY, _SLOPE, _STACKS = range(3)
_PLANE = GROUP * BUNDLE  # the sensitivities to one term
_DAMPING = 1e-3  # of the diagonal: a coefficient that the traces do not constrain stays as it is
_STIFF = 1e100  # a diagonal so large that its coefficient does not move


@helper
def measure_step(panel: Panel, gather: Gather, batch: Batch, largest_shift: float) -> None:
    """Find each operator's SCORE, and leave in `batch.step` a change of each coefficient that should raise it.

    The step moves the operator by SHIFT samples (rms over the traces), and by `largest_shift` at most.
    """
    terms = len(gather.is_held)
    set_nudges(batch.formula, gather, batch)
    clear_results(batch)
    for s in range(batch.used[0]):
        for term in range(terms):
            batch.step[s, term] = 0.0
    for part in range(0, panel.window, LANES):
        zero_sums(batch, _STACKS + terms)
        _zero_products(batch)
        for k in range(0, gather.used[0], GROUP):
            for first in range(0, batch.used[0], BUNDLE):
                if touches(gather, batch, k, first):
                    size = locate(panel, gather, batch, k, first, lead_of(panel, part))
                    fetch_next_group(panel, batch, size, LANES)
                    take_differences(batch.formula, gather, batch, k, first, size)
                    _find_sensitivities(panel, gather, batch, k, size, terms)
                    _add_products(batch, first, size, terms)
                    _add_stacks(panel, batch, first, size, terms)
        for s in range(batch.used[0]):
            _add_part(batch, s, terms)
    for s in range(batch.used[0]):
        batch.result[s, SCORE] /= batch.result[s, ENERGY] + QUIET * (gather.used[0] + 1)
        _solve(gather, batch, s, panel.rate, largest_shift)


@inline
def _product_at(batch: Batch, s: int, i: int, j: int) -> int:
    """Where operator s has the element (i, j) of its normal matrix. That is symmetric, so j is at most i."""
    bundle, lane = divmod(s, BUNDLE)
    pair = i * (i + 1) // 2 + j
    return int((bundle * batch.products.shape[1] + pair) * BUNDLE + lane)


@inline
def _zero_products(batch: Batch) -> None:
    for first in range(0, batch.used[0], BUNDLE):
        for at in range(_product_at(batch, first, 0, 0), _product_at(batch, first + BUNDLE, 0, 0), LANES):
            store(batch.products, at, splat(0.0))


@inline
def _find_sensitivities(panel: Panel, gather: Gather, batch: Batch, k: int, size: int, terms: int) -> None:
    """Fill `batch.sensitivities` for a group and a bundle. They are zero where the middle of a window is muted."""
    for s in range(size):
        for q in range(GROUP):
            slot = q * BUNDLE + s
            set_item(batch.sensitivities, slot, item(panel.samples, item(batch.start, slot) + LANES // 2))
    for s in range(0, size, LANES):
        for q in range(GROUP):
            slot = q * BUNDLE + s
            is_live = load(batch.sensitivities, slot) != 0.0
            time = load(batch.time, slot)
            store(batch.sensitivities, slot, where(is_live, 1.0, 0.0))
            store(batch.time, slot, where(time > 1.0, 1.0 / time, 0.0))  # from here on it holds 1 / t
        for term in range(1, terms):
            for q in range(GROUP):
                slot = q * BUNDLE + s
                is_live = load(batch.sensitivities, slot) > 0.0
                sensitivity = derivatives_at(batch.formula, gather, batch, k + q, slot, term) * load(batch.time, slot)
                store(batch.sensitivities, term * _PLANE + slot, where(is_live, sensitivity, 0.0))


@inline
def _of_group(values: Singles, at: int) -> tuple[Vector, ...]:
    """A vector for each trace of a group. As a tuple, they stay in registers."""
    return (
        load(values, at),
        load(values, at + BUNDLE),
        load(values, at + 2 * BUNDLE),
        load(values, at + 3 * BUNDLE),
        load(values, at + 4 * BUNDLE),
        load(values, at + 5 * BUNDLE),
        load(values, at + 6 * BUNDLE),
        load(values, at + 7 * BUNDLE),
    )


@inline
def _add_products(batch: Batch, first: int, size: int, terms: int) -> None:
    """Add a group to the normal matrices, with the lanes running across operators."""
    for s in range(0, size, LANES):
        at = _product_at(batch, first + s, 0, 0)
        for i in range(terms):
            weights = _of_group(batch.sensitivities, i * _PLANE + s)
            for j in range(i + 1):
                product = load(batch.products, at)
                for q in range(GROUP):
                    product += weights[q] * load(batch.sensitivities, j * _PLANE + q * BUNDLE + s)
                store(batch.products, at, product)
                at += BUNDLE


@inline
def _windows_of_group(panel: Panel, batch: Batch, s: int) -> tuple[Vector, ...]:
    return (
        window_at(panel, batch, s),
        window_at(panel, batch, s + BUNDLE),
        window_at(panel, batch, s + 2 * BUNDLE),
        window_at(panel, batch, s + 3 * BUNDLE),
        window_at(panel, batch, s + 4 * BUNDLE),
        window_at(panel, batch, s + 5 * BUNDLE),
        window_at(panel, batch, s + 6 * BUNDLE),
        window_at(panel, batch, s + 7 * BUNDLE),
    )


@inline
def _add_stacks(panel: Panel, batch: Batch, first: int, size: int, terms: int) -> None:
    """Add a group to each operator's running sums."""
    for s in range(size):
        at = (first + s) * (_STACKS + terms) * LANES
        windows = _windows_of_group(panel, batch, s)
        energy = load(batch.sums, at + _ENERGY * LANES)
        slope = load(batch.sums, at + _SLOPE * LANES)
        stack = load(batch.sums, at + _STACKS * LANES)
        for q in range(GROUP):
            index = item(batch.start, q * BUNDLE + s)
            slope += load(panel.samples, index + 1) - load(panel.samples, index)
            stack += windows[q]
            energy += windows[q] * windows[q]
        store(batch.sums, at + _ENERGY * LANES, energy)
        store(batch.sums, at + _SLOPE * LANES, slope)
        store(batch.sums, at + _STACKS * LANES, stack)
        for term in range(1, terms):
            weighted = load(batch.sums, at + (_STACKS + term) * LANES)
            for q in range(GROUP):
                weighted += item(batch.sensitivities, term * _PLANE + q * BUNDLE + s) * windows[q]
            store(batch.sums, at + (_STACKS + term) * LANES, weighted)


@inline
def _add_part(batch: Batch, s: int, terms: int) -> None:
    """Add this part of the window to the score, and to the right-hand side in `batch.step`."""
    at = s * (_STACKS + terms) * LANES
    stack = load(batch.sums, at + _STACKS * LANES)
    slope = load(batch.sums, at + _SLOPE * LANES)
    power = total(stack * stack)
    pure_slope = slope - stack * (total(stack * slope) / (power + QUIET))
    batch.result[s, SCORE] += power
    batch.result[s, ENERGY] += total(load(batch.sums, at + _ENERGY * LANES))
    batch.result[s, _SLOPE_POWER] += total(slope * pure_slope)
    for term in range(1, terms):
        batch.step[s, term] -= total(load(batch.sums, at + (_STACKS + term) * LANES) * pure_slope)


@inline
def _summed(batch: Batch, s: int, i: int, j: int) -> float:
    """The sum over the traces of the product of two sensitivities."""
    product_sum: float = item(batch.products, _product_at(batch, s, max(i, j), min(i, j)))
    return product_sum


@inline
def _solve(gather: Gather, batch: Batch, s: int, rate: float, largest_shift: float) -> None:
    """Turn the right-hand side in `batch.step` into the step.

    Column 0 of the matrix keeps the right-hand side, and column `terms` is the copy of it that the elimination changes.
    """
    terms = len(gather.is_held)
    matrix = batch.matrix
    step = batch.step[s]
    fold = max(_summed(batch, s, 0, 0), 1.0)
    scale = fold / (batch.result[s, _SLOPE_POWER] + QUIET)
    for i in range(1, terms):
        for j in range(1, terms):  # a delay that all traces share is free, so the means come off
            mean_j = _summed(batch, s, 0, j) / fold
            matrix[i, j] = _summed(batch, s, i, j) - _summed(batch, s, 0, i) * mean_j
        matrix[i, i] += _DAMPING * _summed(batch, s, i, i) + 1e-30
        if gather.is_held[i]:
            matrix[i, i] = _STIFF
        matrix[i, 0] = step[i] * scale
        matrix[i, terms] = matrix[i, 0]
    _eliminate(matrix, terms)

    squared_shifts = 0.0
    for i in range(1, terms):
        step[i] = matrix[i, terms] / matrix[i, i]
        squared_shifts += step[i] * matrix[i, 0]
    is_sound = 0.0 < squared_shifts < math.inf
    shift = math.sqrt(squared_shifts / fold) / rate if is_sound else 0.0
    allowed = min(shift, largest_shift)
    batch.result[s, SHIFT] = allowed
    for i in range(1, terms):
        step[i] = step[i] * (2.0 / rate) * (allowed / shift) if shift > 0.0 else 0.0


@inline
def _eliminate(matrix: Doubles, terms: int) -> None:
    """Gauss-Jordan elimination from row 1 on. A positive definite matrix needs no pivoting."""
    for i in range(1, terms):
        for j in range(1, terms):
            if j != i:
                factor = matrix[j, i] / matrix[i, i]
                for column in range(i, terms + 1):
                    matrix[j, column] -= factor * matrix[i, column]
