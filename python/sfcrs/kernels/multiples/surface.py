"""The sums of surface-related multiple elimination. Times are in samples."""

import math

import numpy as np
from numba import uint64

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.simd.jit import inline, kernel

# Plain numbers would take the sums to double precision.
_HALF, _TWO, _THREE, _FOUR, _FIVE = (np.float32(each) for each in (0.5, 2, 3, 4, 5))


@inline
def _at(trace: Singles, position: np.float32) -> np.float32:
    """Catmull-Rom interpolation: a cubic between the samples b and c, with slopes from their neighbours a and d."""
    sample = np.uint32(position)
    share = position - np.float32(sample)
    start = uint64(sample) - uint64(1)
    a, b, c, d = trace[start], trace[sample], trace[start + uint64(2)], trace[start + uint64(3)]
    cubic = _THREE * (b - c) + d - a
    square = _TWO * a - _FIVE * b + _FOUR * c - d
    return np.float32(b + _HALF * share * (c - a + share * (square + share * cubic)))


@kernel
def add_at_other_offsets(
    traces: Singles, rows: Indices, weights: Doubles, moveouts: Doubles, origin: float, out: Singles, positions: Singles
) -> None:
    """Add to each trace of `out` its weighted `rows` [trace of out, term], each moved along a hyperbola.

    A moveout is the square of an event's time on the row, less that on the output. `origin` is the first sample's time,
    and `positions` is scratch space for one trace.
    """
    samples = traces.shape[1]
    for wanted in range(len(out)):
        total = out[wanted]
        for term in range(rows.shape[1]):
            trace = traces[rows[wanted, term]]
            weight = np.float32(weights[wanted, term])
            moveout = moveouts[wanted, term]
            if weight == 0:
                continue
            if moveout == 0:
                for k in range(samples):
                    total[k] += weight * trace[k]
                continue
            for k in range(samples):  # apart from the next loop, so that it runs on vectors
                time = max(origin + k, 0.0)
                positions[k] = math.sqrt(max(time * time + moveout, 0.0)) - origin
            for k in range(samples):
                if origin + k > 0 and 1 <= positions[k] < samples - 2:
                    total[k] += weight * _at(trace, positions[k])


@kernel
def convolve_at_surface(shot: Singles, grid: Singles, first: int, taper: Singles, out: Singles) -> None:
    """M(g) = Σ_x taper(g, x) P(x) D(x, g) at each frequency. Verschuur, Berkhout and Wapenaar.

    Spectra are [..., (real, imaginary), frequency]. `shot` is P and `out` is M, at the stations from `first` on.
    `grid` is D [left station, steps to the right one]: by reciprocity, either of the two may be the source.
    """
    for receiver in range(len(out)):
        real, imaginary = out[receiver, 0], out[receiver, 1]
        for bounce in range(len(shot)):
            weight = taper[receiver, bounce]
            if weight == 0:
                continue
            onward = grid[first + min(receiver, bounce), abs(receiver - bounce)]
            # The product (a + ib)·(c + id).
            a, b = shot[bounce, 0], shot[bounce, 1]
            c, d = onward[0], onward[1]
            for f in range(len(real)):
                real[f] += weight * (a[f] * c[f] - b[f] * d[f])
            for f in range(len(real)):
                imaginary[f] += weight * (a[f] * d[f] + b[f] * c[f])
