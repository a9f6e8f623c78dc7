"""Starting the programs of a flow without their imports.

A program needs most of a second to load numba, scipy and its own modules, and a flow runs twenty programs. So sfcrsline
keeps an idle copy of itself, the server, which has those modules. Each program is a copy of the server.
"""

import gc
import importlib
import os
import pickle
import select
import signal
import socket
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from sfcrs.runtime.forks import CAN_FORK, STOPPING_SIGNALS, forked, wait_for

_KILLED = -signal.SIGKILL  # the status of a process whose server has gone


class ServedProcess(NamedTuple):
    channel: socket.socket  # on which the server sends the exit status

    def wait(self) -> int:
        with self.channel, suppress(OSError, ValueError):
            return int(self.channel.recv(16))
        return _KILLED


class ForkServer(NamedTuple):
    """The way to a server. A child process may inherit it."""

    requests: socket.socket

    def start(self, work: Callable[[], None], streams: Sequence[int] = ()) -> ServedProcess:
        """Do the work in a new process. `streams` are the descriptors of its standard input and output."""
        ours, theirs = socket.socketpair()
        with theirs:
            socket.send_fds(self.requests, [b"."], [theirs.fileno(), *streams])
        ours.sendall(pickle.dumps(work))
        return ServedProcess(ours)


@contextmanager
def serving(modules: Sequence[str]) -> Iterator[tuple[ForkServer | None, Callable[[], None]]]:
    """A server that imports these modules, if the system allows one; and a function that stops all its processes.

    They are also stopped at the end of the context, and if this process is killed.
    """
    if not (CAN_FORK and sys.stdin and sys.stdout):
        yield None, lambda: None
        return
    ours, theirs = socket.socketpair()
    life, watched_life = socket.socketpair()  # nothing is sent: the server only sees when this end is closed

    def serve() -> None:
        ours.close()
        life.close()
        _Server(theirs, watched_life).run(list(modules))

    sys.stdout.flush()  # or each copy would print it again
    with theirs, watched_life:
        server = forked(serve)
    try:
        with ours, life:
            yield ForkServer(ours), life.close
    finally:
        wait_for(server)


def run_program(module: str, command: list[str], folder: Path, environment: dict[str, str]) -> None:
    """Be the program of that module, as if it had been started by this command."""
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = command
    with suppress(OSError):
        Path("/proc/self/comm").write_text(Path(command[0]).name)  # the name that `top` shows
    importlib.import_module(module).main()


class _Running(NamedTuple):
    process: int
    channel: socket.socket


class _Server:
    def __init__(self, requests: socket.socket, life: socket.socket) -> None:
        self._requests = requests
        self._life = life
        self._running: dict[int, _Running] = {}  # by a pipe whose other end closes when the process ends

    def run(self, modules: list[str]) -> None:
        """The modules are imported while there is nothing else to do."""
        signal.pthread_sigmask(signal.SIG_BLOCK, STOPPING_SIGNALS)  # it must outlive its processes, to wait for them
        while True:
            watched: list[socket.socket | int] = [self._life, self._requests, *self._running]
            ready, _, _ = select.select(watched, [], [], 0 if modules else None)
            if self._life in ready:
                break
            for pipe in self._running.keys() & set(ready):
                self._report_end(pipe)
            if self._requests in ready:
                self._start_next()
            if not ready:
                with suppress(Exception):  # the program that needs the module will tell
                    importlib.import_module(modules.pop(0))
        for each in self._running.values():
            os.kill(each.process, signal.SIGTERM)
        for pipe in list(self._running):
            self._report_end(pipe)

    def _start_next(self) -> None:
        _, descriptors, _, _ = socket.recv_fds(self._requests, 1, maxfds=3)
        if not descriptors:  # the other end has been closed, and `life` will follow
            return
        channel, streams = socket.socket(fileno=descriptors[0]), descriptors[1:]
        pipe, held_end = os.pipe()
        gc.freeze()  # or the collector of each copy would write to, and so duplicate, the memory of all modules
        self._running[pipe] = _Running(forked(partial(self._work, channel, streams)), channel)
        for each in (held_end, *streams):
            os.close(each)

    def _work(self, channel: socket.socket, streams: list[int]) -> None:
        """In the new process."""
        with channel, channel.makefile("rb") as request:
            work = pickle.load(request)
        for each in (self._requests, self._life, *(other.channel for other in self._running.values())):
            each.close()
        if streams:
            _take_streams(*streams)
        work()

    def _report_end(self, pipe: int) -> None:
        process, channel = self._running.pop(pipe)
        os.close(pipe)
        status = wait_for(process)
        with channel, suppress(OSError):  # nobody may be waiting
            channel.sendall(str(status).encode())


def _take_streams(stdin: int, stdout: int) -> None:
    """Python's own objects remember what kind of file they had, so they are replaced too."""
    for standard, given in enumerate((stdin, stdout)):
        os.dup2(given, standard)
        os.close(given)
    sys.stdin = os.fdopen(0, "r", closefd=False)
    sys.stdout = os.fdopen(1, "w", closefd=False)
