"""Whether stations make a 3-D survey, and whether their elevations describe one ground."""

from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Points
from sfcrs.core.errors import DimensionError, warn
from sfcrs.geometry.check.station_depths import StationDepths
from sfcrs.geometry.path_fitting import straight_line_through
from sfcrs.geometry.profiles import nearest_values

# Midpoints that stray less than this share of their mean half-offset from one line tell nothing of the dip across it.
_STRAIGHT = 0.02
_MOST_OF_THE_TRACES = 0.98  # a few skidded shots make no survey of a line

# The same limits as on a line, in geometry/check/elevations.py.
_CLIFF = 10.0  # usual steps in elevation between neighbours, within which a zero may be a true height
_SPIKE = 5.0  # station spacings by which a station cannot stand above or below its neighbours
_NEIGHBOURS = 6


class CheckedElevations(NamedTuple):
    source: Doubles
    receiver: Doubles
    fault: str  # why a method cannot use them; it is raised only if one tries


def check_not_straight(source: Points, receiver: Points) -> None:
    """Refuse a straight line. A crooked one is a narrow swath."""
    across = straight_line_through(source, receiver).local(0.5 * (source + receiver)).imag
    stray = float(np.quantile(np.abs(across), _MOST_OF_THE_TRACES))
    if stray <= _STRAIGHT * 0.5 * np.abs(receiver - source).mean():
        raise DimensionError(
            "the midpoints lie on one straight line, so this is no 3-D survey", "stack it with sfcrszo"
        )


def checked_elevations(name: str, depths: StationDepths, points: Points, counted: Flags) -> CheckedElevations:
    """`points` are [(source, receiver), trace]. At sea, a zero is the water's surface, and never missing."""
    heights = depths.surface
    if depths.at_sea or not heights[:, counted].any():
        return CheckedElevations(heights[0], heights[1], "")
    heights = heights.copy()
    for side, word, other in (
        (0, "source elevations (selev)", "receivers"),
        (1, "receiver elevations (gelev)", "sources"),
    ):
        if not heights[side, counted].any():
            heights[side] = nearest_values(points[1 - side, counted], heights[1 - side, counted], points[side])
            if heights[side, counted].any():  # or else the zeros were true
                warn(f"the {word} in {name} are all 0, so they are taken from the nearest {other}")
    # One side at a time, and each station once: sorting both ends of all traces together would double the memory.
    firsts = [np.flatnonzero(counted)[np.unique(each[counted], return_index=True)[1]] for each in points]
    stations = np.concatenate([points[side, first] for side, first in enumerate(firsts)])
    their_heights = np.concatenate([heights[side, first] for side, first in enumerate(firsts)])
    return CheckedElevations(heights[0], heights[1], _fault_of(stations, their_heights))


def _fault_of(points: Points, heights: Doubles) -> str:
    """What is wrong with the stations' heights, if anything."""
    from scipy.spatial import KDTree  # only here, since it is slow to import, and a line does not need it

    stations, first = np.unique(points, return_index=True)
    heights = heights[first]
    is_stated = heights != 0
    if is_stated.sum() <= _NEIGHBOURS:
        return ""
    places = np.column_stack([stations.real, stations.imag])
    distance, neighbour = KDTree(places[is_stated]).query(places, _NEIGHBOURS + 1)
    around = heights[is_stated][neighbour[:, 1:]]  # the nearest of a stated station is itself
    spacing = float(np.median(distance[:, 1]))
    usual_step = float(np.median(np.abs(heights - around[:, 0])[is_stated]))
    departure = np.abs(heights - np.median(around, axis=1))

    is_missing = ~is_stated & (departure > max(_CLIFF * usual_step, 0.5 * spacing))
    is_spike = departure > _SPIKE * spacing
    for is_faulty, what in (
        (is_missing, "elevation 0, far from all others"),
        (is_spike, "an elevation far from their neighbours'"),
    ):
        if is_faulty.any():
            where = stations[is_faulty][0]
            return (
                f"{is_faulty.sum()} stations have {what}; the first is at x={where.real:.10g} y={where.imag:.10g}; "
                "correct the elevations, or give surface=flat to ignore them"
            )
    return ""
