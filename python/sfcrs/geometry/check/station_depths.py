"""How far below the ground or the sea surface the trace headers put each source and receiver.

SEG-Y defines `selev` as the elevation of the surface at the source, and `sdepth` as the depth below it. Marine files
instead give guns and streamers an elevation below zero. docs/topography.md lists the readings.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Points
from sfcrs.core.errors import warn
from sfcrs.geometry.check.trace_words import TraceWords
from sfcrs.geometry.profiles import Profile, nearest_values

_SYSTEMATIC = 3.0  # times its own scatter: a difference in elevation that is no roughness of the ground
_TOWED_APART = 0.1  # of their depth, by which guns and streamers differ at least; on land far below the sea it is less
_SAME_DEPTH = 0.25  # of a hole's depth: the ground between two receivers is known no better


Positions: TypeAlias = Doubles | Points  # [(source, receiver), trace]: along a line, or on the map of a 3-D survey


class StationDepths(NamedTuple):
    """Both arrays are [(source, receiver), trace]."""

    surface: Doubles  # the elevation of the ground or the sea, not yet checked
    burial: Doubles  # the depth below it
    at_sea: bool


def station_depths(words: TraceWords, positions: Positions, counted: Flags, sea_known: bool = False) -> StationDepths:
    """`sea_known` says that this line lies at sea."""
    heights = np.array([words.selev, words.gelev])
    water = np.abs([words.swdep, words.gwdep])
    burial = np.array([_source_depths(words, counted), np.zeros(len(counted))])

    in_water = (water > 0) & (heights <= 0)
    has_shore = heights[:, counted].max() > 0  # then only the water depths can tell which stations are wet
    if not has_shore and (sea_known or in_water[:, counted].any() or _is_towed(heights, burial[0], positions, counted)):
        in_water[:] = True
    if not in_water[:, counted].any():
        on_a_lake = water[:, counted].any() and np.ptp(heights[:, counted]) == 0
        return StationDepths(heights, burial, bool(on_a_lake))

    submerged = np.where(in_water, -heights, 0.0)
    if _states_the_sea_floor(heights[0], water[0], counted):
        on_floor = heights == -water
        if (on_floor & in_water)[1, counted].any():
            warn(
                f"selev and gelev in {words.name} both equal the water depth, so they are read as the sea floor, with "
                "the receivers at the sea surface; if those lay on the floor, set selev to 0"
            )
        submerged[on_floor] = 0.0
    burial = np.where(burial > 0, burial, submerged)  # sdepth and selev say the same of a gun
    return StationDepths(np.where(in_water, 0.0, heights), burial, True)


def warn_if_counted_twice(name: str, depths: StationDepths, positions: Positions, counted: Flags) -> None:
    """Say so where the sources' elevations already lie one hole's depth below the receivers'."""
    in_holes = counted & (depths.burial[0] > 0)
    if depths.at_sea or not in_holes.any() or not all(each[counted].any() for each in depths.surface):
        return
    below = _below_receivers(depths.surface, positions, counted)[in_holes] / depths.burial[0, in_holes]
    if np.median(np.abs(below - 1)) < _SAME_DEPTH:
        warn(
            f"the source elevations (selev) in {name} lie about sdepth below the receivers'; if they are those of the "
            "charges, the depth counts twice: give buried=n with surface=rugged, or make selev that of the ground"
        )


def _source_depths(words: TraceWords, counted: Flags) -> Doubles:
    if words.sdepth[counted].min() < 0:
        warn(f"source depths (sdepth) in {words.name} are negative, and are read as depths; buried=n leaves them out")
    return np.abs(words.sdepth)


def _is_towed(heights: Doubles, source_depth: Doubles, positions: Positions, counted: Flags) -> bool:
    """Whether elevations at or below zero are those of guns and streamers, and not of land below sea level."""
    stated = heights[:, counted].any(axis=1)
    if not stated.all():
        return bool(stated.any())
    if np.array_equal(source_depth[counted], -heights[0, counted]):
        return True
    apart = _below_receivers(heights, positions, counted)[counted]
    usual = float(np.median(apart))
    scatter = float(np.median(np.abs(apart - usual)))
    depth = -float(np.median(heights[:, counted]))
    return abs(usual) > max(_SYSTEMATIC * scatter, _TOWED_APART * depth)


def _below_receivers(heights: Doubles, positions: Positions, counted: Flags) -> Doubles:
    """How far each source lies below the receivers at its place."""
    if np.iscomplexobj(positions):
        points = np.asarray(positions, np.complex128)
        return np.asarray(nearest_values(points[1, counted], heights[1, counted], points[0]) - heights[0])
    receivers = Profile.through(positions[1, counted].real, heights[1, counted], 1e-9)
    return np.asarray(receivers.at(positions[0].real) - heights[0])


def _states_the_sea_floor(selev: Doubles, water_depth: Doubles, counted: Flags) -> bool:
    """No gun lies on the floor, so such a `selev` is the elevation of the solid ground below it."""
    afloat = counted & (water_depth > 0)
    return bool(afloat.any() and np.array_equal(selev[afloat], -water_depth[afloat]))
