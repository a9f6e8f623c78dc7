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

# Columns and samples from which a landing serves a grid point. Less leaves holes where rays diverge; more extends
# events beyond their ends.
REACH = 1.5
_SINC_REACH = 4.0  # samples beyond the ends of a trace that the interpolation still feels

# A *landing* [column, sample, dip, field] is a sample on the datum: how far it has moved, in columns and in samples,
# and the slope and the second derivative of its event before and after.
SHIFT, DELAY, OLD_SLOPE, OLD_BEND, SLOPE, BEND, COHERENCE, FIELDS = range(8)
# A grid point has a *slot* [field] for each event: the indices of the nearest landing, 1 + the squared distance to it
# (0 in an empty slot), and the point's offsets from it in columns and in samples.
COLUMN, SAMPLE, DIP, DISTANCE, ACROSS, LATER, CHOICE_FIELDS = range(7)


class Section(NamedTuple):
    """A block of the stack, and where its samples land. Times are in samples, and lengths in columns."""

    rows: Singles  # the padded traces
    landings: Doubles  # a sample that has no event moves vertically, and has zero coherence here
    vertical_delay: Doubles  # of each column
    apm: Doubles  # at each sample: the aperture that tells dips apart
    period: float
    farthest: int  # columns that any sample moves


@kernel
def regrid(section: Section, offset: int, out: Singles, chosen: Doubles, first: int, end: int) -> None:
    """Fill traces of `out`, which start at column `offset`, and note their `chosen` [trace, sample, slot, field]."""
    for k in range(first, end):
        here = k + offset
        _choose_landings(section, here, chosen[k])
        for point in range(out.shape[1]):
            out[k, point] = _value_at(section, here, point, chosen[k, point])


@inline
def columns_in_reach(section: Section, here: int) -> range:
    """The columns whose samples can land on the column `here`."""
    return range(max(here - section.farthest, 0), min(here + section.farthest + 1, len(section.landings)))


@inline
def _choose_landings(section: Section, here: int, slots: Doubles) -> None:
    """Fill the `slots` [sample, slot, field] of one output trace."""
    samples = len(slots)
    for column in columns_in_reach(section, here):
        for sample in range(samples):
            for dip in range(section.landings.shape[2]):
                landing = section.landings[column, sample, dip]
                across = here - column - landing[SHIFT]
                lands_near = landing[COHERENCE] > 0.0 and abs(across) <= REACH
                if not lands_near:
                    continue
                time = landing_time(landing, sample, across)
                first_point = max(math.ceil(time - REACH), 0)
                end_point = min(math.floor(time + REACH) + 1, samples)
                for point in range(first_point, end_point):
                    _offer(section, slots[point], column, sample, dip, across, point - time)


@inline
def _value_at(section: Section, here: int, point: int, slots: Doubles) -> float:
    """The sum of the events that land on a grid point. If none does, the sample that moves there vertically."""
    if slots[0, DISTANCE] == 0.0:
        source = point - section.vertical_delay[here]
        nearest = min(max(round(source), 0), section.landings.shape[1] - 1)
        moves_vertically = section.landings[here, nearest, 0, COHERENCE] == 0.0
        return read_at(section, here, source) if moves_vertically else 0.0
    value = 0.0
    for slot in slots:
        if slot[DISTANCE] > 0.0:
            value += value_near(
                section, int(slot[COLUMN]), int(slot[SAMPLE]), int(slot[DIP]), slot[ACROSS], slot[LATER]
            )
    return value


@inline
def landing_time(landing: Doubles, sample: int, across: float) -> float:
    """The time of a sample's event on the datum, `across` columns beside the place where the sample lands."""
    return float(sample + landing[DELAY] + across * (landing[SLOPE] + 0.5 * across * landing[BEND]))


@inline
def conflicting(landings: Doubles, column: int, sample: int) -> bool:
    """Whether a second event crosses at this sample."""
    return bool(landings.shape[2] > 1 and landings[column, sample, 1, COHERENCE] > 0.0)


@inline
def compete(
    section: Section, column: int, sample: int, dip: int, their_column: int, their_sample: int, their_dip: int
) -> bool:
    """Two landings compete if they have the same dip, or if both bring the same piece of the section."""
    landings = section.landings
    slope_difference = landings[column, sample, dip, SLOPE] - landings[their_column, their_sample, their_dip, SLOPE]
    same_dip = abs(slope_difference) * section.apm[sample] < RESOLUTION * section.period
    same_place = abs(column - their_column) <= 2 * REACH and abs(sample - their_sample) <= section.period + 2 * REACH
    # Where dips conflict, each landing brings only its own event, and not the whole piece.
    are_separated = conflicting(landings, column, sample) and conflicting(landings, their_column, their_sample)
    return bool(same_dip or (same_place and not are_separated))


@helper
def _offer(section: Section, slots: Doubles, column: int, sample: int, dip: int, across: float, later: float) -> None:
    """Put a landing in the slot of a competitor that lies farther away. If it has no competitor, in an empty slot."""
    distance = 1.0 + across * across + later * later
    for slot in slots:
        if slot[DISTANCE] > 0.0:
            if not compete(section, column, sample, dip, int(slot[COLUMN]), int(slot[SAMPLE]), int(slot[DIP])):
                continue
            if slot[DISTANCE] <= distance:
                return
        slot[COLUMN], slot[SAMPLE], slot[DIP] = column, sample, dip
        slot[DISTANCE] = distance
        slot[ACROSS], slot[LATER] = across, later
        return


@helper
def value_near(section: Section, column: int, sample: int, dip: int, across: float, later: float) -> float:
    """The amplitude of one event in the input, `across` columns beside a sample and `later` samples after it.

    Where dips conflict, each later dip is separated by a stack along its slope. The first dip takes what is left.
    """
    dips = section.landings[column, sample]
    apm = max(section.apm[sample], 1.0)
    x = column + across
    time = sample + later + across * (dips[dip, OLD_SLOPE] + 0.5 * across * dips[dip, OLD_BEND])
    if dip > 0:
        return _along(section, dips[dip], x, time, apm)
    value = _along(section, dips[0], x, time, 1.0)
    for other in range(1, len(dips)):
        if dips[other, COHERENCE] > 0.0:
            value -= _along(section, dips[other], x, time, apm)
    return value


@helper
def _along(section: Section, landing: Doubles, x: float, time: float, reach: float) -> float:
    """The triangle-weighted mean along an event. With a reach of one column, that is interpolation."""
    total, weights = 0.0, 1e-30
    first_column = max(math.ceil(x - reach), 0)
    end_column = min(math.floor(x + reach) + 1, len(section.rows))
    for column in range(first_column, end_column):
        m = column - x
        weight = 1.0 + 1e-9 - abs(m) / reach
        time_there = time + m * (landing[OLD_SLOPE] + 0.5 * m * landing[OLD_BEND])
        total += weight * read_at(section, column, time_there)
        weights += weight
    return total / weights


@inline
def read_at(section: Section, column: int, time: float) -> float:
    """The input section between its samples; zero beyond its ends."""
    last_sample = section.rows.shape[1] - 2 * PAD - 1
    inside = -_SINC_REACH < time < last_sample + _SINC_REACH
    return sinc_at(section.rows[column], PAD + time) if inside else 0.0
