"""Where the samples of an RSF file go, by Madagascar's rules."""

import hashlib
import os
import socket
from pathlib import Path

from sfcrs.core.errors import InputError
from sfcrs.core.text import decoded, lines_of, unquoted, words


def datapath(given: str | None = None) -> str:
    """The prefix of binary files: `datapath=`, ./.datapath, DATAPATH or ~/.datapath. Empty where none is set."""
    home = os.environ.get("HOME")
    return (
        given
        or _from_file(Path(".datapath"))
        or os.environ.get("DATAPATH")
        or (_from_file(Path(home, ".datapath")) if home else "")
    )


def _from_file(path: Path) -> str:
    """The line for this host overrules the plain one."""
    try:
        text = decoded(path.read_bytes())
    except OSError:
        return ""
    by_host = {}
    for line in lines_of(text):
        *host, setting = list(words(line)) or [""]
        if setting.startswith("datapath="):
            by_host[" ".join(host)] = unquoted(setting.removeprefix("datapath="))
    return by_host.get(socket.gethostname()) or by_host.get("", "")


def binary_name(header: Path, prefix: str) -> str:
    """What `in=` says for a header file."""
    folder = header.parent.resolve()
    if folder == Path.cwd():
        return f"{prefix or './'}{header.name}@"
    if not prefix:
        return f"{folder / header.name}@"
    tag = hashlib.sha256(os.fsencode(folder)).hexdigest()[:8]  # the working folder may have a file of the same name
    return str(Path(f"{prefix}{header.stem}-{tag}{header.suffix}@").absolute())


def scratch_folder(prefix: str, given: str | None = None) -> Path | None:
    """Where large temporary files go: `tmpdatapath=`, TMPDATAPATH, the binaries' folder, or (None) the system's."""
    if given and not os.access(Path(f"{given}@").parent, os.W_OK):
        raise InputError(f"tmpdatapath={given} is not in a folder that can be written; make it, or leave it out")
    for each in (given, os.environ.get("TMPDATAPATH"), prefix):
        if each and os.access(folder := Path(f"{each}@").parent, os.W_OK):
            return folder
    return None
