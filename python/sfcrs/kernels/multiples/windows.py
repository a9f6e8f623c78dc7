"""The sums of a least-squares fit in the cells of a shot."""

from sfcrs.core.arrays import Singles
from sfcrs.kernels.simd.jit import kernel


@kernel
def add_products(factors: Singles, weight: Singles, cell: tuple[int, int], sums: Singles, line: Singles) -> None:
    """Add to `sums` [cell across, cell down, j, k] the weighted products of `factors` [j, trace, sample], for k <= j.

    `cell` counts traces and samples. `line` is scratch space for one trace.
    """
    count, traces, samples = factors.shape
    cell_traces, cell_samples = cell
    for across in range(sums.shape[0]):
        for j in range(count):
            for k in range(j + 1):
                # Sum over the cell's traces first, since that runs on vectors.
                for sample in range(samples):
                    line[sample] = 0
                for trace in range(across * cell_traces, min((across + 1) * cell_traces, traces)):
                    weights = weight[trace]
                    first, second = factors[j, trace], factors[k, trace]
                    for sample in range(samples):
                        line[sample] += weights[sample] * first[sample] * second[sample]
                for down in range(sums.shape[1]):
                    total = 0.0
                    for sample in range(down * cell_samples, min((down + 1) * cell_samples, samples)):
                        total += line[sample]
                    sums[across, down, j, k] += total
