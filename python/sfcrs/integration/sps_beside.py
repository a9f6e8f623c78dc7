"""Finding the SPS files that lie beside the shots."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from sfcrs.core.errors import InputError
from sfcrs.core.text import printable
from sfcrs.io.tapes.field_files import FieldFiles, is_sps_file
from sfcrs.io.tapes.sources import Source
from sfcrs.io.tapes.tape_parameters import TapeParameters
from sfcrs.io.trace_table import COLUMN

_COORDINATES = [COLUMN[key] for key in ("sx", "sy", "gx", "gy", "cdpx", "cdpy")]
_COPY = re.compile(r"geometry\d+\.\w*")  # the name of a copy in the folder of a flow, which may hold the shots' folder
_ONE_SET = 3  # files: of the sources, the receivers and their relations. More may be those of several surveys
_CHUNKS = 3  # of traces that are looked at. The first records may be tests, without a position


def needed_sps_files(sources: Sequence[Source], reading: TapeParameters) -> list[str]:
    """Those in the folders of the shots, or else one folder up. But if the headers have coordinates, those hold."""
    folders = sorted({each.path.parent for each in sources if each.path})
    found = _sps_files_in(folders) or _sps_files_in(sorted({each.parent for each in folders}))
    if not found:
        return []
    first_chunks = islice(FieldFiles(sources, reading, None).chunks(), _CHUNKS)
    has_coordinates = any(table[:, _COORDINATES].any() for _, table, _ in first_chunks)
    if has_coordinates:
        return []
    if len(found) > _ONE_SET:
        raise InputError(
            f"the trace headers have no coordinates, and {len(found)} SPS files lie in {Path(found[0]).parent}; "
            "name the right ones as geometry="
        )
    print(f"The stations are taken from {printable(', '.join(found))}", flush=True)
    return found


def _sps_files_in(folders: list[Path]) -> list[str]:
    found = []
    for folder in folders:
        with suppress(OSError):
            found += [str(each) for each in sorted(folder.iterdir()) if _is_sps(each)]
    return found


def _is_sps(path: Path) -> bool:
    try:
        is_candidate = path.is_file() and not path.name.startswith(".") and not _COPY.fullmatch(path.name)
        return is_candidate and is_sps_file(Source(path.name, path, path.stat().st_size, from_folder=True))
    except OSError:
        return False
