"""The finite-offset CRS operator.

Equations are those of Wißmath, Vanelle, Schwarz and Gajewski, "Prestack data enhancement with finite-offset CRS
attributes".
"""

import math
from typing import NamedTuple

from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.traveltime.coefficients import Operator

Polynomial = tuple[float, float, float, float, float, float]  # the coefficients of 1, m, m², h², h and m·h in t²


class OffsetOperator(NamedTuple):
    """A stacking surface around a point at any offset, from which m and the half-offset h are counted (equation 1).

        t² = (time + p·m + q·h)² + time·(X·m² + H·h² + 2M·m·h)

    p and q are the slopes of traveltime along m and h, and X, H and M its second derivatives (equations 2 and 3).
    """

    time: float
    p: float
    q: float
    X: float
    H: float
    M: float


@inline
def offset_form(op: Operator) -> OffsetOperator:
    """A zero-offset operator in the general form: by reciprocity, q and M vanish (equation 4)."""
    return OffsetOperator(op.time, op.p, 0.0, op.X, op.H, 0.0)


@inline
def parallel(op: OffsetOperator, time: float) -> OffsetOperator:
    """The parallel surface through another time."""
    return OffsetOperator(time, op.p, op.q, op.X, op.H, op.M)


@inline
def tangent_plane(op: OffsetOperator) -> OffsetOperator:
    """t = time + p·m + q·h (equation 9)."""
    return OffsetOperator(op.time, op.p, op.q, 0.0, 0.0, 0.0)


@inline
def squared_offset_time(op: OffsetOperator, m: float, h: float) -> float:
    """t² (equation 1)."""
    return (op.time + op.p * m + op.q * h) ** 2 + op.time * (op.X * m * m + op.H * h * h + 2.0 * op.M * m * h)


@inline
def extrapolate(op: OffsetOperator, m: float, h: float) -> OffsetOperator:
    """The same surface, expanded about another point (equations 7 and 8). Its time is negative where it has none."""
    linear, squared = op.time + op.p * m + op.q * h, squared_offset_time(op, m, h)
    if squared <= 0.0 or linear <= 0.0:
        return OffsetOperator(-1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    time = math.sqrt(squared)
    p = (op.p * linear + op.time * (op.X * m + op.M * h)) / time
    q = (op.q * linear + op.time * (op.H * h + op.M * m)) / time
    X = (op.time * op.X + op.p * op.p - p * p) / time
    H = (op.time * op.H + op.q * op.q - q * q) / time
    return OffsetOperator(time, p, q, X, H, (op.time * op.M + op.p * op.q - p * q) / time)


@inline
def offset_polynomial(op: OffsetOperator) -> Polynomial:
    """Equation 1, multiplied out."""
    time, p, q = op.time, op.p, op.q
    return time * time, 2 * time * p, p * p + time * op.X, q * q + time * op.H, 2 * time * q, 2 * (p * q + time * op.M)


@inline
def from_offset_polynomial(
    time: float, of_m: float, of_m2: float, of_h2: float, of_h: float, of_mh: float
) -> OffsetOperator:
    """The inverse of `offset_polynomial`."""
    p, q = 0.5 * of_m / time, 0.5 * of_h / time
    return OffsetOperator(time, p, q, (of_m2 - p * p) / time, (of_h2 - q * q) / time, (0.5 * of_mh - p * q) / time)
