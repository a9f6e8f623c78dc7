"""Sharing work among copies of this process. For work in Python, which threads would only take turns at."""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, NamedTuple

from sfcrs.runtime.forks import forked, wait_for


class _Order(NamedTuple):
    request: Any
    take: Callable[[Any], None]


class WorkerProcesses:
    """Each gives `answer(request)`. Requests and answers are pickled, but `answer` and all that it reads are not.

    A worker ends at any error. Its request is then answered by this process, which so meets the error itself.
    """

    def __init__(self, answer: Callable[[Any], Any]) -> None:
        self._answer = answer
        self._processes: dict[Connection, int] = {}
        self._idle: list[Connection] = []
        self._busy: dict[Connection, _Order] = {}

    def start(self, request: Any, take: Callable[[Any], None]) -> None:
        """`take` is given the answer, at the latest when the context of `worker_processes` ends."""
        while self._busy and not self._idle:
            self._collect_one()
        if not self._idle:
            take(self._answer(request))
            return
        worker = self._idle.pop()
        self._busy[worker] = _Order(request, take)
        with suppress(OSError):  # a worker that has ended is noticed when its answer is collected
            worker.send(request)

    def add(self) -> None:
        ours, theirs = Pipe()

        def work() -> None:
            for each in (ours, *self._processes):  # or a worker would not see when this process is killed
                each.close()
            with suppress(Exception):
                while True:
                    theirs.send(self._answer(theirs.recv()))

        with theirs:
            self._processes[ours] = forked(work)
        self._idle.append(ours)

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
        try:
            answer = worker.recv()
        except (EOFError, OSError):
            answer = self._answer(order.request)
        else:
            self._idle.append(worker)
        order.take(answer)


@contextmanager
def worker_processes(count: int, answer: Callable[[Any], Any]) -> Iterator[WorkerProcesses]:
    """No worker outlives the context. If the system refuses more processes, fewer work."""
    workers = WorkerProcesses(answer)
    try:
        with suppress(OSError):
            for _ in range(count):
                workers.add()
        yield workers
        workers.finish()
    finally:
        workers.stop()
