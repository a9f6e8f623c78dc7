"""Cutting a line into blocks that fit in memory, and running a method on each."""

import math
import os
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

import numpy as np

from sfcrs.core.arrays import Singles
from sfcrs.runtime.block_progress import BlockProgress
from sfcrs.runtime.checkpoint import Checkpoint
from sfcrs.runtime.cluster import Cluster
from sfcrs.runtime.method import TALLY, Method, ReadingWork, Results, Reviewing, Staged, Tiled
from sfcrs.runtime.resources import DEFAULT_MEMSIZE, Resources
from sfcrs.runtime.threads import Threads, usable_cores

_FEWEST = 8  # outputs in a block, however little memory there is
_HALO_ALLOWANCE = 1.25  # a block whose halo alone is over the budget may still grow by this factor
_LARGEST_MEMSIZE = 4096  # more gains nothing, and the kernels index a block with 32 bits
# With checkpoint=, shorter blocks lose less work in an interruption, but each block repeats the work on its halo.
_CHECKPOINTS = 8  # blocks in a line, at least
_CHECKPOINT_LENGTH = 48  # outputs, below which a block is not cut to reach that number

_of_outer_run: ContextVar[Cluster | None] = ContextVar("cluster", default=None)


def tell_nobody(_: object) -> None:
    """Takes the place of a function that shows messages or progress."""


def run_blocks(
    method: Method,
    resources: Resources,
    report: Callable[[float], None] = tell_nobody,
    tell: Callable[[str], None] = tell_nobody,
) -> Generator[tuple[range, Results]]:
    """The results of every block, in any order. `report` is told of the outputs done, in fractions as they accrue."""
    checkpoint = Checkpoint(resources.checkpoint) if resources.checkpoint else None
    tallies: list[Singles] = []
    with ExitStack() as stack:
        cluster = _of_outer_run.get() if resources.scheduler else None
        if resources.scheduler and not cluster:
            cluster = stack.enter_context(Cluster(resources.scheduler, resources.threads))
        if isinstance(method, Staged):
            with _lent(cluster):
                report = scaled_report(report, method.run_earlier_stages(report, tell))
        longest = math.ceil(method.count / cluster.slots) if cluster else method.count
        if checkpoint:  # the same cut at every start, whatever workers there are
            longest = max(math.ceil(method.count / _CHECKPOINTS), _CHECKPOINT_LENGTH)
        blocks = list(method.blocks if isinstance(method, Tiled) else cut(method, budget_of(resources), longest))
        keys: dict[range, str] = {}  # of each block in the checkpoint

        def finished(outputs: range, results: Results, how: str = "computed") -> tuple[range, Results]:
            if checkpoint and how == "computed":
                checkpoint.save(keys[outputs], results)
            if TALLY in results:
                tallies.append(results.pop(TALLY))
            if cluster or how != "computed":
                report(len(outputs))
            tell(f"block {blocks.index(outputs) + 1} of {len(blocks)} {how}")
            return outputs, results

        def start(outputs: range) -> Iterator[tuple[range, Results]]:
            work = method.load(outputs)
            if checkpoint:
                if isinstance(work, ReadingWork):  # the key is a hash of the samples
                    work = work.with_input()
                keys[outputs] = checkpoint.key_of(work)
            if checkpoint and (saved := checkpoint.find(keys[outputs])):
                yield finished(outputs, saved, "taken from the checkpoint")
            elif cluster:
                cluster.submit(outputs, work)
            else:
                progress = BlockProgress(method.passes, len(outputs), report)
                results = work(Threads(resources.threads or usable_cores(), progress))
                progress.finish()
                yield finished(outputs, results)

        for outputs in blocks:
            yield from start(outputs)
            while cluster and cluster.busy > cluster.slots:
                yield finished(*cluster.next_done(report))
        while cluster and cluster.busy:
            yield finished(*cluster.next_done(report))
    if isinstance(method, Reviewing):
        method.review(tallies)


@contextmanager
def _lent(cluster: Cluster | None) -> Iterator[None]:
    """Let the earlier stages of a method use its workers, which take seconds to start and to load their kernels."""
    before = _of_outer_run.set(cluster)
    try:
        yield
    finally:
        _of_outer_run.reset(before)


def scaled_report(report: Callable[[float], None], factor: float) -> Callable[[float], None]:
    """For a stage whose outputs each count so much of the whole method's."""
    return lambda amount: report(factor * amount)


def joined(method: Method, resources: Resources, report: Callable[[float], None] = tell_nobody) -> Results:
    """Every product whole, in memory."""
    whole = {name: np.zeros(each.shape, each.dtype) for name, each in method.products.items()}
    for outputs, results in run_blocks(method, resources, report):
        for name, product in method.products.items():
            length = product.shape[-1]
            whole[name].reshape(-1, length)[product.row_numbers(outputs)] = results[name].reshape(-1, length)
    return whole


def cut(method: Method, budget: float, longest: int) -> Iterator[range]:
    """Consecutive ranges of the outputs, each as long as fits the budget in bytes."""
    first = 0
    while first < method.count:
        low = min(first + _FEWEST, method.count)
        high = min(first + longest, method.count)
        allowed = max(budget, _HALO_ALLOWANCE * method.memory(range(first, low)))
        while low < high:  # bisection for the last end that fits
            middle = (low + high + 1) // 2
            if method.memory(range(first, middle)) <= allowed:
                low = middle
            else:
                high = middle - 1
        yield range(first, low)
        first = low


def budget_of(resources: Resources) -> float:
    """The bytes that a block may take."""
    inherited = os.environ.get("RSFMEMSIZE", "").strip()
    asked = resources.memsize or (int(inherited) if inherited.isdecimal() else 0) or DEFAULT_MEMSIZE
    return min(asked, _LARGEST_MEMSIZE) * 2**20
