"""Drawing the report's pictures on all cores. matplotlib draws in Python, so threads would not help."""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from multiprocessing.connection import Connection, Pipe, wait
from typing import NamedTuple

from sfcrs.runtime.forks import CAN_FORK, forked, wait_for

_MOST_WORKERS = 8  # one process prepares the pictures, and cannot keep more at work


class Drawing:
    """The bytes of a picture's file. Inside `drawing_on`, they are there only at the end of that context."""

    def __init__(self, draw: Callable[[], bytes]) -> None:
        """`draw` is sent to another process, so it must be possible to pickle it."""
        self.content = b""
        if workers := _workers.get():
            workers.start(_Order(self, draw))
        else:
            self.content = draw()


@contextmanager
def drawing_on(cores: int) -> Iterator[None]:
    """Each Drawing is made by another process, while this one prepares the next."""
    if not CAN_FORK or cores == 1:
        yield
        return
    workers = _Workers()
    before = _workers.set(workers)
    try:
        for _ in range(min(cores, _MOST_WORKERS)):
            workers.add()
        yield
        workers.finish()
    finally:
        _workers.reset(before)
        workers.stop()


class _Order(NamedTuple):
    drawing: Drawing
    draw: Callable[[], bytes]


class _Workers:
    """A worker ends at any error. Its picture is then drawn by this process, which so meets the error itself."""

    def __init__(self) -> None:
        self._processes: dict[Connection, int] = {}
        self._idle: list[Connection] = []
        self._busy: dict[Connection, _Order] = {}

    def add(self) -> None:
        ours, theirs = Pipe()

        def work() -> None:
            for each in (ours, *self._processes):  # or a worker would not see when this process is killed
                each.close()
            with suppress(Exception):
                while True:
                    draw = theirs.recv()
                    theirs.send_bytes(draw())

        with theirs:
            self._processes[ours] = forked(work)
        self._idle.append(ours)

    def start(self, order: _Order) -> None:
        while self._busy and not self._idle:
            self._collect_one()
        if not self._idle:
            order.drawing.content = order.draw()
            return
        worker = self._idle.pop()
        self._busy[worker] = order
        with suppress(OSError):  # a worker that has ended is noticed when its picture is collected
            worker.send(order.draw)

    def finish(self) -> None:
        while self._busy:
            self._collect_one()

    def stop(self) -> None:
        for worker, process in self._processes.items():
            os.kill(process, signal.SIGKILL)
            wait_for(process)
            worker.close()

    def _collect_one(self) -> None:
        ready = wait(list(self._busy))
        worker = next(each for each in self._busy if each in ready)
        order = self._busy.pop(worker)
        with suppress(EOFError, OSError):
            order.drawing.content = worker.recv_bytes()
            self._idle.append(worker)
            return
        order.drawing.content = order.draw()


_workers: ContextVar[_Workers | None] = ContextVar("workers", default=None)
