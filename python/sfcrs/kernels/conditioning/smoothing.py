"""Smoothing traces [trace, sample], along time or across them. Sums are in double precision.

scipy.ndimage has the same filters, but is slower. Unsigned indices spare the test for a negative
one, which would keep the compiler from using vector instructions.
"""

from numba import uint64

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.simd.jit import kernel


@kernel
def fill_running_means(traces: Singles, reach: int, means: Singles, padded: Doubles) -> None:
    """The mean of the samples within `reach` of each. Beyond its ends a trace counts as zero.

    `padded` is scratch space for one trace and one window, and must hold zeros.
    """
    count, samples = traces.shape
    window = 2 * reach + 1
    for trace in range(count):
        for sample in range(samples):
            padded[uint64(reach + 1 + sample)] = traces[trace, uint64(sample)]
        total = 0.0
        for sample in range(window):
            total += padded[uint64(sample)]
        for sample in range(samples):
            total += padded[uint64(sample + window)] - padded[uint64(sample)]
            means[trace, uint64(sample)] = total / window


@kernel
def fill_weighted_means(traces: Singles, weights: Doubles, means: Singles, padded: Doubles, sums: Doubles) -> None:
    """A symmetric filter, with these weights at the lags 0, 1, ... Beyond its ends a trace keeps its end values.

    `sums` is scratch space for one trace, and `padded` for one trace with the longest lag on each side.
    """
    count, samples = traces.shape
    reach = len(weights) - 1
    for trace in range(count):
        for sample in range(reach):
            padded[sample] = traces[trace, 0]
            padded[reach + samples + sample] = traces[trace, samples - 1]
        for sample in range(samples):
            value = traces[trace, uint64(sample)]
            padded[uint64(reach + sample)] = value
            sums[uint64(sample)] = weights[0] * value
        for first in range(reach):  # from the longest lag inward. Without the slices, no vectors are used
            weight = weights[reach - first]
            earlier = padded[first:]
            later = padded[2 * reach - first :]
            for sample in range(samples):
                sums[uint64(sample)] += weight * (earlier[uint64(sample)] + later[uint64(sample)])
        for sample in range(samples):
            means[trace, uint64(sample)] = sums[uint64(sample)]


@kernel
def add_shifted_rows(values: Doubles, shifts: Indices, weights: Doubles, sums: Doubles) -> None:
    """Add to each row of `sums` those of `values` at these shifts from it, with the weights [row, shift]."""
    rows, columns = values.shape
    for row in range(rows):
        own = sums[row]
        for k, shift in enumerate(shifts):
            if not 0 <= row + shift < rows:
                continue
            other = values[row + shift]
            weight = weights[row, k]
            for column in range(columns):
                own[uint64(column)] += weight * other[uint64(column)]
