"""The CRS traveltime operator."""

import math
from typing import NamedTuple

from sfcrs.kernels.simd.jit import inline


class Operator(NamedTuple):
    """t² = (time + p·m)² + time·(X·m² + H·h²), for midpoint displacement m and half-offset h.

    p is the slope of the zero-offset time, and X and H are its second derivatives along m and h.
    They stay the same along a wavelet, so an operator moves in time by changing `time` alone.
    """

    time: float
    p: float
    X: float
    H: float


@inline
def at_time(op: Operator, time: float) -> Operator:
    """The parallel surface through another zero-offset time."""
    return Operator(time, op.p, op.X, op.H)


@inline
def carry(op: Operator, distance: float) -> Operator:
    """The same surface, expanded about a midpoint `distance` away. Its time is negative where it has none there."""
    linear = op.time + op.p * distance
    squared = linear * linear + op.time * op.X * distance * distance
    if squared <= 0.0:
        return at_time(op, -1.0)
    if distance == 0.0:
        return op
    time = math.sqrt(squared)
    p = (op.p * linear + op.time * op.X * distance) / time
    return Operator(time, p, (op.time * op.X + op.p * op.p - p * p) / time, op.time * op.H / time)


@inline
def polynomial(op: Operator) -> tuple[float, float, float, float]:
    """The coefficients of 1, m, m² and h² in t²."""
    return op.time * op.time, 2.0 * op.time * op.p, op.p * op.p + op.time * op.X, op.time * op.H


@inline
def from_polynomial(time: float, of_m: float, of_m2: float, of_h2: float) -> Operator:
    """The inverse of `polynomial`."""
    p = 0.5 * of_m / time
    return Operator(time, p, (of_m2 - p * p) / time, of_h2 / time)


class OffsetOperator(NamedTuple):
    """t² = (time + p·m + q·h)² + time·(X·m² + H·h² + 2M·m·h), with m and h counted from a point at any offset.

    This is equation 1 of Wißmath, Vanelle, Schwarz and Gajewski, "Prestack data enhancement with finite-offset CRS
    attributes".
    """

    time: float
    p: float
    q: float
    X: float
    H: float
    M: float


@inline
def offset_form(op: Operator) -> OffsetOperator:
    """A zero-offset operator in the general form."""
    return OffsetOperator(op.time, op.p, 0.0, op.X, op.H, 0.0)


@inline
def extrapolate(op: OffsetOperator, m: float, h: float) -> OffsetOperator:
    """The same surface, expanded about another point (equations 7 and 8). Its time is negative where it has none."""
    linear = op.time + op.p * m + op.q * h
    squared = linear * linear + op.time * (op.X * m * m + op.H * h * h + 2.0 * op.M * m * h)
    if squared <= 0.0 or linear <= 0.0:
        return OffsetOperator(-1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    time = math.sqrt(squared)
    p = (op.p * linear + op.time * (op.X * m + op.M * h)) / time
    q = (op.q * linear + op.time * (op.H * h + op.M * m)) / time
    X = (op.time * op.X + op.p * op.p - p * p) / time
    H = (op.time * op.H + op.q * op.q - q * q) / time
    return OffsetOperator(time, p, q, X, H, (op.time * op.M + op.p * op.q - p * q) / time)


@inline
def offset_polynomial(op: OffsetOperator) -> tuple[float, float, float, float, float, float]:
    """The coefficients of 1, m, m², h², h and m·h in t²."""
    time, p, q = op.time, op.p, op.q
    return time * time, 2 * time * p, p * p + time * op.X, q * q + time * op.H, 2 * time * q, 2 * (p * q + time * op.M)


@inline
def from_offset_polynomial(
    time: float, of_m: float, of_m2: float, of_h2: float, of_h: float, of_mh: float
) -> OffsetOperator:
    """The inverse of `offset_polynomial`."""
    p, q = 0.5 * of_m / time, 0.5 * of_h / time
    return OffsetOperator(time, p, q, (of_m2 - p * p) / time, (of_h2 - q * q) / time, (0.5 * of_mh - p * q) / time)
