"""Blending the redatumed wavelets of a section.

Each node moves a whole wavelet along its own ray. Wavelets of one event share the place where they land, and those of
different events add up. So their weights are found by dividing each, a few times over, by the sum of its rivals'.
"""

import math

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.imaging.regrid import COHERENCE, SHIFT, Section, compete, landing_time, read_at, value_near
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.sweeps.patches import lateral_weight

_REACH = 2.0  # columns
_HALF_LENGTH = 0.8  # periods: an event's attributes reach about as far
_NODES_IN_HALF_LENGTH = 2
_ROUNDS = 4
_MOST_AT_A_NODE = 12  # on average, for each dip
_MOST_MADE_UP = 4.0  # where wavelets thin out more than this, an event fades
_VERTICAL = -1  # in the place of a dip

# A patch on the output trace: its time, where it comes from, and its weight.
_TIME, _COLUMN, _SAMPLE, _DIP, _ACROSS, _NEARNESS, _WEIGHT, _RIVALS, _FIELDS = range(9)


def new_room(section: Section) -> tuple[Doubles]:
    """For the patches of one trace."""
    _, samples, dips, _ = section.landings.shape
    return (np.zeros((_MOST_AT_A_NODE * dips * (samples // _spacing(section) + 1), _FIELDS)),)


@inline
def _spacing(section: Section) -> int:
    return max(round(_HALF_LENGTH * section.period / _NODES_IN_HALF_LENGTH), 1)


@inline
def _window(distance: float, half_length: int) -> float:
    return lateral_weight(distance, float(half_length), half_length)


@kernel
def blend_landings(section: Section, offset: int, out: Singles, first: int, end: int, patches: Doubles) -> None:
    """Fill traces of `out`, which start at column `offset`."""
    half_length = _NODES_IN_HALF_LENGTH * _spacing(section)
    for k in range(first, end):
        here = k + offset
        used = patches[: _collect(section, here, patches)]
        for _ in range(_ROUNDS):
            _share_out(section, used, half_length)
        for patch in used:
            time, sample, dip = patch[_TIME], int(patch[_SAMPLE]), int(patch[_DIP])
            for point in range(max(math.ceil(time - half_length), 0), min(math.ceil(time + half_length), out.shape[1])):
                if dip == _VERTICAL:
                    value = read_at(section, here, sample + point - time)
                else:
                    value = value_near(section, int(patch[_COLUMN]), sample, dip, patch[_ACROSS], point - time)
                out[k, point] += patch[_WEIGHT] * _window(point - time, half_length) * value


@helper
def _collect(section: Section, here: int, patches: Doubles) -> int:
    """The patches that reach a trace, in order of time. Returns their number."""
    landings, count = section.landings, 0
    for sample in range(0, landings.shape[1], _spacing(section)):
        if landings[here, sample, 0, COHERENCE] == 0.0:
            count = _insert(patches, count, sample + section.vertical_delay[here], here, sample, _VERTICAL, 0.0)
        for column in range(max(here - section.farthest, 0), min(here + section.farthest + 1, len(landings))):
            for dip in range(landings.shape[2]):
                landing = landings[column, sample, dip]
                across = here - column - landing[SHIFT]
                if landing[COHERENCE] > 0.0 and abs(across) < _REACH:
                    count = _insert(patches, count, landing_time(landing, sample, across), column, sample, dip, across)
    return count


@helper
def _insert(patches: Doubles, count: int, time: float, column: int, sample: int, dip: int, across: float) -> int:
    if count == len(patches):
        return count
    place = count
    while place > 0 and patches[place - 1, _TIME] > time:
        for field in range(_FIELDS):
            patches[place, field] = patches[place - 1, field]
        place -= 1
    patch = patches[place]
    patch[_TIME], patch[_COLUMN], patch[_SAMPLE], patch[_DIP], patch[_ACROSS] = time, column, sample, dip, across
    nearness = 1.0 if dip == _VERTICAL else lateral_weight(across, _REACH, 1)
    patch[_NEARNESS] = patch[_WEIGHT] = nearness / _NODES_IN_HALF_LENGTH
    return count + 1


@helper
def _share_out(section: Section, patches: Doubles, half_length: int) -> None:
    earliest = 0
    for patch in patches:
        while patches[earliest, _TIME] <= patch[_TIME] - half_length:
            earliest += 1
        patch[_RIVALS] = 0.0
        for other in patches[earliest:]:
            if other[_TIME] >= patch[_TIME] + half_length:
                break
            if _yields_to(section, patch, other):
                patch[_RIVALS] += other[_WEIGHT] * _window(other[_TIME] - patch[_TIME], half_length)
    for patch in patches:
        patch[_WEIGHT] = min(patch[_WEIGHT] / (patch[_RIVALS] + 1e-30), _MOST_MADE_UP * patch[_NEARNESS])


@inline
def _yields_to(section: Section, patch: Doubles, other: Doubles) -> bool:
    """What goes vertically yields to anything; an event yields to that only if it is the same wavelet."""
    column, sample, dip = int(patch[_COLUMN]), int(patch[_SAMPLE]), int(patch[_DIP])
    their_column, their_sample, their_dip = int(other[_COLUMN]), int(other[_SAMPLE]), int(other[_DIP])
    if dip == _VERTICAL:
        return True
    if their_dip == _VERTICAL:
        return dip == 0 and abs(column - their_column) <= _REACH and abs(sample - their_sample) <= section.period
    return compete(section, column, sample, dip, their_column, their_sample, their_dip)
