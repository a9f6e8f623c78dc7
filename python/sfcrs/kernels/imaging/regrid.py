"""Putting the redatumed samples of a section back on its grid.

Each sample lands off the grid, with its own operator. A grid point takes the nearest that lands for each dip, follows
that event back to where it was recorded, and reads the section there. So wavelets move whole, and leave no holes.
"""

import math
from typing import NamedTuple

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.search.nodes import RESOLUTION
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.sweeps.gather import PAD
from sfcrs.kernels.sweeps.stacking import sinc_at

REACH = 1.5  # columns and samples from which a landing serves a grid point
_SINC_REACH = 4.0  # samples

# A landing [column, sample, dip, field]: how far it has moved, and the slope and bend of its event before and after.
SHIFT, DELAY, OLD_SLOPE, OLD_BEND, SLOPE, BEND, COHERENCE, FIELDS = range(8)
# A grid point's choice [slot, field]: the landing's indices, its distance, and the offsets from it along its event.
COLUMN, SAMPLE, DIP, DISTANCE, ACROSS, LATER, CHOICE_FIELDS = range(7)


class Section(NamedTuple):
    rows: Singles  # padded
    landings: Doubles  # with no coherence where a sample goes vertically
    vertical_delay: Doubles  # of each column
    apm: Doubles  # at each sample: the aperture that tells dips apart
    period: float
    farthest: int  # columns that any sample moves


@kernel
def regrid(section: Section, offset: int, out: Singles, chosen: Doubles, first: int, end: int) -> None:
    """Fill traces of `out`, which start at column `offset`, and note their `chosen` [trace, sample, slot, field]."""
    landings, samples = section.landings, out.shape[1]
    for k in range(first, end):
        here = k + offset
        for column in range(max(here - section.farthest, 0), min(here + section.farthest + 1, len(landings))):
            for sample in range(samples):
                for dip in range(landings.shape[2]):
                    landing = landings[column, sample, dip]
                    across = here - column - landing[SHIFT]
                    if landing[COHERENCE] > 0.0 and abs(across) <= REACH:
                        time = landing_time(landing, sample, across)
                        for point in range(max(math.ceil(time - REACH), 0), min(math.floor(time + REACH) + 1, samples)):
                            _offer(section, chosen[k, point], column, sample, dip, across, point - time)
        for point in range(samples):
            value, slots = 0.0, chosen[k, point]
            for slot in range(len(slots)):
                value += _value(section, slots[slot]) if slots[slot, DISTANCE] > 0.0 else 0.0
            source = point - section.vertical_delay[here]
            if (
                slots[0, DISTANCE] == 0.0
                and landings[here, min(max(round(source), 0), samples - 1), 0, COHERENCE] == 0.0
            ):
                value = read_at(section, here, source)
            out[k, point] = value


@inline
def landing_time(landing: Doubles, sample: int, across: float) -> float:
    """Of a sample's event, so many columns beside the place where it lands."""
    return float(sample + landing[DELAY] + across * (landing[SLOPE] + 0.5 * across * landing[BEND]))


@inline
def conflicting(landings: Doubles, column: int, sample: int) -> bool:
    return bool(landings.shape[2] > 1 and landings[column, sample, 1, COHERENCE] > 0.0)


@inline
def compete(
    section: Section, column: int, sample: int, dip: int, their_column: int, their_sample: int, their_dip: int
) -> bool:
    """Two landings compete if they have the same dip, or if both bring the same piece of the section."""
    ours, theirs = section.landings[column, sample, dip], section.landings[their_column, their_sample, their_dip]
    same_dip = abs(ours[SLOPE] - theirs[SLOPE]) * section.apm[sample] < RESOLUTION * section.period
    same_place = abs(column - their_column) <= 2 * REACH and abs(sample - their_sample) <= section.period + 2 * REACH
    parted = conflicting(section.landings, column, sample) and conflicting(section.landings, their_column, their_sample)
    return bool(same_dip or (same_place and not parted))


@helper
def _offer(section: Section, slots: Doubles, column: int, sample: int, dip: int, across: float, later: float) -> None:
    distance = 1.0 + across * across + later * later
    for slot in slots:
        if slot[DISTANCE] > 0.0:
            if not compete(section, column, sample, dip, int(slot[COLUMN]), int(slot[SAMPLE]), int(slot[DIP])):
                continue
            if slot[DISTANCE] <= distance:
                return
        slot[COLUMN], slot[SAMPLE], slot[DIP] = column, sample, dip
        slot[DISTANCE], slot[ACROSS], slot[LATER] = distance, across, later
        return


@inline
def _value(section: Section, slot: Doubles) -> float:
    return value_near(section, int(slot[COLUMN]), int(slot[SAMPLE]), int(slot[DIP]), slot[ACROSS], slot[LATER])


@helper
def value_near(section: Section, column: int, sample: int, dip: int, across: float, later: float) -> float:
    """Of one event. Where dips conflict, later ones are stacked out along their slopes; the first takes the rest."""
    dips, wide = section.landings[column, sample], max(section.apm[sample], 1.0)
    time = sample + later + across * (dips[dip, OLD_SLOPE] + 0.5 * across * dips[dip, OLD_BEND])
    value = _along(section, dips[dip], column + across, time, wide if dip else 1.0)
    for other in range(1, len(dips) if dip == 0 else 1):
        if dips[other, COHERENCE] > 0.0:
            value -= _along(section, dips[other], column + across, time, wide)
    return value


@helper
def _along(section: Section, landing: Doubles, x: float, time: float, reach: float) -> float:
    """The triangle-weighted mean along an event. With a reach of one column, that is interpolation."""
    total, weights = 0.0, 1e-30
    for column in range(max(math.ceil(x - reach), 0), min(math.floor(x + reach) + 1, len(section.rows))):
        m = column - x
        weight = 1.0 + 1e-9 - abs(m) / reach
        total += weight * read_at(section, column, time + m * (landing[OLD_SLOPE] + 0.5 * m * landing[OLD_BEND]))
        weights += weight
    return total / weights


@inline
def read_at(section: Section, column: int, time: float) -> float:
    inside = -_SINC_REACH < time < section.rows.shape[1] - 2 * PAD - 1 + _SINC_REACH
    return sinc_at(section.rows[column], PAD + time) if inside else 0.0
