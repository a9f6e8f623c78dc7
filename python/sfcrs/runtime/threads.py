"""Sharing the midpoints of a block among threads. The kernels release the GIL, so plain threads are enough."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from typing import TypeVar

from sfcrs.runtime.block_progress import BlockProgress
from sfcrs.runtime.forks import may_copy_itself
from sfcrs.runtime.worker_processes import worker_processes

_PIECES_PER_THREAD = 8  # with fewer, threads wait for the slowest piece; with more, calls from Python add up

_Result = TypeVar("_Result")


def usable_cores() -> int:
    """OMP_NUM_THREADS, else the cores that this process may run on."""
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return own_cores()


def own_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    """Runs the stages of a block."""

    def __init__(self, count: int, progress: BlockProgress | None = None, share: float = 1.0) -> None:
        self.count, self._progress, self._share = count, progress, share

    def for_part(self, share: float) -> "Threads":
        """The same threads, for a stage that is done in parts: the progress counts each run as that share of it."""
        return Threads(self.count, self._progress, self._share * share)

    def at_most(self, count: int) -> "Threads":
        """Fewer of them, for a stage in which each needs much memory."""
        return Threads(min(self.count, count), self._progress, self._share)

    def each(
        self, items: range, work: Callable[..., None], scratch: Callable[[], tuple[object, ...]] = tuple, most: int = 16
    ) -> None:
        """Call `work(first, end, *arrays)` on pieces of at `most` items.

        Each thread calls `scratch` once, to get scratch arrays of its own.
        """
        size = min(max(len(items) // (_PIECES_PER_THREAD * self.count), 1), most)
        starts = iter(range(items.start, items.stop, size))
        lock, stop = threading.Lock(), threading.Event()

        def serve() -> None:
            own = scratch()
            while not stop.is_set():
                with lock:
                    first = next(starts, None)
                if first is None:
                    return
                end = min(first + size, items.stop)
                work(first, end, *own)
                if self._progress:
                    with lock:
                        self._progress.count(work, self._share * (end - first) / len(items))

        count = max(min(self.count, len(items)), 1)
        pool = ThreadPoolExecutor(count)
        try:  # the calling thread only waits, so that it sees a signal at once
            for server in as_completed([pool.submit(serve) for _ in range(count)]):
                server.result()
        finally:
            stop.set()
            pool.shutdown(wait=False)

    def each_in_python(self, calls: Sequence[Callable[[], _Result]], take: Callable[[int, _Result], None]) -> None:
        """Make the calls, and pass each one's number and result to `take`.

        Many short steps of numpy keep threads waiting for the GIL. So processes do this, where they are safe.
        """
        count = min(self.count, len(calls))
        lock = threading.Lock()

        def counted(number: int, result: _Result) -> None:
            take(number, result)
            if self._progress:
                with lock:
                    self._progress.count(calls[number], self._share / len(calls))

        if count < 2 or not may_copy_itself.get():
            Threads(self.count).each(range(len(calls)), lambda first, _: counted(first, calls[first]()), most=1)
            return
        with worker_processes(count, lambda number: calls[number]()) as workers:
            for number in range(len(calls)):
                workers.start(number, partial(counted, number))
