"""Finding the table of trace headers that belongs to a trace list."""

import re
from pathlib import Path

from sfcrs.core.errors import InputError, warn
from sfcrs.core.header import Header

# Madagascar's programs that move traces and leave head= as it was.
_REORDERING = re.compile(r"(?m)(?:^|[\s/])(sf(?:headersort|intbin3?|sort2?|reverse|rotate|interleave|transp))\s+\S*:\s")
_HEAD_KEY = re.compile(r"(?:^|\s)head=")
_CHANNEL = re.compile("trace|tracf|cdpt|channel", re.IGNORECASE)


def head_file(header: Header, given: str | None) -> str | None:
    """The table of trace headers, if the data are a trace list."""
    named, reordered_by = header.values.get("head"), _reordered_by(header)
    if given:
        if named and reordered_by and Path(given).resolve() == _beside(header, named).resolve():
            warn(
                f"{reordered_by} has reordered the traces since head={given} was written; is that table reordered too?"
            )
        return given
    if header.text("label2").lower() != "trace" or header.shape[2] > 1:
        return None
    if not named:
        raise InputError(f"{header.name} is a trace list; give head=, the tfile= that sfcrsread wrote")
    if reordered_by:
        raise InputError(
            f"{reordered_by} has reordered the traces of {header.name}, so its head={named} no longer fits; "
            "give head= a table that is sorted alike, or use the unsorted traces: their order does not matter"
        )
    return str(_beside(header, named))


def check_not_binned_by_channel(header: Header) -> None:
    """Refuse a cube whose second axis counts channels, where offsets are expected."""
    if _CHANNEL.fullmatch(header.text("label2")) and header.number("d2", 1) == 1 and (by := _reordered_by(header)):
        raise InputError(
            f"after {by}, the second axis of {header.name} holds channel numbers, not offsets, and its head= no longer "
            "fits; use the trace list from before the binning, or give offset="
        )


def name_in_header(table: str, folder: Path | None) -> str:
    """How a header in this folder must name a table, so that `head_file` finds it."""
    plain = not table or folder in (None, Path.cwd(), Path(table).resolve().parent)
    return table if plain else str(Path(table).absolute())


def _reordered_by(header: Header) -> str:
    since = _HEAD_KEY.split(header.history)
    found = _REORDERING.search(since[-1]) if len(since) > 1 else None
    return found[1] if found else ""


def _beside(header: Header, named: str) -> Path:
    """Beside the file that names it comes first: the working folder may hold another table of that name."""
    path, folder = Path(named), header.folder
    if folder is None or folder == Path.cwd():
        return path
    moved_with_it = folder / path.name
    in_named_folder = bool(path.parent.name) and folder.name == path.parent.name
    further = [moved_with_it, path] if in_named_folder else [path, moved_with_it]
    places = [folder / path, *further]
    return next((each for each in places if each.exists()), path)
