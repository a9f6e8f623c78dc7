"""How well the traces agree along each operator of a batch.

Searches compare the *gain*, |Σu|² / Σu² over the window: semblance times live fold. Noise has a gain near 1
at any fold, whereas its semblance is 1/N, so the gain is the fair measure between operators that see different mutes.
"""

from sfcrs.kernels.batch import TILE, Batch, locate, touches, zero_sums
from sfcrs.kernels.gather import GROUP, Gather, Panel
from sfcrs.kernels.jit import helper, inline
from sfcrs.kernels.vectors import LANES, Vector, item, load, store, total, where

# Amplitudes are scaled to a peak near 1. Below this energy in a window there is only rounding, which is not coherent.
QUIET = 1e-12

GAIN, ENERGY = 0, 1  # columns of the result after `measure_gain`
SEMBLANCE, FOLD = 0, 2  # and after `measure_semblance`


@inline
def lead_of(panel: Panel, part: int) -> float:
    """How many elements before the operator's time one part of a semblance window starts."""
    return 0.5 * (panel.window - 1) - part


@inline
def _window(panel: Panel, batch: Batch, slot: int) -> Vector:
    at = item(batch.index, slot)
    left = load(panel.samples, at)
    return left + item(batch.fraction, slot) * (load(panel.samples, at + 1) - left)


@inline
def clear_results(batch: Batch) -> None:
    """Zero the results of every operator."""
    for s in range(batch.count[0]):
        for column in range(LANES):
            batch.result[s, column] = 0.0


@helper
def measure_gain(panel: Panel, gather: Gather, batch: Batch) -> None:
    """Find the GAIN of every operator. Nearly all of a search's time is spent here."""
    clear_results(batch)
    for part in range(0, panel.window, LANES):
        zero_sums(batch, 2)
        for k in range(0, gather.count[0], GROUP):
            for first in range(0, batch.count[0], TILE):
                if not touches(gather, batch, k, first):
                    continue
                for s in range(locate(panel, gather, batch, k, first, lead_of(panel, part), False)):
                    at = (first + s) * 2 * LANES
                    stack, energy = load(batch.sums, at), load(batch.sums, at + LANES)
                    for q in range(0, GROUP, 2):  # in pairs, to halve the chains of dependent sums
                        u, v = _window(panel, batch, q * TILE + s), _window(panel, batch, (q + 1) * TILE + s)
                        stack += u + v
                        energy += u * u + v * v
                    store(batch.sums, at, stack)
                    store(batch.sums, at + LANES, energy)
        for s in range(batch.count[0]):
            stack = load(batch.sums, s * 2 * LANES)
            batch.result[s, GAIN] += total(stack * stack)
            batch.result[s, ENERGY] += total(load(batch.sums, (s * 2 + 1) * LANES))
    for s in range(batch.count[0]):
        batch.result[s, GAIN] /= batch.result[s, ENERGY] + QUIET * (gather.count[0] + 1)


@helper
def measure_semblance(panel: Panel, gather: Gather, batch: Batch) -> None:
    """Find every operator's SEMBLANCE, with each sample normalised by its own live fold, and their mean FOLD."""
    clear_results(batch)
    for part in range(0, panel.window, LANES):
        zero_sums(batch, 3)
        for k in range(0, gather.count[0], GROUP):
            for first in range(0, batch.count[0], TILE):
                if not touches(gather, batch, k, first):
                    continue
                for s in range(locate(panel, gather, batch, k, first, lead_of(panel, part), False)):
                    at = (first + s) * 3 * LANES
                    stack, energy = load(batch.sums, at), load(batch.sums, at + LANES)
                    live = load(batch.sums, at + 2 * LANES)
                    for q in range(GROUP):
                        u = _window(panel, batch, q * TILE + s)
                        stack += u
                        energy += u * u
                        live += where(u != 0.0, 1.0, 0.0)
                    store(batch.sums, at, stack)
                    store(batch.sums, at + LANES, energy)
                    store(batch.sums, at + 2 * LANES, live)
        for s in range(batch.count[0]):
            at = s * 3 * LANES
            stack, live = load(batch.sums, at), load(batch.sums, at + 2 * LANES)
            batch.result[s, SEMBLANCE] += total(stack * stack)
            batch.result[s, ENERGY] += total(live * load(batch.sums, at + LANES))
            batch.result[s, FOLD] += total(live) / panel.window
    for s in range(batch.count[0]):
        bound = batch.result[s, ENERGY] + QUIET * (batch.result[s, FOLD] + 1.0) ** 2
        batch.result[s, SEMBLANCE] = min(batch.result[s, SEMBLANCE] / bound, 1.0)
