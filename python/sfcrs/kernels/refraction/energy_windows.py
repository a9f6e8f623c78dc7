"""The energy of traces before and after each sample. Lengths are in samples."""

from typing import NamedTuple

from numba import uint64

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.simd.jit import inline, kernel


class EnergyWindows(NamedTuple):
    after: int
    short_before: int
    long_before: int


@kernel
def fill_energy_windows(
    energy: Singles, windows: EnergyWindows, before: Singles, after: Singles, sums: Doubles
) -> None:
    """The mean of `energy` [trace, sample] from each sample on; and the larger of its two means before that sample.

    `sums` is scratch space for one trace and one more sample.
    """
    traces, samples = energy.shape
    for trace in range(traces):
        total = 0.0
        for sample in range(samples):
            sums[uint64(sample)] = total
            total += energy[trace, uint64(sample)]
        sums[samples] = total
        for sample in range(samples):
            end = min(sample + windows.after, samples)
            after[trace, uint64(sample)] = (sums[uint64(end)] - sums[uint64(sample)]) / windows.after
            short = _mean_before(sums, sample, windows.short_before)
            before[trace, uint64(sample)] = max(short, _mean_before(sums, sample, windows.long_before))


@inline
def _mean_before(sums: Doubles, sample: int, length: int) -> float:
    first = max(sample - length, 0)
    return float((sums[uint64(sample)] - sums[uint64(first)]) / max(sample - first, 1))
