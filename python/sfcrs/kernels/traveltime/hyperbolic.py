"""The hyperbolic CRS operator.

Its t² is a polynomial in the position of a trace. So besides the formula, which is all that another operator needs,
it has closed forms that make it the quickest.
"""

import math

from sfcrs.kernels.simd.elementwise import Value
from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.traveltime.coefficients import Operator, Position, at_time


@inline
def squared_time(op: Operator, trace: Position, v0: Value) -> Value:
    """The square of the two-way time on the hyperbolic CRS surface.

        t² = (t0 + p·m)² + t0·(X·m² + H·h²)

    Exact for a plane in constant velocity. Baykulov and Gajewski, equation 1.
    """
    return (op.time + trace.m_delay) ** 2 + op.time * (op.X * trace.m**2 + op.H * trace.h**2)


@inline
def polynomial(op: Operator) -> tuple[float, float, float, float]:
    """`squared_time` on level ground, multiplied out: the coefficients of 1, m, m² and h²."""
    return op.time * op.time, 2.0 * op.time * op.p, op.p * op.p + op.time * op.X, op.time * op.H


@inline
def from_polynomial(time: float, of_m: float, of_m2: float, of_h2: float) -> Operator:
    """The inverse of `polynomial`."""
    p = 0.5 * of_m / time
    return Operator(time, p, (of_m2 - p * p) / time, of_h2 / time)


@inline
def relief_polynomial(op: Operator, p_up: float, tangent: float) -> tuple[float, float, float, float, float]:
    """What elevations add to `polynomial`: the coefficients of z, m·z, z², h·v and v².

    z is the height of the trace's midpoint, and v half the rise from its left station to its right. Multiply out

        t² = (t0 + p·m + p_up·z)² + t0·(X·(m - z tan a)² + H·(h - v tan a)²)

    which is `squared_time` at the position that `surface.position_of` gives.
    """
    normal_wave, nip_wave = op.time * op.X * tangent, op.time * op.H * tangent
    of_z = 2 * op.time * p_up
    of_mz = 2 * (op.p * p_up - normal_wave)
    of_z2 = p_up * p_up + normal_wave * tangent
    return of_z, of_mz, of_z2, -2 * nip_wave, nip_wave * tangent


@inline
def carried(op: Operator, distance: float) -> Operator:
    """The same surface, expanded about a midpoint `distance` away. Its time is negative where it has none there.

    These are the derivatives of t at m = distance and h = 0. The NMO velocity stays as it is.
    """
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
def zero_offset_time(H: float, h: float, time: float) -> float:
    """The t0 whose CMP curve passes through this time at the half-offset h.

        t0 = -H·h²/2 + √((H·h²/2)² + t²)

    Baykulov and Gajewski, equation 5.
    """
    moveout = H * h * h
    return math.sqrt(0.25 * moveout * moveout + time * time) - 0.5 * moveout
