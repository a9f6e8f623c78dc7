"""Operators that are evaluated together on one gather.

Every sweep has the same shape. For a group of traces and a tile of operators, `locate` finds all the
windows, with the lanes running across operators; then the sums are taken, with the lanes running along the
window. Operators in order of time thus read each trace once, from top to bottom.
"""

from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Integers, Singles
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
from sfcrs.kernels.sweeps.gather import ENTRY, GROUP, H1, H2, M2, MZ, ONE, TERMS, Gather, M, Panel, Z, widened
from sfcrs.kernels.traveltime.operators import Operator, polynomial
from sfcrs.kernels.traveltime.surface import apparent, relief, site_in, with_gradient

TILE = 32
SUMS = 2 * Z + 2  # the most running sums that a sweep keeps for one operator

_APM2, _APH2 = TERMS, TERMS + 1  # rows of the squared apertures, after those of the coefficients


class Batch(NamedTuple):
    """A list of operators with their apertures, their results, and room to work. Each thread has its own."""

    used: Integers  # one element: the number of operators
    operator: Doubles  # (time, p, X, H) of each
    owner: Integers  # the caller's tag for each
    table: Singles  # for each tile: its polynomial coefficients and squared apertures, a row each
    widest: Singles  # for each tile: its largest squared apertures
    result: Doubles  # what the last sweep found for each
    sums: Singles  # vectors
    start: Integers  # for one group and tile: where each window starts in the panel,
    fraction: Singles  # how far past that element,
    time: Singles  # and the traveltime; sweeps may reuse this for a weight
    taps: Integers  # where a stack finds its interpolation filter
    scratch: Singles  # vectors, two for each trace of a group
    matrix: Doubles


def new_batch(operators: int) -> Batch:
    """Room for so many operators."""
    tiles = operators // TILE + 1
    return Batch(
        used=np.zeros(1, np.int32),
        operator=np.zeros((tiles * TILE, 4)),
        owner=np.zeros(tiles * TILE, np.int32),
        table=_aligned(tiles, TERMS + 2, TILE),
        widest=_aligned(tiles, 2),
        result=np.zeros((tiles * TILE, LANES)),
        sums=_aligned(tiles * TILE * SUMS, LANES),
        start=_aligned(GROUP, TILE).view(np.int32),
        fraction=_aligned(GROUP, TILE),
        time=_aligned(GROUP, TILE),
        taps=_aligned(GROUP, TILE).view(np.int32),
        scratch=_aligned(2 * GROUP, LANES),
        matrix=np.zeros((LANES, LANES + 1)),
    )


def _aligned(*shape: int) -> Singles:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    room = np.zeros(size + 16, np.float32)
    skip = -room.ctypes.data % 64 // 4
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
def add(gather: Gather, batch: Batch, op: Operator, apm: float, aph: float, owner: int) -> None:
    """Append a zero-offset operator, as the traces of the gather see it."""
    s = append(batch, apm, aph, owner)
    for field in range(H1):
        batch.operator[s, field] = op[field]
    if gather.further[1] > Z:
        site = site_in(gather.site)
        set_terms(batch, s, Z, relief(op, site.v0))
        op = apparent(op, site) if gather.further[1] == MZ else with_gradient(op, site)
    set_terms(batch, s, ONE, polynomial(op))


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
    return load(batch.table, first * (TERMS + 2) + row * TILE + s)


@inline
def squared_apertures(batch: Batch, first: int, s: int) -> tuple[Vector, Vector]:
    """apm² and aph² of eight operators from number s of the tile at `first`."""
    return row_of(batch, first, _APM2, s), row_of(batch, first, _APH2, s)


@inline
def _further_terms(gather: Gather, batch: Batch, k: int, first: int, s: int) -> None:
    """Leave in `batch.time` the constant and all terms beyond the first four."""
    for q in range(GROUP):
        store(batch.time, q * TILE + s, row_of(batch, first, ONE, s))
    for term in range(gather.further[0], gather.further[1]):
        coefficient = row_of(batch, first, term, s)
        for q in range(GROUP):
            at = q * TILE + s
            store(batch.time, at, load(batch.time, at) + coefficient * item(gather.terms, (k + q) * ENTRY + term))


@inline
def locate(panel: Panel, gather: Gather, batch: Batch, k: int, first: int, lead: float, keep_time: bool) -> int:
    """Find the windows of the tile at `first` on the group at k, each starting `lead` elements before its time.

    This is the one guard of the unchecked loads: a window outside the aperture, without a real time, or with
    less than 2·LANES elements left in its row is sent to the zeros at the row's start.
    Returns the number of operators in the tile.
    """
    size = min(TILE, batch.used[0] - first)
    stride = panel.samples.shape[1]
    rate, shift, last = splat(panel.rate), splat(panel.start * panel.rate + lead), splat(stride - 2 * LANES)
    further, end = gather.further[0], gather.further[1]
    for s in range(0, size, LANES):
        constant, of_m = row_of(batch, first, ONE, s), row_of(batch, first, M, s)
        of_m2, of_h2 = row_of(batch, first, M2, s), row_of(batch, first, H2, s)
        apm2, aph2 = squared_apertures(batch, first, s)
        if further < end:
            _further_terms(gather, batch, k, first, s)
        for q in range(GROUP):
            at = (k + q) * ENTRY
            m2, h2 = item(gather.terms, at + M2), item(gather.terms, at + H2)
            rest = load(batch.time, q * TILE + s) if further < end else constant
            time = sqrt(rest + of_m * item(gather.terms, at + M) + of_m2 * m2 + of_h2 * h2)
            position = time * rate - shift
            position = where((position > 0.0) & (position < last) & (apm2 > m2) & (aph2 > h2), position, 0.0)
            whole = to_integers(position)
            store(batch.start, q * TILE + s, whole + item(gather.base, k + q))
            store(batch.fraction, q * TILE + s, position - to_floats(whole))
            if keep_time:
                store(batch.time, q * TILE + s, time)
            prefetch(panel.samples, item(batch.start, q * TILE + s) + GROUP * stride)  # the next group's, most likely
    return int(size)
