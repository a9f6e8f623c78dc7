"""From the arrays and files that a Python caller holds to a 3-D survey."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sfcrs.api.inputs import checked, dataset_from, is_file, line_and_parameters, one_for_each_trace, table_from
from sfcrs.api.result import Result, area_in
from sfcrs.api.signatures import DataForms
from sfcrs.core.arrays import Doubles, Points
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
from sfcrs.io.buried_stations import buried_choice
from sfcrs.io.input_parameters import AreaInput, HeaderTable
from sfcrs.io.wanted_area import WantedArea, on_ground_of, wanted_area

_STATION_WORDS = "sx", "sy", "gx", "gy", "selev", "gelev"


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
data : array_like, path or Result
    The prestack traces, in any order: an array shaped (trace, time), with `dt`, `sx`, `sy`, `gx` and `gy`; or an RSF
    trace list; or the result of a function that gives a survey's traces.""",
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
    if isinstance(data, Result):
        area = area_in(data)
        if area is None:
            raise InputError("data is a result without the traces of a 3-D survey; give those that were stacked")
        return area, checked(group, given)
    method = checked(group, given, tuple(declared(AreaInput if is_file(data) else AreaGeometry)))
    if not is_file(data):
        return _array_area(data, checked(AreaGeometry, given, tuple(declared(group)))), method
    reading = checked(AreaInput, given, tuple(declared(group)))
    return area_of(dataset_from(data, "data"), reading, dataset_from, getattr(method, "dropbad", False)), method


def line_or_area_and_parameters(data: object, group: type[Group], given: dict[str, Any]) -> tuple[Line | Area, Group]:
    """For a method that takes both. An array is a survey if it comes with stations on the map."""
    is_result_of_a_survey = isinstance(data, Result) and area_in(data) is not None
    if not (is_result_of_a_survey or given.keys() & {"sx", "sy", "gx", "gy"}):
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
    source, receiver, elevations = _stations({name: getattr(geometry, name) for name in _STATION_WORDS}, len(samples))
    check_not_straight(source, receiver)
    return Area(
        traces=StoredTraces(ArrayDataset(Header("data", {}), samples)),
        time=Axis(samples.shape[1], geometry.t0, geometry.dt, "Time", "s"),
        source=source,
        receiver=receiver,
        usable=np.ones(len(samples), bool),
        unit=length_unit(geometry.unit),
        elevations=elevations,
    )


def _stations(given: Mapping[str, object], count: int) -> tuple[Points, Points, tuple[Doubles, Doubles] | None]:
    """The sources and the receivers of so many traces, and their elevations if they are given."""
    has_elevations = given.get("selev") is not None
    if has_elevations != (given.get("gelev") is not None):
        raise InputError("selev= and gelev= go together; give both")
    names = _STATION_WORDS if has_elevations else _STATION_WORDS[:4]
    values = {name: one_for_each_trace(name, given[name], (count,), 0) for name in names}
    source, receiver = values["sx"] + 1j * values["sy"], values["gx"] + 1j * values["gy"]
    return source, receiver, (values["selev"], values["gelev"]) if has_elevations else None


def wanted_of(ohead: object, survey: Area, data: object, given: dict[str, Any]) -> WantedArea:
    """The traces that `ohead=` holds or names, for a survey that was read from `data` with these parameters."""
    if not isinstance(ohead, Mapping):
        reading = HeaderTable(**{name: given[name] for name in declared(HeaderTable) if name in given})
        buried = buried_choice(reading.buried, dataset_from(data, "data").header) if is_file(data) else None
        return wanted_area(table_from(ohead, "ohead"), reading, buried, survey)
    if not ohead.keys() >= set(_STATION_WORDS[:4]):
        raise InputError("as a mapping, ohead= needs sx, sy, gx and gy")
    count = np.size(ohead["sx"])
    source, receiver, elevations = _stations(ohead, count)
    area = on_ground_of(survey, source, receiver, elevations or (np.zeros(count), np.zeros(count)))
    return WantedArea(area, is_dead=np.zeros(count, bool), is_buried=True)
