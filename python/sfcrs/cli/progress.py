"""Showing how far a run has come, and noticing when nobody waits for it any more."""

import errno
import fcntl
import select
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import timedelta
from typing import Any

_TELLING_SHARE = 0.01  # before this, the time so far is mostly that of starting up
_LOG_SECONDS = 10


@contextmanager
def progress(name: str, total: int, verbose: bool) -> Iterator[Callable[[float], None]]:
    """A function to call with each further amount done. A terminal gets a bar; a log gets lines, if `verbose`."""
    reader = select.poll()
    reader.register(sys.stdout, 0)  # only errors: the pipe's other end has closed

    def check_pipe(_: float) -> None:
        if reader.poll(0):
            raise BrokenPipeError

    if sys.stderr.isatty():
        with closing(_Bar(name, total)) as bar:

            def report(amount: float) -> None:
                check_pipe(amount)
                bar.advance(amount)

            bar.advance(0)
            yield report
    else:
        done = 0.0
        started = told = time.monotonic()

        def log(amount: float) -> None:
            nonlocal done, told
            check_pipe(amount)
            done += amount
            if verbose and time.monotonic() > told + _LOG_SECONDS:
                told = time.monotonic()
                print_above_bar(f"{name}: {_state(min(done / total, 1), told - started)}")

        yield log
        if verbose:
            print_above_bar(f"{name}: 100% done")


class _Bar:
    """Programs that share a terminal would draw over one another. So a bar appears only when no other is shown."""

    def __init__(self, name: str, total: int) -> None:
        self._name = name
        self._total = total
        self._done = 0.0
        self._shown: Any = None

    def advance(self, amount: float) -> None:
        amount = min(amount, self._total - self._done)
        self._done += amount
        if self._shown is not None:
            self._shown.update(amount)
        elif _takes_terminal():
            from tqdm import tqdm

            layout = "{desc}: {percentage:3.0f}% |{bar}| {elapsed}, {remaining} left"
            self._shown = tqdm(desc=self._name, total=self._total, initial=self._done, bar_format=layout, leave=False)

    def close(self) -> None:
        if self._shown is not None:
            self._shown.close()
            with suppress(OSError):
                fcntl.lockf(sys.stderr, fcntl.LOCK_UN)


def _takes_terminal() -> bool:
    """False if another process has it. A terminal that cannot be locked is taken to be free."""
    try:
        fcntl.lockf(sys.stderr, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


def _state(share: float, seconds: float) -> str:
    """The share that is done after so many seconds, and the time that the rest takes at that rate."""
    if share < _TELLING_SHARE:
        return f"{share:.0%} done"
    left = timedelta(seconds=round(seconds * (1 - share) / share))
    return f"{share:.0%} done, about {left} left"


def print_above_bar(line: str) -> None:
    """Print to stderr without tearing a bar."""
    with suppress(OSError):  # nobody reads the messages any more, but the result is still wanted
        if sys.stderr.isatty():
            from tqdm import tqdm

            tqdm.write(line, file=sys.stderr)
        else:
            print(line, file=sys.stderr, flush=True)
