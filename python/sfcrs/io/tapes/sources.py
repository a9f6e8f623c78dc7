"""The files that `tape=` names, readable at any place. Pipes and gzip files are first copied to a nameless file."""

import glob
import gzip
import os
import re
import stat
import tempfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, BinaryIO

from sfcrs.core.dataset import MOST_SAMPLES
from sfcrs.core.errors import InputError
from sfcrs.core.text import decoded, lines_of

MOST_FILES = 20_000
MOST_BYTES = 4 * MOST_SAMPLES
GZIP_ALLOWANCE, GZIP_RATIO = 256 << 20, 100  # unpacked bytes: that many, and that many more for each packed one

_CHUNK = 1 << 20
_LONGEST_LIST = 1 << 24  # bytes
_GZIP = b"\x1f\x8b\x08"
_OUR_FILES = (".rsf", ".rsf@", ".part")


@dataclass(frozen=True)
class Source:
    """The bytes of one file."""

    name: str  # for messages
    path: Path | None
    size: int
    from_folder: bool  # and so perhaps not meant: the observer's log lies beside the shots
    copy: tuple[IO[bytes], int] | None = None  # the file that holds its bytes, and where they start

    def read(self, at: int, count: int) -> bytes:
        """As many of these bytes as there are."""
        return self.read_pieces([at], count)

    def read_pieces(self, starts: Sequence[int], count: int) -> bytes:
        """The same from each of these places, one after the other."""
        pieces = [(at, min(count, self.size - at)) for at in starts if count > 0 and at < self.size]
        with self._opened() as (descriptor, start):
            data = b"".join(os.pread(descriptor, length, start + at) for at, length in pieces)
        if len(data) < sum(length for _, length in pieces):
            raise InputError(f"{self.name} was cut short while it was being read")
        return data

    @contextmanager
    def _opened(self) -> Iterator[tuple[int, int]]:
        """Its descriptor, and where its bytes start there. A line may have more files than can be open at once."""
        if self.copy:
            yield self.copy[0].fileno(), self.copy[1]
            return
        assert self.path
        with self.path.open("rb", buffering=0) as stream:
            yield stream.fileno(), 0

    @property
    def number_in_name(self) -> int | None:
        """Recorders name a file after its shot."""
        numbers = re.findall(r"\d{1,9}", self.path.name.partition(".")[0]) if self.path else []
        return int(numbers[-1]) if numbers else None


class Sources:
    """`protect` is told of every file that is opened, so that no output replaces it."""

    def __init__(self, scratch: Path | None, protect: Callable[[str, os.stat_result], None]) -> None:
        self._scratch, self._protect = scratch, protect
        self._copies: IO[bytes] | None = None
        self._packed = self._unpacked = 0

    def named(self, listed: list[str], name: str) -> list[Source]:
        """In the order of the list; within a pattern or a folder, by name and with numbers by value."""
        paths: list[tuple[Path, bool]] = []
        for found in (each for item in listed for each in _expanded(item)):
            paths.append(found)
            if len(paths) > MOST_FILES:
                raise InputError(f"{name[:80]} names over {MOST_FILES} files; choose those of one line with a pattern")
        if not paths:
            raise InputError(f"{name} names no file")
        seen: set[Path] = set()
        for path, _ in paths:
            if path.resolve() in seen:
                raise InputError(f"tape= names {path} twice; list each file once")
            seen.add(path.resolve())
        return [self._opened(*each) for each in paths]

    def of_stream(self, stream: BinaryIO, name: str, path: Path | None = None, from_folder: bool = False) -> Source:
        """A stream that stands at its start."""
        status = os.fstat(stream.fileno())
        self._protect(name, status)
        if path and stat.S_ISREG(status.st_mode) and os.pread(stream.fileno(), len(_GZIP), 0) != _GZIP:
            return Source(name, path, status.st_size, from_folder)
        self._copies = copies = self._copies or tempfile.TemporaryFile(dir=self._scratch)  # noqa: SIM115
        start = copies.tell()
        for chunk in self._chunks(stream, name):
            copies.write(chunk)
            if copies.tell() > MOST_BYTES:
                raise InputError(f"{name} is over {MOST_BYTES / 1e9:g} GB long; split the line")
        copies.flush()
        return Source(name, path, copies.tell() - start, from_folder, (copies, start))

    def _opened(self, path: Path, from_folder: bool) -> Source:
        try:
            stream = path.open("rb")
        except OSError as error:
            raise InputError(f"tape={path} cannot be read: {error.strerror}") from None
        with stream:
            if path.is_char_device():
                raise InputError(f"tape={path} is a device; save the data to a file, or pipe them in")
            return self.of_stream(stream, f"tape={path}", path, from_folder)

    def _chunks(self, stream: BinaryIO, name: str) -> Iterator[bytes]:
        first, before = stream.read(len(_GZIP)), self._packed
        if first != _GZIP:
            yield first
            yield from iter(lambda: stream.read(_CHUNK), b"")
            return
        packed = _Counted(first, stream)
        try:
            with gzip.GzipFile(fileobj=packed) as unpacked:
                while chunk := unpacked.read(_CHUNK):
                    self._packed, self._unpacked = before + packed.count, self._unpacked + len(chunk)
                    if self._unpacked > GZIP_ALLOWANCE + GZIP_RATIO * self._packed:
                        raise InputError(
                            f"{name} unpacks to over {GZIP_RATIO} times its size, as no seismic record does; "
                            "if the file is correct, unpack it with gunzip first"
                        )
                    yield chunk
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError(f"{name} is a gzip file that is truncated or damaged; copy it again") from None


