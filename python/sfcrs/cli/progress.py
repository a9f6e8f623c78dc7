"""Showing how far a run has come, and noticing when nobody waits for it any more."""

import select
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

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
        from tqdm import tqdm

        layout = "{desc}: {percentage:3.0f}% |{bar}| {elapsed}, {remaining} left"
        with tqdm(desc=name, total=total, bar_format=layout, leave=False) as bar:

            def report(amount: float) -> None:
                check_pipe(amount)
                bar.update(min(amount, total - bar.n))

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
