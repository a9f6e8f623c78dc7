"""The hyperbolic Radon transform of one gather. Times are in samples."""

import math

import numpy as np
from numba import uint64

from sfcrs.core.arrays import Doubles, Singles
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
