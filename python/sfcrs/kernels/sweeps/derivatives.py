"""The coefficients in which Newton steps are taken, and the derivatives of t² by them.

They are those of the hyperbola's polynomial, as the traces show them. So for the hyperbola, and for any finite-offset
operator, the derivatives are the gather's own terms. Other formulas are nudged in each coefficient, and differenced.
"""

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.simd.vectors import LANES, Vector, item, load, splat, store
from sfcrs.kernels.sweeps.adding import on_surface
from sfcrs.kernels.sweeps.area_gather import H_COS, H_SIN, M_COS, M_SIN, MY
from sfcrs.kernels.sweeps.batch import BUNDLE, VARIANTS, Batch, apertures_of, operator_in, set_variant, variant_in
from sfcrs.kernels.sweeps.gather import ENTRY, GROUP, H2, M2, ONE, Gather, M
from sfcrs.kernels.sweeps.windows import squared_times
from sfcrs.kernels.traveltime import area
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.formulas import Formula, by_dimension, by_formula
from sfcrs.kernels.traveltime.hyperbolic import from_polynomial, polynomial
from sfcrs.kernels.traveltime.surface import site_in, to_level_coefficients, to_surface_coefficients

_NUDGE = 0.25  # samples at the aperture's edge: small against a period, and large against a float's rounding


def _stepped_on_line(formula: Formula, gather: Gather, op: Operator, step: Doubles | tuple[float, ...]) -> Operator:
    """A zero-offset operator after a step, which holds the change in the coefficient of each term."""
    site = site_in(gather.site)
    old = polynomial(to_surface_coefficients(op, site) if gather.has_relief else op)
    new = from_polynomial(op.time, old[M] + step[M], old[M2] + step[M2], old[H2] + step[H2])
    return to_level_coefficients(new, site) if gather.has_relief else new


def _stepped_in_area(formula: Formula, gather: Gather, op: area.AreaOperator, step: Doubles) -> area.AreaOperator:
    old = area.polynomial(op)
    new = (
        old[ONE],
        old[M] + step[M],
        old[M2] + step[M2],
        old[H2] + step[H2],
        old[MY] + step[MY],
        old[M_COS] + step[M_COS],
        old[M_SIN] + step[M_SIN],
        old[H_COS] + step[H_COS],
        old[H_SIN] + step[H_SIN],
    )
    return area.from_polynomial(op.time, new)


stepped = by_dimension(line=_stepped_on_line, area=_stepped_in_area)


def _no_nudges(formula: Formula, gather: Gather, batch: Batch) -> None:
    pass


def _set_nudges(formula: Formula, gather: Gather, batch: Batch) -> None:
    """Give every operator of the batch its nudged variants."""
    if gather.finite_offset:
        return
    for s in range(batch.used[0]):
        op = operator_in(batch, s)
        apm, aph = apertures_of(batch, s)
        m = max(min(apm, gather.reach[0]), 1.0)
        h = max(min(aph, gather.reach[1]), 1.0)
        change = 2.0 * op.time * _NUDGE  # of t²
        steps = (0.0, change / m, 0.0, 0.0), (0.0, 0.0, change / (m * m), 0.0), (0.0, 0.0, 0.0, change / (h * h))
        for term in range(1, VARIANTS):
            step = steps[term - 1]
            set_variant(batch, s, term, on_surface(gather, stepped(formula, gather, op, step)), 1.0 / step[term])


set_nudges = by_formula(hyperbolic=_no_nudges, other=_set_nudges)


def _no_differences(formula: Formula, gather: Gather, batch: Batch, k: int, first: int, size: int) -> None:
    pass


def _take_differences(formula: Formula, gather: Gather, batch: Batch, k: int, first: int, size: int) -> None:
    """Leave the derivatives in `batch.sensitivities`, for a group and a bundle whose times are in `batch.time`."""
    if gather.finite_offset:
        return
    for s in range(0, size, LANES):
        for term in range(1, VARIANTS):
            ops, per_nudge = variant_in(batch, first, term, s)
            for q in range(GROUP):
                time = load(batch.time, q * BUNDLE + s)
                change = squared_times(formula, gather, k + q, ops) - time * time
                store(batch.sensitivities, (term * GROUP + q) * BUNDLE + s, change * per_nudge)


take_differences = by_formula(hyperbolic=_no_differences, other=_take_differences)


def _terms(formula: Formula, gather: Gather, batch: Batch, entry: int, slot: int, term: int) -> Vector:
    return splat(item(gather.terms, entry * ENTRY + term))


def _differences(formula: Formula, gather: Gather, batch: Batch, entry: int, slot: int, term: int) -> Vector:
    """The derivatives of eight operators' t² on one trace, by the coefficient of one term."""
    if gather.finite_offset:
        return splat(item(gather.terms, entry * ENTRY + term))
    return load(batch.sensitivities, term * GROUP * BUNDLE + slot)


derivatives_at = by_formula(hyperbolic=_terms, other=_differences)
