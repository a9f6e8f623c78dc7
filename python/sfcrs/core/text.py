"""The `key=value` text of RSF headers and parameter files."""

import codecs
import re
from collections.abc import Iterator, Sequence

_TOKEN = re.compile(r'(?:"[^"]*"?|[^\s"])+', re.ASCII)
_LINE_END = re.compile(r"\r\n?|\n")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_UNSAFE = re.compile(r"[\x00-\x1f\x7f]")
_NAMED_RUNS = 4
_LONGEST_VALUE = 4000  # Madagascar reads header lines into a buffer of 4096 bytes


def decoded(raw: bytes) -> str:
    """Text in any common encoding. Bytes that are not UTF-8 are kept, so a path still names its file."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    return raw.removeprefix(codecs.BOM_UTF8).decode("utf-8", "surrogateescape")


def encoded(text: str) -> bytes:
    """The inverse of `decoded`."""
    return text.encode("utf-8", "surrogateescape")


def printable(text: str) -> str:
    """One line that any terminal or font can take. Bytes that are not UTF-8 are read as Latin-1."""
    return _UNSAFE.sub(" ", re.sub("[\udc80-\udcff]", lambda match: chr(ord(match[0]) - 0xDC00), text))


def lines_of(text: str) -> list[str]:
    """Split at the line ends of any system."""
    return _LINE_END.split(text)


def words(line: str) -> Iterator[str]:
    """The words of a line, up to a comment. Double quotes keep a word together."""
    for word in _TOKEN.findall(line):
        if word.startswith("#"):
            return
        yield word


def unquoted(value: str) -> str:
    """A value without the quotes around it."""
    if len(value) > 1 and value[0] == value[-1] == "'":
        return value[1:-1]
    return value.replace('"', "")


def pairs_in(text: str) -> dict[str, str]:
    """The last value of every key. Words without `=` are history, and are skipped."""
    found = (word.partition("=") for line in lines_of(text) for word in words(line))
    return {key: unquoted(value) for key, equals, value in found if equals and key and '"' not in key}


def number_in(text: str) -> float | None:
    """The value of a plain decimal number, or None. Python's own rules would let `1_0` and `nan` pass."""
    return float(text) if _NUMBER.fullmatch(text.strip()) else None


def spelled(value: object) -> str:
    """A value as it stands after `=`. Text cannot end its quotes or its line, so it never becomes a key."""
    if isinstance(value, bool):
        return "y" if value else "n"
    if isinstance(value, float):
        return f"{value + 0.0:.12g}"
    if isinstance(value, tuple):
        return ",".join(map(spelled, value))
    if isinstance(value, int):
        return str(value)
    return '"' + decoded(encoded(_UNSAFE.sub(" ", str(value)).replace('"', "'"))[:_LONGEST_VALUE]) + '"'


def named_traces(numbers: Sequence[int]) -> str:
    """Ascending traces, counted from 0, as a message names them: "traces 5, 17-32 and 9 more", counted from 1."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number:
            runs[-1][1] = number + 1
        elif len(runs) < _NAMED_RUNS:
            runs.append([number + 1, number + 1])
        else:
            break
    names = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
    more = len(numbers) - sum(last - first + 1 for first, last in runs)
    noun = "traces" if len(numbers) > 1 else "trace"
    return f"{noun} {names}" + (f" and {more} more" if more else "")
