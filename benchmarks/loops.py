"""The semblance kernel by itself, and the plain loops that it is measured against."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numba
import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.simd.jit import helper
from sfcrs.kernels.sweeps.adding import add
from sfcrs.kernels.sweeps.batch import Batch, clear, new_batch
from sfcrs.kernels.sweeps.gather import PAD, Gather, Panel, new_gather, select_traces
from sfcrs.kernels.sweeps.semblance import SCORE, measure_score
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.formulas import formula_named
from sfcrs.kernels.traveltime.surface import FLAT, Surface

WINDOW = 8

_compiled: Callable[[Callable[..., None]], Callable[..., None]] = numba.njit(nogil=True, fastmath=True)


class Rates(NamedTuple):
    """Trace-windows per second."""

    kernel: float
    plain: float


@helper
def _sweep(panel: Panel, operators: Doubles, scores: Doubles, gather: Gather, batch: Batch) -> None:
    select_traces(panel, gather, 0.0, 0.0, 1e3, 1e3)
    for first in range(0, len(operators), len(batch.owner)):
        clear(batch)
        for s in range(first, min(first + len(batch.owner), len(operators))):
            add(
                gather, batch, Operator(operators[s, 0], operators[s, 1], operators[s, 2], operators[s, 3]), 1e3, 1e3, s
            )
        measure_score(panel, gather, batch)
        for s in range(batch.used[0]):
            scores[first + s] = batch.result[s, SCORE]


@_compiled
def _by_kernel(panel: Panel, operators: Doubles, scores: Doubles, gather: Gather, batch: Batch) -> None:
    _sweep(panel, operators, scores, gather, batch)


@_compiled
def _by_plain_loop(traces: Singles, m: Singles, h: Singles, operators: Singles, scores: Doubles) -> None:
    stack = np.zeros(WINDOW, np.float32)
    for s, (t0, p, X, H) in enumerate(operators):
        stack[:], energy = 0, np.float32(0)
        for k in range(len(traces)):
            start = math.sqrt((t0 + p * m[k]) ** 2 + t0 * (X * m[k] ** 2 + H * h[k] ** 2)) - np.float32(
                WINDOW / 2 - 0.5
            )
            first = int(start)
            if 0 <= first < traces.shape[1] - WINDOW:
                fraction = start - np.float32(first)
                for j in range(WINDOW):
                    u = traces[k, first + j] + fraction * (traces[k, first + j + 1] - traces[k, first + j])
                    stack[j] += u
                    energy += u * u
        scores[s] = (stack * stack).sum() / energy


def semblance_rates(threads: int, rounds: int = 25, clock: Callable[[], float] = time.perf_counter) -> Rates:
    """Both loops on 21 midpoints of 48 traces of 1000 samples, with the same operators and the same results."""
    random = np.random.default_rng(0)
    m, h = np.repeat(np.arange(-10.0, 11), 48), np.tile(np.arange(48.0), 21)
    traces = random.standard_normal((len(m), 1000), np.float32)
    t0 = np.repeat(np.arange(100.0, 900), 25)
    operators = np.column_stack([t0, *random.uniform((-2, -1, 2), (2, 1, 9), (len(t0), 3)).T / [t0**0, t0, t0]])
    surface = Surface(FLAT, 0, np.ones((1, 6)))
    panel = Panel(np.pad(traces, ((0, 0), (PAD, PAD))), m, h, np.zeros((len(m), 2)), surface, -float(PAD), 1.0, WINDOW)
    scores, few = np.zeros((2, threads, len(t0))), len(t0) // 5
    singles = [each.astype(np.float32) for each in (m, h, operators[:few])]
    loops: list[Callable[[int], None]] = [
        lambda k: _by_kernel(
            panel, operators, scores[0, k], new_gather(panel), new_batch(formula_named("hyperbolic"), 500)
        ),
        lambda k: _by_plain_loop(traces, *singles, scores[1, k]),
    ]
    best = np.min([[_seconds(loop, threads, clock) for loop in loops] for _ in range(rounds)], axis=0)
    np.testing.assert_allclose(scores[0, :, :few], scores[1, :, :few], atol=0.01)
    return Rates(threads * len(m) * len(t0) / best[0], threads * len(m) * few / best[1])


def _seconds(loop: Callable[[int], None], threads: int, clock: Callable[[], float] = time.perf_counter) -> float:
    with ThreadPoolExecutor(threads) as pool:
        start = clock()
        list(pool.map(loop, range(threads)))
        return clock() - start


@_compiled
def _plain_migration(cube: Singles, dx: float, dh: float, reach: int, image: Doubles) -> None:
    for source, offset in np.ndindex(cube.shape[:2]):
        for k in range(max(source - reach, 0), min(source + reach + 1, len(image))):
            m, h = (source - k) * dx, offset * dh
            for sample in range(image.shape[1]):
                at = math.sqrt(0.25 * sample**2 + (m - h) ** 2) + math.sqrt(0.25 * sample**2 + (m + h) ** 2)
                if at < cube.shape[2] - 1:
                    before, after = cube[source, offset, int(at)], cube[source, offset, int(at) + 1]
                    image[k, sample] += before + at % 1 * (after - before)


def plain_migration_seconds(cube: Singles, dx: float, dh: float, reach: int) -> float:
    """A bare diffraction sum on one thread: no weights and no filters. The steps are in samples of one-way time."""
    image = np.zeros((len(cube), cube.shape[2]))
    _plain_migration(cube[:1], dx, dh, reach, image)
    return _seconds(lambda _: _plain_migration(cube, dx, dh, reach, image), 1)