class _Counted:
    """A stream whose first bytes have been taken, whole again, with the count of those read."""

    def __init__(self, first: bytes, stream: BinaryIO) -> None:
        self._first, self._stream, self.count = first, stream, 0

    def read(self, size: int = -1, /) -> bytes:
        data, self._first = self._first[:size], self._first[size:]
        data += self._stream.read(size - len(data))
        self.count += len(data)
        return data

    def seek(self, offset: int, /) -> int:
        raise OSError("a pipe cannot be rewound")


def items_in(tape: str) -> list[str]:
    """The files, patterns and folders of a comma list. A name that exists may hold commas."""
    return [tape] if os.path.lexists(tape) else [each for each in tape.split(",") if each]


def items_in_list(name: str) -> list[str]:
    """Those on the lines of a text file, which are counted from its own folder."""
    try:
        with Path(name).open("rb") as stream:
            text = decoded(stream.read(_LONGEST_LIST + 1))
    except OSError as error:
        raise InputError(f"tapelist={name} cannot be read: {error.strerror}") from None
    if len(text) > _LONGEST_LIST or "\0" in text:
        raise InputError(f"tapelist={name} is not a text file of names; give a field file as tape=")
    lines = [each for each in lines_of(text) if each.strip() and not each.startswith("#")]
    folder = Path(name).parent  # spaces around a name are stray, unless a file is called so
    return [item_from(folder, each if os.path.lexists(folder / each) else each.strip()) for each in lines]


def item_from(folder: Path, item: str) -> str:
    """A name or a pattern that is counted from this folder."""
    is_pattern = glob.has_magic(item) and not os.path.lexists(folder / item)
    return str(Path(glob.escape(str(folder)) if is_pattern else folder, item))


def _expanded(item: str) -> list[tuple[Path, bool]]:
    path = Path(item)
    if path.is_dir():
        found = [each for each in path.iterdir() if not each.name.startswith(".") and each.is_file()]
    elif not os.path.lexists(item) and glob.has_magic(item):
        found = [each for each in map(Path, glob.iglob(item)) if each.is_file()]  # noqa: PTH207
    else:
        return [(path, False)]
    found = [each for each in found if not each.name.endswith(_OUR_FILES)]
    if not found:
        raise InputError(f"tape={item} {'holds' if path.is_dir() else 'matches'} no field file")
    return [(each, path.is_dir()) for each in sorted(found, key=_natural_order)]


def _natural_order(path: Path) -> list[tuple[int, str]]:
    parts = re.split("([0-9]+)", str(path))
    return [(int(part) if k % 2 else -1, part) for k, part in enumerate(parts)]
