"""Event-consistent smoothing of picks: each is compared with those along its own surface."""

import math

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Points
from sfcrs.kernels.search.lattice import NO_COLUMN
from sfcrs.kernels.search.nodes import Nodes, borrowed, distance_between, donor_of, is_searched, is_too_steep, limited
from sfcrs.kernels.search.picks import Picks, picked, put
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.traveltime.area import AreaOperator
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.formulas import Formula, by_dimension
from sfcrs.kernels.traveltime.operators import AREA_ATTRIBUTES, H_COS, H_SIN, P_Y, X_COS, X_SIN, H, P, X, gaps

_HOPELESS = 0.5  # of the noise's score: no neighbours can make such a pick believed
_SAME_DIP = 0.5  # periods at the aperture's edge. A neighbour that parts by more stacks another event
_OPERATOR_REACH = 1.5  # of apm: from farther away a pick lends its score alone, as its surface no longer fits
_NEAREST, _FARTHEST = 2.0, 16.0  # columns: that reach always has neighbours, and never spans a whole structure
_OUTLIER = 0.25  # periods from the median at the aperture's edge: such a pick lies on the flank of the semblance peak
_OUTLIER_IN_H = 0.2  # the same as a fraction of H, which is a tenth of the NMO velocity

# What is noted of each neighbour: how it differs in each attribute, and in H relatively; its weight and its distance.
_WEIGHT, _DISTANCE_X, _DISTANCE_Y, _FIELDS = range(AREA_ATTRIBUTES, AREA_ATTRIBUTES + 4)
_NODES_ASKED = 3  # in each neighbouring column: the nearest to the operator, and one on either side


def new_neighbours(steps: Indices | Points) -> tuple[Doubles]:
    """Scratch space for the neighbours of one pick."""
    return (np.zeros((_FIELDS, _NODES_ASKED * len(steps))),)


@kernel
def smooth_events(
    nodes: Nodes,
    previous: Picks,
    picks: Picks,
    noise_score: Doubles,
    steps: Indices | Points,
    operators_too: bool,
    columns: Indices,
    first: int,
    end: int,
    neighbours: Doubles,
) -> None:
    """Replace each score by the mean along the pick's event, and each operator by a robust mean there."""
    for column in columns[first:end]:
        for node in range(len(nodes.time)):
            if previous.score[column, node] > _HOPELESS * noise_score[column, node]:
                op = picked(nodes, previous, column, node)
                count, mean_score = _along_event(nodes, previous, column, node, op, steps, neighbours)
                if operators_too and count > 0:
                    op = limited(nodes, column, node, _mean_operator(nodes.formula, nodes, node, op, neighbours, count))
                put(picks, column, node, op, mean_score)


@inline
def _along_event(
    nodes: Nodes, picks: Picks, column: int, node: int, own: Operator, steps: Indices | Points, neighbours: Doubles
) -> tuple[int, float]:
    """Note how the picks of the same dip differ from this one's surface.

    Returns their number, and the mean over the neighbouring columns of the best score in each.
    """
    operator_reach = min(max(_OPERATOR_REACH * nodes.apm[node], _NEAREST), _FARTHEST)
    count = 0
    score_sum, columns_asked = 0.0, 0
    for step in steps:
        donor = donor_of(nodes, column, node, step)
        if donor == NO_COLUMN:
            continue
        distance = distance_between(nodes, column, donor)
        expected = borrowed(nodes, own, column, donor)
        if expected.time <= 0.0 or is_too_steep(nodes, expected.time - own.time, distance):
            continue
        nearest = node + round((expected.time - own.time) / nodes.spacing)
        best_score = 0.0
        was_searched = False
        for source in range(max(nearest - 1, 0), min(nearest + 2, len(nodes.time))):
            was_searched |= is_searched(nodes, donor, source) and picks.is_open[donor, source]
            op = picked(nodes, picks, donor, source)
            score = picks.score[donor, source]
            has_other_dip = gaps(nodes.formula, op, expected)[0] * nodes.apm[node] > _SAME_DIP * nodes.period
            if score == 0.0 or has_other_dip:
                continue
            best_score = max(best_score, score)
            if abs(distance) <= operator_reach:
                for attribute in range(len(op) - 1):
                    neighbours[attribute, count] = op[attribute + 1] - expected[attribute + 1]
                neighbours[H, count] = op.H / expected.H - 1.0
                neighbours[_WEIGHT, count] = score * score
                neighbours[_DISTANCE_X, count], neighbours[_DISTANCE_Y, count] = distance.real, distance.imag
                count += 1
        score_sum += best_score
        if was_searched:
            columns_asked += 1
    return count, score_sum / max(columns_asked, 1)


