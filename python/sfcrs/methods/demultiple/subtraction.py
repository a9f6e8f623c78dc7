"""Subtracting from a line the multiples that the stages have found."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

import numpy as np

from sfcrs.core.arrays import Indices, Singles
from sfcrs.geometry.line import Line, Traces
from sfcrs.runtime.method import Results, Work
from sfcrs.runtime.threads import Threads


@dataclass(frozen=True)
class Difference:
    """Traces that are read as `traces` minus `less`."""

    traces: Traces
    less: Traces

    def read(self, numbers: Indices) -> Singles:
        return self.traces.read(numbers) - self.less.read(numbers)


def _subtracted(data: Singles, parts: list[Singles], _: Threads) -> Results:
    multiples = sum(parts, np.zeros_like(data))
    return {"primaries": data - multiples, "multiples": multiples}


class Subtraction:
    """Gives `primaries`, and `multiples` if it is asked for: all traces of the line, in their order."""

    passes = ()

    def __init__(self, line: Line, found: list[Traces], chosen: dict[str, object], asked: Collection[str]) -> None:
        self._line = line
        self._found = found
        self.count = len(line.usable)
        self.chosen = chosen
        names = ["primaries", "multiples"] if "multiples" in asked else ["primaries"]
        self.products = dict.fromkeys(names, line.same_traces(line.time))

    def __str__(self) -> str:
        return f"{self.count} traces; times: {self._line.time}"

    def memory(self, outputs: range) -> float:
        return 28.0 * self._line.time.n * len(outputs)  # seven float32 copies: inputs, results and temporaries

    def load(self, outputs: range) -> Work:
        numbers = np.array(outputs)
        data = self._line.traces.read(numbers)
        is_finite = np.isfinite(data).all(axis=1, keepdims=True)
        data = np.where(is_finite, data, 0)  # other traces get here only with dropbad=y
        return partial(_subtracted, data, [each.read(numbers) for each in self._found])
