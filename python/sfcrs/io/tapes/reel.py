"""The file headers of SEG-Y. They travel in the RSF header, so that `sfcrswrite` can give them back."""

import base64
import binascii
import textwrap
import zlib

from sfcrs.core.errors import InputError
from sfcrs.core.header import Header
from sfcrs.io.tapes.layouts import BINARY_HEADER, REEL_BYTES, TEXT_BYTES

MOST_STANZAS = 32  # extended textual headers that are kept
CARD = 80  # characters

_LONGEST = REEL_BYTES + MOST_STANZAS * TEXT_BYTES
_CHARACTERS_PER_KEY = 3000  # Madagascar reads header lines of up to 4096 bytes
_WORD_LENGTHS = [4] * 3 + [2] * 24  # of the binary header's first 60 bytes


def encoding_of(text: bytes) -> str:
    """EBCDIC has its letters and digits in the upper half of the code, and @ for a space."""
    ebcdic = sum(byte > 127 or byte == 64 for byte in text)
    return "cp037" if 2 * ebcdic > len(text.replace(b"\0", b"")) else "latin-1"


def is_text(raw: bytes) -> bool:
    return raw.decode(encoding_of(raw)).replace("\0", " ").replace("\n", " ").replace("\r", " ").isprintable()


def big_endian_reel(raw: bytes, order: str) -> bytes:
    """The headers ahead of the first trace. A recorder's own words keep their bytes, since their types are unknown."""
    stanzas = min((len(raw) - REEL_BYTES) // TEXT_BYTES, MOST_STANZAS)
    reel, at = bytearray(raw[: REEL_BYTES + stanzas * TEXT_BYTES]), TEXT_BYTES
    if order == "<":
        for length in _WORD_LENGTHS:
            reel[at : at + length] = reel[at : at + length][::-1]
            at += length
        revision = BINARY_HEADER["major"][0]
        reel[revision : revision + 2] = sorted(reel[revision : revision + 2], reverse=True)
    return bytes(reel)


def reel_keys(reel: bytes) -> dict[str, object]:
    """Deflated, in base 64, and cut into lines. The keys also hide any reel in the header's history."""
    text = base64.b64encode(zlib.compress(reel)).decode().rstrip("=") if reel else ""
    parts = textwrap.wrap(text, _CHARACTERS_PER_KEY)
    return {"crs_reel": len(parts), **{f"crs_reel{k}": part for k, part in enumerate(parts, 1)}}


def recorded_reel(header: Header) -> bytes:
    """What `reel_keys` left in a header; empty if there is none."""
    parts = int(min(header.number("crs_reel", 0), _LONGEST))
    if parts <= 0:
        return b""
    unpacker, text = zlib.decompressobj(), "".join(header.text(f"crs_reel{k}") for k in range(1, parts + 1))
    try:
        reel = unpacker.decompress(base64.b64decode(text + "=="), _LONGEST + 1)
    except (binascii.Error, ValueError, zlib.error):
        reel = b""
    if not unpacker.eof or len(reel) < REEL_BYTES or (len(reel) - REEL_BYTES) % TEXT_BYTES:
        raise InputError(f"the SEG-Y headers that {header.name} records are damaged; add crs_reel=0 to drop them")
    return reel
