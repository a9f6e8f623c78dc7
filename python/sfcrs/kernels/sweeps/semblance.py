"""How well the traces agree along each operator of a batch.

With u the samples of N live traces, Σ a sum over the traces, and the outer sums over the window:

    semblance = Σ (Σu)² / Σ (N·Σu²)        score = Σ (Σu)² / Σ Σu²

Searches compare the *score*, which is semblance times fold. Noise has a score near 1 at any fold, whereas its semblance
is 1/N, so the score is the fair measure between operators that see different mutes.
"""

from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.simd.vectors import LANES, Vector, item, load, store, total, where
from sfcrs.kernels.sweeps.batch import BUNDLE, Batch, touches, zero_sums
from sfcrs.kernels.sweeps.gather import ALONG, GROUP, Gather, Panel
from sfcrs.kernels.sweeps.windows import fetch_next_group, locate

# Amplitudes are scaled to a peak near 1. Below this energy in a window there is only rounding, which is not coherent.
QUIET = 1e-12

SCORE, ENERGY = 0, 1  # columns of the result after `measure_score`
SEMBLANCE, FOLD, POWER, SHARED = 0, 2, 3, 4  # and after `measure_semblance`

# Where `measure_semblance` keeps an operator's running sums after that of its stack, and how many there are.
_ENERGY, _LIVE, _LEFT_STACK, _LEFT_LIVE = LANES, 2 * LANES, 3 * LANES, 4 * LANES
_SUMS = 5
# The product of the halves' shares of the fold. Below this, one half has under a seventh, too few to check the other.
_LOPSIDED = 0.12


@inline
def lead_of(panel: Panel, part: int) -> float:
    """How many elements before the operator's time one part of a semblance window starts."""
    return 0.5 * (panel.window - 1) - part


@inline
def window_at(panel: Panel, batch: Batch, slot: int) -> Vector:
    """The samples of one trace along one operator."""
    at = item(batch.start, slot)
    left = load(panel.samples, at)
    return left + item(batch.fraction, slot) * (load(panel.samples, at + 1) - left)


@inline
def clear_results(batch: Batch) -> None:
    """Zero the results of every operator."""
    for s in range(batch.used[0]):
        for column in range(LANES):
            batch.result[s, column] = 0.0


@helper
def measure_score(panel: Panel, gather: Gather, batch: Batch) -> None:
    """Find the SCORE of every operator. Nearly all of a search's time is spent here."""
    clear_results(batch)
    for part in range(0, panel.window, LANES):
        zero_sums(batch, 2)
        for k in range(0, gather.used[0], GROUP):
            for first in range(0, batch.used[0], BUNDLE):
                if touches(gather, batch, k, first):
                    size = locate(panel, gather, batch, k, first, lead_of(panel, part))
                    fetch_next_group(panel, batch, size, LANES)
                    _add_to_scores(panel, batch, first, size)
        for s in range(batch.used[0]):
            stack = load(batch.sums, s * 2 * LANES)
            batch.result[s, SCORE] += total(stack * stack)
            batch.result[s, ENERGY] += total(load(batch.sums, (s * 2 + 1) * LANES))
    for s in range(batch.used[0]):
        batch.result[s, SCORE] /= batch.result[s, ENERGY] + QUIET * (gather.used[0] + 1)


@inline
def _add_to_scores(panel: Panel, batch: Batch, first: int, size: int) -> None:
    for s in range(size):
        at = (first + s) * 2 * LANES
        stack, energy = load(batch.sums, at), load(batch.sums, at + LANES)
        for q in range(0, GROUP, 2):  # in pairs, to halve the chains of dependent sums
            u, v = window_at(panel, batch, q * BUNDLE + s), window_at(panel, batch, (q + 1) * BUNDLE + s)
            stack += u + v
            energy = energy + u * u + v * v
        store(batch.sums, at, stack)
        store(batch.sums, at + LANES, energy)


@helper
def measure_semblance(panel: Panel, gather: Gather, batch: Batch) -> None:
    """Find every operator's SEMBLANCE, each sample normalised by its own live fold, and its mean FOLD.

    Also the POWER of its stack, and the part of that which is SHARED by the left and the right half of the aperture.
    """
    clear_results(batch)
    middle = _middle_group(gather)
    for part in range(0, panel.window, LANES):
        zero_sums(batch, _SUMS)
        for k in range(0, gather.used[0], GROUP):
            if k == middle:
                for at in range(0, batch.used[0] * _SUMS * LANES, _SUMS * LANES):
                    store(batch.sums, at + _LEFT_STACK, load(batch.sums, at))
                    store(batch.sums, at + _LEFT_LIVE, load(batch.sums, at + _LIVE))
            for first in range(0, batch.used[0], BUNDLE):
                if touches(gather, batch, k, first):
                    size = locate(panel, gather, batch, k, first, lead_of(panel, part))
                    fetch_next_group(panel, batch, size, LANES)
                    _add_group(panel, batch, first, size)
        for s in range(batch.used[0]):
            at = s * _SUMS * LANES
            stack, live = load(batch.sums, at), load(batch.sums, at + _LIVE)
            left, left_live = load(batch.sums, at + _LEFT_STACK), load(batch.sums, at + _LEFT_LIVE)
            power = stack * stack / (live * live + QUIET)
            balance = left_live * (live - left_live)
            shared = where(balance > _LOPSIDED * live * live, left * (stack - left) / balance, power)
            batch.result[s, SEMBLANCE] += total(stack * stack)
            batch.result[s, ENERGY] += total(live * load(batch.sums, at + _ENERGY))
            batch.result[s, FOLD] += total(live) / panel.window
            batch.result[s, POWER] += total(power)
            batch.result[s, SHARED] += total(shared)
    for s in range(batch.used[0]):
        bound = batch.result[s, ENERGY] + QUIET * (batch.result[s, FOLD] + 1.0) ** 2
        batch.result[s, SEMBLANCE] = min(batch.result[s, SEMBLANCE] / bound, 1.0)


@inline
def _middle_group(gather: Gather) -> int:
    """The first entry of the group in which the midpoints pass the middle of their range."""
    last = max(gather.used[0] - GROUP, 0)
    middle = 0.5 * (gather.terms[0, ALONG] + gather.terms[last, ALONG])
    k = 0
    while k < last and gather.terms[k + GROUP // 2, ALONG] < middle:
        k += GROUP
    return k


@inline
def _add_group(panel: Panel, batch: Batch, first: int, size: int) -> None:
    for s in range(size):
        at = (first + s) * _SUMS * LANES
        stack, energy, live = load(batch.sums, at), load(batch.sums, at + _ENERGY), load(batch.sums, at + _LIVE)
        for q in range(GROUP):
            u = window_at(panel, batch, q * BUNDLE + s)
            stack += u
            energy += u * u
            live += where(u != 0.0, 1.0, 0.0)
        store(batch.sums, at, stack)
        store(batch.sums, at + _ENERGY, energy)
        store(batch.sums, at + _LIVE, live)
