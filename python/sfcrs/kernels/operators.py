"""The CRS traveltime operator."""

import math
from typing import NamedTuple

from sfcrs.kernels.jit import inline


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
