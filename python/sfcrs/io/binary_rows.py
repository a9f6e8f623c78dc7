"""Reading the rows of a binary file, here or on another machine that sees the same file."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcrs.core.arrays import Indices, Singles
from sfcrs.core.errors import InputError

_PROBE = 1 << 16  # bytes that are compared at each end of a file, and in its middle


class RowLayout(NamedTuple):
    """How the rows lie in a file."""

    name: str  # for messages
    start: int  # the byte at which the first one begins
    length: int  # in samples
    type: np.dtype[Any]

    def read(self, descriptor: int, numbers: Indices) -> NDArray[Any]:
        """These rows in this order, in the stored type and this machine's byte order."""
        rows = np.empty((len(numbers), self.length), self.type)
        buffer = rows.reshape(-1).view(np.uint8).data
        row_bytes = self.length * self.type.itemsize
        for first, end in runs(numbers):
            at, position = first * row_bytes, self.start + int(numbers[first]) * row_bytes
            while at < end * row_bytes:
                count = os.preadv(descriptor, [buffer[at : end * row_bytes]], position)
                if not count:
                    raise InputError(f"the samples of {self.name} were cut short while they were being read")
                at, position = at + count, position + count
        return rows.astype(self.type.newbyteorder("="), copy=False)


class UnseenFileError(Exception):
    """This machine has no such file, or has another one under its name."""


class SharedTraces(NamedTuple):
    """The traces of a file that has a name. Unlike an open file, this can be sent to a worker."""

    path: Path
    fingerprint: str
    layout: RowLayout

    def read(self, numbers: Indices) -> Singles:
        with self._opened() as descriptor, np.errstate(over="ignore"):
            return np.ascontiguousarray(self.layout.read(descriptor, numbers), np.float32)

    @contextmanager
    def _opened(self) -> Iterator[int]:
        with ExitStack() as exits:
            try:
                descriptor = os.open(self.path, os.O_RDONLY | os.O_NONBLOCK)  # a pipe of that name must not hang it
                exits.callback(os.close, descriptor)
                is_same = fingerprint_of(descriptor) == self.fingerprint
            except OSError:
                is_same = False
            if not is_same:
                raise UnseenFileError(self.path)
            yield descriptor


def fingerprint_of(descriptor: int) -> str:
    """Of the size, the time of the last change and some of the bytes. Device numbers differ between machines."""
    status = os.fstat(descriptor)
    digest = hashlib.sha256(f"{status.st_size} {status.st_mtime_ns}".encode())
    for position in (0, status.st_size // 2, max(status.st_size - _PROBE, 0)):
        digest.update(os.pread(descriptor, _PROBE, position))
    return digest.hexdigest()


def runs(numbers: Indices) -> Iterator[tuple[int, int]]:
    """The first and end index of each stretch of consecutive numbers."""
    starts = np.flatnonzero(np.diff(numbers, prepend=-2) != 1).tolist()
    return zip(starts, [*starts[1:], len(numbers)], strict=False)
