"""The best path through the traces of a record, by dynamic programming (Viterbi's algorithm)."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.simd.jit import helper, inline, kernel


class PathRules(NamedTuple):
    """How a path may move from one trace to the next. Times are in samples."""

    nearer: Doubles  # for each trace: the previous trace's offset over its own; 1 where the path should be horizontal
    origin: float  # the time from which the waves travel
    jump_cost: float  # for each sample by which the path gets earlier with offset, or slower than it has been so far
    slope_cost: float  # for each sample of any step
    longest_jump: int


@inline
def _slowest_start(rules: PathRules, trace: int, sample: int) -> float:
    """The earliest sample on the previous trace that is free of cost: a first arrival gets no slower with offset."""
    return min(rules.origin + (sample - rules.origin) * rules.nearer[trace], float(sample))


@inline
def _step_cost(rules: PathRules, before: int, sample: int, slowest: float) -> float:
    too_early = max(before - sample, 0)
    too_slow = slowest - before if before < slowest else 0.0
    jump = too_early + too_slow
    return rules.jump_cost * jump + rules.slope_cost * abs(sample - before)


@inline
def _best_step(score: Singles, rules: PathRules, trace: int, sample: int, first: int, last: int) -> tuple[int, float]:
    """The sample of the trace before, from `first` to `last`, from which the best path comes; and that path's total."""
    slowest = _slowest_start(rules, trace, sample)
    first = max(first, int(slowest) - rules.longest_jump)
    last = min(last, sample + rules.longest_jump)
    start = first
    best = -np.inf
    for before in range(first, last + 1):
        total = score[trace - 1, uint64(before)] - _step_cost(rules, before, sample, slowest)
        if total > best:
            start = before
            best = total
    return start, best


@helper
def _add_best_totals(score: Singles, rules: PathRules, trace: int, starts: Indices) -> None:
    """Add to each sample of a trace the total of the best path that leads to it.

    The cost of a step is convex, so the best steps to two samples never cross. A sample midway between two that are
    done thus needs to be tried only from between their starts. The gaps are halved until all samples are done.
    """
    samples = score.shape[1]
    gap = 1
    while 2 * gap <= samples:
        gap *= 2
    while gap:
        for sample in range(gap - 1, samples, 2 * gap):
            first = starts[uint64(sample - gap)] if sample >= gap else 0
            last = starts[uint64(sample + gap)] if sample + gap < samples else samples - 1
            start, total = _best_step(score, rules, trace, sample, first, last)
            starts[uint64(sample)] = start
            score[trace, uint64(sample)] += total
        gap //= 2


@kernel
def follow_event(score: Singles, rules: PathRules, path: Indices, starts: Indices) -> None:
    """Fill `path` with the sample of each trace that makes the sum of the scores, less the costs, the largest.

    `score` is [trace, sample], with the traces in order of rising offset. It is overwritten by the running sums.
    `starts` is scratch space for one trace.
    """
    traces, samples = score.shape
    for trace in range(1, traces):
        _add_best_totals(score, rules, trace, starts)

    # Back: start at the best total of the last trace, and find again the step that led to each sample.
    sample = 0
    for trial in range(samples):
        if score[traces - 1, trial] > score[traces - 1, sample]:
            sample = trial
    path[traces - 1] = sample
    for trace in range(traces - 1, 0, -1):
        path[trace - 1] = _best_step(score, rules, trace, path[trace], 0, samples - 1)[0]
