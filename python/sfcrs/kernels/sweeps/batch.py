"""Operators that are evaluated together on one gather, with their apertures and results."""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Integers, Singles
from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.simd.vectors import LANES, Vector, item, load, splat, store
from sfcrs.kernels.sweeps.gather import FINITE_OFFSET_TERMS, GROUP, TERMS, ZERO_OFFSET_TERMS, Gather, widened
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.formulas import Formula
from sfcrs.kernels.traveltime.operators import attribute_count, operator_from
from sfcrs.kernels.traveltime.surface import SurfaceOperator

BUNDLE = 32  # operators that are taken over one group of traces together: their windows then fit the first cache
VARIANTS = ZERO_OFFSET_TERMS  # of an operator: itself, and itself nudged in the coefficient of each further term

_APM2, _APH2, _ROWS = range(TERMS, TERMS + 3)  # rows of the table after those of the coefficients, and their number
_PER_NUDGE = len(SurfaceOperator._fields)  # the row of a variant after those fields: 1 / the nudge
_VARIANT_ROWS = _PER_NUDGE + 1
_CACHE_LINE = 64  # bytes


class Batch(NamedTuple):
    """A list of operators with their apertures, their results, and scratch space. Each thread has its own."""

    formula: Formula
    used: Integers  # one element: the number of operators
    time_of: Doubles  # the zero-offset time of each
    attributes: Doubles  # [operator, attribute]
    owner: Integers  # the caller's tag for each
    table: Singles  # for each bundle: its polynomial coefficients and squared apertures, a row each
    variants: Singles  # for each bundle and variant: a SurfaceOperator, a row for each field; not for the hyperbola
    widest: Singles  # for each bundle: its largest squared apertures
    result: Doubles  # what the last sweep found for each
    step: Doubles  # [operator, term]: the change of its coefficients that the last Newton step proposes
    sums: Singles  # the running sums of a sweep, in vectors
    start: Integers  # for one group and bundle: where each window starts in the panel,
    fraction: Singles  # how far past that element,
    time: Singles  # and the traveltime; sweeps may reuse this for a weight
    sensitivities: Singles  # of each traveltime to each term of a Newton step
    taps: Integers  # where a stack finds its interpolation filter
    products: Singles  # for each bundle and each pair of terms: the sum of the products of their sensitivities
    matrix: Doubles  # the normal equations of a Newton step


