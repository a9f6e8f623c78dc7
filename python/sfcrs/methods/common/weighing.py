"""Soft thresholds and local means, with which the methods weigh their picks."""

import numpy as np

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.kernels.conditioning.smoothing import add_shifted_rows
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
    shifts = np.arange(-reach, reach + 1)
    triangle = 1 - np.abs(shifts) / (reach + 1)
    sections = values.reshape(-1, *values.shape[-2:])
    return np.array([shifted_sums(each, shifts, triangle) for each in sections], values.dtype).reshape(values.shape)


def shifted_sums(values: Doubles, shifts: Indices, weights: Doubles) -> Doubles:
    """Of the rows at these shifts from each row. The weights are [shift], or [row, shift]."""
    sums = np.zeros(values.shape)
    of_each_row = np.array(np.broadcast_to(weights, (len(values), len(shifts))), order="C")
    add_shifted_rows(np.ascontiguousarray(values, np.float64), shifts, of_each_row, sums)
    return sums
