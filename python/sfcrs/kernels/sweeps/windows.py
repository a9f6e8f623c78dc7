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
from sfcrs.kernels.sweeps.area_gather import H_COS, H_SIN, M_COS, M_SIN, MY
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
def locate(panel: Panel, gather: Gather, batch: Batch, k: int, first: int, lead: float) -> int:
    """Find the windows of the bundle at `first` on the group at k, each starting `lead` elements before its time.

    This is the one guard of the unchecked loads: a window outside the aperture, without a real time, or with
    less than 2·LANES elements left in its row is sent to the zeros at the row's start.
    Returns the number of operators in the bundle, and leaves their traveltimes in `batch.time`.
    """
    size = min(BUNDLE, batch.used[0] - first)
    for s in range(0, size, LANES):  # in a loop of their own: the processor overlaps short chains, and not long ones
        _store_times(batch.formula, gather, batch, k, first, s)
    stride = panel.samples.shape[1]
    rate = splat(panel.rate)
    shift = splat(panel.start * panel.rate + lead)
    last = splat(stride - 2 * LANES)
    for s in range(0, size, LANES):
        apm2, aph2 = squared_apertures(batch, first, s)
        for q in range(GROUP):
            at = (k + q) * ENTRY
            position = load(batch.time, q * BUNDLE + s) * rate - shift
            on_trace = (position > 0.0) & (position < last)
            in_aperture = (apm2 > item(gather.terms, at + M2)) & (aph2 > item(gather.terms, at + H2))
            position = where(on_trace & in_aperture, position, 0.0)
            whole = to_integers(position)
            store(batch.start, q * BUNDLE + s, whole + item(gather.base, k + q))
            store(batch.fraction, q * BUNDLE + s, position - to_floats(whole))
    return int(size)


@inline
def fetch_next_group(panel: Panel, batch: Batch, size: int, every: int) -> None:
    """Ask the memory for the windows that the next group most likely has, at one operator in so many."""
    ahead = GROUP * panel.samples.shape[1]
    for s in range(0, size, every):
        for q in range(GROUP):
            prefetch(panel.samples, item(batch.start, q * BUNDLE + s) + ahead)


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


@inline
def _finish_times(gather: Gather, batch: Batch, k: int, first: int, s: int, has_remainder: bool) -> None:
    """t² is `hyperbolic.polynomial` plus any remainder in `batch.time`; `adding.py` says what each holds."""
    constant, of_m = row_of(batch, first, ONE, s), row_of(batch, first, M, s)
    of_m2, of_h2 = row_of(batch, first, M2, s), row_of(batch, first, H2, s)
    for q in range(GROUP):
        at = (k + q) * ENTRY
        m, m2, h2 = item(gather.terms, at + M), item(gather.terms, at + M2), item(gather.terms, at + H2)
        rest = load(batch.time, q * BUNDLE + s) if has_remainder else constant
        store(batch.time, q * BUNDLE + s, sqrt(rest + of_m * m + of_m2 * m2 + of_h2 * h2))


def _hyperbola_times(formula: Formula, gather: Gather, batch: Batch, k: int, first: int, s: int) -> None:
    if gather.first_extra_term == gather.end_of_terms:
        _finish_times(gather, batch, k, first, s, False)
        return
    for q in range(GROUP):
        store(batch.time, q * BUNDLE + s, row_of(batch, first, ONE, s))
    _add_terms(gather, batch, k, first, s, gather.first_extra_term, gather.end_of_terms)
    _finish_times(gather, batch, k, first, s, True)


def _area_times(formula: Formula, gather: Gather, batch: Batch, k: int, first: int, s: int) -> None:
    """The terms are known to the compiler, so their coefficients stay in registers."""
    constant, of_mx, of_my = row_of(batch, first, ONE, s), row_of(batch, first, M, s), row_of(batch, first, MY, s)
    of_m2, of_h2 = row_of(batch, first, M2, s), row_of(batch, first, H2, s)
    of_m_cos, of_m_sin = row_of(batch, first, M_COS, s), row_of(batch, first, M_SIN, s)
    of_h_cos, of_h_sin = row_of(batch, first, H_COS, s), row_of(batch, first, H_SIN, s)
    terms = gather.terms
    for q in range(GROUP):
        at = (k + q) * ENTRY
        squared = constant + of_my * item(terms, at + MY)
        squared = squared + of_m_cos * item(terms, at + M_COS) + of_m_sin * item(terms, at + M_SIN)
        squared = squared + of_h_cos * item(terms, at + H_COS) + of_h_sin * item(terms, at + H_SIN)
        squared = squared + of_mx * item(terms, at + M) + of_m2 * item(terms, at + M2) + of_h2 * item(terms, at + H2)
        store(batch.time, q * BUNDLE + s, sqrt(squared))


def _formula_times(formula: Formula, gather: Gather, batch: Batch, k: int, first: int, s: int) -> None:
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
    _finish_times(gather, batch, k, first, s, True)


# Leaves in `batch.time` the traveltimes of eight operators on a group.
_store_times = by_formula(hyperbolic=_hyperbola_times, other=_formula_times, area=_area_times)
