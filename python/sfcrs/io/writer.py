"""Writing RSF to files and pipes. The header goes out last, so no unfinished file looks complete."""

import getpass
import math
import os
import re
import socket
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from sfcrs.core.arrays import Indices
from sfcrs.core.dataset import Product
from sfcrs.core.errors import InputError
from sfcrs.core.header import MOST_AXES, Header, axis_keys
from sfcrs.core.text import encoded, lines_of, spelled
from sfcrs.core.version import release_name
from sfcrs.io.binary_rows import runs
from sfcrs.io.ownership import END_OF_HEADER
from sfcrs.io.pending import PendingFile, write_at


def header_text(program: str, source: Header | None, product: Product, keys: Mapping[str, object]) -> str:
    """The input's history, and then this program's record, up to the keys that describe the samples."""
    record = {**keys, **product.keys, **axis_keys(product.axes)}
    history = ""
    if source:
        history = "\n".join(lines_of(source.history)).rstrip() + "\n\n"
        for k in range(len(product.axes) + 1, MOST_AXES + 1):  # the history's further axes must not show through
            blank = {f"n{k}": 1, f"o{k}": 0, f"d{k}": 1, f"label{k}": "", f"unit{k}": ""}
            record |= {key: value for key, value in blank.items() if source.text(key)}
    return history + _history_line(program) + "".join(f"\t{key}={spelled(value)}\n" for key, value in record.items())


def _history_line(program: str) -> str:
    user = "user"
    with suppress(KeyError, OSError):  # an account without a name
        user = getpass.getuser()
    parts = (
        f"sfcrs-{release_name()}",
        program,
        "/".join(Path.cwd().parts[-2:]) + ":",
        f"{user}@{socket.gethostname()}",
    )
    return "\t".join(re.sub(r'[\x00-\x20="]', "_", part) for part in parts) + f"\t{time.ctime()}\n\n"


class RsfOutput:
    """Takes rows in any order. Without a binary's name the samples follow the header in its stream."""

    def __init__(
        self,
        target: PendingFile | BinaryIO,
        binary: str | None,
        text: str,
        product: Product,
        scratch: Path | None,
    ) -> None:
        if binary and spelled(binary) != f'"{binary}"':
            raise InputError(
                f"an RSF header cannot name the file {binary!r}; choose a name without quotes or control characters"
            )
        self._target, self._type = target, product.dtype
        kind = "int" if product.integers else "float"
        self._text = encoded(f'{text}\tdata_format="native_{kind}"\n\tesize=4\n\tin={spelled(binary or "stdin")}\n')
        self._row_bytes = product.shape[-1] * self._type.itemsize
        self._binary = PendingFile(Path(binary)) if binary else None
        self._samples = self._binary.stream if self._binary else tempfile.TemporaryFile(dir=scratch)  # noqa: SIM115
        self._pending = [each for each in (target, self._binary) if isinstance(each, PendingFile)]
        self._size = math.prod(product.shape) * self._type.itemsize
        self._start = 0 if isinstance(target, PendingFile) else os.fstat(target.fileno()).st_size

    def reserve(self) -> None:
        """Give the samples their full size, and refuse at once what cannot fit on the disk."""
        disk = os.fstatvfs(self._samples.fileno())
        free = disk.f_bavail * disk.f_frsize
        if disk.f_blocks and self._size > free:
            raise InputError(
                f"an output needs {self._size / 2**20:.4g} MB, and its disk has space for {free / 2**20:.4g} MB; "
                "free some, or set DATAPATH"
            )
        os.ftruncate(self._samples.fileno(), self._size)  # rows that are never written are zero

    def write(self, numbers: Indices, rows: NDArray[Any]) -> None:
        """Put rows in their places."""
        data = np.ascontiguousarray(rows, self._type).reshape(-1).view(np.uint8).data
        for first, end in runs(numbers):
            part = data[first * self._row_bytes : end * self._row_bytes]
            write_at(self._samples.fileno(), part, int(numbers[first]) * self._row_bytes)

    def show(self) -> None:
        """Make the file appear."""
        stream = self._target.stream if isinstance(self._target, PendingFile) else self._target
        if self._binary:
            self._binary.show()
            stream.write(self._text)
        else:
            stream.write(self._text + b"\n" + END_OF_HEADER)
            stream.flush()
            with suppress(BrokenPipeError):  # a reader such as sfwindow leaves once it has the part that it wants
                self._send_samples(stream.fileno())
        stream.flush()
        if isinstance(self._target, PendingFile):
            self._target.show()

    def _send_samples(self, descriptor: int) -> None:
        for chunk in iter(lambda: self._samples.read(1 << 20), b""):
            rest = memoryview(chunk)
            while rest:
                rest = rest[os.write(descriptor, rest) :]

    def settle(self) -> None:
        """Let go of any older file of the same name."""
        for each in self._pending:
            each.settle()

    def discard(self) -> None:
        """Remove all trace of the file."""
        for each in self._pending:
            each.discard()
        if not isinstance(self._target, PendingFile):
            with suppress(OSError):  # a pipe cannot take back what it has sent
                os.ftruncate(self._target.fileno(), self._start)
