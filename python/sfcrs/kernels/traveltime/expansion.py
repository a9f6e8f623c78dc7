"""A zero-offset operator of any formula, expanded about another midpoint or offset.

The hyperbola has closed forms. Other formulas are differentiated numerically, so that their files need nothing more.
"""

import math
from typing import NamedTuple

from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.traveltime import area, hyperbolic
from sfcrs.kernels.traveltime.area import AreaOperator
from sfcrs.kernels.traveltime.coefficients import Operator, at_time
from sfcrs.kernels.traveltime.finite_offset import (
    OffsetOperator,
    Polynomial,
    extrapolate,
    from_offset_polynomial,
    offset_form,
    parallel,
)
from sfcrs.kernels.traveltime.formulas import Formula, Place, by_dimension, by_formula, squared_time
from sfcrs.kernels.traveltime.surface import Site, SurfaceOperator, height_response, lifted, with_gradient

# What a finite-offset operator leaves out of the zero-offset one that it was expanded from. For the hyperbola that is
# `relief_polynomial`, and zeros. For another formula it is the SurfaceOperator, which gives the higher orders too.
Remainder = tuple[float, float, float, float, float, float, float]
REMAINDER_LENGTH = len(SurfaceOperator._fields)

_STEP = 0.01  # columns: far below any depth, and far above the rounding of a double


class TracePlace(NamedTuple):
    """Where a trace lies from an operator's own midpoint, as `surface.position_of` takes it."""

    m: float  # the distance in midpoint
    h: float  # the half-offset
    z: float  # the mean height of its two stations above the floating datum
    v: float  # half the rise from its left station to its right


@inline
def _on_level_ground(op: Operator, v0: float) -> SurfaceOperator:
    return SurfaceOperator(op.time, op.p, op.X, op.H, v0, 0.0, 0.0)


@inline
def _level(formula: Formula, op: SurfaceOperator, m: float, h: float) -> float:
    return float(squared_time(formula, op, m, h, 0.0, 0.0))


@inline
def polynomial_at_offset(formula: Formula, op: SurfaceOperator, h: float) -> Polynomial:
    """The Taylor series of t² on level ground around the half-offset h, to second order."""
    centre = _level(formula, op, 0.0, h)
    left, right = _level(formula, op, -_STEP, h), _level(formula, op, _STEP, h)
    near, far = _level(formula, op, 0.0, h - _STEP), _level(formula, op, 0.0, h + _STEP)
    diagonal = _level(formula, op, -_STEP, h - _STEP) + _level(formula, op, _STEP, h + _STEP)
    of_m2 = left + right - 2.0 * centre
    of_h2 = near + far - 2.0 * centre
    of_all = diagonal - 2.0 * centre
    first, second = 0.5 / _STEP, 0.5 / _STEP**2
    of_mh = (of_all - of_m2 - of_h2) * second
    return centre, (right - left) * first, of_m2 * second, of_h2 * second, (far - near) * first, of_mh


def _carried_hyperbola(formula: Formula, op: Operator, distance: float, v0: float) -> Operator:
    return hyperbolic.carried(op, distance)


def _carried(formula: Formula, op: Operator, distance: float, v0: float) -> Operator:
    """The same surface, expanded about a midpoint `distance` away. Its time is negative where it has none there."""
    if distance == 0.0:
        return op
    level = _on_level_ground(op, v0)
    centre = _level(formula, level, distance, 0.0)
    left, right = _level(formula, level, distance - _STEP, 0.0), _level(formula, level, distance + _STEP, 0.0)
    if not (left > 0.0 and right > 0.0 and centre > 0.0):
        return at_time(op, -1.0)
    of_m = (right - left) * (0.5 / _STEP)
    of_m2 = (left + right - 2.0 * centre) * (0.5 / _STEP**2)
    of_h2 = (_level(formula, level, distance, _STEP) - centre) * (1.0 / _STEP**2)  # t is even in h
    return hyperbolic.from_polynomial(math.sqrt(centre), of_m, of_m2, of_h2)


carried = by_formula(hyperbolic=_carried_hyperbola, other=_carried)


