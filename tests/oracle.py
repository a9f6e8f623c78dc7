"""The kernels' sums, slowly and obviously. Time is in samples, and a trace is zero beyond its ends."""

import numpy as np


def arrival(op, m, h):
    time, p, X, H = op
    squared = (time + p * m) ** 2 + time * (X * m * m + H * h * h)
    return np.sqrt(squared) if squared > 0 else np.nan


def windows(traces, midpoints, half_offsets, op, apm, aph, length):
    """One row for each trace in the aperture: its samples around the operator's time."""
    rows = [np.zeros(length)]
    for trace, m, h in zip(traces, midpoints, half_offsets, strict=True):
        time = arrival(op, m, h)
        if abs(m) <= apm and h <= aph and np.isfinite(time):
            at = time + np.arange(length) - (length - 1) / 2
            rows.append(np.interp(at, np.arange(-1, len(trace) + 1), np.pad(trace, 1)))
    return np.array(rows)


def score(rows):
    return (rows.sum(axis=0) ** 2).sum() / max((rows**2).sum(), 1e-30)


def semblance(rows):
    """Each sample counts its own live traces."""
    return (rows.sum(axis=0) ** 2).sum() / max(((rows != 0).sum(axis=0) * (rows**2).sum(axis=0)).sum(), 1e-30)
