"""Cutting a line into blocks that fit in memory, and running a method on each."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Protocol

from sfcrs.arrays import Singles
from sfcrs.blocks.threads import Threads, usable_cores
from sfcrs.dataset import Product
from sfcrs.methods.parameters import DEFAULT_MEMSIZE, Resources

Results = dict[str, Singles]  # for each product, the rows that a block fills
Work = Callable[[Threads], Results]

_FEWEST = 8  # outputs in a block, however little memory there is


class Method(Protocol):
    """Maps a range of outputs, in order along the line, and the input within its halo to that range's results.

    The samples must not depend on the range that they are computed in.
    """

    @property
    def count(self) -> int:
        """How many outputs there are."""

    @property
    def products(self) -> Mapping[str, Product]:
        """What the method gives, its main result first."""

    @property
    def chosen(self) -> Mapping[str, object]:
        """The values that it has derived, by parameter name."""

    def memory(self, outputs: range) -> float:
        """About how many bytes the block takes."""

    def load(self, outputs: range) -> Work:
        """Read the block's input. The work that is left needs no file, and can be pickled."""


def run_blocks(
    method: Method, resources: Resources, report: Callable[[float], None] = lambda done: None
) -> Iterator[tuple[range, Results]]:
    """The results block by block. `report` is told of the outputs done, in fractions as they accrue."""
    for outputs in cut(method, _memsize(resources) * 2**20):
        threads = Threads(resources.threads or usable_cores(), partial(_report_share, report, len(outputs)))
        yield outputs, method.load(outputs)(threads)


def _report_share(report: Callable[[float], None], count: int, share: float) -> None:
    report(share * count)


def cut(method: Method, budget: float) -> Iterator[range]:
    """Consecutive ranges of the outputs, each as long as fits the budget in bytes."""
    first = 0
    while first < method.count:
        low, high = min(first + _FEWEST, method.count), method.count
        allowed = max(budget, 1.25 * method.memory(range(first, low)))  # a halo over the budget must at least pay
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if method.memory(range(first, middle)) <= allowed else (low, middle - 1)
        yield range(first, low)
        first = low


def _memsize(resources: Resources) -> float:
    inherited = os.environ.get("RSFMEMSIZE", "").strip()
    asked = resources.memsize or (int(inherited) if inherited.isdecimal() else 0) or DEFAULT_MEMSIZE
    return min(asked, 4096)  # more gains nothing, and the kernels index a block with 32 bits
