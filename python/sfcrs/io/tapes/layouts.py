"""Recognising SEG-Y and SU files by their content, whatever they are named."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

from sfcrs.io.tapes.samples import IEEE, SAMPLE_TYPES, sample_bytes
from sfcrs.io.trace_table import HEADER_BYTES

TEXT_BYTES, REEL_BYTES = 3200, 3600

# Places in the file, counted from 0, and struct codes. Those from "long_samples" on are of revision 2.
BINARY_HEADER = {
    "ensemble": (3212, "H"),
    "interval": (3216, "H"),
    "samples": (3220, "H"),
    "format": (3224, "H"),
    "fold": (3226, "H"),
    "system": (3254, "H"),
    "major": (3500, "B"),
    "minor": (3501, "B"),
    "fixed_length": (3502, "H"),
    "stanzas": (3504, "h"),
    "long_samples": (3268, "I"),
    "exact_interval": (3272, "d"),
    "byte_order": (3296, "I"),
    "extra_headers": (3506, "H"),  # revision 2.1 shortened this word
    "extra_headers_2.0": (3506, "I"),
    "traces": (3512, "Q"),
    "first_trace": (3520, "Q"),
    "trailers": (3528, "i"),
}
UNITS = {1: "m", 2: "ft"}

_NS = 114  # in a trace header
_MOST_EXTRA_HEADERS, _MOST_TRAILERS = 100, 64


@dataclass(frozen=True)
class TapeLayout:
    """One way to read a file as traces."""

    su: bool
    order: str  # of the headers' bytes: < or >
    start: int  # of the first trace
    samples: int
    code: int  # the SEG-Y sample format
    interval: float = 0.0  # microseconds, from the binary header
    unit: str = ""
    extra_headers: int = 0  # after each trace's own
    trailer_bytes: int = 0  # after the last trace

    @property
    def header_bytes(self) -> int:
        return HEADER_BYTES * (1 + self.extra_headers)

    @property
    def trace_bytes(self) -> int:
        return self.header_bytes + self.samples * sample_bytes(self.code)


def binary_header(raw: bytes, order: str) -> dict[str, float]:
    """The words of BINARY_HEADER. Before revision 2 its own are zero, whatever a recorder keeps in their place."""
    reel = raw[:REEL_BYTES].ljust(REEL_BYTES, b"\0")
    words = {name: struct.unpack_from(order + code, reel, at)[0] for name, (at, code) in BINARY_HEADER.items()}
    if words["major"] == 2 or (order, words["major"], words["minor"]) == ("<", 0, 2):  # some swap the two bytes
        return words
    return words | dict.fromkeys(list(words)[list(words).index("long_samples") :], 0)


def layouts(raw: bytes, size: int, code: int | None = None) -> Iterator[TapeLayout]:
    """The layouts that the first bytes of a file allow, SEG-Y first. `code` overrules the sample format."""
    for order in "><":
        words = binary_header(raw, order)
        if code or words["format"] in SAMPLE_TYPES:
            yield from _segy_layouts(raw, size, order, words, code or int(words["format"]))
    for order in "><":
        layout = TapeLayout(su=True, order=order, start=0, samples=_short(raw, _NS, order), code=IEEE)
        following = range(layout.trace_bytes + _NS, min(len(raw) - 1, 4 * layout.trace_bytes), layout.trace_bytes)
        if layout.samples and all(_short(raw, at, order) == layout.samples for at in following):
            yield layout


def _segy_layouts(raw: bytes, size: int, order: str, words: dict[str, float], code: int) -> Iterator[TapeLayout]:
    exact = words["exact_interval"]
    interval = exact if 0 < exact < math.inf else words["interval"]
    unit = UNITS.get(int(words["system"]), "")
    counts = (int(words[name]) for name in ("extra_headers", "extra_headers_2.0"))
    extras = [each for each in dict.fromkeys((*counts, 0)) if each <= _MOST_EXTRA_HEADERS]
    for start, extra in product(_first_traces(raw, words), extras):
        stated = int(words["long_samples"] or words["samples"])
        for samples in filter(None, dict.fromkeys((stated, _short(raw, start + _NS, order)))):
            layout = TapeLayout(
                su=False,
                order=order,
                start=start,
                samples=samples,
                code=code,
                interval=interval,
                unit=unit,
                extra_headers=extra,
            )
            yield replace(layout, trailer_bytes=_trailer_bytes(layout, size, words))


def _trailer_bytes(layout: TapeLayout, size: int, words: dict[str, float]) -> int:
    if words["trailers"] >= 0:
        return TEXT_BYTES * int(words["trailers"])
    if words["traces"]:  # their number is not stated, but that of the traces is
        return max(size - layout.start - int(words["traces"]) * layout.trace_bytes, 0)
    lengths = range(TEXT_BYTES, TEXT_BYTES * _MOST_TRAILERS, TEXT_BYTES)
    return next((each for each in lengths if (size - layout.start - each) % layout.trace_bytes == 0), 0)


def _short(raw: bytes, at: int, order: str) -> int:
    return int(struct.unpack_from(order + "H", raw, at)[0]) if at + 2 <= len(raw) else 0


def _first_traces(raw: bytes, words: dict[str, float]) -> list[int]:
    """Where the traces may start. Old files hold other things where the count of extended headers now is."""
    stanzas = int(words["stanzas"])
    if stanzas == -1:  # as many as come before a closing stanza
        texts = (raw[REEL_BYTES:].decode(encoding).lower() for encoding in ("latin-1", "cp037"))
        ends = [text.index("endtext") for text in texts if "endtext" in text]
        stanzas = min(ends) // TEXT_BYTES + 1 if ends else 0
    starts = (int(words["first_trace"]), REEL_BYTES + TEXT_BYTES * stanzas, REEL_BYTES)
    return [each for each in dict.fromkeys(starts) if each >= REEL_BYTES]


def looks_like_tape(raw: bytes) -> bool:
    """Whether the first bytes of a file could be SEG-Y or SU."""
    return any(layout.start + layout.trace_bytes <= len(raw) for layout in layouts(raw, len(raw)))