@inline
def _outliers(nodes: Nodes, node: int) -> tuple[float, float]:
    """How far from the median a neighbour is an outlier, in the slope and in X."""
    m = max(nodes.apm[node], 1.0)
    return _OUTLIER * nodes.period / m, 4.0 * _OUTLIER * nodes.period / (m * m)


def _mean_on_line(
    formula: Formula, nodes: Nodes, node: int, own: Operator, neighbours: Doubles, count: int
) -> Operator:
    """X comes first, because the slopes of distant picks must be carried here with it."""
    in_slope, in_X = _outliers(nodes, node)
    dX = _robust_mean(neighbours, X, count, in_X)
    for k in range(count):
        neighbours[P, k] -= dX * neighbours[_DISTANCE_X, k]
    dp = _robust_mean(neighbours, P, count, in_slope)
    dH = _robust_mean(neighbours, H, count, _OUTLIER_IN_H)
    return Operator(own.time, own.p + dp, own.X + dX, own.H * (1.0 + dH))


def _mean_in_area(
    formula: Formula, nodes: Nodes, node: int, own: AreaOperator, neighbours: Doubles, count: int
) -> AreaOperator:
    in_slope, in_X = _outliers(nodes, node)
    dX = _robust_mean(neighbours, X, count, in_X)
    dX_cos = _robust_mean(neighbours, X_COS, count, in_X)
    dX_sin = _robust_mean(neighbours, X_SIN, count, in_X)
    for k in range(count):
        x, y = neighbours[_DISTANCE_X, k], neighbours[_DISTANCE_Y, k]
        neighbours[P, k] -= (dX + dX_cos) * x + dX_sin * y
        neighbours[P_Y, k] -= (dX - dX_cos) * y + dX_sin * x
    return AreaOperator(
        time=own.time,
        p=own.p + _robust_mean(neighbours, P, count, in_slope),
        X=own.X + dX,
        H=own.H * (1.0 + _robust_mean(neighbours, H, count, _OUTLIER_IN_H)),
        p_y=own.p_y + _robust_mean(neighbours, P_Y, count, in_slope),
        X_cos=own.X_cos + dX_cos,
        X_sin=own.X_sin + dX_sin,
        H_cos=own.H_cos + _robust_mean(neighbours, H_COS, count, _OUTLIER_IN_H * own.H),
        H_sin=own.H_sin + _robust_mean(neighbours, H_SIN, count, _OUTLIER_IN_H * own.H),
    )


_mean_operator = by_dimension(line=_mean_on_line, area=_mean_in_area)


@helper
def _robust_mean(neighbours: Doubles, field: int, count: int, outlier: float) -> float:
    """The weighted median, refined by the mean of the values near it, under Tukey's biweight."""
    median = _median(neighbours, field, count)
    weight_sum, weighted_sum = 0.0, 0.0
    for k in range(count):
        apart = neighbours[field, k] - median
        weight = neighbours[_WEIGHT, k] * max(1.0 - (apart / outlier) ** 2, 0.0) ** 2
        weight_sum += weight
        weighted_sum += weight * apart
    return median + weighted_sum / weight_sum


@inline
def _median(neighbours: Doubles, field: int, count: int) -> float:
    """The weighted median, by counting: the lists are short, and this loop has no branches."""
    half = 0.0
    for k in range(count):
        half += 0.5 * neighbours[_WEIGHT, k]
    median = math.inf
    for k in range(count):
        below = 0.0
        for j in range(count):
            below += neighbours[_WEIGHT, j] if neighbours[field, j] <= neighbours[field, k] else 0.0
        median = min(median, neighbours[field, k] if below >= half else math.inf)
    return median
