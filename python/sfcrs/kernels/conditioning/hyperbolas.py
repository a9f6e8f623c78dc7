"""Spreading the level of a reflection from its apex over a shot record."""

import math

from numba import float32, uint64

from sfcrs.core.arrays import Singles
from sfcrs.kernels.simd.jit import kernel


@kernel
def raise_along_hyperbolas(
    levels: Singles, at_apex: Singles, squared_moveout: Singles, time: Singles, step: float
) -> None:
    """Raise `levels` [trace, sample] to `at_apex` [trial, t0], along the hyperbolas t² = t0² + (p·x)².

    `squared_moveout` [trial, trace] is (p·x)². Both t and t0 are sampled at `time`, with this step.
    """
    trials, traces = squared_moveout.shape
    last = len(time) - 1
    first_time = time[0]
    for trial in range(trials):
        for trace in range(traces):
            moveout = squared_moveout[trial, trace]
            for sample in range(len(time)):
                squared_t0 = time[sample] * time[sample] - moveout
                if squared_t0 <= 0:
                    continue
                apex = int((math.sqrt(squared_t0) - first_time) / float32(step) + float32(0.5))
                if apex < 0:  # before a record that starts late
                    continue
                level = at_apex[trial, uint64(min(apex, last))]
                levels[trace, sample] = max(levels[trace, sample], level)
