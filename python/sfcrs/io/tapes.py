"""Recognising SEG-Y and SU files by their content, whatever they are named."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from sfcrs.io.trace_table import HEADER_BYTES

TEXT_BYTES, REEL_BYTES = 3200, 3600
IBM, IEEE = 1, 5
SAMPLE_TYPES = {IBM: "u4", 2: "i4", 3: "i2", IEEE: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 16: "u1"}

_NS, _DT = 114, 116  # in a trace header


@dataclass(frozen=True)
class Layout:
    """One way to read a file as traces."""

    su: bool
    endian: Literal["big", "little"]  # of the headers
    start: int  # of the first trace
    samples: int
    code: int  # the SEG-Y sample format
    interval: int  # microseconds, from the binary header
    unit: str

    @property
    def order(self) -> str:
        return ">" if self.endian == "big" else "<"

    @property
    def trace_bytes(self) -> int:
        return HEADER_BYTES + self.samples * int(SAMPLE_TYPES[self.code][1])


def layouts(raw: bytes, code: int | None = None) -> Iterator[Layout]:
    """The layouts that the first bytes of a file allow, SEG-Y first. `code` overrules the sample format."""
    endians: tuple[Literal["big", "little"], ...] = ("big", "little")
    for endian in endians:
        stated, interval, system = (_short(raw, at, endian) for at in (3224, 3216, 3254))
        if code or stated in SAMPLE_TYPES:
            unit = {1: "m", 2: "ft"}.get(system, "")
            for start in _first_traces(raw, _short(raw, 3504, endian)):
                for samples in dict.fromkeys((_short(raw, 3220, endian), _short(raw, start + _NS, endian))):
                    if samples:
                        yield Layout(False, endian, start, samples, code or stated, interval, unit)
    for endian in endians:
        layout = Layout(True, endian, 0, _short(raw, _NS, endian), IEEE, 0, "")
        following = range(layout.trace_bytes + _NS, min(len(raw) - 1, 4 * layout.trace_bytes), layout.trace_bytes)
        if layout.samples and all(_short(raw, at, endian) == layout.samples for at in following):
            yield layout


def _short(raw: bytes, at: int, endian: Literal["big", "little"]) -> int:
    return int.from_bytes(raw[at : at + 2], endian) if at + 2 <= len(raw) else 0


def _first_traces(raw: bytes, extended_headers: int) -> list[int]:
    """Where the traces may start. Old files hold other things where the count of extended headers now is."""
    if extended_headers == 0xFFFF:  # as many as come before a closing stanza
        ends = [at for encoding in ("ascii", "cp037") if (at := raw.find("EndText".encode(encoding), REEL_BYTES)) > 0]
        extended_headers = (min(ends) - REEL_BYTES) // TEXT_BYTES + 1 if ends else 0
    return list(dict.fromkeys((REEL_BYTES + TEXT_BYTES * extended_headers, REEL_BYTES)))


def looks_like_tape(raw: bytes) -> bool:
    """Whether the first bytes of a file could be SEG-Y or SU."""
    return any(layout.start + layout.trace_bytes <= len(raw) for layout in layouts(raw))
