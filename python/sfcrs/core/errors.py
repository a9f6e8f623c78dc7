"""The one error and the one warning that the package raises for its user."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

WARNING, ERROR = "warning: ", "error: "  # start such lines in a log
REMARK = "warning, for the record: "


class InputError(ValueError):
    """A mistake in the data or the parameters. The message is one line that names the cause and the cure."""


class InputWarning(UserWarning):
    """Something in the data that the user should know of, but that does not stop the work."""


class Remark(InputWarning):
    """A warning that tells what was done about the data, and leaves the user nothing to do."""


class ToldError(InputError):
    """An error that another program has already printed."""


class DimensionError(InputError):
    """A 3-D survey where a line is needed, or the reverse. The `cure` names the program that takes it."""

    def __init__(self, cause: str, cure: str, otherwise: str = "") -> None:
        super().__init__(cause, cure, otherwise)
        self.cause, self.cure, self.otherwise = cause, cure, otherwise

    def __str__(self) -> str:
        return f"{self.cause}; {self.cure}" + (f", or {self.otherwise}" if self.otherwise else "")


@contextmanager
def in_other_dimension(cure: str) -> Iterator[None]:
    """Around the reading of data, for a program that has a counterpart of its own for lines or for surveys."""
    try:
        yield
    except DimensionError as error:
        error.cure = cure
        raise


def cause_of(error: InputError | OSError | MemoryError) -> str:
    """The one line that a user is given."""
    if isinstance(error, BrokenPipeError):
        return "the program that reads the output has closed the pipe"
    if isinstance(error, OSError):
        return f"{error.filename or 'reading or writing failed'}: {error.strerror or error}"
    if isinstance(error, MemoryError):
        return "out of memory; lower memsize=, the apertures or the size of the output"
    return str(error)


def warn(message: str) -> None:
    """Tell the user; the programs print this as one line."""
    warnings.warn(message, InputWarning, stacklevel=2)


def remark(message: str) -> None:
    """A warning that a report keeps off the top of its page."""
    warnings.warn(message, Remark, stacklevel=2)
