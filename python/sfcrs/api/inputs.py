"""From the arrays and files that a Python caller holds to lines and datasets."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from sfcrs.api.result import Result, dataset_in, line_in
from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import ArrayDataset, Dataset, table_of
from sfcrs.core.errors import InputError
from sfcrs.core.header import Header
from sfcrs.core.parameters import Group, Limit, Parameters, Varying, check_names, declared, parameter
from sfcrs.core.units import length_unit
from sfcrs.geometry.line import Burial, Line, StoredTraces
from sfcrs.io.input_parameters import PrestackInput, TraceHeaders
from sfcrs.io.prestack import line_of
from sfcrs.io.reader import RsfInput
from sfcrs.methods.common.prestack_output import WantedTraces

_ON_AXIS = 1e-3  # steps by which a position may miss a regular axis, which allows for its rounding


class ArrayGeometry(Parameters):
    dt: float = parameter("sample interval", unit="s", above=0)
    midpoint: object = parameter("midpoint of each gather of a cube, or of each trace", unit="length")
    offset: object = parameter("half-offset of each trace of one gather, or of every trace", unit="length")
    t0: float = parameter("time of the first sample", default=0.0, unit="s")
    half: bool = parameter("offset holds half-offsets; n for full offsets", default=True)
    selev: object = parameter("source elevation of each trace", default=None, unit="length")
    gelev: object = parameter("receiver elevation of each trace", default=None, unit="length")
    sdepth: object = parameter("depth of each trace's source below selev, or one for all", default=None, unit="length")
    gdepth: object = parameter(
        "depth of each trace's receiver below gelev, or one for all", default=None, unit="length"
    )
    unit: str = parameter("unit of length, such as m or km, against which velocities are checked", default="")


def is_file(value: object) -> bool:
    """A path, or an `m8r.File`, whose text is the name of its header."""
    return isinstance(value, str | os.PathLike) or any(kind.__name__ == "File" for kind in type(value).__mro__)


def dataset_from(value: object, key: str, product: str | None = None) -> Dataset:
    """A file, or an output of an earlier result."""
    if is_file(value):
        return RsfInput.open(value if isinstance(value, os.PathLike) else str(value), key)
    found = dataset_in(value, product) if isinstance(value, Result) else None
    if found is None:
        raise InputError(f"{key}= must be an RSF file, or the whole Result of a function that gives {product or 'it'}")
    return found


def optional_dataset(value: object, key: str) -> Dataset | None:
    """A file, or the output of an earlier result that is named like the argument; None if there is no value."""
    return None if value is None else dataset_from(value, key, key)


def _values_for(name: str, value: object) -> Dataset:
    """Of a result, the output that is named after the parameter, or else the main one."""
    named = dataset_in(value, name) if isinstance(value, Result) else None
    return named or dataset_from(value, name)


def checked(group: type[Group], given: dict[str, Any], also: tuple[str, ...] = ()) -> Group:
    """The group's parameters among those given, with files in place of numbers read."""
    check_names(group, given, also)
    known = declared(group)
    values = {name: value for name, value in given.items() if name in known}
    for name, value in values.items():
        if known[name].kind in (Varying, Limit) and _has_header(value):
            values[name] = table_of(_values_for(name, value))
    return group(**values)


def _has_header(value: object) -> bool:
    """Whether a value brings its own axes, as a file or a result does and an array does not."""
    return is_file(value) or isinstance(value, Result)


def line_and_parameters(
    data: object, group: type[Group], given: dict[str, Any], read: Callable[..., Line] = line_of
) -> tuple[Line, Group]:
    """The data as a line, and the method's parameters. The other keywords describe the data."""
    stored = _has_header(data)
    method = checked(group, given, tuple(declared(PrestackInput if stored else ArrayGeometry)))
    if not stored:
        return _array_line(data, checked(ArrayGeometry, given, tuple(declared(group)))), method
    kept_line = line_in(data) if isinstance(data, Result) else None
    overrides_geometry = any(name in given for name in declared(PrestackInput))
    if kept_line and not overrides_geometry:
        return kept_line, method
    reading = checked(PrestackInput, given, tuple(declared(group)))
    return read(dataset_from(data, "data"), reading, dataset_from, getattr(method, "dropbad", False)), method


