"""What the Python functions return."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.dataset import ArrayDataset
from sfcrs.core.header import Header
from sfcrs.runtime.resources import Resources

if TYPE_CHECKING:
    from sfcrs.runtime.method import Method


class Result:
    """The outputs of a method, as attributes named like the program's output files.

    Arrays are float32 with time along the last axis. `parameters` holds the values that the method derived.
    """

    def __init__(self, datasets: dict[str, ArrayDataset], parameters: Mapping[str, object]) -> None:
        self._datasets, self.parameters = datasets, dict(parameters)

    def __getattr__(self, name: str) -> Singles:
        if name.startswith("_") or name not in self._datasets:
            raise AttributeError(f"this result has no {name!r}")
        return self._datasets[name].samples

    def __dir__(self) -> list[str]:
        return ["axes", "parameters", *self._datasets]

    def __repr__(self) -> str:
        return f"Result({', '.join(f'{name} {each.samples.shape}' for name, each in self._datasets.items())})"

    def axes(self, name: str | None = None) -> tuple[Doubles, ...]:
        """The coordinates along each axis of an output; by default, of the main one."""
        dataset = self._datasets[name or next(iter(self._datasets))]
        return tuple(dataset.header.axis(k).values for k in range(dataset.samples.ndim, 0, -1))


def dataset_in(result: Result, name: str | None) -> ArrayDataset | None:
    """An output with its header; by default, the main one."""
    datasets = result._datasets
    return datasets.get(name or next(iter(datasets))) or datasets.get(f"o{name}")


def result_of(method: "Method", resources: Resources) -> Result:
    """Run a method, and join its blocks in memory."""
    from sfcrs.runtime.run import run_blocks

    datasets = {
        name: ArrayDataset(Header.of(name, each.axes, {**method.chosen, **each.keys}), np.zeros(each.shape, np.float32))
        for name, each in method.products.items()
    }
    for outputs, results in run_blocks(method, resources):
        for name, product in method.products.items():
            rows = results[name].reshape(-1, product.shape[-1])
            datasets[name].samples.reshape(-1, product.shape[-1])[product.row_numbers(outputs)] = rows
    return Result(datasets, method.chosen)
