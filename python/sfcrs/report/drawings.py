"""Drawing the report's pictures on all cores. matplotlib draws in Python, so threads would not help."""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sfcrs.runtime.forks import CAN_FORK
from sfcrs.runtime.worker_processes import WorkerProcesses, worker_processes

_MOST_WORKERS = 8  # one process prepares the pictures, and cannot keep more at work

_workers: ContextVar[WorkerProcesses | None] = ContextVar("workers", default=None)


class Drawing:
    """The bytes of a picture's file. Inside `drawing_on`, they are there only at the end of that context."""

    def __init__(self, draw: Callable[[], bytes]) -> None:
        """`draw` is sent to another process, so it must be possible to pickle it."""
        self.content = b""
        if workers := _workers.get():
            workers.start(draw, self._take)
        else:
            self._take(draw())

    def _take(self, content: bytes) -> None:
        self.content = content


@contextmanager
def drawing_on(cores: int) -> Iterator[None]:
    """Each Drawing is made by another process, while this one prepares the next."""
    if not CAN_FORK or cores == 1:
        yield
        return
    with worker_processes(min(cores, _MOST_WORKERS), operator.call) as workers:
        before = _workers.set(workers)
        try:
            yield
        finally:
            _workers.reset(before)
