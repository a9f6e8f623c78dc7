"""The non-hyperbolic CRS operator of Fomel and Kazinnik, "Non-hyperbolic common reflection surface"."""

from sfcrs.kernels.simd.elementwise import Value, sqrt, where
from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.traveltime.coefficients import Operator, Position


@inline
def squared_time(op: Operator, trace: Position, v0: Value) -> Value:
    """The square of the two-way time on the nCRS surface. With F(m) = (t0 + p·m)² + t0·X·m², the zero-offset t²,

        t² = ½ [F(m) + (2·t0·H + p² - t0·X)·h² + √(F(m - h)·F(m + h))]
           = ¼ [F(m - h) + F(m + h)] + ½ √(F(m - h)·F(m + h)) + t0·(H - X)·h²

    The second form needs F only at the two stations, so it holds on any surface. Exact for a plane and for a point
    in constant velocity; with X = H it is the double square root of a diffraction.
    """
    at_midpoint, curvature = op.time + trace.m_delay, op.time * op.X
    at_source = (at_midpoint - trace.h_delay) ** 2 + curvature * (trace.m - trace.h) ** 2
    at_receiver = (at_midpoint + trace.h_delay) ** 2 + curvature * (trace.m + trace.h) ** 2

    # In a syncline F falls below zero at far stations. The root then takes its sign, which keeps t continuous.
    product = at_source * at_receiver
    root = sqrt(where(product > 0.0, product, 0.0))
    signed_root = where(at_source > 0.0, root, -root)
    return 0.25 * (at_source + at_receiver) + 0.5 * signed_root + op.time * (op.H - op.X) * trace.h**2
