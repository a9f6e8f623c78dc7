"""Running blocks on the workers of a Dask scheduler.

A block's input travels with its task, so the workers need no shared disk, and the scheduler can hand the task of a
lost worker to another. Where the workers do see the file of a 3-D survey, they read its traces themselves.
"""

import logging
import math
import pickle
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Self

import numpy as np

from sfcrs.core.errors import InputError, warn
from sfcrs.core.version import code_digest
from sfcrs.runtime.method import ReadingWork, Results, Work
from sfcrs.runtime.threads import usable_cores

# Longer timeouts suit a slow network; shorter ones report a lost scheduler sooner.
_CONNECT_SECONDS = 8
_CLOSE_SECONDS = 2
_ANSWER_SECONDS = 20
_ASK_SECONDS = 2  # between checks that the scheduler still answers
_PATIENCE_SECONDS = 20  # without a worker, before the user is told


class Cluster:
    """A context. `address` is that of a running scheduler, or `local` for worker processes on this machine."""

    def __init__(self, address: str, threads: int | None) -> None:
        self._address, self._threads, self._code = address, threads, code_digest()
        self._running: dict[Any, tuple[range, Work | None]] = {}  # with the work, if it was sent without its input
        self._workers_see_files = True  # until one does not
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        try:
            import distributed
        except ImportError:
            raise InputError('scheduler= needs Dask; install the cluster extra with pip install ".[cluster]"') from None
        with ExitStack() as exits:
            for logger in map(logging.getLogger, ("distributed", "distributed.client")):
                exits.callback(logger.setLevel, logger.level)
                logger.setLevel(logging.CRITICAL)  # a failure comes back as an exception, and is then told in one line
            target: Any = self._address
            if self._address == "local":
                workers, self._threads = self._threads or usable_cores(), 1
                options = {"dashboard_address": None, "host": "127.0.0.1", "silence_logs": logging.CRITICAL}
                exits.enter_context(_main_script_hidden())
                target = exits.enter_context(
                    distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **options)
                )
            try:
                with warnings.catch_warnings(action="ignore"):  # of unlike packages; each task checks for sfcrs itself
                    self._client = distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"scheduler={self._address} cannot be reached ({_first_line(error)}); "
                    "start it, or give scheduler=local"
                ) from None
            exits.callback(self._close)
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    @property
    def slots(self) -> int:
        """How many blocks the workers can take at once. With none there yet, two are counted on."""
        return max(self._worker_threads(), 2)

    @property
    def busy(self) -> int:
        return len(self._running)

    def submit(self, outputs: range, work: Work) -> None:
        sent, unread = work, None
        if isinstance(work, ReadingWork) and self._workers_see_files:
            sent, unread = work.without_input(), work
        elif isinstance(work, ReadingWork):
            sent = work.with_input()
        arguments = *_packed(sent), self._threads or 1, self._code
        with self._failures_told(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._running[self._client.submit(_task(), *arguments, pure=False)] = outputs, unread

    def next_done(self, heartbeat: Callable[[float], None]) -> tuple[range, Results]:
        """Wait for any block. `heartbeat` is called meanwhile, and may raise to end the wait."""
        while True:
            task = self._next_task(heartbeat)
            with self._failures_told():
                results = task.result()
            outputs, unread = self._running.pop(task)
            if isinstance(results, str):
                raise InputError(results)
            if results is not None:
                return outputs, results
            assert unread
            self._workers_see_files = False
            self.submit(outputs, unread)

    def _next_task(self, heartbeat: Callable[[float], None]) -> Any:
        started = asked = time.monotonic()
        while not (done := [task for task in self._running if task.done()]):
            time.sleep(0.02)
            heartbeat(0.0)
            if time.monotonic() > asked + _ASK_SECONDS:
                asked = time.monotonic()
                if not self._worker_threads() and asked > started + _PATIENCE_SECONDS:
                    started = math.inf
                    warn(f"scheduler={self._address} has no worker; waiting for one")
        return done[0]

    def _worker_threads(self) -> int:
        """Asking also shows whether the scheduler still answers."""
        with self._failures_told():
            return int(sum(self._client.nthreads(callback_timeout=_ANSWER_SECONDS).values()))

    @contextmanager
    def _failures_told(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # whatever went wrong on another machine
            if self._client.status != "running" or isinstance(error, OSError | CancelledError):
                problem = (
                    f"scheduler={self._address} is lost; start it again, and give checkpoint= to keep what is done"
                )
                raise InputError(problem) from error
            problem = f"the cluster at scheduler={self._address} failed: {_first_line(error)}; see its logs"
            raise InputError(problem) from error

    def _close(self) -> None:
        with suppress(Exception):  # a lost scheduler does not say goodbye
            self._client.close(timeout=_CLOSE_SECONDS)


def _packed(work: Work) -> tuple[bytes, list[np.ndarray]]:
    """The pickled work, and the bytes of its arrays. Dask sends arrays as they are, but copies bytes a dozen times."""
    buffers: list[pickle.PickleBuffer] = []
    pickled = pickle.dumps(work, 5, buffer_callback=buffers.append)
    return pickled, [np.frombuffer(each.raw(), np.uint8) for each in buffers]


def _first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0][:160]


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """A new worker would run the caller's script again, and one without a `__main__` guard would start more."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {name: main[name] for name in ("__file__", "__spec__") if name in main}
    main.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        main.update(hidden)


def _task() -> Callable[..., Results | str | None]:
    """A local function travels whole. So the scheduler needs no sfcrs, and a worker without it can say so."""

    def sfcrs_block(pickled: bytes, arrays: "list[np.ndarray]", threads: int, code: str) -> "Results | str | None":
        """The results, or what is wrong, or None if the input must be sent."""
        import importlib.util
        import pickle

        if importlib.util.find_spec("sfcrs") is None:
            return "a Dask worker has no sfcrs; install the same version on every worker"
        try:
            from sfcrs.core.version import code_digest
            from sfcrs.io.binary_rows import UnseenFileError
            from sfcrs.runtime.threads import Threads

            same = code_digest() == code
        except ImportError:
            same = False
        if not same:
            return "a Dask worker has another version of sfcrs; install the same one on every worker"
        own_arrays = [each.copy() for each in arrays]  # the kernels need them aligned, and may write into them
        work: Work = pickle.loads(pickled, buffers=own_arrays)
        try:
            return work(Threads(threads))
        except UnseenFileError:
            return None

    return sfcrs_block
