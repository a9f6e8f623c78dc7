"""Drawing the report's pictures on all cores. matplotlib draws in Python, so threads would not help."""

import os
import select
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import BinaryIO, NamedTuple

from sfcrs.runtime.forks import CAN_FORK, forked, wait_for


class Drawing:
    """The bytes of a picture's file. Inside `drawing_on`, they are there only at the end of that context."""

    def __init__(self, draw: Callable[[], bytes]) -> None:
        self.content = b""
        if copies := _copies.get():
            copies.start(self, draw)
        else:
            self.content = draw()


@contextmanager
def drawing_on(cores: int) -> Iterator[None]:
    """Each Drawing is made by a copy of this process, which meanwhile prepares the next."""
    copies = _Copies(cores)
    before = _copies.set(copies if CAN_FORK and cores > 1 else None)
    try:
        yield
        copies.wait_until(0)
    finally:
        _copies.reset(before)
        copies.stop()


class _Copy(NamedTuple):
    process: int
    drawing: Drawing
    draw: Callable[[], bytes]


class _Copies:
    def __init__(self, most: int) -> None:
        self._most = most
        self._at_work: dict[BinaryIO, _Copy] = {}  # by the pipe that brings the picture
        self._has_drawn = False

    def start(self, drawing: Drawing, draw: Callable[[], bytes]) -> None:
        if not self._has_drawn:  # the first picture loads the fonts, which the copies then have
            self._has_drawn = True
            drawing.content = draw()
            return
        self.wait_until(self._most - 1)
        reading, writing = os.pipe()

        def send() -> None:
            os.close(reading)
            with suppress(Exception), os.fdopen(writing, "wb") as pipe:
                pipe.write(draw())

        self._at_work[os.fdopen(reading, "rb")] = _Copy(forked(send), drawing, draw)
        os.close(writing)

    def wait_until(self, count: int) -> None:
        """Until no more than so many are at work."""
        while len(self._at_work) > count:
            ready, _, _ = select.select(self._at_work, [], [])
            with ready[0] as pipe:
                content = pipe.read()
            copy = self._at_work.pop(pipe)
            is_whole = wait_for(copy.process) == 0 and bool(content)
            copy.drawing.content = content if is_whole else copy.draw()  # which raises the copy's error here

    def stop(self) -> None:
        for pipe, copy in self._at_work.items():
            os.kill(copy.process, signal.SIGKILL)
            wait_for(copy.process)
            pipe.close()


_copies: ContextVar[_Copies | None] = ContextVar("copies", default=None)
