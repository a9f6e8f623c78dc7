"""A file that appears under its name only once it is whole."""

import os
from contextlib import suppress
from pathlib import Path

from sfcrs.core.errors import InputError


class PendingFile:
    """Written as NAME.part and then renamed, so that a failed run leaves an older file of that name as it was."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()  # through a link, not over it
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"{path} cannot be written: it is not a regular file")
        self._part = self.path.with_name(self.path.name + ".part")
        self._older, self._shown = self.path.with_name(self.path.name + ".older.part"), False
        try:
            self._part.unlink(missing_ok=True)
            self.stream = self._part.open("xb+")
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}; check its folder, and DATAPATH") from None

    def commit(self) -> None:
        """Put the file in place for good."""
        self.show()
        self.settle()

    def show(self) -> None:
        """Put the file in place, and keep the older one so that `discard` can bring it back."""
        self.stream.close()
        self._older.unlink(missing_ok=True)
        self._shown = True
        with suppress(FileNotFoundError):
            self.path.replace(self._older)
        self._part.replace(self.path)

    def settle(self) -> None:
        """Let go of the older file."""
        self._shown = False
        self._older.unlink(missing_ok=True)

    def discard(self) -> None:
        """Remove what this run has written."""
        with suppress(OSError):  # a full disk refuses the last buffer too
            self.stream.close()
        if self._shown and self._older.exists():
            self._older.replace(self.path)
        elif self._shown and not self._part.exists():
            self.path.unlink(missing_ok=True)
        self._part.unlink(missing_ok=True)


def write_at(descriptor: int, data: memoryview, position: int) -> None:
    """Write all of the data at a position."""
    while data:
        count = os.pwrite(descriptor, data, position)
        data, position = data[count:], position + count
