"""Compiling kernels, and keeping the machine code between runs."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNELS = Path(__file__).parents[1]
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,  # no reference counts in hot loops, at the price of no allocation
}
_HELPER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True}
INLINE_OPTIONS = _HELPER_OPTIONS | {"forceinline": True}
_KNOWN_NUMBAS = {(0, 68)}  # whose cache `_load_quickly` is tested with; any other loads in its own way


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    folder = cache_folder()
    if folder is not None and hasattr(compiled, "enable_caching"):
        # numba reads the setting at this moment only, so other users of numba keep theirs.
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = theirs
        if numba.version_info.short in _KNOWN_NUMBAS:
            compiled._cache.load_overload = partial(_load_quickly, compiled._cache)
    return cast(Function, compiled)


def _load_quickly(cache: Any, signature: Any, context: Any) -> Any:
    """Load machine code as numba does, but without first importing all that it would need to compile: 0.4 s."""
    rtsys.initialize(context)
    return cache._load_overload(signature, context)


def helper(function: Function) -> Function:
    """Let kernels call a function. Called from Python it runs as plain Python, so a debugger can step through it."""
    return _compiled_for_kernels(function, _HELPER_OPTIONS)


def inline(function: Function) -> Function:
    """As `helper`, but compiled into each of its callers."""
    return _compiled_for_kernels(function, INLINE_OPTIONS)


def _compiled_for_kernels(function: Function, options: dict[str, Any]) -> Function:
    """numba's own `register_jitable` would compile it again for each kind of caller, which nearly doubles the time."""
    compiled = numba.njit(**options)(function)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        vars(function).update(_numba_type_=numba.typeof(compiled), _kept_alive=compiled)
    return function


@cache
def cache_folder() -> Path | None:
    """The first writable cache folder, or None.

    It is named after all kernel sources, because numba does not notice a changed callee in another file.
    """
    sources = sorted(_KERNELS.rglob("*.py"))
    name = "kernels-" + hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    for parent in _cache_parents():
        try:
            (parent / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=parent / name).close()
        except OSError:
            continue
        return parent / name
    return None


def _cache_parents() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield _KERNELS / "__pycache__"
    with suppress(RuntimeError):  # a user without a home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sfcrs"
    try:
        private = Path(tempfile.gettempdir()) / f"sfcrs-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
    except OSError:
        return
    if status.st_uid == os.getuid() and not status.st_mode & 0o077:  # the cache is code: trust only our own
        yield private
