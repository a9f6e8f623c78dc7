"""Damped rank reduction on a regular grid, from the published method.

Oropeza and Sacchi (2011), Geophysics 76, V25-V32, fill the gaps by iteration, with a randomised SVD.
Chen and others (2016), Geophysical Journal International 206, 1695-1717, damp the singular values, in five dimensions.

At one frequency, the values s of N plane waves make a block Hankel matrix M[i, j] = s[i + j] of rank N. Here i and j
have one component for each axis of the grid. Noise and gaps raise that rank, so reducing it removes both.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

from sfcrs.core.arrays import Indices, Singles

Spectra = NDArray[np.complex64]
Shape = tuple[int, ...]


class Reduction(NamedTuple):
    window: Shape  # samples, and then cells along each axis of the grid
    band: tuple[float, float]  # Hz
    rank: int
    damping: float
    iterations: int
    spare: int = 2  # vectors of the randomised SVD beyond the rank. The damping needs the first of them


def reconstruct(data: Singles, recorded: Singles, dt: float, how: Reduction) -> Singles:
    """Fill and clean `data` [time, *grid] in tapered windows. `recorded` [*grid] is 0 in a gap, and 1 at full fold."""
    tapers = [np.hanning(length + 2)[1:-1].astype(np.float32) for length in how.window]
    taper = reduce(np.multiply.outer, [np.ones_like(tapers[0]), *tapers[1:]])
    # Half of the taper in time comes before the transform, so that an event at a window's end does not ring.
    half_taper = np.sqrt(tapers[0]).reshape(-1, *[1] * recorded.ndim)
    total, weights = np.zeros_like(data), np.zeros_like(data)
    for window in windows(data.shape, how.window):
        found = reconstruct_window(half_taper * data[window], recorded[window[1:]], dt, how)
        total[window] += taper * half_taper * found
        weights[window] += taper * half_taper**2
    return total / weights


def windows(shape: Shape, size: Shape) -> Iterator[tuple[slice, ...]]:
    """They overlap by half or more along each axis."""
    along_axes = []
    for whole, length in zip(shape, size, strict=True):
        count = math.ceil(2 * (whole - length) / length) + 1
        starts = np.linspace(0, whole - length, count).round().astype(int)
        along_axes.append([slice(start, start + length) for start in starts])
    return itertools.product(*along_axes)


def frequencies(samples: int, dt: float, band: tuple[float, float]) -> range:
    """The numbers of a window's frequencies that are worked on."""
    low, high = (math.floor(each * samples * dt) for each in band)
    return range(low, high + 1)


def reconstruct_window(data: Singles, recorded: Singles, dt: float, how: Reduction) -> Singles:
    spectra = fft.rfft(data, axis=0)
    found = np.zeros_like(spectra)
    for frequency in frequencies(len(data), dt, how.band):
        found[frequency] = _filled(spectra[frequency], recorded, how)
    return np.asarray(fft.irfft(found, len(data), axis=0))


def _filled(observed: Spectra, recorded: Singles, how: Reduction) -> Spectra:
    """s ← R(s) + a·recorded·(observed - R(s)), where R reduces the rank, and a falls from 1 to 0.

    The SVD is a subspace iteration from random vectors. It takes one step for each new s, and keeps its vectors.
    """
    cells, averaging = _hankel(observed.shape)
    right = np.random.default_rng(0).standard_normal((how.rank + how.spare, cells.shape[1]), np.float32)
    estimate = observed
    for share in np.linspace(1, 0, how.iterations, dtype=np.float32):
        matrix = estimate.take(cells)
        basis = np.linalg.qr(matrix @ right.conj().T).Q
        turn, singular, right = np.linalg.svd(basis.conj().T @ matrix, full_matrices=False)
        left = basis @ turn[:, : how.rank]
        low_rank = (left * _damped(singular, how)) @ right[: how.rank]
        reduced = (averaging @ low_rank.ravel()).reshape(observed.shape)
        estimate = reduced + share * recorded * (observed - reduced)
    return estimate


def _damped(singular: Singles, how: Reduction) -> Singles:
    """d[k]·(1 - (d[N + 1] / d[k])^K) for k = 1 to N, with the singular values d, the rank N and the damping K."""
    kept, first_dropped = singular[: how.rank], singular[how.rank]
    return np.asarray(kept * (1 - (first_dropped / kept) ** how.damping))


@cache
def _hankel(shape: Shape) -> tuple[Indices, sparse.csr_array]:
    """The cell of each element of the block Hankel matrix, and the operator that averages the elements of each cell."""
    numbers = np.arange(math.prod(shape)).reshape(shape)
    rows = numbers[tuple(slice(length // 2 + 1) for length in shape)]
    columns = numbers[tuple(slice(length - length // 2) for length in shape)]
    cells = np.add.outer(rows.ravel(), columns.ravel())
    of_element = cells.ravel()
    weights = 1 / np.bincount(of_element)[of_element]
    return cells, sparse.csr_array((weights.astype(np.complex64), (of_element, np.arange(cells.size))))
