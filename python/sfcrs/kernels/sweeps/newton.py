"""One Gauss-Newton step for every operator of a batch, from a single sweep.

A trace that is late by e reads u ≈ s - e·s', where s is the stack. The delays are modelled as a change δc of the
coefficients of the operator's t², of which there may be any number:

    e = ½ Σ δc·sensitivity        sensitivity = (∂t²/∂c) / t

So stacks that are weighted by the sensitivities give the normal equations for δc. The part of s' that resembles s is
left out, so that a trend in amplitude is not mistaken for a delay.

Term 0 is the constant. It is given the sensitivity 1, so that its sums are the plain stack and the count of traces.
"""

import math

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.simd.vectors import LANES, item, lane_numbers, load, splat, store, total, where
from sfcrs.kernels.sweeps.batch import BUNDLE, Batch, newton_sums, row_vectors, touches, zero_sums
from sfcrs.kernels.sweeps.derivatives import derivatives_at, set_nudges, take_differences
from sfcrs.kernels.sweeps.gather import GROUP, Gather, Panel
from sfcrs.kernels.sweeps.semblance import ENERGY, QUIET, SCORE, clear_results, lead_of
from sfcrs.kernels.sweeps.windows import locate

LARGEST_SHIFT = 0.125  # periods that one step may move an operator: beyond this, u is no longer linear in the delay
CONVERGED = 0.004  # periods: a smaller step changes the semblance by under a thousandth

# The columns of the result after SCORE and ENERGY: the rms time shift of the step, and Σ s'² while it adds up.
SHIFT, _SLOPE_POWER = 2, 3

# An operator's running sums, in vectors: Σu², Σu', a weighted stack for each term, and then the normal matrix.
_ENERGY, _SLOPE, _STACKS = range(3)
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
        zero_sums(batch, newton_sums(batch, terms))
        for k in range(0, gather.used[0], GROUP):
            for first in range(0, batch.used[0], BUNDLE):
                if touches(gather, batch, k, first):
                    size = locate(panel, gather, batch, k, first, lead_of(panel, part), True)
                    take_differences(batch.formula, gather, batch, k, first, size)
                    _add_group(panel, gather, batch, k, first, size, terms)
        for s in range(batch.used[0]):
            _add_part(batch, s, terms)
    for s in range(batch.used[0]):
        batch.result[s, SCORE] /= batch.result[s, ENERGY] + QUIET * (gather.used[0] + 1)
        _solve(gather, batch, s, panel.rate, largest_shift)


@inline
def _matrix_row(batch: Batch, s: int, terms: int, row: int) -> int:
    """Where a row of operator s's normal matrix starts in the running sums."""
    return (s * newton_sums(batch, terms) + _STACKS + terms + row * row_vectors(batch)) * LANES


@inline
def _add_group(panel: Panel, gather: Gather, batch: Batch, k: int, first: int, size: int, terms: int) -> None:
    for at in range(0, GROUP * BUNDLE, LANES):
        time = load(batch.time, at)
        store(batch.time, at, where(time > 1.0, 1.0 / time, 0.0))  # from here on it holds 1 / t
    for s in range(size):
        _add_plain_sums(panel, gather, batch, k, first, s, terms)
        for term in range(1, terms):
            _add_weighted_sums(batch, first + s, terms, term)


@inline
def _sensitivities_at(batch: Batch, q: int) -> int:
    """Where those of trace q stand in `batch.scratch`, behind the windows of the group."""
    return (GROUP + q * row_vectors(batch)) * LANES


