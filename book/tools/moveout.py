"""Normal moveout, and its inverse."""

import numpy as np
import scipy.signal

from sfcrs.core.arrays import Doubles, Floats
from sfcrs.core.axis import Axis

FINER = 4  # linear interpolation keeps the band on traces sampled so much finer


def arrival_times(time: Axis, half_offset: Doubles, velocity: Doubles) -> Doubles:
    """[trace, zero-offset sample]."""
    return np.asarray(np.hypot(time.values, 2 * half_offset[:, None] / velocity))


def read_at(traces: Floats, time: Axis, times: Doubles) -> Doubles:
    """Each trace at its row of times. Mutes stay zero."""
    fine = scipy.signal.resample_poly(traces, FINER, 1, axis=1) * np.repeat(traces != 0, FINER, axis=1)
    places, samples = (times - time.origin) / time.step * FINER, np.arange(fine.shape[1])
    return np.array([np.interp(at, samples, trace, 0, 0) for at, trace in zip(places, fine, strict=True)])


def with_moveout(flat: Floats, time: Axis, arrivals: Doubles) -> Doubles:
    """The inverse of `read_at` for those arrival times."""
    before = time.origin - time.step
    zero_offset = [np.interp(time.values, np.maximum.accumulate(each), time.values, before) for each in arrivals]
    return read_at(flat, time, np.array(zero_offset))