def new_batch(formula: Formula, operators: int) -> Batch:
    """An empty batch for so many operators."""
    bundles = operators // BUNDLE + 1
    size = bundles * BUNDLE
    attributes = attribute_count(formula)
    terms = max(attributes + 1, FINITE_OFFSET_TERMS)
    start, fraction, time, taps = _aligned(4, GROUP, BUNDLE)  # side by side, so that they share no set of the cache
    return Batch(
        formula=formula,
        used=np.zeros(1, np.int32),
        time_of=np.zeros(size),
        attributes=np.zeros((size, attributes)),
        owner=np.zeros(size, np.int32),
        table=_aligned(bundles, _ROWS, BUNDLE),
        variants=_aligned(bundles, VARIANTS, _VARIANT_ROWS, BUNDLE),
        widest=_aligned(bundles, 2),
        result=np.zeros((size, LANES)),
        step=np.zeros((size, terms)),
        sums=_aligned(size * (2 + terms), LANES),  # as a Newton step needs, and no other sweep needs more
        start=start.view(np.int32),
        fraction=fraction,
        time=time,
        sensitivities=_aligned(terms, GROUP, BUNDLE),
        taps=taps.view(np.int32),
        products=_aligned(bundles, terms * (terms + 1) // 2, BUNDLE),
        matrix=np.zeros((terms, terms + 1)),
    )


def _aligned(*shape: int) -> Singles:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    memory = np.zeros(size + _CACHE_LINE, np.float32)
    skip = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
    return memory[skip : skip + size].reshape(shape)


@inline
def clear(batch: Batch) -> None:
    """Empty the batch."""
    batch.used[0] = 0


@inline
def _place_of(s: int) -> tuple[np.uintp, np.uintp]:
    """The bundle of operator s, and its lane there. Unsigned numbers need no test for a negative index."""
    return np.uintp(s) // np.uintp(BUNDLE), np.uintp(s) % np.uintp(BUNDLE)


@inline
def append(batch: Batch, apm: float, aph: float, owner: int) -> int:
    """Start one more operator, and give its number. In a full batch it takes the last one's place."""
    s = min(batch.used[0], len(batch.owner) - 1)
    batch.used[0] = s + 1
    batch.owner[s] = owner
    bundle, lane = _place_of(s)
    for side, aperture in ((0, widened(apm)), (1, widened(aph))):
        squared = aperture * aperture
        batch.table[bundle, _APM2 + side, lane] = squared
        if lane == 0 or squared > batch.widest[bundle, side]:
            batch.widest[bundle, side] = squared
    return int(s)


@inline
def set_terms(batch: Batch, s: int, first: int, coefficients: tuple[float, ...]) -> None:
    """Set some consecutive coefficients of operator s."""
    bundle, lane = _place_of(s)
    for k in range(len(coefficients)):
        batch.table[bundle, first + k, lane] = coefficients[k]


@inline
def set_variant(batch: Batch, s: int, variant: int, op: SurfaceOperator, per_nudge: float) -> None:
    """Set operator s, as variant 0, or one of its nudged copies."""
    bundle, lane = _place_of(s)
    for field in range(_PER_NUDGE):
        batch.variants[bundle, variant, field, lane] = op[field]
    batch.variants[bundle, variant, _PER_NUDGE, lane] = per_nudge


@inline
def variant_in(batch: Batch, first: int, variant: int, s: int) -> tuple[SurfaceOperator, Vector]:
    """A variant of eight operators from number s of the bundle at `first`, and 1 / its nudge."""
    rows = batch.variants
    at = (first * VARIANTS + variant * BUNDLE) * _VARIANT_ROWS + s
    operators = SurfaceOperator(
        time=load(rows, at),
        p=load(rows, at + BUNDLE),
        X=load(rows, at + 2 * BUNDLE),
        H=load(rows, at + 3 * BUNDLE),
        v0=load(rows, at + 4 * BUNDLE),
        p_up=load(rows, at + 5 * BUNDLE),
        tangent=load(rows, at + 6 * BUNDLE),
    )
    return operators, load(rows, at + _PER_NUDGE * BUNDLE)


@inline
def operator_in(batch: Batch, s: int) -> Operator:
    """Operator number s."""
    return operator_from(batch.formula, batch.time_of[s], batch.attributes[s])


@inline
def zero_sums(batch: Batch, each: int) -> None:
    """Clear `each` running sums for every operator."""
    for k in range(batch.used[0] * each):
        store(batch.sums, k * LANES, splat(0.0))


@inline
def touches(gather: Gather, batch: Batch, k: int, first: int) -> bool:
    """Whether a trace of the group at k may lie in an aperture of the bundle at `first`."""
    group = 2 * (k // GROUP)
    bundle = 2 * (first // BUNDLE)
    in_midpoint = item(gather.nearest, group) <= item(batch.widest, bundle)
    return bool(in_midpoint and item(gather.nearest, group + 1) <= item(batch.widest, bundle + 1))


@inline
def row_of(batch: Batch, first: int, row: int, s: int) -> Vector:
    """One row of the table, for eight operators from number s of the bundle at `first`."""
    return load(batch.table, first * _ROWS + row * BUNDLE + s)


@inline
def squared_apertures(batch: Batch, first: int, s: int) -> tuple[Vector, Vector]:
    """apm² and aph² of eight operators from number s of the bundle at `first`."""
    return row_of(batch, first, _APM2, s), row_of(batch, first, _APH2, s)


@inline
def apertures_of(batch: Batch, s: int) -> tuple[float, float]:
    """apm and aph of operator s."""
    bundle, lane = _place_of(s)
    return math.sqrt(batch.table[bundle, _APM2, lane]), math.sqrt(batch.table[bundle, _APH2, lane])
