"""The folder of a line's flow, and what sfcrsline remembers in it. Nothing that the user wrote there is replaced."""

import fcntl
import hashlib
import json
import os
import re
from pathlib import Path
from typing import Any

from sfcrs.core.errors import InputError
from sfcrs.core.text import encoded
from sfcrs.io.pending import PendingFile
from sfcrs.report.line_results import MEMORY, STEPS, remembered
from sfcrs.report.survey_results import SURVEY_STEPS

FLOW, TAPES = "SConstruct", "tapes.txt"


class LineFolder:
    def __init__(self, name: str) -> None:
        self.path, self.memory = Path(name), remembered(Path(name))
        self._lock = -1

    def claim(self) -> int:
        """Make the folder ours, and keep other runs out of it for as long as this descriptor is open anywhere."""
        ours = {FLOW, TAPES, "report.html", *(name for step in (*STEPS, *SURVEY_STEPS) for name in step.files)}
        if not self.memory and (taken := [each for each in ours if (self.path / each).exists()]):
            raise InputError(
                f"dir={self.path} holds a {min(taken)} that sfcrsline did not write; choose another folder"
            )
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"dir={self.path} is a file; choose a folder")
        self.path.mkdir(parents=True, exist_ok=True)
        self._lock = os.open(self.path, os.O_RDONLY)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is at work in dir={self.path}; wait for it to end") from None
        except OSError:  # some network file systems have no locks
            pass
        return self._lock

    def remember(self, **facts: Any) -> None:
        if self.memory | facts != self.memory:
            self.memory |= facts
            self._replace(MEMORY, json.dumps(self.memory, indent=1).encode())

    def is_edited(self, name: str) -> bool:
        path = self.path / name
        return path.exists() and _digest(path.read_bytes()) != self.memory.get(name)

    def write(self, name: str, content: bytes | str) -> None:
        """Unless the file has that content already, or the user's."""
        content, path = encoded(content) if isinstance(content, str) else content, self.path / name
        if not self.is_edited(name) and not (path.exists() and path.read_bytes() == content):
            self._replace(name, content)
            self.remember(**{name: _digest(content)})

    def copy_tables(self, paths: list[str]) -> list[str]:
        """The geometry's files, under names that any command can hold."""
        names = [
            f"geometry{k}{re.sub(r'[^A-Za-z0-9.]', '', Path(each).suffix) or '.txt'}" for k, each in enumerate(paths, 1)
        ]
        for name, path in zip(names, paths, strict=True):
            self.write(name, Path(path).read_bytes())
        return names

    def _replace(self, name: str, content: bytes) -> None:
        file = PendingFile(self.path / name)
        file.stream.write(content)
        file.commit()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
