"""Compiling with less wasted work.

numba optimises every function with all that it calls, and makes machine code of it. A helper only ever runs inside a
kernel, which does both again, so here it is left as it is. This reaches into numba, and serves the versions that it is
tested with; any other compiles in its own way, to the same effect.
"""

import gc
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

IS_KNOWN_NUMBA = numba.version_info.short in {(0, 68)}


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """numba would set up its passes even for the functions that are only declared."""
        module.data_layout = self._codegen._data_layout
        for function in (each for each in module.functions if not each.is_declaration):
            passes, builder = self._codegen._function_pass_manager()
            passes.run(function, builder)


class _HelperLibrary(_KernelLibrary):
    @property
    def codegen(self) -> "_HelperLibrary":
        return self

    def set_env(self, *_: object) -> None:
        """There is no machine code to tell of its environment."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _KernelCompiler(Compiler):  # type: ignore[misc]
    library = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        was_collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and nearly all of them stay in use
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class _HelperCompiler(_KernelCompiler):
    library = _HelperLibrary


KERNEL_PIPELINE, HELPER_PIPELINE = (_KernelCompiler, _HelperCompiler) if IS_KNOWN_NUMBA else (Compiler, Compiler)
