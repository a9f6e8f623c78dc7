"""Naming the formats that are not read, so that a sound file is never called damaged."""

import re

from sfcrs.io.tapes.sources import Source

_CONVERT, _UNPACK = "convert it to SEG-Y", "unpack it first"
_SEGD_CODES = rb"[\x00\x80\x90][\x15\x22\x24\x36\x38\x42\x44\x48\x58\x80]"  # its sample formats, in packed decimal

# The name, a pattern of the first bytes, usual suffixes, and the cure.
_FORMATS: tuple[tuple[str, bytes | None, str, str], ...] = (
    ("a zip archive", rb"PK\x03\x04", "", _UNPACK),
    ("a tar archive", rb".{257}ustar", "", _UNPACK),
    ("compressed, but not once by gzip", rb"BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|\x1f[\x8b\x9d]", "", _UNPACK),
    ("HDF5", rb"\x89HDF", "", _CONVERT),
    ("miniSEED", rb"[\d ]{6}[DRQM][ \x00]|MS\x03", ".mseed .miniseed", _CONVERT),
    ("RSF", rb"[^\x00]*\bn1=\d", "", "give it to the next program as it is"),
    ("SEG-D", rb".{4}SD\d\.\d|.{2}" + _SEGD_CODES + rb".{6}[\x00-\x99][\x00-\xf3]", ".segd .sgd", _CONVERT),
    ("SAC", None, ".sac", _CONVERT),
    ("a radar maker's own format", None, ".dzt .dt1 .rd3 .rd7", _CONVERT),
)


def other_format(source: Source) -> str | None:
    """What a file that could not be read is, and the cure, if it is known."""
    start, suffix = source.read(0, 1024), source.path.suffix.lower() if source.path else ""
    for name, pattern, suffixes, cure in _FORMATS:
        if (pattern and re.match(pattern, start, re.DOTALL)) or suffix in suffixes.split():
            return f"{source.name} is {name}, which is not supported; {cure}"
    return None
