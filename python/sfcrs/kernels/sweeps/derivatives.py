"""The coefficients in which Newton steps are taken, and the derivatives of t² by them.

They are those of the hyperbola's polynomial, as the traces show them. So for the hyperbola, and for any finite-offset
operator, the derivatives are the gather's own terms. Other formulas are nudged in each coefficient, and differenced.
"""

from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.simd.vectors import LANES, Vector, item, lane_numbers, load, store, where
from sfcrs.kernels.sweeps.adding import on_surface
from sfcrs.kernels.sweeps.batch import TILE, VARIANTS, Batch, apertures_of, operator_in, set_variant, variant_in
from sfcrs.kernels.sweeps.gather import ENTRY, GROUP, H2, M2, Gather, M
from sfcrs.kernels.sweeps.windows import squared_times
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.formulas import Formula, by_formula
from sfcrs.kernels.traveltime.hyperbolic import from_polynomial, polynomial
from sfcrs.kernels.traveltime.surface import site_in, to_level_coefficients, to_surface_coefficients

_NUDGE = 0.25  # samples at the aperture's edge: small against a period, and large against a float's rounding


@inline
def stepped(gather: Gather, op: Operator, of_m: float, of_m2: float, of_h2: float) -> Operator:
    """A zero-offset operator after a step in its three coefficients."""
    site = site_in(gather.site)
    old = polynomial(to_surface_coefficients(op, site) if gather.has_relief else op)
    new = from_polynomial(op.time, old[M] + of_m, old[M2] + of_m2, old[H2] + of_h2)
    return to_level_coefficients(new, site) if gather.has_relief else new


def _no_nudges(formula: Formula, gather: Gather, batch: Batch) -> None:
    pass


def _set_nudges(formula: Formula, gather: Gather, batch: Batch) -> None:
    """Give every operator of the batch its nudged variants."""
    for s in range(0 if gather.finite_offset else batch.used[0]):
        op, (apm, aph) = operator_in(batch, s), apertures_of(batch, s)
        m, h = max(min(apm, gather.reach[0]), 1.0), max(min(aph, gather.reach[1]), 1.0)
        change = 2.0 * op.time * _NUDGE  # of t²
        for term, nudge in ((M, change / m), (M2, change / (m * m)), (H2, change / (h * h))):
            nudged = stepped(gather, op, nudge * (term == M), nudge * (term == M2), nudge * (term == H2))
            set_variant(batch, s, term, on_surface(gather, nudged), 1.0 / nudge)


set_nudges = by_formula(hyperbolic=_no_nudges, other=_set_nudges)


def _no_differences(formula: Formula, gather: Gather, batch: Batch, k: int, first: int, size: int) -> None:
    pass


def _take_differences(formula: Formula, gather: Gather, batch: Batch, k: int, first: int, size: int) -> None:
    """Fill `batch.derivatives` for a group and a tile, whose traveltimes are in `batch.time`."""
    for s in range(0, 0 if gather.finite_offset else size, LANES):
        for term in range(1, VARIANTS):
            ops, per_nudge = variant_in(batch, first, term, s)
            for q in range(GROUP):
                time = load(batch.time, q * TILE + s)
                change = squared_times(formula, gather, k + q, ops) - time * time
                store(batch.derivatives, (term * GROUP + q) * TILE + s, change * per_nudge)


take_differences = by_formula(hyperbolic=_no_differences, other=_take_differences)


def _terms(formula: Formula, gather: Gather, batch: Batch, entry: int, slot: int) -> Vector:
    return load(gather.terms, entry * ENTRY)


def _differences(formula: Formula, gather: Gather, batch: Batch, entry: int, slot: int) -> Vector:
    """The derivatives of one operator's t² on one trace, each in the lane of its term."""
    if gather.finite_offset:
        return load(gather.terms, entry * ENTRY)
    found, lane, plane = batch.derivatives, lane_numbers(), GROUP * TILE
    by_m, by_m2, by_h2 = item(found, M * plane + slot), item(found, M2 * plane + slot), item(found, H2 * plane + slot)
    return where(lane < M2, by_m, where(lane < H2, by_m2, by_h2))


derivatives_at = by_formula(hyperbolic=_terms, other=_differences)
