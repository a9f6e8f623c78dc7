"""Moving traces in time.

The sinc is short, since raw records have spikes and offsets, which a shift of the phase would spread along the trace.
"""

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles

_REACH = 8  # samples to each side in the windowed sinc, which then is right to 1% up to 70% of Nyquist
_WHOLE_WITHIN = 1e-3  # samples


def delayed(traces: Singles, shift: Doubles) -> Singles:
    """Each trace later by its shift, in samples. A whole shift is exact, and mutes stay zero."""
    whole = np.round(shift).astype(np.intp)
    moved = windows_from(traces, -whole, traces.shape[1])
    rows = np.flatnonzero(np.abs(shift - whole) > _WHOLE_WITHIN)
    if len(rows):
        moved[rows] = _interpolated(moved[rows], (shift - whole)[rows])
    return moved


def windows_from(traces: Singles, starts: Indices, length: int) -> Singles:
    """So many samples of each trace, from its own start. Beyond its ends a trace is zero."""
    starts = np.clip(starts, -length, traces.shape[1])
    before = -starts.min(initial=0)
    after = max(starts.max(initial=0) + length - traces.shape[1], 0)
    padded = np.pad(traces, ((0, 0), (before, after)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, length, axis=1)
    return np.asarray(windows[np.arange(len(traces)), starts + before])


def _interpolated(traces: Singles, fraction: Doubles) -> Singles:
    distance = np.arange(-_REACH, _REACH + 1) + fraction[:, None]
    weights = (np.sinc(distance) * np.sinc(distance / (_REACH + 0.5))).astype(np.float32)
    padded = np.pad(traces, ((0, 0), (_REACH, _REACH)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _REACH + 1, axis=1)
    with np.errstate(invalid="ignore", over="ignore"):  # samples that are not finite are reported by the methods
        result = np.einsum("tsk,tk->ts", windows, weights)
    is_zero = windows[:, :, _REACH - 1 : _REACH + 2] == 0
    is_muted = is_zero[..., 1] & (is_zero[..., 0] | is_zero[..., 2])  # one zero alone is a sample like any other
    return np.where(is_muted, np.float32(0), result)
