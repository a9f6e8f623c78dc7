"""Blending the redatumed wavelets of a section.

Each node moves a whole wavelet along its own ray. Wavelets of one event share the place where they land, and those of
different events add up. A patch's *rivals* are the patches of its own event that overlap it. Its weight is divided by
the sum of their weights, a few times over, until the weights of each event add up to about 1 everywhere.
"""

import math

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.imaging.regrid import (
    COHERENCE,
    SHIFT,
    Section,
    columns_in_reach,
    compete,
    landing_time,
    read_at,
    value_near,
)
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.sweeps.patches import lateral_weight

_REACH = 2.0  # columns to either side of its landing that a patch covers. More closes wider gaps, and smears more
_HALF_LENGTH = 0.8  # periods: an event's attributes reach about as far
_NODES_IN_HALF_LENGTH = 2  # so four patches overlap in time. More cost time in proportion
_ROUNDS = 4  # of dividing the weights. Each brings their sums nearer to 1
_MOST_AT_A_NODE = 12  # patches on average, for each dip. It sizes the scratch space; any beyond that are dropped
_MOST_MADE_UP = 4.0  # the largest factor on a weight. Where patches thin out more than this, an event tapers off
_VERTICAL = -1  # stands for the dip of a patch that has no event, and moves vertically

# The fields of a patch on the output trace: its time; the column, sample and dip that it comes from; its distance from
# its landing; its first and its present weight; and the sum of its rivals' weights.
_TIME, _COLUMN, _SAMPLE, _DIP, _ACROSS, _NEARNESS, _WEIGHT, _RIVALS, _FIELDS = range(9)


def new_scratch(section: Section) -> tuple[Doubles]:
    """Scratch space for the patches of one trace."""
    _, samples, dips, _ = section.landings.shape
    nodes = samples // _spacing(section) + 1
    return (np.zeros((_MOST_AT_A_NODE * dips * nodes, _FIELDS)),)


@inline
def _spacing(section: Section) -> int:
    """Samples from one node to the next."""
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
        count = _collect(section, here, patches)
        used = patches[:count]
        for _ in range(_ROUNDS):
            _share_out(section, used, half_length)
        for patch in used:
            time = patch[_TIME]
            sample, dip = int(patch[_SAMPLE]), int(patch[_DIP])
            first_point = max(math.ceil(time - half_length), 0)
            end_point = min(math.ceil(time + half_length), out.shape[1])
            for point in range(first_point, end_point):
                if dip == _VERTICAL:
                    value = read_at(section, here, sample + point - time)
                else:
                    value = value_near(section, int(patch[_COLUMN]), sample, dip, patch[_ACROSS], point - time)
                out[k, point] += patch[_WEIGHT] * _window(point - time, half_length) * value


@helper
def _collect(section: Section, here: int, patches: Doubles) -> int:
    """The patches that reach a trace, in order of time. Returns their number."""
    landings = section.landings
    count = 0
    for sample in range(0, landings.shape[1], _spacing(section)):
        if landings[here, sample, 0, COHERENCE] == 0.0:
            count = _insert(patches, count, sample + section.vertical_delay[here], here, sample, _VERTICAL, 0.0)
        for column in columns_in_reach(section, here):
            for dip in range(landings.shape[2]):
                landing = landings[column, sample, dip]
                across = here - column - landing[SHIFT]
                if landing[COHERENCE] > 0.0 and abs(across) < _REACH:
                    count = _insert(patches, count, landing_time(landing, sample, across), column, sample, dip, across)
    return count


@helper
def _insert(patches: Doubles, count: int, time: float, column: int, sample: int, dip: int, across: float) -> int:
    """Insert a patch among the first `count`, which are in order of time. Returns their new number."""
    if count == len(patches):
        return count
    place = count
    while place > 0 and patches[place - 1, _TIME] > time:
        for field in range(_FIELDS):
            patches[place, field] = patches[place - 1, field]
        place -= 1
    patch = patches[place]
    patch[_TIME] = time
    patch[_COLUMN], patch[_SAMPLE], patch[_DIP] = column, sample, dip
    patch[_ACROSS] = across
    nearness = 1.0 if dip == _VERTICAL else lateral_weight(across, _REACH, 1)
    patch[_NEARNESS] = nearness / _NODES_IN_HALF_LENGTH
    patch[_WEIGHT] = patch[_NEARNESS]
    return count + 1


@helper
def _share_out(section: Section, patches: Doubles, half_length: int) -> None:
    """Divide the weight of each patch by the sum of its rivals' weights, which includes its own."""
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
    """Whether `other` is a rival of `patch`.

    Every patch is a rival of one that moves vertically. The reverse holds only if both bring the same wavelet.
    """
    column, sample, dip = int(patch[_COLUMN]), int(patch[_SAMPLE]), int(patch[_DIP])
    their_column, their_sample, their_dip = int(other[_COLUMN]), int(other[_SAMPLE]), int(other[_DIP])
    if dip == _VERTICAL:
        return True
    if their_dip == _VERTICAL:
        return dip == 0 and abs(column - their_column) <= _REACH and abs(sample - their_sample) <= section.period
    return compete(section, column, sample, dip, their_column, their_sample, their_dip)
