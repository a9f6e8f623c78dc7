"""A file that appears under its name only once it is whole."""

import os
from pathlib import Path

from sfcrs.errors import InputError


class PendingFile:
    """Written as NAME.part and then renamed, so that a failed run leaves an older file of that name as it was."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()  # through a link, not over it
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"{path} cannot be written: it is not a regular file")
        self._part = self.path.with_name(self.path.name + ".part")
        self._committed = False
        try:
            self._part.unlink(missing_ok=True)
            self.stream = self._part.open("xb+")
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}; check its folder, and DATAPATH") from None

    def commit(self) -> None:
        """Put the file in place."""
        self.stream.close()
        self._committed = True
        self._part.replace(self.path)

    def discard(self) -> None:
        """Remove what this run has written."""
        try:
            self.stream.close()
        except OSError:  # a full disk refuses the last buffer too
            return
        finally:
            (self.path if self._committed and not self._part.exists() else self._part).unlink(missing_ok=True)


def write_at(descriptor: int, data: memoryview, position: int) -> None:
    """Write all of the data at a position."""
    while data:
        count = os.pwrite(descriptor, data, position)
        data, position = data[count:], position + count
