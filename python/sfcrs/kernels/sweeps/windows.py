"""Where each operator of a batch meets each trace of a gather.

Every sweep has the same shape. For a group of traces and a bundle of operators, `locate` finds all the windows, with
the lanes running across operators. Then the sums are taken, with the lanes running along the window. Operators in order
of time thus read each trace once, from top to bottom.
"""

from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.simd.vectors import (
    LANES,
    Vector,
    item,
    load,
    prefetch,
    splat,
    sqrt,
    store,
    to_floats,
    to_integers,
    where,
)
from sfcrs.kernels.sweeps.batch import BUNDLE, Batch, row_of, squared_apertures, variant_in
from sfcrs.kernels.sweeps.gather import (
    ENTRY,
    FINITE_OFFSET_TERMS,
    GROUP,
    H1,
    H2,
    HALF_OFFSET,
    M2,
    ONE,
    Gather,
    M,
    Panel,
    V,
    Z,
)
from sfcrs.kernels.traveltime.formulas import Formula, by_formula, squared_time
from sfcrs.kernels.traveltime.surface import SurfaceOperator


@inline
def locate(panel: Panel, gather: Gather, batch: Batch, k: int, first: int, lead: float, keep_time: bool) -> int:
    """Find the windows of the bundle at `first` on the group at k, each starting `lead` elements before its time.

    t² is `hyperbolic.polynomial` plus a remainder; `adding.py` says what each holds.

    This is the one guard of the unchecked loads: a window outside the aperture, without a real time, or with
    less than 2·LANES elements left in its row is sent to the zeros at the row's start.
    Returns the number of operators in the bundle.
    """
    size = min(BUNDLE, batch.used[0] - first)
    stride = panel.samples.shape[1]
    rate = splat(panel.rate)
    shift = splat(panel.start * panel.rate + lead)
    last = splat(stride - 2 * LANES)
    for s in range(0, size, LANES):
        constant, of_m = row_of(batch, first, ONE, s), row_of(batch, first, M, s)
        of_m2, of_h2 = row_of(batch, first, M2, s), row_of(batch, first, H2, s)
        apm2, aph2 = squared_apertures(batch, first, s)
        has_remainder = _store_remainders(batch.formula, gather, batch, k, first, s)
        for q in range(GROUP):
            at = (k + q) * ENTRY
            m, m2, h2 = item(gather.terms, at + M), item(gather.terms, at + M2), item(gather.terms, at + H2)
            rest = load(batch.time, q * BUNDLE + s) if has_remainder else constant
            time = sqrt(rest + of_m * m + of_m2 * m2 + of_h2 * h2)
            position = time * rate - shift
            on_trace = (position > 0.0) & (position < last)
            in_aperture = (apm2 > m2) & (aph2 > h2)
            position = where(on_trace & in_aperture, position, 0.0)
            whole = to_integers(position)
            store(batch.start, q * BUNDLE + s, whole + item(gather.base, k + q))
            store(batch.fraction, q * BUNDLE + s, position - to_floats(whole))
            if keep_time:
                store(batch.time, q * BUNDLE + s, time)
            prefetch(panel.samples, item(batch.start, q * BUNDLE + s) + GROUP * stride)  # the next group's, most likely
    return int(size)


@inline
def squared_times(formula: Formula, gather: Gather, entry: int, ops: SurfaceOperator) -> Vector:
    """t² of eight operators on one trace of the gather."""
    terms = gather.terms
    at = entry * ENTRY
    m, h, z, v = item(terms, at + M), item(terms, at + HALF_OFFSET), item(terms, at + Z), item(terms, at + V)
    return squared_time(formula, ops, splat(m), splat(h), splat(z), splat(v))


@inline
def _add_terms(gather: Gather, batch: Batch, k: int, first: int, s: int, first_term: int, end: int) -> None:
    for term in range(first_term, end):
        coefficient = row_of(batch, first, term, s)
        for q in range(GROUP):
            at = q * BUNDLE + s
            store(batch.time, at, load(batch.time, at) + coefficient * item(gather.terms, (k + q) * ENTRY + term))


def _extra_terms(formula: Formula, gather: Gather, batch: Batch, k: int, first: int, s: int) -> bool:
    if gather.first_extra_term == gather.end_of_terms:
        return False
    for q in range(GROUP):
        store(batch.time, q * BUNDLE + s, row_of(batch, first, ONE, s))
    _add_terms(gather, batch, k, first, s, gather.first_extra_term, gather.end_of_terms)
    return True


def _formula_values(formula: Formula, gather: Gather, batch: Batch, k: int, first: int, s: int) -> bool:
    ops, _ = variant_in(batch, first, 0, s)
    constant = row_of(batch, first, ONE, s)
    for q in range(GROUP):
        store(batch.time, q * BUNDLE + s, constant + squared_times(formula, gather, k + q, ops))
    if gather.finite_offset:
        _add_terms(gather, batch, k, first, s, H1, FINITE_OFFSET_TERMS)
    if gather.slopes_only:
        level = SurfaceOperator(ops.time, ops.p, ops.X, ops.H, ops.v0, splat(0.0), splat(0.0))
        for q in range(GROUP):
            at = q * BUNDLE + s
            store(batch.time, at, load(batch.time, at) - squared_times(formula, gather, k + q, level))
    return True


# Leaves in `batch.time` the part of t² beyond the terms in m, m² and h². False where that is only the constant.
_store_remainders = by_formula(hyperbolic=_extra_terms, other=_formula_values)
