"""What every zero-offset operator is a function of: three coefficients, and the position of a trace."""

from typing import NamedTuple

from sfcrs.kernels.simd.elementwise import Value
from sfcrs.kernels.simd.jit import inline


class Operator(NamedTuple):
    """A stacking surface: its zero-offset time, and the derivatives of traveltime there.

        p = 2 sin a / v0        X = 2 cos²a K_N / v0        H = 2 cos²a K_NIP / v0

    a is the emergence angle, positive where time grows with x. p is the slope along the midpoint, and X and H are the
    second derivatives along midpoint and half-offset. They stay the same along a wavelet, so an operator moves in time
    by changing `time` alone. Wißmath, Vanelle, Schwarz and Gajewski, equation 6.
    """

    time: float
    p: float
    X: float
    H: float


class Position(NamedTuple):
    """Where a trace lies, seen from the operator's normal ray. The source is at m - h, and the receiver at m + h.

    On level ground, m is the distance in midpoint, h the half-offset, and the delays are p·m and p·h.
    `surface.position_of` adds the elevations, so a formula in these terms holds on any surface.
    """

    m: Value
    h: Value
    m_delay: Value  # the two-way time that a plane wave along the normal ray takes to cover m
    h_delay: Value


@inline
def at_time(op: Operator, time: float) -> Operator:
    """The parallel surface through another zero-offset time."""
    return Operator(time, op.p, op.X, op.H)
