"""A trace list as a 3-D survey, from its table of trace headers."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import DimensionError, InputError
from sfcrs.core.parameters import only, was_given
from sfcrs.geometry.area.area import Area, BinWords
from sfcrs.geometry.area.bin_grid import is_cube
from sfcrs.geometry.area.checks import check_not_straight, checked_elevations
from sfcrs.geometry.check.headers import AreaError, HeaderChoices, checked_stations
from sfcrs.geometry.check.station_depths import station_depths, warn_if_counted_twice
from sfcrs.geometry.check.wild_positions import report_wild
from sfcrs.geometry.line import Line, StoredTraces
from sfcrs.io.buried_stations import buried_choice, buried_stations
from sfcrs.io.head_file import head_file
from sfcrs.io.input_parameters import AreaInput, PrestackInput
from sfcrs.io.prestack import Opener, for_each_trace, line_of, list_keys
from sfcrs.io.trace_list import is_aligned, is_correlated, on_one_time_axis, read_words
from sfcrs.io.trace_table import columns_in, delays
from sfcrs.io.unapplied_words import mostly_have_statics, warn_of_unapplied_words


def area_of(data: Dataset, given: AreaInput, open_file: Opener, drop_wild: bool = False) -> Area:
    """The survey, after the same checks as a line gets. `drop_wild` leaves out traces with wild coordinates."""
    header = data.header
    if is_cube(header):
        raise InputError(f"{header.name} is a stacked cube; prestack traces are needed")
    head = head_file(header, given.head)
    if not head:
        raise DimensionError(
            f"{header.name} has no trace headers, so it is taken for a 2-D line",
            cure="stack it with sfcrszo",
            otherwise="give head= if it is a 3-D survey",
        )
    usable = np.ones(math.prod(header.shape[1:]), bool)
    if given.mask:
        usable = for_each_trace(open_file(given.mask, "mask"), header) != 0
    table = open_file(head, "head")
    name = table.header.name
    keys, words, counted = read_words(data, table, given, usable)

    choices = HeaderChoices(scalar_given=given.scalco is not None, cdp_spacing=None, crooked=False, drop_wild=drop_wild)
    source, receiver, placed, wild = checked_stations(words, counted, choices)
    report_wild(words, source, receiver, wild, drop_wild)
    check_not_straight(source[placed], receiver[placed])

    points = np.array([source, receiver])
    depths = station_depths(words, points, placed)
    elevations = checked_elevations(name, depths, points, placed)
    buried = buried_stations(name, keys, depths.burial, placed, buried_choice(given.buried, header))
    if buried.burial:
        warn_if_counted_twice(name, depths, points, placed)
    at_sea = depths.at_sea
    del points, depths  # with a million traces, they would add to the peak of memory
    numbers = columns_in(table, ("iline", "xline"))
    area = Area(
        traces=StoredTraces(data),
        time=header.time_axis(),
        source=source,
        receiver=receiver,
        usable=placed,
        unit=words.unit,
        elevations=(elevations.source, elevations.receiver),
        elevation_fault=elevations.fault,
        burial=buried.burial,
        uphole=buried.uphole,
        has_statics=mostly_have_statics(keys["tstat"][placed]),
        at_sea=at_sea,
        correlated=is_correlated(keys),
        bins=BinWords(numbers["iline"], numbers["xline"], words.cdp_point),
        has_headers=True,
    )
    warn_of_unapplied_words(header, table, placed, is_aligned(header))
    if not is_aligned(header):
        traces, time = on_one_time_axis(area.traces, area.time, placed, delays(keys["delrt"], keys["tscalar"]))
        area = replace(area, traces=traces, time=time)
    return replace(area, layout_keys=list_keys(head, area.traces, given, header))


def line_or_area(data: Dataset, given: PrestackInput, open_file: Opener, drop_wild: bool = False) -> Line | Area:
    """A line in any of its forms; or a 3-D survey, if the stations cover an area."""
    with suppress(AreaError):
        return line_of(data, given, open_file, drop_wild)
    for name in ("half", "crooked"):
        if was_given(given, name):
            raise InputError(f"{name}= describes a line, and {data.header.name} is a 3-D survey; leave it out")
    return area_of(data, only(AreaInput, given), open_file, drop_wild)
