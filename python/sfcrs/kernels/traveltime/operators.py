"""Operators of lines and of 3-D surveys as rows of an array. Only this file knows how many attributes each has.

The other kernels are written for `Operator`, and serve `AreaOperator` too, which starts with the same fields.
"""

import math
from typing import Any

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.traveltime.area import AreaOperator
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.formulas import Formula, by_dimension

P, X, H, P_Y, X_COS, X_SIN, H_COS, H_SIN, AREA_ATTRIBUTES = range(9)  # where the attributes stand in a row
LINE_ATTRIBUTES = P_Y


def _count_on_line(formula: Formula) -> int:
    """The length of a row: an operator's fields without its time."""
    return LINE_ATTRIBUTES


def _count_in_area(formula: Formula) -> int:
    return AREA_ATTRIBUTES


attribute_count = by_dimension(line=_count_on_line, area=_count_in_area)


def _from_line_row(formula: Formula, time: float, row: Doubles) -> Operator:
    """The operator with this zero-offset time and these attributes."""
    return Operator(time, row[P], row[X], row[H])


def _from_area_row(formula: Formula, time: float, row: Doubles) -> AreaOperator:
    return AreaOperator(time, row[P], row[X], row[H], row[P_Y], row[X_COS], row[X_SIN], row[H_COS], row[H_SIN])


operator_from = by_dimension(line=_from_line_row, area=_from_area_row)


@inline
def store_attributes(row: Doubles, op: Operator | AreaOperator) -> None:
    """The inverse of `operator_from`."""
    for attribute in range(len(op) - 1):
        row[attribute] = op[attribute + 1]


def _level_on_line(formula: Formula, time: float, H: float) -> Operator:
    """The operator of a level plane, whose NMO velocity is the same in all directions."""
    return Operator(time, 0.0, 0.0, H)


def _level_in_area(formula: Formula, time: float, H: float) -> AreaOperator:
    return AreaOperator(time, 0.0, 0.0, H, 0.0, 0.0, 0.0, 0.0, 0.0)


level_plane = by_dimension(line=_level_on_line, area=_level_in_area)


def _curved_on_line(formula: Formula, op: Operator, X: float, H: float) -> Operator:
    """The operator with other curvatures. In three dimensions these are the means over all azimuths."""
    return Operator(op.time, op.p, X, H)


def _curved_in_area(formula: Formula, op: AreaOperator, X: float, H: float) -> AreaOperator:
    return AreaOperator(op.time, op.p, X, H, op.p_y, op.X_cos, op.X_sin, op.H_cos, op.H_sin)


with_curvatures = by_dimension(line=_curved_on_line, area=_curved_in_area)


@inline
def _mixed(op: Any, other: Any, share: float, attribute: int) -> float:
    own: float = op[attribute + 1]
    return float(own + share * (other[attribute + 1] - own))


def _between_on_line(formula: Formula, op: Operator, other: Operator, share: float) -> Operator:
    """The operator with the time of `op`, and with attributes that lie a share of the way to the other's."""
    return Operator(op.time, _mixed(op, other, share, P), _mixed(op, other, share, X), _mixed(op, other, share, H))


def _between_in_area(formula: Formula, op: AreaOperator, other: AreaOperator, share: float) -> AreaOperator:
    return AreaOperator(
        op.time,
        _mixed(op, other, share, P),
        _mixed(op, other, share, X),
        _mixed(op, other, share, H),
        _mixed(op, other, share, P_Y),
        _mixed(op, other, share, X_COS),
        _mixed(op, other, share, X_SIN),
        _mixed(op, other, share, H_COS),
        _mixed(op, other, share, H_SIN),
    )


between = by_dimension(line=_between_on_line, area=_between_in_area)


def _gaps_on_line(formula: Formula, op: Operator, other: Operator) -> tuple[float, float, float]:
    """By how much two operators differ in p, in X and in H, each along the azimuth where it differs most."""
    return abs(op.p - other.p), abs(op.X - other.X), abs(op.H - other.H)


def _gaps_in_area(formula: Formula, op: AreaOperator, other: AreaOperator) -> tuple[float, float, float]:
    in_p = math.sqrt((op.p - other.p) ** 2 + (op.p_y - other.p_y) ** 2)
    in_X_swing = math.sqrt((op.X_cos - other.X_cos) ** 2 + (op.X_sin - other.X_sin) ** 2)
    in_H_swing = math.sqrt((op.H_cos - other.H_cos) ** 2 + (op.H_sin - other.H_sin) ** 2)
    return in_p, abs(op.X - other.X) + in_X_swing, abs(op.H - other.H) + in_H_swing


gaps = by_dimension(line=_gaps_on_line, area=_gaps_in_area)
