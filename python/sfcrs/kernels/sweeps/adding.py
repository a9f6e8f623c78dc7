"""Putting operators into a batch, as the traces of a gather see them.

A sweep takes t² as a polynomial plus a remainder. For the hyperbola the remainder is what elevations add. For another
formula it is the formula itself, and the polynomial holds only what a finite-offset operator departs from it.
"""

from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.sweeps.batch import Batch, append, set_terms, set_variant
from sfcrs.kernels.sweeps.gather import ONE, TERMS, Gather, Z
from sfcrs.kernels.traveltime import area
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.expansion import Remainder, polynomial_at_offset
from sfcrs.kernels.traveltime.finite_offset import OffsetOperator, Polynomial, offset_polynomial, tangent_plane
from sfcrs.kernels.traveltime.formulas import Formula, by_formula
from sfcrs.kernels.traveltime.hyperbolic import polynomial, relief_polynomial
from sfcrs.kernels.traveltime.operators import store_attributes
from sfcrs.kernels.traveltime.surface import (
    SurfaceOperator,
    height_response,
    site_in,
    to_surface_coefficients,
    with_gradient,
)

_RELIEF_TERMS = TERMS - Z


@inline
def add(gather: Gather, batch: Batch, op: Operator, apm: float, aph: float, owner: int) -> None:
    """Append a zero-offset operator."""
    s = append(batch, apm, aph, owner)
    batch.time_of[s] = op.time
    store_attributes(batch.attributes[s], op)
    _set_zero_offset(batch.formula, gather, batch, s, op)


@inline
def add_finite_offset(
    gather: Gather,
    batch: Batch,
    op: OffsetOperator,
    remainder: Remainder,
    h: float,
    apm: float,
    apdh: float,
    owner: int,
) -> None:
    """Append a finite-offset operator, which is expanded about the half-offset h."""
    s = append(batch, apm, apdh, owner)
    terms = offset_polynomial(tangent_plane(op) if gather.slopes_only else op)
    _set_finite_offset(batch.formula, gather, batch, s, terms, remainder, h)


@inline
def _coefficients_seen(gather: Gather, op: Operator) -> Operator:
    if not gather.has_relief:
        return op
    site = site_in(gather.site)
    return to_surface_coefficients(op, site) if gather.on_parabola else with_gradient(op, site)


@inline
def on_surface(gather: Gather, op: Operator) -> SurfaceOperator:
    """An operator on the gather's surface. On a parabola, a station's own height only delays its trace."""
    v0 = site_in(gather.site).v0
    p_up, tangent = height_response(op.p, v0) if gather.has_relief else (0.0, 0.0)
    time, p, X, H = _coefficients_seen(gather, op)
    return SurfaceOperator(time, p, X, H, v0, p_up, 0.0 if gather.on_parabola else tangent)


def _set_hyperbola(formula: Formula, gather: Gather, batch: Batch, s: int, op: Operator) -> None:
    if gather.has_relief:
        set_terms(batch, s, Z, relief_polynomial(op, *height_response(op.p, site_in(gather.site).v0)))
    set_terms(batch, s, ONE, polynomial(_coefficients_seen(gather, op)))


def _set_formula(formula: Formula, gather: Gather, batch: Batch, s: int, op: Operator) -> None:
    set_variant(batch, s, 0, on_surface(gather, op), 0.0)


def _set_area(formula: Formula, gather: Gather, batch: Batch, s: int, op: area.AreaOperator) -> None:
    set_terms(batch, s, ONE, area.polynomial(op))


_set_zero_offset = by_formula(hyperbolic=_set_hyperbola, other=_set_formula, area=_set_area)


def _set_offset_hyperbola(
    formula: Formula, gather: Gather, batch: Batch, s: int, terms: Polynomial, remainder: Remainder, h: float
) -> None:
    set_terms(batch, s, ONE, terms)
    set_terms(batch, s, Z, remainder[:_RELIEF_TERMS])


def _set_offset_formula(
    formula: Formula, gather: Gather, batch: Batch, s: int, terms: Polynomial, remainder: Remainder, h: float
) -> None:
    op = SurfaceOperator(*remainder)
    set_variant(batch, s, 0, op, 0.0)
    if gather.slopes_only:  # the sweep then takes only the elevations' effect from the formula
        set_terms(batch, s, ONE, terms)
        return
    its_own = polynomial_at_offset(formula, op, h)
    for term in range(len(terms)):
        set_terms(batch, s, term, (terms[term] - its_own[term],))


_set_finite_offset = by_formula(hyperbolic=_set_offset_hyperbola, other=_set_offset_formula)
