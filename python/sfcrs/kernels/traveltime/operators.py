"""Operators as rows of an array. Only this file knows how many attributes an operator has."""

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.formulas import Formula

P, X, H = range(3)  # where the attributes stand in a row

_LINE_ATTRIBUTES = len(Operator._fields) - 1


@inline
def attribute_count(formula: Formula) -> int:
    """The length of a row: an operator's fields without its time."""
    return _LINE_ATTRIBUTES


@inline
def operator_from(formula: Formula, time: float, row: Doubles) -> Operator:
    """The operator with this zero-offset time and these attributes."""
    return Operator(time, row[P], row[X], row[H])


@inline
def store_attributes(row: Doubles, op: Operator) -> None:
    """The inverse of `operator_from`."""
    for attribute in range(len(op) - 1):
        row[attribute] = op[attribute + 1]


@inline
def between(op: Operator, other: Operator, share: float) -> Operator:
    """The operator with the time of `op`, and with attributes that lie a share of the way to the other's."""
    return Operator(
        op.time,
        op.p + share * (other.p - op.p),
        op.X + share * (other.X - op.X),
        op.H + share * (other.H - op.H),
    )
