"""Common-Reflection-Surface processing of seismic lines and 3-D surveys.

The names below and `sfcrs.scons` are the whole public interface; every other submodule is internal.
"""

from typing import TYPE_CHECKING, Any

from sfcrs.core.errors import InputError, InputWarning
from sfcrs.core.version import VERSION as __version__

if TYPE_CHECKING:
    from sfcrs.api.functions import (
        cdsstack,
        crsdemultiple,
        crsdepth,
        crsmig3,
        crsprep,
        crsredatum,
        crsrefract,
        crsstatics,
        crszo,
        crszo3,
        cspmp,
        fopredict,
        niptomo,
        partialcrs,
    )
    from sfcrs.api.result import Result

__all__ = [
    "InputError",
    "InputWarning",
    "Result",
    "__version__",
    "cdsstack",
    "crsdemultiple",
    "crsdepth",
    "crsmig3",
    "crsprep",
    "crsredatum",
    "crsrefract",
    "crsstatics",
    "crszo",
    "crszo3",
    "cspmp",
    "fopredict",
    "niptomo",
    "partialcrs",
]


def __getattr__(name: str) -> Any:
    """Import numba only when it is needed, which self-documentation never does."""
    if name not in __all__:
        raise AttributeError(f"module 'sfcrs' has no attribute {name!r}")
    from sfcrs.api import functions

    return getattr(functions, name)


def __dir__() -> list[str]:
    return __all__
