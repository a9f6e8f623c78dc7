"""Which binary a header owns, and the search for other headers that own the same one.

A header may be renamed, moved or copied by any tool, and its binary does not learn of that. So the folders
around the header are searched before a binary is replaced or removed.
"""

import os
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

from sfcrs.core.text import decoded, pairs_in

END_OF_HEADER = b"\f\f\x04"

_LEVELS = 3  # of folders that are searched below the header's own, and below its parent
_MOST_ENTRIES = 20_000  # of those folders together, which keeps a search to a fraction of a second
_TAIL = 1 << 16  # bytes at the end of a header, where each program puts its in=


def places_of(named: str, header: Path | None) -> list[Path]:
    """Where the binary that `in=` names may lie, likeliest first.

    A relative name is sought beside the header first: the working folder may hold another file of that name.
    """
    if header is None:
        return [Path(named)]
    return [header.parent / named, Path(named), header.parent / Path(named).name]


def binary_of(header: Path) -> Path | None:
    """The binary that a header file names, even if it is missing. None if it names none, or cannot be read."""
    named = _named_in(header)
    if not named:
        return None
    places = places_of(named, header)
    return next((each for each in places if os.path.exists(each)), places[0])  # noqa: PTH110


def other_owners(binaries: Collection[Path], header: Path, beyond: bool = True) -> dict[Path, Path]:
    """For each of these binaries that is named by a header other than this one, that header.

    Without `beyond`, the search stays within the header's folder, which is enough for binaries with relative names.
    """
    if not binaries:
        return {}
    wanted = {os.path.realpath(each): each for each in binaries}
    names = {os.fsencode(each.name) for each in binaries}
    itself = os.path.realpath(header)
    owners: dict[Path, Path] = {}
    for other in _headers_around(header, beyond):
        named = _named_in(other, names)
        if not named or os.path.realpath(other) == itself:
            continue
        for place in _claims(named, other):
            if binary := wanted.get(os.path.realpath(place)):
                owners.setdefault(binary, other)
        if len(owners) == len(wanted):
            break
    return owners


def _claims(named: str, header: Path) -> list[Path]:
    """The files that a header reads, or would read once they exist."""
    beside = header.parent / named
    is_below_here = header.is_relative_to(Path.cwd())
    if is_below_here and not os.path.exists(beside):  # noqa: PTH110
        return [beside, Path(named)]  # it was moved down from the working folder, without its binary
    return [beside]


def _named_in(header: Path, names: Collection[bytes] = (b"",)) -> str:
    """The value of `in=`. A header that mentions none of the `names` is not worth parsing."""
    try:
        with header.open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            if size > _TAIL and END_OF_HEADER in stream.read(_TAIL):
                return ""
            stream.seek(max(size - _TAIL, 0))
            text = stream.read(_TAIL).partition(END_OF_HEADER)[0]
    except OSError:
        return ""
    if b"\0" in text or not any(name in text for name in names):
        return ""
    named = pairs_in(decoded(text)).get("in", "")
    return "" if named in ("stdin", "stdout") else named


def _headers_around(header: Path, beyond: bool) -> Iterator[Path]:
    """Files that are named like RSF headers, or like a backup of this one."""
    folder = header.parent.resolve()
    tops = [folder, Path.cwd(), folder.parent] if beyond else [folder]
    for entry in islice(_entries_below(tops), _MOST_ENTRIES):
        is_like_header = ".rsf" in entry.name or entry.name.startswith(f"{header.stem}.")
        if is_like_header and not entry.name.endswith(("@", ".part")) and os.path.isfile(entry):  # noqa: PTH113
            yield Path(entry)


def _entries_below(tops: list[Path]) -> Iterator[os.DirEntry[str]]:
    """Those of these folders, and then of their subfolders, level by level."""
    level = [str(each) for each in tops]
    seen: set[str] = set()
    for _ in range(_LEVELS + 1):
        below = []
        for each in level:
            if each in seen:
                continue
            seen.add(each)
            try:
                with os.scandir(each) as entries:
                    for entry in entries:
                        if entry.is_dir(follow_symlinks=False) and not entry.name.startswith("."):
                            below.append(entry.path)
                        yield entry
            except OSError:  # it is not ours to read, or has just been removed
                continue
        level = below
