"""The traces that one stage of a method hands to the next, kept in a temporary file."""

import os
import tempfile
import weakref
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np

from sfcrs.core.arrays import Indices, Singles
from sfcrs.runtime.method import Method
from sfcrs.runtime.resources import Resources
from sfcrs.runtime.run import run_blocks


class Spool:
    """Runs a method, and holds its main product. Traces that the method has not written are zero."""

    def __init__(
        self,
        method: Method,
        resources: Resources,
        folder: Path | str | None = None,
        report: Callable[[float], None] = lambda _: None,
        tell: Callable[[str], None] = lambda _: None,
    ) -> None:
        name, product = next(iter(method.products.items()))
        self._samples = product.shape[-1]
        self._bytes = self._samples * np.dtype(np.float32).itemsize
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        with closing(run_blocks(method, resources, report, tell)) as blocks:
            for outputs, results in blocks:
                for number, trace in zip(product.row_numbers(outputs), results[name], strict=True):
                    self._file.seek(number * self._bytes)
                    self._file.write(trace.tobytes())
        self._file.flush()

    def read(self, numbers: Indices) -> Singles:
        """These traces, as rows in this order."""
        traces = np.zeros((len(numbers), self._samples), np.float32)
        for number, trace in zip(numbers, traces, strict=True):
            stored = np.frombuffer(os.pread(self._file.fileno(), self._bytes, number * self._bytes), np.float32)
            trace[: len(stored)] = stored
        return traces


Store = Callable[[Method, str], Spool]  # spools a method, and may show the name of the stage
