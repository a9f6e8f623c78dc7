"""Event-consistent smoothing of picks: each is compared with those along its own surface."""

import math

import numpy as np

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.kernels.search.lattice import NO_COLUMN
from sfcrs.kernels.search.picks import (
    PICK_GAIN,
    Nodes,
    borrowed,
    donor_of,
    is_searched,
    is_too_steep,
    limited,
    picked,
    put,
)
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.traveltime.coefficients import Operator

_HOPELESS = 0.5  # of the noise's gain: no neighbours can make such a pick believed
_SAME_DIP = 0.5  # periods at the aperture's edge
_OPERATOR_REACH = 1.5  # of apm: from farther away a pick lends its gain alone, as its surface no longer fits
_NEAREST, _FARTHEST = 2.0, 16.0  # columns: the bounds on that reach
_OUTLIER = 0.25  # periods from the median, at the aperture's edge
_OUTLIER_IN_H = 0.2  # the same as a fraction of H

# What is noted of each neighbour: how it differs in p, in X and relatively in H; its weight and its distance.
_DP, _DX, _DH, _WEIGHT, _DISTANCE, _FIELDS = range(6)
_NODES_ASKED = 3  # in each neighbouring column


def new_neighbours(steps: Indices) -> tuple[Doubles]:
    """Room for the neighbours of one pick."""
    return (np.zeros((_FIELDS, _NODES_ASKED * len(steps))),)


@kernel
def smooth_events(
    nodes: Nodes,
    previous: Doubles,
    picks: Doubles,
    noise_gain: Doubles,
    steps: Indices,
    operators_too: bool,
    first: int,
    end: int,
    neighbours: Doubles,
) -> None:
    """Replace each gain by the mean along the pick's event, and each operator by a robust mean there."""
    for column in range(first, end):
        for node in range(len(nodes.time)):
            if previous[column, node, 0, PICK_GAIN] > _HOPELESS * noise_gain[column, node]:
                op = picked(nodes, previous, column, node, 0)
                count, mean_gain = _along_event(nodes, previous, column, node, op, steps, neighbours)
                if operators_too and count:
                    op = limited(nodes, column, node, _mean_operator(nodes, node, op, neighbours, count))
                put(picks, column, node, 0, op, mean_gain)


@inline
def _along_event(
    nodes: Nodes, picks: Doubles, column: int, node: int, own: Operator, steps: Indices, neighbours: Doubles
) -> tuple[int, float]:
    """Collect how the picks of the same dip differ from this one's surface. Returns their number and mean gain."""
    count, gains, asked = 0, 0.0, 0
    for step in steps:
        donor = donor_of(nodes, column, node, step)
        if donor == NO_COLUMN:
            continue
        there, best, answers = borrowed(nodes, own, column, donor), 0.0, False
        if there.time <= 0.0 or is_too_steep(nodes, there.time - own.time, float(donor - column)):
            continue
        centre = node + round((there.time - own.time) / nodes.spacing)
        for source in range(max(centre - 1, 0), min(centre + 2, len(nodes.time))):
            op, gain = picked(nodes, picks, donor, source, 0), picks[donor, source, 0, PICK_GAIN]
            answers |= is_searched(nodes, donor, source)
            if gain == 0.0 or abs(op.p - there.p) * nodes.apm[node] > _SAME_DIP * nodes.period:
                continue
            best = max(best, gain)
            if abs(donor - column) <= min(max(_OPERATOR_REACH * nodes.apm[node], _NEAREST), _FARTHEST):
                neighbours[_DP, count], neighbours[_DX, count] = op.p - there.p, op.X - there.X
                neighbours[_DH, count] = op.H / there.H - 1.0
                neighbours[_WEIGHT, count], neighbours[_DISTANCE, count] = gain * gain, donor - column
                count += 1
        gains, asked = gains + best, asked + answers
    return count, gains / max(asked, 1)


@inline
def _mean_operator(nodes: Nodes, node: int, own: Operator, neighbours: Doubles, count: int) -> Operator:
    """X comes first, because the slopes of distant picks must be carried here with it."""
    m = max(nodes.apm[node], 1.0)
    dX = _robust_mean(neighbours, _DX, count, 4.0 * _OUTLIER * nodes.period / (m * m))
    for k in range(count):
        neighbours[_DP, k] -= dX * neighbours[_DISTANCE, k]
    dp = _robust_mean(neighbours, _DP, count, _OUTLIER * nodes.period / m)
    dH = _robust_mean(neighbours, _DH, count, _OUTLIER_IN_H)
    return Operator(own.time, own.p + dp, own.X + dX, own.H * (1.0 + dH))


@helper
def _robust_mean(neighbours: Doubles, field: int, count: int, outlier: float) -> float:
    """The weighted median, refined by the mean of the values near it, under Tukey's biweight."""
    median, weights, shift = _median(neighbours, field, count), 0.0, 0.0
    for k in range(count):
        apart = neighbours[field, k] - median
        weight = neighbours[_WEIGHT, k] * max(1.0 - (apart / outlier) ** 2, 0.0) ** 2
        weights, shift = weights + weight, shift + weight * apart
    return median + shift / weights


@inline
def _median(neighbours: Doubles, field: int, count: int) -> float:
    """The weighted median, by counting: the lists are short, and this loop has no branches."""
    half, median = 0.0, math.inf
    for k in range(count):
        half += 0.5 * neighbours[_WEIGHT, k]
    for k in range(count):
        below = 0.0
        for j in range(count):
            below += neighbours[_WEIGHT, j] if neighbours[field, j] <= neighbours[field, k] else 0.0
        median = min(median, neighbours[field, k] if below >= half else math.inf)
    return median
