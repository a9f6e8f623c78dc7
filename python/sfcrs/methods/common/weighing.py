"""Soft thresholds and local means, with which the methods weigh their picks."""

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.simd.curves import smoothstep


def ramp(values: Doubles, start: float, end: float | Doubles) -> Doubles:
    """A smooth step from 0 at `start` to 1 at `end`."""
    share = np.clip((values - start) / (end - start), 0, 1)
    return np.asarray(smoothstep(share))


def decaying_sums(values: Doubles, half_life: float) -> Doubles:
    """For each node, along the last axis, the sum over all nodes with weights that halve every `half_life` nodes."""
    down = np.moveaxis(values, -1, 0).copy()
    up = down.copy()
    keep = 0.5 ** (1 / half_life)
    for node in range(1, len(down)):
        down[node] += keep * down[node - 1]
        up[-1 - node] += keep * up[-node]
    return np.asarray(np.moveaxis(down + up, 0, -1) - values)


def sums_across(values: Doubles, reach: int) -> Doubles:
    """Triangle-weighted sums along the second axis from the end, in an order that does not depend on its length."""
    count = values.shape[-2]
    padded = np.pad(values, [*[(0, 0)] * (values.ndim - 2), (reach, reach), (0, 0)])
    sums = np.zeros_like(values)
    for shift in range(2 * reach + 1):
        sums += padded[..., shift : shift + count, :] * (1 - abs(shift - reach) / (reach + 1))
    return sums
