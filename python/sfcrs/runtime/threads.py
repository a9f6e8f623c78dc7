"""Sharing the midpoints of a block among threads. The kernels release the GIL, so plain threads are enough."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed

from sfcrs.runtime.block_progress import BlockProgress


def usable_cores() -> int:
    """OMP_NUM_THREADS, else the cores that this process may run on."""
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    """Runs the stages of a block."""

    def __init__(self, count: int, progress: BlockProgress | None = None, share: float = 1.0) -> None:
        self.count, self._progress, self._share = count, progress, share

    def for_part(self, share: float) -> "Threads":
        """The same threads, for a stage that is done in parts: the progress counts each run as that share of it."""
        return Threads(self.count, self._progress, self._share * share)

    def each(
        self, items: range, work: Callable[..., None], room: Callable[[], tuple[object, ...]] = tuple, most: int = 16
    ) -> None:
        """Call `work(first, end, *room)` on pieces of at `most` items; each thread has a room of its own."""
        size = min(max(len(items) // (8 * self.count), 1), most)
        starts = iter(range(items.start, items.stop, size))
        lock, stop = threading.Lock(), threading.Event()

        def serve() -> None:
            own = room()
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
