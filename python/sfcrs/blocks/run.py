"""Cutting a line into blocks that fit in memory, and running a method on each."""

import os
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from sfcrs.arrays import Singles
from sfcrs.axis import Axis
from sfcrs.blocks.panels import MOST_ELEMENTS, load_panel
from sfcrs.blocks.threads import Threads, usable_cores
from sfcrs.kernels.gather import PAD, Panel
from sfcrs.methods.parameters import DEFAULT_MEMSIZE, Resources
from sfcrs.survey import Survey

Results = dict[str, Singles]  # by name; the second axis from the end runs over the block's output traces

_FEWEST, _MOST = 8, 512  # output midpoints in a block


class Method(Protocol):
    """Maps a range of output midpoints, and the traces within its halo, to that range's output.

    The samples must not depend on the range that they are computed in.
    """

    @property
    def x(self) -> Axis:
        """The output midpoints."""

    def halo(self, outputs: range) -> tuple[float, float]:
        """The first and last midpoint, in columns, of the traces that these outputs need."""

    def memory(self, outputs: range, panel_bytes: int) -> float:
        """About how many bytes the block takes, given those of its traces."""

    def process(self, outputs: range, panel: Panel, threads: Threads) -> Results:
        """Do the work."""


def run_blocks(
    method: Method, survey: Survey, resources: Resources, report: Callable[[float], None] = lambda done: None
) -> Iterator[tuple[range, Results]]:
    """The results block by block. `report` is told of the output midpoints done, in fractions as they accrue."""
    for outputs in cut(method, survey, _memsize(resources) * 2**20):
        threads = Threads(resources.threads or usable_cores(), lambda share, n=len(outputs): report(share * n))  # type: ignore[misc]
        yield outputs, method.process(outputs, load_panel(survey, survey.rows(*method.halo(outputs))), threads)


def collect(blocks: Iterator[tuple[range, Results]]) -> Results:
    """Join the blocks in memory."""
    parts = [results for _, results in blocks]
    return {name: np.concatenate([part[name] for part in parts], axis=-2) for name in parts[0]}


def cut(method: Method, survey: Survey, budget: float) -> Iterator[range]:
    """Consecutive ranges of the output midpoints, each as long as fits the budget in bytes."""

    def fits(outputs: range) -> bool:
        rows = survey.rows(*method.halo(outputs))
        elements = (rows.stop - rows.start) * (survey.line.time.n + 2 * PAD)
        return method.memory(outputs, 4 * elements) <= budget and elements <= MOST_ELEMENTS // 4

    first = 0
    while first < method.x.n:
        low, high = (min(first + size, method.x.n) for size in (_FEWEST, _MOST))
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if fits(range(first, middle)) else (low, middle - 1)
        yield range(first, low)
        first = low


def _memsize(resources: Resources) -> float:
    inherited = os.environ.get("RSFMEMSIZE", "").strip()
    return resources.memsize or (int(inherited) if inherited.isdecimal() else 0) or DEFAULT_MEMSIZE
