"""The NMO velocity of the primaries, from the picks of the CRS attributes."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from sfcrs.attributes.attribute_file import AttributeFile
from sfcrs.core.axis import Axis, Table
from sfcrs.core.dataset import Dataset
from sfcrs.geometry.profiles import Profile
from sfcrs.methods.tomography.multiple_picks import multiples_among
from sfcrs.methods.tomography.picking import NipPicker, Scales

_EARLIEST = 2.0  # periods: a sea floor may be so early, and its multiples must not pass for the first primaries
_FIRST_MULTIPLE = 1.5  # times the time of the first reflection. Its multiple has twice that, unless it dips
_NEIGHBOURS = 5  # picked midpoints, whose median outvotes two wrong ones
_TIMES = 200  # in the table. The picks of a midpoint are far fewer, so the exact number hardly matters


class Primaries(NamedTuple):
    velocity: Table | None  # 0 where no multiple can be; None without any pick
    picks: int  # their number
    multiples: int  # how many of them look like multiples


def primaries_in(file: AttributeFile, stack: Dataset | None, first_loud: Profile) -> Primaries:
    """Where it is in doubt, the velocity errs toward the slow side, on which less is removed.

    Picks before the first loud event do not count. Fast noise there would make a multiple of the sea floor itself.
    """
    scales = Scales.of(file)
    ground = file.ground()
    times = _EARLIEST * scales.period, np.inf
    picker = NipPicker(
        file=file, ground=ground, stack=stack, period=scales.period, apm=scales.apm, cmin=None, times=times
    )
    picks = picker.picks(scales.step)
    picks = picks.where(picks.time > first_loud.at(picks.x) - scales.period)
    if not len(picks):
        return Primaries(velocity=None, picks=0, multiples=0)
    velocity = picks.velocity(ground)
    is_multiple = multiples_among(picks, velocity, scales.step)

    time = Axis(_TIMES, file.time.origin, (file.time.last - file.time.origin) / (_TIMES - 1), unit="s")
    places = np.unique(picks.x[~is_multiple])
    functions = []
    for place in places:
        own = np.flatnonzero((picks.x == place) & ~is_multiple)
        own = own[np.argsort(picks.time[own])]
        through_picks = np.interp(time.values, picks.time[own], velocity[own])
        can_be_multiple = time.values > _FIRST_MULTIPLE * picks.time[own[0]]
        functions.append(np.where(can_be_multiple, through_picks, 0.0))
    median = median_filter(np.array(functions), (_NEIGHBOURS, 1), mode="mirror")
    slower = np.minimum(functions, median)

    x = Axis(round(np.ptp(places) / scales.step) + 1, float(places[0]), scales.step, unit=file.x.unit)
    nearest = np.abs(x.values[:, None] - places).argmin(axis=1)
    return Primaries(velocity=Table(slower[nearest], time, x), picks=len(picks), multiples=int(is_multiple.sum()))
