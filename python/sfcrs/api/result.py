"""What the Python functions return."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.dataset import ArrayDataset, Product
from sfcrs.core.header import Header
from sfcrs.runtime.resources import Resources

if TYPE_CHECKING:
    from sfcrs.geometry.area.area import Area
    from sfcrs.geometry.line import Line
    from sfcrs.runtime.method import Method


class Result:
    """The outputs of a method, as attributes named like the program's output files.

    Arrays are float32, with time or depth along the last axis. Tables are structured arrays, with the columns of the
    program's CSV files. Each function lists its outputs with their shapes and units, and `dir(result)` names them.

    A result also knows its axes and its geometry. So give the whole result to the next function, not one of its arrays.

    Attributes
    ----------
    parameters : dict
        The values that the method chose or measured, by the names and in the units of its parameters.

    Examples
    --------
    >>> import numpy as np
    >>> import sfcrs
    >>> noise = np.random.default_rng(0).normal(size=(20, 6, 100))
    >>> x, h = 12.5 * np.arange(20), 25.0 * np.arange(6)
    >>> result = sfcrs.crszo(noise, v0=2000, fdom=25, dt=0.004, midpoint=x, offset=h)
    >>> result.stack.shape
    (20, 100)
    >>> result.parameters["dx"]
    12.5
    >>> midpoints, times = result.axes("stack")
    >>> times[:3].tolist()
    [0.0, 0.004, 0.008]
    """

    def __init__(self, datasets: dict[str, ArrayDataset], parameters: Mapping[str, object]) -> None:
        self._datasets = datasets
        self.parameters = dict(parameters)
        self._tables: dict[str, NDArray[Any]] = {}
        self._line: Line | None = None
        self._area: Area | None = None

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name.startswith("_") or name not in {*self._datasets, *self._tables}:
            raise AttributeError(f"this result has no {name!r}")
        return self._datasets[name].samples if name in self._datasets else self._tables[name]

    def __dir__(self) -> list[str]:
        return ["axes", "parameters", *self._datasets, *self._tables]

    def __repr__(self) -> str:
        return f"Result({', '.join(f'{name} {each.samples.shape}' for name, each in self._datasets.items())})"

    def axes(self, name: str | None = None) -> tuple[Doubles, ...]:
        """The coordinates along each axis of an output.

        Parameters
        ----------
        name : str, optional
            The name of an array in this result. Default: the first that the function lists.

        Returns
        -------
        tuple of ndarray
            One array for each axis, in the order of the output's shape. Times are in seconds; midpoints, offsets and
            depths are in the data's unit of length. An output that is shaped as an input array has coordinates only in
            time: its other axes count from 0.
        """
        dataset = self._datasets[name or next(iter(self._datasets))]
        return tuple(dataset.header.axis(k).values for k in range(dataset.samples.ndim, 0, -1))


def dataset_in(result: Result, name: str | None) -> ArrayDataset | None:
    """An output with its header; by default, the main one. The output `oattr` serves as `attr`, and `ov0` as `v0`."""
    datasets = result._datasets
    return datasets.get(name or next(iter(datasets))) or datasets.get(f"o{name}")


def line_in(result: Result) -> "Line | None":
    """The geometry of a result that has the traces of its input."""
    return result._line


def area_in(result: Result) -> "Area | None":
    """The geometry of a result that holds the traces of a 3-D survey."""
    return result._area


def result_of(method: "Method", resources: Resources) -> Result:
    """Run a method, and join its blocks in memory."""
    from sfcrs.runtime.run import joined

    return result_with(method.products, joined(method, resources), method.chosen)


def result_with(
    products: Mapping[str, Product], samples: Mapping[str, Singles], chosen: Mapping[str, object]
) -> Result:
    headers = {name: Header.of(name, each.axes, {**chosen, **each.keys}) for name, each in products.items()}
    return Result({name: ArrayDataset(header, samples[name]) for name, header in headers.items()}, chosen)


def with_tables(result: Result, **tables: NDArray[Any]) -> Result:
    result._tables = tables
    return result


def on_line(result: Result, line: "Line") -> Result:
    """A result that has this line's traces in their order, and so can be the data of the next function."""
    from sfcrs.geometry.line import StoredTraces

    traces = next(iter(result._datasets.values()))
    result._line = replace(line, traces=StoredTraces(traces), time=traces.header.time_axis())
    return result


def on_area(result: Result, area: "Area") -> Result:
    """As `on_line`, for a 3-D survey."""
    from sfcrs.geometry.line import StoredTraces

    traces = next(iter(result._datasets.values()))
    result._area = replace(area, traces=StoredTraces(traces), time=traces.header.time_axis())
    return result
