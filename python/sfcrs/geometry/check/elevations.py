"""Whether the elevations of sources and receivers describe one ground."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.core.errors import warn
from sfcrs.geometry.check.station_depths import StationDepths
from sfcrs.geometry.profiles import Profile

_CLIFF = 10.0  # usual steps in elevation from station to station, within which a zero may be a true height
_NEXT_STEP = 1.5  # times the steps beside it, or the step to which heights are rounded: as far, a zero is true too
_SPIKE = 5.0  # station spacings by which a station cannot stand above or below its neighbours
_NEIGHBOURS = 3  # on either side
_TOLERANCE = 0.005  # station spacings by which the recorded ground may be off


class Elevations(NamedTuple):
    source: Doubles
    receiver: Doubles
    ground: Profile | None  # through the sound ones
    fault: str  # why a method cannot use them; it is raised only if one tries


def checked_elevations(
    name: str, depths: StationDepths, positions: Doubles, counted: Flags, spacing: float
) -> Elevations:
    """`positions` are [(source, receiver), trace]. At sea, a zero is the water's surface, and never missing."""
    heights, at_sea = depths.surface, depths.at_sea
    if not heights[:, counted].any():
        return Elevations(heights[0], heights[1], None, "")
    heights = heights.copy()
    resolution = spacing / 16 or 1e-9  # positions this close are one station
    for side, word, other in (
        (0, "source elevations (selev)", "receivers"),
        (1, "receiver elevations (gelev)", "sources"),
    ):
        theirs = heights[1 - side, counted]
        if not heights[side, counted].any() and not at_sea:
            heights[side] = Profile.through(positions[1 - side, counted], theirs, resolution).at(positions[side])
            if heights[side, counted].any():  # or else the zeros were true
                warn(
                    f"the {word} in {name} are all 0, so they are taken from the {other} at the same places; "
                    "topo= can give others"
                )

    x, z = positions[:, counted].ravel(), heights[:, counted].ravel()
    fault = ""
    stated = Profile.through(x[z != 0], z[z != 0], resolution)
    missing = (z == 0) & (np.abs(stated.at(x)) > _reach_of_zero(stated, z, x, spacing)) & (not at_sea)
    around = np.median(sliding_window_view(np.pad(stated.values, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1), axis=1)
    spikes = ~missing & (np.abs(z - np.interp(x, stated.x, around)) > _SPIKE * (spacing or np.inf)) & (not at_sea)
    for faulty, what in (
        (spikes, "an elevation far from their neighbours'"),
        (missing, "elevation 0, far from all others"),
    ):
        if faulty.any():
            fault = (
                f"{len(np.unique(x[faulty]))} stations have {what}; the first is at {x[faulty].min():.10g}; "
                "correct the elevations, or give topo="
            )
    sound = ~missing & ~spikes
    ground = Profile.through(x[sound], z[sound], resolution).simplified(_TOLERANCE * spacing) if sound.any() else None
    return Elevations(heights[0], heights[1], ground, fault)


def _reach_of_zero(stated: Profile, heights: Doubles, x: Doubles, spacing: float) -> Doubles:
    """At each x, how far from zero the other stations' profile `stated` may pass a station that is truly at 0.

    Rounded heights go in terraces, and a flat line may have one steep bank. Then the usual step is no measure.
    """
    steps = np.abs(np.diff(stated.values))
    if not len(steps):
        return np.full_like(x, 0.1 * spacing)
    levels = np.unique(heights[heights != 0])
    rounding = float(np.diff(levels).min()) if len(levels) > 1 else 0.0
    gap = np.searchsorted(stated.x, x)
    padded = np.pad(steps, 2)  # in which the step across x is number gap + 1
    beside = np.maximum(padded[gap], padded[gap + 2])
    next_step = np.minimum(_NEXT_STEP * np.maximum(beside, rounding), spacing)  # no steeper than 45 degrees
    return np.asarray(np.maximum(next_step, max(_CLIFF * float(np.median(steps)), 0.1 * spacing)))
