"""Running blocks on the workers of a Dask scheduler.

A block's input travels with its task, so the workers need no shared disk, and the scheduler can hand the task of a
lost worker to another.
"""

import logging
import pickle
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Self

from sfcrs.core.errors import InputError, warn
from sfcrs.core.version import code_digest
from sfcrs.runtime.method import Results, Work
from sfcrs.runtime.threads import Threads, usable_cores

_CONNECT_SECONDS = 8
_PATIENCE_SECONDS = 20  # without a worker, before the user is told


class Cluster:
    """A context. `address` is that of a running scheduler, or `local` for worker processes on this machine."""

    def __init__(self, address: str, threads: int | None) -> None:
        self._address, self._threads, self._code = address, threads, code_digest()
        self._running: dict[Any, range] = {}
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        try:
            import distributed
        except ImportError:
            raise InputError('scheduler= needs Dask; install the cluster extra with pip install ".[cluster]"') from None
        with ExitStack() as exits:
            logger = logging.getLogger("distributed")
            exits.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)  # a failure comes back as an exception, and is then told in one line
            target: Any = self._address
            if self._address == "local":
                workers, self._threads = self._threads or usable_cores(), 1
                options = {"dashboard_address": None, "host": "127.0.0.1", "silence_logs": logging.CRITICAL}
                target = exits.enter_context(
                    distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **options)
                )
            try:
                self._client = distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"scheduler={self._address} cannot be reached ({_first_line(error)}); start it, or give local"
                ) from None
            exits.callback(self._client.close)
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    @property
    def slots(self) -> int:
        """How many blocks the workers can take at once. With none there yet, two are counted on."""
        try:
            return max(sum(self._client.nthreads().values()), 2)
        except OSError as error:
            raise self._lost(error) from None

    @property
    def busy(self) -> int:
        return len(self._running)

    def submit(self, outputs: range, work: Work) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            task = self._client.submit(_on_worker, pickle.dumps(work, 5), self._threads or 1, self._code, pure=False)
        self._running[task] = outputs

    def next_done(self, heartbeat: Callable[[float], None]) -> tuple[range, Results]:
        """Wait for any block. `heartbeat` is called meanwhile, and may raise to end the wait."""
        check_at = time.monotonic() + _PATIENCE_SECONDS
        while not (done := [task for task in self._running if task.done()]):
            time.sleep(0.02)
            heartbeat(0.0)
            if time.monotonic() > check_at:
                check_at = float("inf")
                if self._client.status == "running" and not self._client.nthreads():
                    warn(f"scheduler={self._address} has no worker; waiting for one")
        try:
            return self._running.pop(done[0]), done[0].result()
        except InputError:
            raise
        except Exception as error:  # whatever went wrong on another machine
            raise self._lost(error) from error

    def _lost(self, error: Exception) -> InputError:
        return InputError(f"the cluster at scheduler={self._address} failed: {_first_line(error)}; see its logs")


def _first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0][:160]


def _on_worker(pickled: bytes, threads: int, code: str) -> Results:
    if code != code_digest():
        raise InputError("a Dask worker has another version of sfcrs; install the same one everywhere")
    work: Work = pickle.loads(pickled)
    return work(Threads(threads))
