"""The recording surface, and what it does to an operator.

An `Operator` always holds the *level* coefficients: those on a horizontal plane through the floating datum, without a
velocity gradient. Elevations are positive up; z in a vector (x, z) is down. With the emergence angle a,

    u = (sin a, -cos a)  points along the normal ray, and  n = (cos a, sin a)  across it.

The formulas follow Heilmann, "Extensions of the Common-Reflection-Surface stack considering the surface topography and
the near-surface velocity gradient", with the corrections listed in docs/topography.md.
"""

import math
from typing import NamedTuple

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.simd.elementwise import Value
from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.traveltime.coefficients import Operator, Position

FLAT, SMOOTH, RUGGED = range(3)

_STEEPEST_SINE = 0.9999  # keeps the cosine, by which we divide, off zero
_LEAST_FORESHORTENING = 1e-6  # and so for a ray that grazes the surface
_LEAST_SPREADING = 0.5  # a short lift at most doubles a curvature, even toward a focus


class Site(NamedTuple):
    """The floating datum and the near surface at one midpoint."""

    elevation: float
    slope: float
    bend: float  # the second derivative of the elevation
    v0: float
    gradx: float  # the velocity gradient g
    gradz: float


class Surface(NamedTuple):
    """The sites of consecutive columns."""

    kind: int
    first_column: int
    sites: Doubles  # a row for each column


class SurfaceOperator(NamedTuple):
    """An operator with all that a formula needs to follow it onto stations of any elevation."""

    time: float
    p: float
    X: float
    H: float
    v0: float
    p_up: float  # 2 cos a / v0: the slope of the zero-offset time with height
    tangent: float  # tan a


@inline
def site_in(row: Doubles) -> Site:
    return Site(row[0], row[1], row[2], row[3], row[4], row[5])


@inline
def interpolate_site(surface: Surface, x: float, row: Doubles) -> None:
    """Fill the row with the site at any midpoint."""
    position = min(max(x - surface.first_column, 0.0), len(surface.sites) - 1.0)
    left, right = int(position), min(int(position) + 1, len(surface.sites) - 1)
    for field in range(len(row)):
        value = surface.sites[left, field]
        row[field] = value + (position - left) * (surface.sites[right, field] - value)


@inline
def emergence_direction(p: float, v0: float) -> tuple[float, float]:
    """sin a and cos a, from p = 2 sin a / v0."""
    sine = min(max(0.5 * p * v0, -_STEEPEST_SINE), _STEEPEST_SINE)
    return sine, math.sqrt(1.0 - sine * sine)


@inline
def height_response(p: float, v0: float) -> tuple[float, float]:
    """`p_up` and `tangent` of a SurfaceOperator."""
    sine, cosine = emergence_direction(p, v0)
    return 2.0 * cosine / v0, sine / cosine


@inline
def position_of(op: SurfaceOperator, m: Value, h: Value, z: Value, v: Value) -> Position:
    """A trace whose midpoint lies z above the datum, and whose right station lies 2v above its left.

    The vector (m, -z) is split into its parts along u and n, and so is (h, -v):

        delay = 2 (m, -z)·u / v0 = p·m + p_up·z        distance across the ray / cos a = m - z tan a
    """
    return Position(m - op.tangent * z, h - op.tangent * v, op.p * m + op.p_up * z, op.p * h + op.p_up * v)


@inline
def _gradient_term(site: Site, sine: float, cosine: float) -> float:
    """What the velocity gradient adds to X and to H: Heilmann's E_0 (equation 5), with its sign corrected.

        -2 ((g·u) wu² + 2 (g·n) wu wn) / v0²

    wu and wn are the parts along u and n of a step on the surface that is one unit long in x.
    """
    wu, wn = sine + site.slope * cosine, cosine - site.slope * sine
    g_u, g_n = site.gradx * sine - site.gradz * cosine, site.gradx * cosine + site.gradz * sine
    return -2.0 * wu * (g_u * wu + 2.0 * g_n * wn) / (site.v0 * site.v0)


@inline
def _curvature_transform(site: Site, sine: float, cosine: float) -> tuple[float, float]:
    """How a second derivative shows on the site's parabola: X_surface = foreshortening·X + added, and so for H.

        foreshortening = (wn / cos a)² = (1 - slope·tan a)²        added = 2·bend·cos a / v0 + gradient term

    A slope changes how much of the wavefront a step along x crosses, and a bend brings the stations toward the
    wavefront or away from it. Heilmann, equation 7.
    """
    foreshortening = max((1.0 - site.slope * sine / cosine) ** 2, _LEAST_FORESHORTENING)
    return foreshortening, 2.0 * site.bend * cosine / site.v0 + _gradient_term(site, sine, cosine)


@inline
def to_surface_coefficients(op: Operator, site: Site) -> Operator:
    """The coefficients that traces on the site's parabola show, against horizontal distance.

    The slope becomes p + 2·slope·cos a / v0; X and H change by `_curvature_transform`.
    """
    sine, cosine = emergence_direction(op.p, site.v0)
    foreshortening, added = _curvature_transform(site, sine, cosine)
    p = op.p + 2.0 * site.slope * cosine / site.v0
    return Operator(op.time, p, foreshortening * op.X + added, foreshortening * op.H + added)


@inline
def to_level_coefficients(op: Operator, site: Site) -> Operator:
    """The inverse of `to_surface_coefficients`. The slope gives the ray's angle to the normal of the surface."""
    secant = math.sqrt(1.0 + site.slope * site.slope)
    sine_to_normal, cosine_to_normal = emergence_direction(op.p / secant, site.v0)
    p = 2.0 * (sine_to_normal - site.slope * cosine_to_normal) / (secant * site.v0)
    foreshortening, added = _curvature_transform(site, *emergence_direction(p, site.v0))
    return Operator(op.time, p, (op.X - added) / foreshortening, (op.H - added) / foreshortening)


@inline
def with_gradient(op: Operator, site: Site) -> Operator:
    """The coefficients on the horizontal plane, as the velocity gradient alone changes them."""
    added = _gradient_term(site, *emergence_direction(op.p, site.v0))
    return Operator(op.time, op.p, op.X + added, op.H + added)


@inline
def lifted(op: Operator, height: float, v0: float) -> Operator:
    """The same wavefronts seen from a little higher up, at the same x, to first order.

    The ray grows by L = height / cos a, which turns a curvature K into K / (1 + L·K). Heilmann, equation 20.
    """
    if height == 0.0:
        return op
    sine, cosine = emergence_direction(op.p, v0)
    path = 0.5 * height * v0 / cosine  # times X or H, about L·K
    X, H = op.X / max(1.0 + path * op.X, _LEAST_SPREADING), op.H / max(1.0 + path * op.H, _LEAST_SPREADING)
    return Operator(op.time + 2.0 * height * cosine / v0, op.p - X * height * sine / cosine, X, H)
