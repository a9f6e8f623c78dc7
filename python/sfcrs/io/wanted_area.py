"""The traces that are wanted of a 3-D survey, from a table of trace headers."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Points
from sfcrs.core.dataset import Dataset
from sfcrs.geometry.area.area import Area, BinWords
from sfcrs.geometry.check.coordinates import stations_of
from sfcrs.geometry.check.station_depths import station_depths
from sfcrs.geometry.profiles import nearest_values
from sfcrs.io.buried_stations import buried_stations
from sfcrs.io.input_parameters import HeaderTable
from sfcrs.io.trace_list import wanted_words
from sfcrs.io.trace_table import columns_in, is_dead, is_seismic


class WantedArea(NamedTuple):
    """`area` has their geometry, but the survey's samples. Auxiliary traces are not usable; dead ones are."""

    area: Area
    is_dead: Flags
    is_buried: bool  # whether the depths that the table states hold for the output


def wanted_area(table: Dataset, given: HeaderTable, buried: bool | None, survey: Area) -> WantedArea:
    """`buried` is the choice that was made for the survey: the wanted traces are like its own."""
    keys, words, counted = wanted_words(table, given, survey.unit, survey.time.last)
    dead = is_dead(keys["trid"])
    usable = is_seismic(keys["trid"]) | dead
    source, receiver = stations_of(words, counted, given.scalco is not None)
    is_towed = survey.burial is not None and bool(survey.burial[1].any())
    depths = station_depths(words, np.array([source, receiver]), counted, sea_known=is_towed)
    if buried is None and (survey.burial or survey.uphole is not None):
        buried = True
    stations = buried_stations(table.header.name, keys, depths.burial, usable, buried)
    area = on_ground_of(survey, source, receiver, (depths.surface[0], depths.surface[1]))
    numbers = columns_in(table, ("iline", "xline"))
    bins = BinWords(numbers["iline"], numbers["xline"], words.cdp_point)
    area = replace(area, usable=usable, burial=stations.burial, uphole=stations.uphole, bins=bins)
    return WantedArea(area, dead, not stations.burial_ignored)


def on_ground_of(survey: Area, source: Points, receiver: Points, elevations: tuple[Doubles, Doubles]) -> Area:
    """Other traces of a survey. Where all elevations of one kind are zero, those of its nearest stations hold."""
    heights = list(elevations)
    if survey.elevations is not None and not all(each.any() for each in heights):
        known = np.concatenate([each[survey.usable] for each in (survey.source, survey.receiver)])
        stations, first = np.unique(known, return_index=True)
        ground = np.concatenate([each[survey.usable] for each in survey.elevations])[first]
        for side, points in enumerate((source, receiver)):
            if not heights[side].any():
                heights[side] = nearest_values(stations, ground, points)
    return Area(
        traces=survey.traces,
        time=survey.time,
        source=source,
        receiver=receiver,
        usable=np.ones(len(source), bool),
        unit=survey.unit,
        elevations=(heights[0], heights[1]),
    )
