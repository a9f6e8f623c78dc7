"""The one error and the one warning that the package raises for its user."""

import warnings


class InputError(ValueError):
    """A mistake in the data or the parameters. The message is one line that names the cause and the cure."""


class InputWarning(UserWarning):
    """Something in the data that the user should know of, but that does not stop the work."""


def warn(message: str) -> None:
    """Tell the user; the programs print this as one line."""
    warnings.warn(message, InputWarning, stacklevel=2)
