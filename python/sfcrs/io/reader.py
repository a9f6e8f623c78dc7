"""Reading RSF from files and pipes, a few rows at a time."""

import math
import os
import re
import stat
import tempfile
import warnings
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from sfcrs.core.arrays import Indices
from sfcrs.core.errors import InputError, warn
from sfcrs.core.header import Header
from sfcrs.core.text import decoded, pairs_in
from sfcrs.io.binary_rows import RowLayout, SharedTraces, fingerprint_of
from sfcrs.io.ownership import END_OF_HEADER, places_of
from sfcrs.io.tapes.layouts import looks_like_tape

LARGEST_HEADER = 16 << 20  # bytes

_CHUNK = 1 << 20
_TYPES = {"float": "f4", "double": "f8", "int": "i4", "long": "i8", "short": "i2", "char": "i1", "uchar": "u1"}
_ORDERS = {"native": "=", "xdr": ">", "ascii": "="}
_TEXT_SAMPLES = re.compile(rb"[\s\d.eE+\-nNaAiIfF]*")


class RsfInput:
    """An open RSF dataset. A pipe and text samples are first copied to a nameless file, to be read in any order."""

    def __init__(self, stream: BinaryIO, name: str, scratch: Path | None = None) -> None:
        self._scratch = scratch
        self.files = [os.fstat(stream.fileno())]  # that no output may replace
        text, packed = _split_header(stream, name)
        path = path_of(stream)
        self.header = Header(name, pairs_in(text), text, path and path.parent)
        if not self.header.text("n1"):
            raise InputError(f"{name} is not an RSF file, or its header is cut short: it has no n1=")
        form, self._type = _sample_type(self.header)
        if self.header.values.get("in", "stdin") == "stdin" and packed is not None:
            self._attach(stream, packed, form)
        else:
            with _binary_path(self.header, path).open("rb") as binary:
                self.files.append(os.fstat(binary.fileno()))
                self._attach(binary, b"", form)

    @classmethod
    def open(cls, path: str | os.PathLike[str], key: str = "", scratch: Path | None = None) -> "RsfInput":
        """The dataset with this header file; `key` is the parameter that named it."""
        name = f"{key}={path}" if key else str(path)
        try:
            stream = Path(path).open("rb")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"{name} cannot be read: {error.strerror}") from None
        with stream:
            return cls(stream, name, scratch)

    def rows(self, numbers: Indices) -> NDArray[Any]:
        """These rows in this order, in the stored type and this machine's byte order."""
        return self._layout.read(self._descriptor, numbers)

    def shared(self) -> SharedTraces | None:
        """The rows for a worker to read itself; None if they lie in a nameless file."""
        if self._binary is None:
            return None
        return SharedTraces(self._binary, fingerprint_of(self._descriptor), self._layout)

    def _attach(self, stream: BinaryIO, first_bytes: bytes, form: str) -> None:
        if form != "ascii" and stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
            self._descriptor, start = os.dup(stream.fileno()), stream.tell() - len(first_bytes)
            self._binary = path_of(stream)
        else:
            chunks = _chunks(stream, first_bytes)
            with tempfile.TemporaryFile(dir=self._scratch) as copy:
                copy.writelines(_from_text(chunks, self._type, self.header.name) if form == "ascii" else chunks)
                copy.flush()
                self._descriptor, start = os.dup(copy.fileno()), 0
            self._binary = None
        weakref.finalize(self, os.close, self._descriptor)
        _check_size(self.header, os.fstat(self._descriptor).st_size - start, self._type.itemsize)
        self._layout = RowLayout(self.header.name, start, self.header.shape[0], self._type)


def path_of(stream: BinaryIO) -> Path | None:
    """The file that a stream is open on, even where a shell opened it."""
    status = os.fstat(stream.fileno())
    if not stat.S_ISREG(status.st_mode):
        return None

    def candidates() -> Iterator[Path]:
        if isinstance(stream.name, str):
            yield Path(stream.name).resolve()
        yield Path(f"/proc/self/fd/{stream.fileno()}").resolve()
        yield from Path.cwd().iterdir()

    return next((path for path in candidates() if path.exists() and os.path.samestat(path.stat(), status)), None)


