"""Samples with their header, as the methods take them in and describe what they give out."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sfcrs.core.arrays import Indices
from sfcrs.core.axis import Axis, Table
from sfcrs.core.errors import InputError
from sfcrs.core.header import Header

MOST_SAMPLES = 10**11  # in one output
_MOST_IN_MEMORY = 10**9

REPLACED_LAYER = "crs_replaced"  # the header's key for `Table.replaced`


class Dataset(Protocol):
    """Rows of n1 samples; all later axes count as one."""

    @property
    def header(self) -> Header: ...

    def rows(self, numbers: Indices) -> NDArray[Any]:
        """These rows in this order, in the type that they are stored in."""


@dataclass(frozen=True)
class ArrayDataset:
    """A dataset in memory."""

    header: Header
    samples: NDArray[Any]

    def rows(self, numbers: Indices) -> NDArray[Any]:
        return self.samples.reshape(-1, self.samples.shape[-1])[numbers]


def whole(dataset: Dataset) -> NDArray[Any]:
    """All rows."""
    shape = dataset.header.shape
    if math.prod(shape) > _MOST_IN_MEMORY:
        raise InputError(f"{dataset.header.name} has {math.prod(shape)} samples, too many for this use; window it")
    return dataset.rows(np.arange(math.prod(shape[1:])))


def table_of(dataset: Dataset) -> Table:
    """A profile or a section, for interpolation."""
    header = dataset.header
    long_axes = [k for k, n in enumerate(header.shape[1:], 2) if n > 1]
    if len(long_axes) > 1:
        raise InputError(f"{header.name} has three or more axes; it must be a profile or a section")
    first = header.time_axis() if header.text("unit1") and header.first_axis_is_time else header.axis(1)
    datum = header.number("crs_datum") if header.text("crs_datum") else None
    second = header.axis(long_axes[0] if long_axes else 2)
    values = whole(dataset).astype(np.float64)
    return Table(values, first, second, datum, header.long_list("crs_points", 3), header.long_list(REPLACED_LAYER, 3))


@dataclass(frozen=True)
class Product:
    """One output of a method: its axes in RSF order, and the keys that go into its header."""

    axes: tuple[Axis, ...]
    keys: Mapping[str, object] = field(default_factory=dict)
    plane_axes: int = 0  # the last so many axes are planes, to each of which every block adds its traces
    traces_of: Callable[[range], Indices] = np.array  # the traces of a plane that a block's outputs fill
    integers: bool = False

    def __post_init__(self) -> None:
        if math.prod(self.shape) > MOST_SAMPLES:
            sizes = " x ".join(str(axis.n) for axis in self.axes)
            raise InputError(f"an output of {sizes} samples is too large; check the counts and the unit of the steps")

    @property
    def shape(self) -> tuple[int, ...]:
        """As numpy has it: time last."""
        return tuple(axis.n for axis in reversed(self.axes))

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(np.int32 if self.integers else np.float32)

    def row_numbers(self, outputs: range) -> Indices:
        """Where a block's rows belong in the whole."""
        planes, traces = math.prod(self.shape[: self.plane_axes]), math.prod(self.shape[self.plane_axes : -1])
        return np.asarray(np.add.outer(np.arange(planes) * traces, self.traces_of(outputs))).ravel()


def quantity(name: str, label: str, unit: str = "") -> dict[str, object]:
    """The keys of samples that are not seismic amplitudes."""
    return {"crs_quantity": name, "label": label, "unit": unit}
