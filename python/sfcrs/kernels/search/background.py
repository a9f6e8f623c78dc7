"""Operators for the nodes at which the search found only noise.

The best operator there fits the noise, and would stack it into false events. The *background* operator takes its place:
a plane with the mean slope and the mean NMO velocity of the events around the node.
"""

from sfcrs.core.arrays import Doubles, Indices, Points
from sfcrs.kernels.search.lattice import NEIGHBOURHOOD, Lattice, is_worked
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.traveltime.operators import H_COS, H_SIN, P_Y, H, P

# Above and below, from which a node takes its background. The weight of a velocity has fallen to a thousandth there.
NODES = 30

# Noise that is stacked along a slope looks like beds. So only a believed event lends its slope, and only nearby.
_SLOPE_HALF_LIFE = 2.0  # nodes over which its weight halves: one period
_FULL_SLOPE_WEIGHT = 1.5  # past being believed: no event counts for more than one of this coherence
_WEIGHT_OF_NO_SLOPE = 5.0  # about that of one strong pick: with less around it, the background lies flat

# Any velocity is better than none. So every pick lends its own, and far from all events those of noise average out.
_VELOCITY_HALF_LIFE = 3.0
_VELOCITY_COHERENCES = 0.01, 4.0  # the range over which its weight grows: no weight is zero, and no event rules alone
_VELOCITY_POWER = 4  # so steeply that one event outweighs hundreds of noise picks

# The attributes that are averaged. Those of a line are the first of each.
_SLOPES = P, P_Y
_MOVEOUTS = H, H_COS, H_SIN

WEIGHTS = 2  # the sums of a node: one for each attribute, and then these
_SLOPE_WEIGHT, _VELOCITY_WEIGHT = -2, -1


@kernel
def fill_background(
    lattice: Lattice,
    time: Doubles,
    x: Doubles | Points,
    width: int,
    attributes: Doubles,
    coherence_over_noise: Doubles,
    believed: float,
    background: Doubles,
    columns: Indices,
    first: int,
    end: int,
    sums: Doubles,
) -> None:
    """Fill `background` from the `attributes` [column, node, attribute] of the columns at `x`, in rows of `width`.

    Velocities are averaged as 4 / v_NMO² = t0·H. `sums` [node, attribute + WEIGHTS] is scratch space.
    """
    count = attributes.shape[2]
    slope_decay = 0.5 ** (1.0 / _SLOPE_HALF_LIFE)
    velocity_decay = 0.5 ** (1.0 / _VELOCITY_HALF_LIFE)
    for column in columns[first:end]:
        is_summed = False
        for node in range(len(time)):
            if not is_worked(lattice, x[column], node):
                continue
            if not is_summed:
                _sum_across(lattice, time, x, width, attributes, coherence_over_noise, believed, column, sums)
                is_summed = True
            for attribute in _SLOPES:
                if attribute < count:
                    weight, slope = _sum_in_time(sums, node, _SLOPE_WEIGHT, attribute, slope_decay)
                    background[column, node, attribute] = slope / (weight + _WEIGHT_OF_NO_SLOPE)
            for attribute in _MOVEOUTS:
                if attribute < count:
                    weight, slowness = _sum_in_time(sums, node, _VELOCITY_WEIGHT, attribute, velocity_decay)
                    background[column, node, attribute] = slowness / weight / time[node]


@inline
def _sum_across(
    lattice: Lattice,
    time: Doubles,
    x: Doubles | Points,
    width: int,
    attributes: Doubles,
    coherence_over_noise: Doubles,
    believed: float,
    column: int,
    sums: Doubles,
) -> None:
    """For each node, the weighted sums over the columns around this one."""
    for node in range(len(time)):
        for field in range(sums.shape[1]):
            sums[node, field] = 0.0
    height = len(x) // width
    reach = lattice.neighbourhood
    own_row, own_place = divmod(column, width)
    for row in range(max(own_row - reach, 0), min(own_row + reach + 1, height)):
        for place in range(max(own_place - reach, 0), min(own_place + reach + 1, width)):
            there = row * width + place
            for node in range(len(time)):
                if not is_worked(lattice, x[there], node):
                    continue
                share = _nearness(place - own_place, reach) * lattice.stride[node]
                if height > 1:  # the shares add up to as much as on a line
                    share *= (
                        _nearness(row - own_row, reach) * lattice.stride[node] * (NEIGHBOURHOOD + 1) / (reach + 1) ** 2
                    )
                coherence = coherence_over_noise[there, node]
                _add_pick(attributes[there, node], time[node], coherence, believed, share, sums[node])


@inline
def _nearness(columns: int, reach: int) -> float:
    return 1.0 - abs(columns) / (reach + 1)


@inline
def _add_pick(pick: Doubles, time: float, coherence: float, believed: float, share: float, sums: Doubles) -> None:
    lowest, highest = _VELOCITY_COHERENCES
    slope_weight = share * min(max(coherence - believed, 0.0), _FULL_SLOPE_WEIGHT) ** 2
    velocity_weight = share * min(max(coherence, lowest), highest) ** _VELOCITY_POWER
    sums[_SLOPE_WEIGHT] += slope_weight
    sums[_VELOCITY_WEIGHT] += velocity_weight
    for attribute in _SLOPES:
        if attribute < len(pick):
            sums[attribute] += slope_weight * pick[attribute]
    for attribute in _MOVEOUTS:
        if attribute < len(pick):
            sums[attribute] += velocity_weight * pick[attribute] * time


@inline
def _sum_in_time(sums: Doubles, node: int, of_weight: int, of_value: int, decay: float) -> tuple[float, float]:
    """Two of the sums, added over the nodes above and below with a factor `decay` for each step."""
    weight, value = sums[node, of_weight], sums[node, of_value]
    factor = 1.0
    for distance in range(1, NODES + 1):
        factor *= decay
        for other in (node - distance, node + distance):
            if 0 <= other < len(sums):
                weight += factor * sums[other, of_weight]
                value += factor * sums[other, of_value]
    return weight, value