def _split_header(stream: BinaryIO, name: str) -> tuple[str, bytes | None]:
    """The header's text, and what was read of the samples if they follow in the same stream."""
    raw = stream.read(_CHUNK)
    if not raw.strip():
        raise InputError(f"{name} is empty; if a program was to write it, see that program's message")
    while END_OF_HEADER not in raw and b"\0" not in raw and len(raw) <= LARGEST_HEADER:
        more = stream.read(_CHUNK)
        if not more:
            break
        raw += more
    head, marker, rest = raw.partition(END_OF_HEADER)
    text = decoded(head)
    if "\0" in text:
        if looks_like_tape(raw):
            raise InputError(f"{name} is SEG-Y or SU, not RSF; convert it with sfcrsread tape=FILE tfile=head.rsf")
        raise InputError(f"{name} is binary, not an RSF header; give the .rsf file, or convert SEG-Y with sfcrsread")
    if len(head) > LARGEST_HEADER:
        raise InputError(f"the header of {name} is over {LARGEST_HEADER >> 20} MB long; is it an RSF file?")
    return text, rest if marker else None


def _sample_type(header: Header) -> tuple[str, np.dtype[Any]]:
    named = header.text("data_format") or ("ascii_float" if header.text("esize") == "0" else "")
    if not named:
        raise InputError(f"{header.name} has no data_format=; add native_float, or xdr_float for big-endian samples")
    form, _, kind = named.partition("_")
    if form not in _ORDERS or kind not in _TYPES:
        raise InputError(f"{header.name} has data_format={named[:40]}; only real samples in native, xdr or ascii work")
    return form, np.dtype(_ORDERS[form] + _TYPES[kind])


def _binary_path(header: Header, header_path: Path | None) -> Path:
    named = header.values.get("in", "")
    if named in ("", "stdin", "stdout"):
        raise InputError(f"{header.name} has no samples: none follow the header and in= names no file; write it again")
    for path in places_of(named, header_path):
        if path.exists():
            return path
    raise InputError(f"the samples of {header.name} are missing: in={named} does not exist; restore it or correct in=")


def _chunks(stream: BinaryIO, first_bytes: bytes) -> Iterator[bytes]:
    yield first_bytes
    yield from iter(lambda: stream.read(_CHUNK), b"")


def _from_text(chunks: Iterator[bytes], kind: np.dtype[Any], name: str) -> Iterator[bytes]:
    def converted(text: bytes) -> bytes:
        try:
            if not _TEXT_SAMPLES.fullmatch(text):
                raise ValueError
            with warnings.catch_warnings(action="ignore"):
                return np.array(text.split(), np.float64).astype(kind).tobytes()
        except ValueError:
            raise InputError(f"the text samples of {name} are not all plain numbers with decimal points") from None

    unfinished = b""
    for chunk in chunks:
        text = (unfinished + chunk).removeprefix(b"\xef\xbb\xbf")
        cut = max(text.rfind(space) for space in (b" ", b"\n", b"\r", b"\t")) + 1
        if len(text) - cut > _CHUNK:
            raise InputError(f"the samples of {name} are not text, although its data_format= says ascii")
        yield converted(text[:cut])
        unfinished = text[cut:]
    yield converted(unfinished)


def _check_size(header: Header, size: int, sample_bytes: int) -> None:
    counts = [n for n in header.shape if n > 1] or [1]
    expected = math.prod(counts) * sample_bytes
    facts = f"its axes ({' x '.join(map(str, counts))}) need {expected} bytes, and there are {size}"
    if size < expected:
        raise InputError(f"{header.name} is truncated: {facts}; write or copy it again")
    if size % (expected // counts[-1]):
        raise InputError(f"{header.name} does not match its samples: {facts}; correct n1, n2, n3 or data_format")
    if size > expected:
        warn(f"only the first part of {header.name} is read: {facts}")
