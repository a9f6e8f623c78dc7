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
from sfcrs.kernels.traveltime.surface import SurfaceOperator

TILE = 32  # operators that are taken over one group of traces together
SUMS = 2 * FINITE_OFFSET_TERMS + 2  # the most running sums that a sweep keeps for one operator
VARIANTS = ZERO_OFFSET_TERMS  # of an operator: itself, and itself nudged in the coefficient of each further term

_APM2, _APH2, _ROWS = range(TERMS, TERMS + 3)  # rows of the table after those of the coefficients, and their number
_PER_NUDGE = len(SurfaceOperator._fields)  # the row of a variant after those fields: 1 / the nudge
_VARIANT_ROWS = _PER_NUDGE + 1
_CACHE_LINE = 64  # bytes


class Batch(NamedTuple):
    """A list of operators with their apertures, their results, and room to work. Each thread has its own."""

    formula: Formula
    used: Integers  # one element: the number of operators
    operator: Doubles  # (time, p, X, H) of each
    owner: Integers  # the caller's tag for each
    table: Singles  # for each tile: its polynomial coefficients and squared apertures, a row each
    variants: Singles  # for each tile and variant: a SurfaceOperator, a row for each field; not for the hyperbola
    widest: Singles  # for each tile: its largest squared apertures
    result: Doubles  # what the last sweep found for each
    sums: Singles  # vectors
    start: Integers  # for one group and tile: where each window starts in the panel,
    fraction: Singles  # how far past that element,
    time: Singles  # and the traveltime; sweeps may reuse this for a weight
    derivatives: Singles  # of t² by the nudged coefficients
    taps: Integers  # where a stack finds its interpolation filter
    scratch: Singles  # vectors, two for each trace of a group
    matrix: Doubles  # the normal equations of a Newton step


def new_batch(formula: Formula, operators: int) -> Batch:
    """Room for so many operators."""
    tiles = operators // TILE + 1
    return Batch(
        formula=formula,
        used=np.zeros(1, np.int32),
        operator=np.zeros((tiles * TILE, 4)),
        owner=np.zeros(tiles * TILE, np.int32),
        table=_aligned(tiles, _ROWS, TILE),
        variants=_aligned(tiles, VARIANTS, _VARIANT_ROWS, TILE),
        widest=_aligned(tiles, 2),
        result=np.zeros((tiles * TILE, LANES)),
        sums=_aligned(tiles * TILE * SUMS, LANES),
        start=_aligned(GROUP, TILE).view(np.int32),
        fraction=_aligned(GROUP, TILE),
        time=_aligned(GROUP, TILE),
        derivatives=_aligned(VARIANTS, GROUP, TILE),
        taps=_aligned(GROUP, TILE).view(np.int32),
        scratch=_aligned(2 * GROUP, LANES),
        matrix=np.zeros((LANES, LANES + 1)),
    )


def _aligned(*shape: int) -> Singles:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    room = np.zeros(size + _CACHE_LINE, np.float32)
    skip = -room.ctypes.data % _CACHE_LINE // room.itemsize
    return room[skip : skip + size].reshape(shape)


@inline
def clear(batch: Batch) -> None:
    """Empty the batch."""
    batch.used[0] = 0


@inline
def append(batch: Batch, apm: float, aph: float, owner: int) -> int:
    """Make room for one more operator, and give its number. In a full batch it takes the last one's place."""
    s = min(batch.used[0], len(batch.owner) - 1)
    batch.used[0], batch.owner[s] = s + 1, owner
    tile, lane = np.uintp(s) // np.uintp(TILE), np.uintp(s) % np.uintp(TILE)
    for side, aperture in ((0, widened(apm)), (1, widened(aph))):
        squared = aperture * aperture
        batch.table[tile, _APM2 + side, lane] = squared
        if lane == 0 or squared > batch.widest[tile, side]:
            batch.widest[tile, side] = squared
    return int(s)


@inline
def set_terms(batch: Batch, s: int, first: int, coefficients: tuple[float, ...]) -> None:
    """Set some consecutive coefficients of operator s."""
    tile, lane = np.uintp(s) // np.uintp(TILE), np.uintp(s) % np.uintp(TILE)
    for k in range(len(coefficients)):
        batch.table[tile, first + k, lane] = coefficients[k]


@inline
def set_variant(batch: Batch, s: int, variant: int, op: SurfaceOperator, per_nudge: float) -> None:
    """Set operator s, as variant 0, or one of its nudged copies."""
    tile, lane = np.uintp(s) // np.uintp(TILE), np.uintp(s) % np.uintp(TILE)
    for field in range(_PER_NUDGE):
        batch.variants[tile, variant, field, lane] = op[field]
    batch.variants[tile, variant, _PER_NUDGE, lane] = per_nudge


@inline
def variant_in(batch: Batch, first: int, variant: int, s: int) -> tuple[SurfaceOperator, Vector]:
    """A variant of eight operators from number s of the tile at `first`, and 1 / its nudge."""
    rows, at = batch.variants, (first * VARIANTS + variant * TILE) * _VARIANT_ROWS + s
    time, p, X, H = load(rows, at), load(rows, at + TILE), load(rows, at + 2 * TILE), load(rows, at + 3 * TILE)
    v0, p_up, tangent = load(rows, at + 4 * TILE), load(rows, at + 5 * TILE), load(rows, at + 6 * TILE)
    return SurfaceOperator(time, p, X, H, v0, p_up, tangent), load(rows, at + _PER_NUDGE * TILE)


@inline
def operator_in(batch: Batch, s: int) -> Operator:
    """Operator number s."""
    return Operator(batch.operator[s, 0], batch.operator[s, 1], batch.operator[s, 2], batch.operator[s, 3])


@inline
def zero_sums(batch: Batch, each: int) -> None:
    """Clear `each` running sums for every operator."""
    for k in range(batch.used[0] * each):
        store(batch.sums, k * LANES, splat(0.0))


@inline
def touches(gather: Gather, batch: Batch, k: int, first: int) -> bool:
    """Whether a trace of the group at k may lie in an aperture of the tile at `first`."""
    group, tile = 2 * (k // GROUP), 2 * (first // TILE)
    near = item(gather.nearest, group) <= item(batch.widest, tile)
    return bool(near and item(gather.nearest, group + 1) <= item(batch.widest, tile + 1))


@inline
def row_of(batch: Batch, first: int, row: int, s: int) -> Vector:
    """One row of the table, for eight operators from number s of the tile at `first`."""
    return load(batch.table, first * _ROWS + row * TILE + s)


@inline
def squared_apertures(batch: Batch, first: int, s: int) -> tuple[Vector, Vector]:
    """apm² and aph² of eight operators from number s of the tile at `first`."""
    return row_of(batch, first, _APM2, s), row_of(batch, first, _APH2, s)


@inline
def apertures_of(batch: Batch, s: int) -> tuple[float, float]:
    """apm and aph of operator s."""
    return math.sqrt(batch.table[s // TILE, _APM2, s % TILE]), math.sqrt(batch.table[s // TILE, _APH2, s % TILE])
