"""The words of SEG-Y's binary header that tell what the samples mean."""

import re
import struct
from collections.abc import Collection, Sequence
from typing import NamedTuple

from sfcrs.core.errors import warn
from sfcrs.io.tapes.layouts import REEL_BYTES
from sfcrs.io.tapes.tape import Tape

_REVERSED = 2  # the polarity in which a rise in pressure, or an upward move, gives a positive number
_NOT_CORRELATED, _NOT_RECOVERED = 1, 2
_RECOVERIES = {2: "a correction for spherical divergence", 3: "AGC"}
_INTEGER_FORMATS = (2, 3, 7, 8)
_PHASE_SECTORS = range(1, 9)  # the codes of vibratory polarity


class FileWords(NamedTuple):
    format: int
    vertical_sum: int
    sweep_length: int  # ms
    correlated: int
    binary_gain: int
    recovery: int
    polarity: int
    vibratory_polarity: int


_FIRST_BYTES = FileWords(3225, 3231, 3237, 3249, 3251, 3253, 3257, 3259)  # counted from 1, as the standard does


def file_words(tape: Tape) -> FileWords:
    """All are zero for a format that has no such header."""
    reel = tape.reel().ljust(REEL_BYTES, b"\0")
    return FileWords(*(struct.unpack_from(">h", reel, byte - 1)[0] for byte in _FIRST_BYTES))


def is_reversed(words: FileWords) -> bool:
    return words.polarity == _REVERSED


def reel_after(reel: bytes, applied: Collection[str]) -> bytes:
    """The file headers once amplitudes= has applied these words, so that nobody applies them again."""
    if not reel:
        return reel
    changed = bytearray(reel)
    for name, byte in (("polarity", _FIRST_BYTES.polarity), ("nvs", _FIRST_BYTES.vertical_sum)):
        if name in applied and struct.unpack_from(">h", reel, byte - 1)[0] > 1:
            struct.pack_into(">h", changed, byte - 1, 1)  # normal polarity, or no sum
    return bytes(changed)


def has_layout_stanza(reel: bytes) -> bool:
    """Whether a text stanza of revision 2 declares where the trace header words lie."""
    texts = (reel[REEL_BYTES:].decode(encoding) for encoding in ("latin-1", "cp037"))
    return any(re.search(r"(?i)\(\(\s*SEG\s*:\s*(Layout|Trace\s*Header\s*Mapping)", text) for text in texts)


def remarks_on(name: str, words: FileWords, record_length: float) -> dict[str, str]:
    """What one file's words call for, by topic. Its records are so many seconds long."""
    remarks = {}
    if is_reversed(words):
        remarks["polarity"] = (
            f"{name} states the reverse of the SEG's normal polarity (bytes 3257-3258), which is not applied; "
            "give amplitudes=polarity to make it normal"
        )
    if words.correlated == _NOT_CORRELATED and 0 < words.sweep_length < 1000 * record_length:
        remarks["correlation"] = (
            f"{name} holds uncorrelated vibroseis records (bytes 3249-3250); correlate them with their sweep first"
        )
    if words.binary_gain == _NOT_RECOVERED and words.format in _INTEGER_FORMATS:
        remarks["binary gain"] = (
            f"{name} says that its binary gain is not recovered (bytes 3251-3252), so its amplitudes are not true; "
            "even them out with gain=agc of sfcrsprep"
        )
    if words.recovery in _RECOVERIES:
        remarks["recovery"] = remark_on_recovery(name, f"{_RECOVERIES[words.recovery]} (bytes 3253-3254)")
    return remarks


def remark_on_recovery(name: str, method: str) -> str:
    return f"the samples of {name} have already had {method}; give gain=none to sfcrsprep, or they are gained twice"


def warn_of_unlike_files(tapes: Sequence[Tape], applied: Collection[str]) -> None:
    """`applied` are the words that amplitudes= names."""
    words = {tape.source.name: file_words(tape) for tape in tapes}
    sums = {each.vertical_sum: name for name, each in words.items() if each.vertical_sum > 0}
    if len(sums) > 1 and "nvs" not in applied:
        warn(
            f"{_two_of(sums)} differ in their count of vertically stacked shots (bytes 3231-3232), "
            "which is not applied; give amplitudes=nvs"
        )
    phases = {
        each.vibratory_polarity: name for name, each in words.items() if each.vibratory_polarity in _PHASE_SECTORS
    }
    if len(phases) > 1:
        warn(
            f"{_two_of(phases)} differ in vibratory polarity (bytes 3259-3260), which is not applied; "
            "rotate them to one phase first, or read them separately"
        )


def _two_of(names: dict[int, str]) -> str:
    return " and ".join(list(names.values())[:2])
