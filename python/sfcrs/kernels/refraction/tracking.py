"""The best path through the traces of a record, by dynamic programming (Viterbi's algorithm)."""

from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.simd.jit import inline, kernel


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
def _reach(rules: PathRules, sample: int, slowest: float, samples: int) -> range:
    """The samples of the trace before from which a path can come."""
    return range(max(int(slowest) - rules.longest_jump, 0), min(sample + rules.longest_jump + 1, samples))


@inline
def _step_cost(rules: PathRules, before: int, sample: int, slowest: float) -> float:
    too_early = max(before - sample, 0)
    too_slow = max(slowest - before, 0.0)
    jump = too_early + too_slow
    return rules.jump_cost * jump + rules.slope_cost * abs(sample - before)


@kernel
def follow_event(score: Singles, rules: PathRules, path: Indices) -> None:
    """Fill `path` with the sample of each trace that makes the sum of the scores, less the costs, the largest.

    `score` is [trace, sample], with the traces in order of rising offset. It is overwritten by the running sums.
    """
    traces, samples = score.shape

    # Outward: add to each sample the total of the best path that leads to it.
    for trace in range(1, traces):
        for sample in range(samples):
            slowest = _slowest_start(rules, trace, sample)
            best = -np.inf
            for before in _reach(rules, sample, slowest, samples):
                best = max(best, score[trace - 1, before] - _step_cost(rules, before, sample, slowest))
            score[trace, sample] += best

    # Back: start at the best total of the last trace, and find again the step that led to each sample.
    sample = 0
    for trial in range(samples):
        if score[traces - 1, trial] > score[traces - 1, sample]:
            sample = trial
    path[traces - 1] = sample
    for trace in range(traces - 1, 0, -1):
        sample = path[trace]
        slowest = _slowest_start(rules, trace, sample)
        best = -np.inf
        path[trace - 1] = sample
        for before in _reach(rules, sample, slowest, samples):
            total = score[trace - 1, before] - _step_cost(rules, before, sample, slowest)
            if total > best:
                best = total
                path[trace - 1] = before
