"""A velocity model of cubic B-splines on even knots. Lengths and times are in any one system of units."""

from typing import NamedTuple

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.simd.jit import helper, inline

Four = tuple[float, float, float, float]


class Spline(NamedTuple):
    """From (x0, z0), n coefficients span n - 3 steps along each axis. Beyond those the model keeps its edge values."""

    coefficients: Doubles  # [x, z]
    x0: float
    dx: float
    z0: float
    dz: float


class Basis(NamedTuple):
    """The four splines that are not zero at a point of one axis."""

    first: int  # the number of the first
    values: Four
    slopes: Four  # their first derivatives
    bends: Four  # their second derivatives


class Medium(NamedTuple):
    """The velocity at a point, and its derivatives."""

    v: float
    vx: float
    vz: float
    vxx: float
    vxz: float
    vzz: float


@inline
def basis_at(position: float, origin: float, step: float, count: int) -> Basis:
    """On an axis of `count` splines. Outside its range the derivatives are zero."""
    pieces = count - 3.0
    place = (position - origin) / step
    is_inside = -1e-9 <= place <= pieces + 1e-9
    per_step = 1.0 / step if is_inside else 0.0
    per_step2 = per_step * per_step
    place = min(place, pieces) if place > 0.0 else 0.0  # which also catches NaN
    first = min(int(place), count - 4)

    u = place - first  # from the knot before, in steps
    w = 1.0 - u  # to the knot after
    values = w * w * w / 6, 2 / 3 - u * u * (1 - 0.5 * u), 2 / 3 - w * w * (1 - 0.5 * w), u * u * u / 6
    slopes = -0.5 * w * w * per_step, u * (1.5 * u - 2) * per_step, w * (2 - 1.5 * w) * per_step, 0.5 * u * u * per_step
    bends = w * per_step2, (3 * u - 2) * per_step2, (3 * w - 2) * per_step2, u * per_step2
    return Basis(first, values, slopes, bends)


@inline
def bases_at(spline: Spline, x: float, z: float) -> tuple[Basis, Basis]:
    across, down = spline.coefficients.shape
    return basis_at(x, spline.x0, spline.dx, across), basis_at(z, spline.z0, spline.dz, down)


@helper
def medium_at(spline: Spline, x: float, z: float) -> Medium:
    across, down = bases_at(spline, x, z)
    v, vx, vz, vxx, vxz, vzz = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(4):
        value, slope, bend = 0.0, 0.0, 0.0  # of one column of coefficients, in depth
        for j in range(4):
            coefficient = spline.coefficients[across.first + i, down.first + j]
            value += coefficient * down.values[j]
            slope += coefficient * down.slopes[j]
            bend += coefficient * down.bends[j]
        v += value * across.values[i]
        vx += value * across.slopes[i]
        vxx += value * across.bends[i]
        vz += slope * across.values[i]
        vxz += slope * across.slopes[i]
        vzz += bend * across.values[i]
    return Medium(v, vx, vz, vxx, vxz, vzz)
