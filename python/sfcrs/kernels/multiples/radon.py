"""The hyperbolic Radon transform of one gather, and the wavelets of its events. Times are in samples."""

import math

import numpy as np
from numba import uint64

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.simd.jit import kernel

LARGEST_STRETCH = 2.0  # an event's time over that at zero offset: 60° of incidence, beyond which no hyperbola holds


@kernel
def stack_hyperbolas(
    traces: Singles, moveouts: Doubles, delay: Doubles, apex: Singles, stacks: Singles, positions: Singles
) -> None:
    """Add to `stacks` [trial, apex] the samples at √(apex² + moveout²) + delay, for the moveouts [trial, trace].

    `apex` rises, and `positions` is scratch space of its length.
    """
    last = traces.shape[1] - 1
    for k in range(len(traces)):
        trace = traces[k]
        shift = np.float32(delay[k])
        for trial in range(len(moveouts)):
            moveout2 = np.float32(moveouts[trial, k] ** 2)
            stack = stacks[trial]
            for node in range(len(apex)):  # apart from the next loop, so that it runs on vectors
                positions[node] = math.sqrt(apex[node] * apex[node] + moveout2) + shift

            # Leave out the apexes under the stretch mute, and those whose sample lies outside the trace.
            earliest_apex = math.sqrt(moveout2 / (LARGEST_STRETCH**2 - 1))
            first, end = 0, len(apex)
            while first < end and (apex[first] < earliest_apex or positions[first] < 0):
                first += 1
            while first < end and positions[end - 1] >= last:
                end -= 1

            for node in range(first, end):  # unsigned indices spare numba's test for negative ones
                position = positions[uint64(node)]
                sample = np.uint32(position)
                before, after = trace[sample], trace[sample + np.uint32(1)]
                stack[uint64(node)] += before + (position - np.float32(sample)) * (after - before)


@kernel
def add_wavelets(samples: Singles, starts: Indices, share: Singles, wavelets: Singles) -> None:
    """Add the wavelets [trace, lag] to a flattened gather. Each begins `share` of a sample after its start."""
    for k in range(len(starts)):
        for lag in range(wavelets.shape[1]):
            samples[uint64(starts[k] + lag)] += wavelets[k, lag] * (np.float32(1) - share[k])
        for lag in range(wavelets.shape[1]):
            samples[uint64(starts[k] + lag + 1)] += wavelets[k, lag] * share[k]


@kernel
def read_wavelets(samples: Singles, starts: Indices, share: Singles, wavelets: Singles) -> None:
    """The adjoint of `add_wavelets`: add to the wavelets what the gather holds in their place."""
    for k in range(len(starts)):
        for lag in range(wavelets.shape[1]):
            at = starts[k] + lag
            wavelets[k, lag] += samples[uint64(at)] * (np.float32(1) - share[k]) + samples[uint64(at + 1)] * share[k]
