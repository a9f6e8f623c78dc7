"""Letting one process compile a kernel, while others that need it wait for the result."""

import fcntl
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

_LONGEST_WAIT = 120.0  # seconds. No kernel takes so long, so the other process has been suspended
_PAUSE = 0.05  # seconds between two attempts


class CompileLock:
    """It only saves work. Where a file cannot be locked, each process compiles for itself."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: BinaryIO | None = None

    def acquire(self, while_waiting: Callable[[], None]) -> None:
        self.release()
        deadline = time.monotonic() + _LONGEST_WAIT
        with suppress(OSError):
            self._file = self._path.open("ab")
            while not _is_locked_now(self._file) and time.monotonic() < deadline:
                while_waiting()
                time.sleep(_PAUSE)

    def release(self) -> None:
        if self._file:
            self._file.close()
            self._file = None


def _is_locked_now(file: BinaryIO) -> bool:
    """Try to take the lock. False if another process has it."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
