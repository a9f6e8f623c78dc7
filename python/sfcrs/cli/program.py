"""What makes a function a program: self-documentation, one-line errors, and a clean end."""

import gc
import logging
import os
import signal
import stat
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, NoReturn

from sfcrs.cli.arguments import parse
from sfcrs.cli.job import Job, Options
from sfcrs.cli.selfdoc import Description
from sfcrs.core.errors import InputError, InputWarning, ToldError, cause_of
from sfcrs.core.text import printable
from sfcrs.runtime.forks import CAN_FORK, STOPPING_SIGNALS, may_copy_itself

_PATIENCE = 0.5  # seconds, after which a stop that has had no effect is raised again
_received: list[signal.Signals] = []  # the signal that is ending the program


class _Stopped(BaseException):
    """A signal has asked the program to end."""


@dataclass(frozen=True)
class Program(Generic[Options]):
    """Calling it runs the body on the process's arguments, and ends the process."""

    description: Description
    options: type[Options]
    body: Callable[[Job[Options]], None]

    def __call__(self) -> NoReturn:
        _replace_closed_stderr()
        # By force, since a program that sfcrsline has started is a copy of it, and would speak under its name.
        logging.basicConfig(format=f"{self.description.name}: %(message)s", force=True)
        logging.raiseExceptions = False  # a closed stderr is no failure
        warnings.simplefilter("default", InputWarning)
        gc.set_threshold(200_000)  # until `Job.run`: imports leave no garbage, and looking for it slows them
        try:
            for number in STOPPING_SIGNALS:
                if signal.getsignal(number) is not signal.SIG_IGN:
                    signal.signal(number, _stop)
            os._exit(self._status())  # all files are closed, and taking numba apart would cost a tenth of a second
        finally:  # not only for _Stopped: a library that meets it while loading may raise an error of its own
            for number in _received:
                signal.signal(number, signal.SIG_DFL)
                signal.raise_signal(number)  # so that a calling shell stops too

    def _status(self) -> int:
        """Run the program, and give its exit status."""
        try:
            self._run(sys.argv[1:])
            sys.stdout.flush()
        except ToldError:
            return 1
        except (InputError, OSError, MemoryError) as error:
            if _received:
                raise
            self._say(cause_of(error))
            return 1
        return 0

    def _run(self, arguments: list[str]) -> None:
        if {"--help", "-h"} & set(arguments) or not (arguments or _has_input()):
            print(self.description)
            return
        given = parse(self.options, arguments)
        may_copy_itself.set(CAN_FORK)
        with Job(self.description.name, given) as job:
            warnings.showwarning = job.show_warning
            self.body(job)
            if _received:  # Python has dropped the stop, and the work has ended before it was raised again
                raise _Stopped

    def _say(self, message: str) -> None:
        with suppress(OSError):
            print(f"{self.description.name}: {printable(message)}", file=sys.stderr, flush=True)


def program(
    name: str, options: type[Options], text: str | None, synopsis: str, example: str
) -> Callable[[Callable[[Job[Options]], None]], Program[Options]]:
    """Declare a program. Its body should import the library itself, so that self-documentation stays quick."""
    return lambda body: Program(Description(name, text or "", synopsis, example, options), options, body)


def _stop(number: int, _: object) -> NoReturn:
    _received.append(signal.Signals(number))
    for each in STOPPING_SIGNALS:  # a second signal must not cut the cleaning short
        signal.signal(each, signal.SIG_IGN)

    def insist(*_: object) -> None:
        """Python drops an exception that meets it in a finaliser or a callback, as while kernels are loaded."""
        if sys.exception() is None:  # or else the cleaning is under way
            raise _Stopped

    sys.unraisablehook = lambda _: None  # a dropped stop would print a traceback
    signal.signal(signal.SIGALRM, insist)
    signal.setitimer(signal.ITIMER_REAL, _PATIENCE, _PATIENCE)
    raise _Stopped


def _replace_closed_stderr() -> None:
    """Or else messages would go to the standard output, or into the first file that is opened."""
    if sys.stderr is None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        sys.stderr = os.fdopen(2, "w")


def _has_input() -> bool:
    if sys.stdin is None or stat.S_ISCHR(os.fstat(0).st_mode):
        return False
    return bool(sys.stdin.buffer.peek(1))  # type: ignore[union-attr]