@inline
def _add_plain_sums(panel: Panel, gather: Gather, batch: Batch, k: int, first: int, s: int, terms: int) -> None:
    """Add a group to the sums of term 0, and leave its windows and sensitivities in `batch.scratch`."""
    at = (first + s) * newton_sums(batch, terms) * LANES
    first_row = _matrix_row(batch, first + s, terms, 0)
    energy = load(batch.sums, at + _ENERGY * LANES)
    slope = load(batch.sums, at + _SLOPE * LANES)
    stack = load(batch.sums, at + _STACKS * LANES)
    row = load(batch.sums, first_row)
    for q in range(GROUP):
        slot = q * BUNDLE + s
        index = item(batch.start, slot)
        left = load(panel.samples, index)
        rise = load(panel.samples, index + 1) - left
        u = left + item(batch.fraction, slot) * rise
        stack += u
        energy += u * u
        slope += rise
        store(batch.scratch, q * LANES, u)

        is_live = splat(item(panel.samples, index + LANES // 2)) != 0.0
        for vector in range(row_vectors(batch)):
            sensitivity = derivatives_at(batch.formula, gather, batch, k + q, slot, vector) * item(batch.time, slot)
            if vector == 0:
                sensitivity = where(lane_numbers() < 1.0, 1.0, sensitivity)
            sensitivity = where(is_live, sensitivity, 0.0)
            store(batch.scratch, _sensitivities_at(batch, q) + vector * LANES, sensitivity)
            if vector == 0:
                row += sensitivity
    store(batch.sums, at + _ENERGY * LANES, energy)
    store(batch.sums, at + _SLOPE * LANES, slope)
    store(batch.sums, at + _STACKS * LANES, stack)
    store(batch.sums, first_row, row)


@inline
def _add_weighted_sums(batch: Batch, s: int, terms: int, term: int) -> None:
    """Add the group in `batch.scratch` to one term's weighted stack, and to its row of the normal matrix.

    The matrix is symmetric, so a row ends with the vector that holds its diagonal.
    """
    stack_at = (s * newton_sums(batch, terms) + _STACKS + term) * LANES
    row_at = _matrix_row(batch, s, terms, term)
    stack = load(batch.sums, stack_at)
    row = load(batch.sums, row_at)
    for q in range(GROUP):
        weight = item(batch.scratch, _sensitivities_at(batch, q) + term)
        stack += weight * load(batch.scratch, q * LANES)
        row += weight * load(batch.scratch, _sensitivities_at(batch, q))
    store(batch.sums, stack_at, stack)
    store(batch.sums, row_at, row)
    for vector in range(1, min(row_vectors(batch), term // LANES + 1)):
        row = load(batch.sums, row_at + vector * LANES)
        for q in range(GROUP):
            weight = item(batch.scratch, _sensitivities_at(batch, q) + term)
            row += weight * load(batch.scratch, _sensitivities_at(batch, q) + vector * LANES)
        store(batch.sums, row_at + vector * LANES, row)


@inline
def _add_part(batch: Batch, s: int, terms: int) -> None:
    """Add this part of the window to the score, and to the right-hand side in `batch.step`."""
    at = s * newton_sums(batch, terms) * LANES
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
def _summed(batch: Batch, s: int, terms: int, i: int, j: int) -> float:
    """The sum over the traces of the product of two sensitivities."""
    product_sum: float = item(batch.sums, _matrix_row(batch, s, terms, max(i, j)) + min(i, j))
    return product_sum


@inline
def _solve(gather: Gather, batch: Batch, s: int, rate: float, largest_shift: float) -> None:
    """Turn the right-hand side in `batch.step` into the step.

    Column 0 of the matrix keeps the right-hand side, and column `terms` is the copy of it that the elimination changes.
    """
    terms = len(gather.is_held)
    matrix = batch.matrix
    step = batch.step[s]
    fold = max(_summed(batch, s, terms, 0, 0), 1.0)
    scale = fold / (batch.result[s, _SLOPE_POWER] + QUIET)
    for i in range(1, terms):
        for j in range(1, terms):  # a delay that all traces share is free, so the means come off
            mean_j = _summed(batch, s, terms, 0, j) / fold
            matrix[i, j] = _summed(batch, s, terms, i, j) - _summed(batch, s, terms, 0, i) * mean_j
        matrix[i, i] += _DAMPING * _summed(batch, s, terms, i, i) + 1e-30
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
