"""From the arrays and files that a Python caller holds to a 3-D survey."""

from typing import Any

import numpy as np

from sfcrs.api.inputs import checked, dataset_from, is_file, line_and_parameters, one_for_each_trace
from sfcrs.api.signatures import DataForms
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import ArrayDataset
from sfcrs.core.errors import InputError
from sfcrs.core.header import Header
from sfcrs.core.parameters import Group, Parameters, declared, parameter
from sfcrs.core.units import length_unit
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.area.checks import check_not_straight
from sfcrs.geometry.check.headers import AreaError
from sfcrs.geometry.line import Line, StoredTraces
from sfcrs.io.area_list import area_of
from sfcrs.io.input_parameters import AreaInput


class AreaGeometry(Parameters):
    dt: float = parameter("sample interval", unit="s", above=0)
    sx: object = parameter("map x of each trace's source", unit="length")
    sy: object = parameter("map y of each trace's source", unit="length")
    gx: object = parameter("map x of each trace's receiver", unit="length")
    gy: object = parameter("map y of each trace's receiver", unit="length")
    t0: float = parameter("time of the first sample", default=0.0, unit="s")
    selev: object = parameter("source elevation of each trace", default=None, unit="length")
    gelev: object = parameter("receiver elevation of each trace", default=None, unit="length")
    unit: str = parameter("unit of length, such as m or km, against which velocities are checked", default="")


AREA_DATA = DataForms(
    entry="""\
data : array_like or path
    The prestack traces, in any order: an array shaped (trace, time), with `dt`, `sx`, `sy`, `gx` and `gy`; or an RSF
    trace list.""",
    of_array=AreaGeometry,
    of_file=AreaInput,
    example="""\
A small survey, with its sources across its receivers, has a flat reflector in 2000 m/s at 0.4 s (sample 100):

>>> import numpy as np
>>> import sfcrs
>>> lines, stations = 100.0 * np.arange(4), 50.0 * np.arange(10)
>>> sx, sy, gx, gy = (each.ravel() for each in np.meshgrid(lines, stations, stations, lines))
>>> arrival = np.hypot(0.4, np.hypot(gx - sx, gy - sy) / 2000)
>>> phase = (np.pi * 25 * (0.004 * np.arange(150) - arrival[:, None])) ** 2
>>> data = (1 - 2 * phase) * np.exp(-phase)  # a 25 Hz Ricker wavelet
>>> geometry = {"dt": 0.004, "sx": sx, "sy": sy, "gx": gx, "gy": gy}""",
)


def area_and_parameters(data: object, group: type[Group], given: dict[str, Any]) -> tuple[Area, Group]:
    """The data as a 3-D survey, and the method's parameters. The other keywords describe the data."""
    method = checked(group, given, tuple(declared(AreaInput if is_file(data) else AreaGeometry)))
    if not is_file(data):
        return _array_area(data, checked(AreaGeometry, given, tuple(declared(group)))), method
    reading = checked(AreaInput, given, tuple(declared(group)))
    return area_of(dataset_from(data, "data"), reading, dataset_from, getattr(method, "dropbad", False)), method


def line_or_area_and_parameters(data: object, group: type[Group], given: dict[str, Any]) -> tuple[Line | Area, Group]:
    """For a method that takes both. An array is a survey if it comes with stations on the map."""
    if not given.keys() & {"sx", "sy", "gx", "gy"}:
        try:
            return line_and_parameters(data, group, given)
        except AreaError:
            if not is_file(data):
                raise
    return area_and_parameters(data, group, given)


def _array_area(data: object, geometry: AreaGeometry) -> Area:
    samples = np.ascontiguousarray(data)
    if samples.ndim != 2 or samples.dtype.kind not in "fiu" or not samples.size:
        raise InputError("data must be real, and shaped (trace, time)")
    if (geometry.selev is None) != (geometry.gelev is None):
        raise InputError("selev= and gelev= go together; give both")
    names = ("sx", "sy", "gx", "gy") if geometry.selev is None else ("sx", "sy", "gx", "gy", "selev", "gelev")
    values = {name: one_for_each_trace(name, getattr(geometry, name), samples.shape[:1], 0) for name in names}
    source, receiver = values["sx"] + 1j * values["sy"], values["gx"] + 1j * values["gy"]
    check_not_straight(source, receiver)
    return Area(
        traces=StoredTraces(ArrayDataset(Header("data", {}), samples)),
        time=Axis(samples.shape[1], geometry.t0, geometry.dt, "Time", "s"),
        source=source,
        receiver=receiver,
        usable=np.ones(len(samples), bool),
        unit=length_unit(geometry.unit),
        elevations=None if geometry.selev is None else (values["selev"], values["gelev"]),
    )
