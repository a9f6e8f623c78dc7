"""Turning a CMP cube, a shot cube or a trace list into a line."""

import math
import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset, whole
from sfcrs.core.errors import InputError, warn
from sfcrs.core.header import Header
from sfcrs.core.units import in_unit, length_unit
from sfcrs.geometry.area.bin_grid import refuse_cube
from sfcrs.geometry.line import DelayedTraces, Line, StoredTraces, Traces
from sfcrs.geometry.profiles import Profile, recorded_topography
from sfcrs.geometry.survey_map import SurveyMap
from sfcrs.io.buried_stations import BURIED_KEY, buried_choice
from sfcrs.io.head_file import check_not_binned_by_channel, head_file
from sfcrs.io.input_parameters import HeaderTable, PrestackInput
from sfcrs.io.trace_list import listed_line

Opener = Callable[[str, str], Dataset]  # from a file's name and the parameter that gave it

_MIDPOINT = re.compile("midpoint|cmp|cdp", re.IGNORECASE)


def line_of(data: Dataset, given: PrestackInput, open_file: Opener, drop_wild: bool = False) -> Line:
    """The line in any of the three forms. `drop_wild` leaves out traces with wild coordinates, in place of an error."""
    header = data.header
    usable = np.ones(math.prod(header.shape[1:]), bool)
    if given.mask:
        usable = for_each_trace(open_file(given.mask, "mask"), header) != 0
    head = head_file(header, given.head)
    is_flat_list = bool(head) and header.shape[2] == 1
    trace_axes = (2,) if is_flat_list else (2, 3)
    layout = tuple(header.axis(k, needs_step=False) for k in trace_axes)
    has_agc = header.text("gain") == "agc"
    if head:
        _refuse(given, ("gather", "offset", "CDPtype"), "a cube, but head= makes this a trace list")
        line = listed_line(data, open_file(head, "head"), given, usable, drop_wild)
        return replace(line, has_agc=has_agc, layout=layout, layout_keys=list_keys(head, line.traces, given, header))
    if not getattr(given, "ohead", None):
        _refuse(given, ("scalco", "scalel", "dcdp", "buried"), "trace headers, but no head= is given")
        if not given.crooked:
            raise InputError("crooked= describes trace headers, but no head= is given; leave it out")
    return replace(_cube(data, given, usable, open_file), has_agc=has_agc, layout=layout)


def list_keys(head: str, traces: Traces, given: HeaderTable, header: Header) -> dict[str, object]:
    """What the header of an output must say, if that has the traces of this list in their order."""
    aligned = {"crs_aligned": True} if isinstance(traces, DelayedTraces) else {}
    choice = buried_choice(given.buried, header)
    buried = {} if choice is None else {BURIED_KEY: choice}
    return {"head": head, **aligned, **buried}


def line_or_section(data: Dataset, given: PrestackInput, open_file: Opener, drop_wild: bool = False) -> Line:
    """Prestack data in any form, or a stack."""
    if given.head or not is_section(data.header):
        return line_of(data, given, open_file, drop_wild)
    _refuse(
        given,
        ("half", "gather", "offset", "CDPtype", "mask", "scalco", "scalel", "dcdp", "buried"),
        "prestack data, and this is a stack",
    )
    return section_line(data)


def is_section(header: Header) -> bool:
    """Whether the second axis is the midpoint."""
    return bool(_MIDPOINT.search(header.text("label2"))) and "offset" not in header.text("label2").lower()


def section_line(data: Dataset) -> Line:
    """A zero-offset section, on its datum or surface if the header records one."""
    header = data.header
    if math.prod(header.shape[2:]) > 1:
        refuse_cube(header)
        raise InputError(
            f"{header.name} holds several sections, or a cube with swapped axes; select one, or transpose it"
        )
    x, unit = header.axis(2), length_unit(header.text("unit2"))
    datum = Profile(np.zeros(1), np.array([header.number("crs_datum")])) if header.text("crs_datum") else None
    line = Line(
        StoredTraces(data), header.time_axis(), x.values, np.zeros(x.n), np.ones(x.n, bool), unit, midpoint_axis=x
    )
    return replace(line.on(datum or recorded_topography(header, unit)), map=SurveyMap.recorded_in(header, unit))


