"""Operators for the nodes at which the search found only noise.

The best operator there fits the noise, and would stack it into false events. The *background* operator takes its place:
a plane with the mean slope and the mean NMO velocity of the events around the node.
"""

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.search.lattice import Lattice, is_worked
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.traveltime.operators import H, P

COLUMNS = 12  # on either side, from which a node takes its background: about one usual aperture
NODES = 30  # and above and below: the weight of a velocity has fallen to a thousandth there

# Noise that is stacked along a slope looks like beds. So only a believed event lends its slope, and only nearby.
_SLOPE_HALF_LIFE = 2.0  # nodes over which its weight halves: one period
_FULL_SLOPE_WEIGHT = 1.5  # past being believed: no event counts for more than one of this coherence
_WEIGHT_OF_NO_SLOPE = 5.0  # about that of one strong pick: with less around it, the background lies flat

# Any velocity is better than none. So every pick lends its own, and far from all events those of noise average out.
_VELOCITY_HALF_LIFE = 3.0
_VELOCITY_COHERENCES = 0.01, 4.0  # the range over which its weight grows: no weight is zero, and no event rules alone
_VELOCITY_POWER = 4  # so steeply that one event outweighs hundreds of noise picks

_SLOPE_WEIGHT, _SLOPE, _VELOCITY_WEIGHT, _SLOWNESS, SUMS = range(5)


@kernel
def fill_background(
    lattice: Lattice,
    time: Doubles,
    x: Doubles,
    attributes: Doubles,
    coherence_over_noise: Doubles,
    believed: float,
    background: Doubles,
    first: int,
    end: int,
    sums: Doubles,
) -> None:
    """Fill `background` from the `attributes` [column, node, attribute] of the columns at `x`.

    Velocities are averaged as 4 / v_NMO² = t0·H. `sums` [node, SUMS] is scratch space.
    """
    slope_decay = 0.5 ** (1.0 / _SLOPE_HALF_LIFE)
    velocity_decay = 0.5 ** (1.0 / _VELOCITY_HALF_LIFE)
    for column in range(first, end):
        is_summed = False
        for node in range(len(time)):
            if not is_worked(lattice, x[column], node):
                continue
            if not is_summed:
                _sum_across(lattice, time, x, attributes, coherence_over_noise, believed, column, sums)
                is_summed = True
            slope_weight, slope = _sum_in_time(sums, node, _SLOPE_WEIGHT, _SLOPE, slope_decay)
            velocity_weight, slowness = _sum_in_time(sums, node, _VELOCITY_WEIGHT, _SLOWNESS, velocity_decay)
            background[column, node, P] = slope / (slope_weight + _WEIGHT_OF_NO_SLOPE)
            background[column, node, H] = slowness / velocity_weight / time[node]


@inline
def _sum_across(
    lattice: Lattice,
    time: Doubles,
    x: Doubles,
    attributes: Doubles,
    coherence_over_noise: Doubles,
    believed: float,
    column: int,
    sums: Doubles,
) -> None:
    """For each node, the weighted sums over the columns around this one."""
    lowest, highest = _VELOCITY_COHERENCES
    for node in range(len(time)):
        for field in range(SUMS):
            sums[node, field] = 0.0
    for there in range(max(column - COLUMNS, 0), min(column + COLUMNS + 1, len(x))):
        nearness = 1.0 - abs(there - column) / (COLUMNS + 1)
        for node in range(len(time)):
            if not is_worked(lattice, x[there], node):
                continue
            coherence = coherence_over_noise[there, node]
            share = nearness * lattice.stride[node]
            slope_weight = share * min(max(coherence - believed, 0.0), _FULL_SLOPE_WEIGHT) ** 2
            velocity_weight = share * min(max(coherence, lowest), highest) ** _VELOCITY_POWER
            sums[node, _SLOPE_WEIGHT] += slope_weight
            sums[node, _SLOPE] += slope_weight * attributes[there, node, P]
            sums[node, _VELOCITY_WEIGHT] += velocity_weight
            sums[node, _SLOWNESS] += velocity_weight * attributes[there, node, H] * time[node]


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
