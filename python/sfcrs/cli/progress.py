"""Showing how far a run has come, and noticing when nobody waits for it any more."""

import select
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress(name: str, total: int, verbose: bool) -> Iterator[Callable[[float], None]]:
    """A function to call with each further amount done. A bar shows on a terminal, or when asked for."""
    reader = select.poll()
    reader.register(sys.stdout, 0)  # only errors: the pipe's other end has closed

    def check_pipe(_: float) -> None:
        if reader.poll(0):
            raise BrokenPipeError

    on_terminal = sys.stderr.isatty()
    if not (on_terminal or verbose):
        yield check_pipe
        return
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}% |{bar}| {elapsed}, {remaining} left"
    with tqdm(desc=name, total=total, bar_format=layout, leave=verbose, mininterval=0.1 if on_terminal else 10) as bar:

        def report(amount: float) -> None:
            check_pipe(amount)
            bar.update(min(amount, total - bar.n))

        yield report
        bar.update(total - bar.n)
