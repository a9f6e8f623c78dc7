"""The recording surface, and what it does to an operator.

An `Operator` always holds the true coefficients: those on a horizontal plane through the floating datum, without a
velocity gradient. Elevations are positive up; the gradient's z is down. The formulas follow Heilmann, "Extensions of
the Common-Reflection-Surface stack considering the surface topography and the near-surface velocity gradient",
with the corrections listed in docs/topography.md.
"""

import math
from typing import NamedTuple

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.traveltime.operators import Operator

FLAT, SMOOTH, RUGGED = range(3)

Relief = tuple[float, float, float, float, float]

_STEEPEST = 0.9999  # sine


class Site(NamedTuple):
    """The floating datum and the near surface at one midpoint."""

    elevation: float
    slope: float
    bend: float  # the second derivative of the elevation
    v0: float
    gradx: float
    gradz: float


class Surface(NamedTuple):
    kind: int
    first_column: int
    sites: Doubles  # a row for each column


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
def direction(p: float, v0: float) -> tuple[float, float]:
    """The sine and cosine of the emergence angle."""
    sine = min(max(0.5 * p * v0, -_STEEPEST), _STEEPEST)
    return sine, math.sqrt(1.0 - sine * sine)


@inline
def _gradient_term(site: Site, sine: float, cosine: float) -> float:
    along, across = sine + site.slope * cosine, cosine - site.slope * sine
    g_along, g_across = site.gradx * sine - site.gradz * cosine, site.gradx * cosine + site.gradz * sine
    return -2.0 * along * (g_along * along + 2.0 * g_across * across) / (site.v0 * site.v0)


@inline
def _distortion(site: Site, sine: float, cosine: float) -> tuple[float, float]:
    """A true second derivative K shows on the surface as factor·K + shift."""
    factor = max((1.0 - site.slope * sine / cosine) ** 2, 1e-6)
    return factor, 2.0 * site.bend * cosine / site.v0 + _gradient_term(site, sine, cosine)


@inline
def apparent(op: Operator, site: Site) -> Operator:
    """The coefficients that traces on the site's parabola show, against horizontal distance."""
    sine, cosine = direction(op.p, site.v0)
    factor, shift = _distortion(site, sine, cosine)
    return Operator(op.time, op.p + 2.0 * site.slope * cosine / site.v0, factor * op.X + shift, factor * op.H + shift)


@inline
def true(op: Operator, site: Site) -> Operator:
    """The inverse of `apparent`."""
    secant = math.sqrt(1.0 + site.slope * site.slope)
    to_normal = direction(op.p / secant, site.v0)
    p = 2.0 * (to_normal[0] - site.slope * to_normal[1]) / (secant * site.v0)
    factor, shift = _distortion(site, *direction(p, site.v0))
    return Operator(op.time, p, (op.X - shift) / factor, (op.H - shift) / factor)


@inline
def with_gradient(op: Operator, site: Site) -> Operator:
    """The coefficients on the horizontal plane, as the velocity gradient alone changes them."""
    shift = _gradient_term(site, *direction(op.p, site.v0))
    return Operator(op.time, op.p, op.X + shift, op.H + shift)


@inline
def relief(op: Operator, v0: float) -> Relief:
    """The coefficients of z, m·z, z², h·v and v² in t², for a trace off the horizontal plane.

    z is the height of its midpoint, and v half the rise between its stations.
    """
    sine, cosine = direction(op.p, v0)
    rise, tangent = 2.0 * cosine / v0, sine / cosine
    bend, moveout = op.time * op.X * tangent, op.time * op.H * tangent
    return 2 * op.time * rise, 2 * (op.p * rise - bend), rise * rise + bend * tangent, -2 * moveout, moveout * tangent


@inline
def lifted(op: Operator, height: float, v0: float) -> Operator:
    """The same wavefronts seen from a little higher up, to first order."""
    if height == 0.0:
        return op
    sine, cosine = direction(op.p, v0)
    path = 0.5 * height * v0 / cosine  # turns a coefficient into a curvature times the added ray length
    X, H = op.X / max(1.0 + path * op.X, 0.5), op.H / max(1.0 + path * op.H, 0.5)
    return Operator(op.time + 2.0 * height * cosine / v0, op.p - X * height * sine / cosine, X, H)
