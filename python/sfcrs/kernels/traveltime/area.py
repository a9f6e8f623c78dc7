"""The hyperbolic CRS operator in three dimensions.

Bergler, Hubral, Marchetti, Cristini and Cardone, "3D common-reflection-surface stack and kinematic wavefield
attributes". The distance in midpoint m and the half-offset h are vectors, and X and H are symmetric 2 by 2 matrices:

    t² = (t0 + p·m)² + t0·(mᵀ X m + hᵀ H h)

A vector is held as a complex number, x + iy. A matrix is held as its mean over all azimuths φ and its swing about that:

    hᵀ H h = |h|²·(H + H_cos·cos 2φ + H_sin·sin 2φ)        Hxx = H + H_cos,  Hyy = H - H_cos,  Hxy = H_sin

So the first attributes are those of a line, and all that treats only those serves both.
"""

import math
from typing import NamedTuple

from sfcrs.kernels.simd.jit import inline

AreaPolynomial = tuple[float, float, float, float, float, float, float, float, float]


class AreaOperator(NamedTuple):
    """A stacking surface with eight attributes."""

    time: float
    p: float  # the slope along x
    X: float
    H: float
    p_y: float
    X_cos: float
    X_sin: float
    H_cos: float
    H_sin: float


@inline
def squared_zero_offset_time(op: AreaOperator, m: complex) -> float:
    """t² at h = 0."""
    linear = op.time + op.p * m.real + op.p_y * m.imag
    turned = m * m  # |m|²·(cos 2φ + i·sin 2φ)
    bend = op.X * (m.real * m.real + m.imag * m.imag) + op.X_cos * turned.real + op.X_sin * turned.imag
    return linear * linear + op.time * bend


@inline
def _slope_squared(p: float, p_y: float) -> tuple[float, float, float]:
    """The mean, the cosine part and the sine part of the matrix p·pᵀ."""
    return 0.5 * (p * p + p_y * p_y), 0.5 * (p * p - p_y * p_y), p * p_y


@inline
def polynomial(op: AreaOperator) -> AreaPolynomial:
    """t² multiplied out: the coefficients of 1, mx, |m|², |h|², my, Re m², Im m², Re h² and Im h²."""
    time = op.time
    mean, of_cos, of_sin = _slope_squared(op.p, op.p_y)
    return (
        time * time,
        2.0 * time * op.p,
        mean + time * op.X,
        time * op.H,
        2.0 * time * op.p_y,
        of_cos + time * op.X_cos,
        of_sin + time * op.X_sin,
        time * op.H_cos,
        time * op.H_sin,
    )


@inline
def from_polynomial(time: float, terms: AreaPolynomial) -> AreaOperator:
    """The inverse of `polynomial`."""
    _, of_mx, of_m2, of_h2, of_my, of_m_cos, of_m_sin, of_h_cos, of_h_sin = terms
    p, p_y = 0.5 * of_mx / time, 0.5 * of_my / time
    mean, of_cos, of_sin = _slope_squared(p, p_y)
    return AreaOperator(
        time=time,
        p=p,
        X=(of_m2 - mean) / time,
        H=of_h2 / time,
        p_y=p_y,
        X_cos=(of_m_cos - of_cos) / time,
        X_sin=(of_m_sin - of_sin) / time,
        H_cos=of_h_cos / time,
        H_sin=of_h_sin / time,
    )


@inline
def carried(op: AreaOperator, m: complex) -> AreaOperator:
    """The same surface, expanded about a midpoint m away. Its time is negative where it has none there.

    Only the constant and the linear terms of its polynomial change.
    """
    squared = squared_zero_offset_time(op, m)
    if squared <= 0.0:
        return AreaOperator(-1.0, op.p, op.X, op.H, op.p_y, op.X_cos, op.X_sin, op.H_cos, op.H_sin)
    _, of_mx, of_m2, of_h2, of_my, of_m_cos, of_m_sin, of_h_cos, of_h_sin = polynomial(op)
    of_mx += 2.0 * ((of_m2 + of_m_cos) * m.real + of_m_sin * m.imag)
    of_my += 2.0 * ((of_m2 - of_m_cos) * m.imag + of_m_sin * m.real)
    terms = squared, of_mx, of_m2, of_h2, of_my, of_m_cos, of_m_sin, of_h_cos, of_h_sin
    return from_polynomial(math.sqrt(squared), terms)


@inline
def swing_from_dip(time: float, p: float, p_y: float) -> tuple[float, float]:
    """H_cos and H_sin of a dipping reflector in an isotropic earth, where t0·H = 4/v² - p·pᵀ."""
    _, of_cos, of_sin = _slope_squared(p, p_y)
    return -of_cos / time, -of_sin / time


@inline
def at_most(x: float, y: float, longest: float) -> tuple[float, float]:
    """A vector, shortened if it is longer than this."""
    length = math.sqrt(x * x + y * y)
    factor = longest / length if length > longest else 1.0
    return x * factor, y * factor