def _moved_on_line(formula: Formula, op: Operator, distance: Place, there: Site, here: Site) -> Operator:
    """An operator of the site `there`, as it is seen from a site that lies `distance` farther on."""
    return lifted(carried(formula, op, distance, there.v0), here.elevation - there.elevation, here.v0)


def _moved_in_area(formula: Formula, op: AreaOperator, distance: complex, there: Site, here: Site) -> AreaOperator:
    return area.carried(op, distance)  # on a level datum


moved_to_site = by_dimension(line=_moved_on_line, area=_moved_in_area)


def _time_on_line(formula: Formula, op: Operator, distance: Place, rise: float, v0: float) -> float:
    """The time at a midpoint `distance` away, whose datum is `rise` higher. NaN where the surface has none."""
    time = math.sqrt(_level(formula, _on_level_ground(op, v0), distance, 0.0)) if distance else op.time
    return time + rise * height_response(op.p, v0)[0] if rise else time


def _time_in_area(formula: Formula, op: AreaOperator, distance: complex, rise: float, v0: float) -> float:
    return math.sqrt(area.squared_zero_offset_time(op, distance))


zero_offset_time = by_dimension(line=_time_on_line, area=_time_in_area)


def _hyperbolic_cmp_curve(formula: Formula, op: Operator, h: float, v0: float) -> float:
    return op.time * (op.time + op.H * h * h)


def _cmp_curve(formula: Formula, op: Operator, h: float, v0: float) -> float:
    """t² at a half-offset of the operator's own midpoint, on level ground."""
    return _level(formula, _on_level_ground(op, v0), 0.0, h)


squared_cmp_time = by_formula(hyperbolic=_hyperbolic_cmp_curve, other=_cmp_curve)


def _hyperbola_through(formula: Formula, op: Operator, h: float, time: float, v0: float) -> OffsetOperator:
    return extrapolate(offset_form(at_time(op, hyperbolic.zero_offset_time(op.H, h, time))), 0.0, h)


def _through(formula: Formula, op: Operator, h: float, time: float, v0: float) -> OffsetOperator:
    """The finite-offset operator at the half-offset h, moved by a part of a wavelet so that it has this time there."""
    squared, of_m, of_m2, of_h2, of_h, of_mh = polynomial_at_offset(formula, _on_level_ground(op, v0), h)
    return parallel(from_offset_polynomial(math.sqrt(squared), of_m, of_m2, of_h2, of_h, of_mh), time)


through_offset = by_formula(hyperbolic=_hyperbola_through, other=_through)


def _remainder_of_hyperbola(formula: Formula, op: Operator, site: Site, has_relief: bool) -> Remainder:
    if not has_relief:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    of_z, of_mz, of_z2, of_hv, of_v2 = hyperbolic.relief_polynomial(op, *height_response(op.p, site.v0))
    return of_z, of_mz, of_z2, of_hv, of_v2, 0.0, 0.0


def _remainder(formula: Formula, op: Operator, site: Site, has_relief: bool) -> Remainder:
    p_up, tangent = height_response(op.p, site.v0) if has_relief else (0.0, 0.0)
    time, p, X, H = with_gradient(op, site) if has_relief else op
    return time, p, X, H, site.v0, p_up, tangent


remainder_of = by_formula(hyperbolic=_remainder_of_hyperbola, other=_remainder)


def _hyperbolic_elevation_term(formula: Formula, remainder: Remainder, at: TracePlace) -> float:
    of_z, of_mz, of_z2, of_hv, of_v2, _, _ = remainder
    return (of_z + of_mz * at.m + of_z2 * at.z) * at.z + (of_hv * at.h + of_v2 * at.v) * at.v


def _elevation_term(formula: Formula, remainder: Remainder, at: TracePlace) -> float:
    """What the elevations of a trace's own stations add to its t²."""
    op = SurfaceOperator(*remainder)
    return float(squared_time(formula, op, at.m, at.h, at.z, at.v)) - _level(formula, op, at.m, at.h)


elevation_term = by_formula(hyperbolic=_hyperbolic_elevation_term, other=_elevation_term)
