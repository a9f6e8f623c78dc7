"""Compiling kernels and their helpers."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from sfcrs.kernels.simd.code_cache import keep_on_disk
from sfcrs.kernels.simd.quick_compiler import HELPER_PIPELINE, KERNEL_PIPELINE

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,  # no reference counts in hot loops, at the price of no allocation
}
_HELPER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": HELPER_PIPELINE}
INLINE_OPTIONS = _HELPER_OPTIONS | {"forceinline": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    compiled = numba.njit(**_OPTIONS, pipeline_class=KERNEL_PIPELINE)(function)
    if hasattr(compiled, "enable_caching"):
        keep_on_disk(compiled)
    return cast(Function, compiled)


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