def section_from(value: object, attr: Dataset) -> Dataset:
    """A stack. A bare array is taken to lie on the grid of its attributes."""
    if _has_header(value):
        return dataset_from(value, "stack")
    samples, header = np.ascontiguousarray(value, np.float32), attr.header
    if samples.shape != header.shape[1::-1]:
        raise InputError(f"the stack has the shape {samples.shape}, and its attributes {header.shape[1::-1]}")
    return ArrayDataset(Header("the stack", {**header.values, "n3": "1", "n4": "1"}), samples)


def wanted_traces(ohead: object, given: dict[str, Any]) -> WantedTraces | None:
    """The table that `ohead=` holds or names."""
    if ohead is None:
        return None
    reading = TraceHeaders(**{name: given[name] for name in declared(TraceHeaders) if name in given})
    return WantedTraces(table_from(ohead, "ohead"), reading, str(ohead) if is_file(ohead) else "")


def table_from(value: object, name: str) -> Dataset:
    """A table of trace headers, from a file or from an array with a row for each trace."""
    if is_file(value):
        return dataset_from(value, name)
    rows = np.atleast_2d(np.asarray(value))
    return ArrayDataset(Header.of(f"{name}=", map(Axis, rows.shape[::-1]), {}), rows)


def _array_line(data: object, geometry: ArrayGeometry) -> Line:
    samples = np.ascontiguousarray(data)
    if samples.ndim not in (2, 3) or samples.dtype.kind not in "fiu" or not samples.size:
        raise InputError("data must be real, and shaped (midpoint, offset, time) or (trace, time)")
    shape, unit = samples.shape[:-1], length_unit(geometry.unit)
    midpoint = one_for_each_trace("midpoint", geometry.midpoint, shape, 0)
    half_offset = one_for_each_trace("offset", geometry.offset, shape, -1) * (1.0 if geometry.half else 0.5)
    if (geometry.selev is None) != (geometry.gelev is None):
        raise InputError("selev= and gelev= go together; give both")
    time = Axis(samples.shape[-1], geometry.t0, geometry.dt, "Time", "s")
    line = Line(
        traces=StoredTraces(ArrayDataset(Header("data", {}), samples)),
        time=time,
        midpoint=midpoint.ravel(),
        half_offset=half_offset.ravel(),
        usable=np.ones(midpoint.size, bool),
        unit=unit,
        half=geometry.half,
        midpoint_axis=_regular(midpoint.T, unit) if len(shape) == 2 else None,
        half_offset_axis=_regular(half_offset, unit) if len(shape) == 2 else None,
        burial=_burial(geometry, shape),
        layout=tuple(map(Axis, shape[::-1])),
    )
    if geometry.selev is None:
        return line
    source, receiver = (
        one_for_each_trace(name, getattr(geometry, name), shape, 0).ravel() for name in ("selev", "gelev")
    )
    return replace(line, elevations=(source, receiver))


def _burial(geometry: ArrayGeometry, shape: tuple[int, ...]) -> Burial | None:
    depths = []
    for name in ("sdepth", "gdepth"):
        given = getattr(geometry, name)
        if given is None or np.isscalar(given):
            given = np.full(shape, given or 0.0)
        depths.append(one_for_each_trace(name, given, shape, 0).ravel())
        if depths[-1].min() < 0:
            raise InputError(f"{name}= holds {depths[-1].min():g}; depths are positive below the surface")
    return (depths[0], depths[1]) if np.any(depths) else None


def one_for_each_trace(name: str, given: object, shape: tuple[int, ...], axis: int) -> Doubles:
    """One value for each trace. `given` has that already, or has one for each gather (axis 0) or offset (axis -1)."""
    try:
        values = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name}= must be an array of numbers") from None
    if values.shape not in (shape, (shape[axis],)) or not np.isfinite(values).all():
        raise InputError(f"{name}= has the shape {values.shape}; give finite values shaped {shape} or ({shape[axis]},)")
    is_one_per_gather = values.ndim < len(shape) and axis == 0
    return np.broadcast_to(values[:, None] if is_one_per_gather else values, shape)


def _regular(rows: Doubles, unit: str) -> Axis | None:
    """The axis that every row follows, if there is one."""
    n = rows.shape[1]
    axis = Axis(n, float(rows[0, 0]), float(rows[0, -1] - rows[0, 0]) / max(n - 1, 1), unit=unit)
    return axis if axis.step and np.abs(rows - axis.values).max() < _ON_AXIS * abs(axis.step) else None
