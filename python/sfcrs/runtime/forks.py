"""Work in copies of this process, which start at once and have all its modules and data."""

import os
import signal
import sys
import traceback
import warnings
from collections.abc import Callable
from contextvars import ContextVar

STOPPING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
CAN_FORK = sys.platform == "linux"  # the system libraries of macOS may crash in a copy

# Set by the programs. A user's script or notebook may have threads of its own, whose locks would stay shut in a copy.
may_copy_itself: ContextVar[bool] = ContextVar("may_copy_itself", default=False)


def forked(work: Callable[[], None]) -> int:
    """Start a copy that does the work and ends. Returns its process id.

    A stopping signal simply ends the copy: this process's handlers would clean up files that are not the copy's.
    """
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, STOPPING_SIGNALS)
    try:
        # Python warns if there are other threads. Those of sfcrs have ended their work by now, and hold no lock.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            process = os.fork()
        if process == 0:
            os._exit(_status_of(work))
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
    return process


def wait_for(process: int) -> int:
    """Its exit status; or minus the signal that has ended it."""
    return os.waitstatus_to_exitcode(os.waitpid(process, 0)[1])


def _status_of(work: Callable[[], None]) -> int:
    for number in STOPPING_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOPPING_SIGNALS)
    try:
        work()
    except BaseException:
        traceback.print_exc()
        return 1
    return 0