def means_half(header: Header, half: bool | None) -> bool:
    """Whether the offset axis of a cube holds half-offsets."""
    return "full" not in header.text("label2").lower() if half is None else half


def _refuse(given: PrestackInput, names: tuple[str, ...], purpose: str) -> None:
    for name in names:
        if getattr(given, name) is not None:
            raise InputError(f"{name}= describes {purpose}; leave it out")


def for_each_trace(dataset: Dataset, data: Header) -> Doubles:
    """One value for each trace, from a file that has one for each trace of the line or of a gather."""
    values, traces = whole(dataset).ravel().astype(np.float64), math.prod(data.shape[1:])
    if len(values) not in (traces, data.shape[1]):
        raise InputError(f"{dataset.header.name} has {len(values)} values, but {data.name} has {traces} traces")
    return np.resize(values, traces)


def _cube(data: Dataset, given: PrestackInput, usable: Flags, open_file: Opener) -> Line:
    header = data.header
    refuse_cube(header)
    if math.prod(header.shape[3:]) > 1:
        raise InputError(
            f"{header.name} has four or more axes, as a 3-D survey does; "
            "select one 2-D line, or give sfcrszo3 its traces with their head="
        )
    if is_section(header):
        cure = "swap the axes with sftransp plane=23" if header.shape[2] > 1 else "prestack gathers are needed"
        raise InputError(f"the second axis of {header.name} is {header.text('label2')}, not offset; {cure}")
    if not given.offset:
        check_not_binned_by_channel(header)
    offsets, gathers = header.axis(2, needs_step=not given.offset), header.axis(3)
    unit = length_unit(gathers.unit or offsets.unit)
    offsets = in_unit(offsets, unit)
    half = means_half(header, given.half)
    shots = given.gather == "shot" if given.gather else bool(re.search("shot|source", gathers.label, re.IGNORECASE))
    if shots and not given.gather and not given.offset and offsets.label.lower().startswith("receiver"):
        warn(f"the second axis ({offsets.label}) is read as offset from the shot; give gather=shot to confirm")
    if shots or given.offset:
        _refuse(given, ("CDPtype",), "the offsets of a CMP cube without offset=")
    to_half = 1.0 if half else 0.5
    h = replace(offsets, origin=offsets.origin * to_half, step=offsets.step * to_half)
    if given.offset:
        half_offset = for_each_trace(open_file(given.offset, "offset"), header) * to_half
    else:
        period = 1 if shots else given.CDPtype or stagger(header, h, gathers)
        half_offset = np.add.outer(np.arange(gathers.n) % period * (h.step / period), h.values).ravel()
    midpoint = np.repeat(gathers.values, h.n) + (half_offset if shots else 0)
    regular = not given.offset and period == 1
    return Line(
        traces=StoredTraces(data),
        time=header.time_axis(),
        midpoint=midpoint,
        half_offset=half_offset,
        usable=usable,
        unit=unit,
        half=half,
        midpoint_axis=None if shots or (gathers.n == 1 and not header.text("d3")) else gathers,
        half_offset_axis=h if regular else None,
        map=SurveyMap.recorded_in(header, unit),
    ).on(recorded_topography(header, unit))


def stagger(header: Header, half_offset: Axis, midpoint: Axis) -> int:
    """After how many gathers of a CMP cube the offsets repeat."""
    if header.text("CDPtype"):
        return header.count("CDPtype")
    ratio = half_offset.step / midpoint.step if min(half_offset.n, midpoint.n) > 1 else 1
    return max(math.floor(min(ratio, 1e9) + 0.5), 1)
