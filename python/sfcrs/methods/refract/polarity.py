"""Reversed stations, from the shape of their first breaks.

On a reflection, a reversed trace looks like one that is half a period late. A first break has silence before it, so
only the right sign makes it fit its neighbours.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median as median_by_label

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.methods.breaks.flattened import STEPS
from sfcrs.methods.breaks.picker import BreakPicker, BreakPicks
from sfcrs.methods.common.filters import normalised
from sfcrs.methods.common.shots import Shot

_WINDOW = {"peak": (-1.5, 0.75), "onset": (-1.0, 1.25)}  # periods from the pick: some silence, and the first cycle
_LAGS = round(0.7 * STEPS)  # a reversed trace is picked up to half a period off
_NEIGHBOURS = np.array([-3, -2, -1, 1, 2, 3])  # enough that one reversed trace among them does not change their sum
_CLEAR = 0.6  # the least quality of a pick whose shape is used: its signal is 2.5 times the noise
# A loud later event must not decide the correlation. Up to 1% of the samples are clipped, on FORGE and on every earth.
_CLIP = 1.5  # times the first cycle's peak
_REVERSED = -0.1  # the likeness below which a station is reversed. That of sound ones lies between 0.1 and 0.4
_FEWEST = 3  # clear traces of a station, so that their median withstands one wrong trace


def arrivals_of_shot(picker: BreakPicker, shot: Shot, picks: BreakPicks) -> Singles:
    """[trace, lag] around the picks, with `_LAGS` more samples on both sides. Zero where there is no clear pick."""
    record = picker.flattened(shot, picks.path)
    window = record.lags(*_WINDOW[picker.feature])
    is_clear = (picks.quality > _CLEAR) & record.is_recorded[:, window.start]
    scale = np.abs(record.samples[:, window]).max(axis=1, keepdims=True)
    wide = record.samples[:, window.start - _LAGS : window.stop + _LAGS]
    return np.asarray(np.clip(wide / np.maximum(scale, 1e-6), -_CLIP, _CLIP) * is_clear[:, None])


def usual_arrival(arrivals: list[Singles]) -> Singles:
    """The mean first arrival of some shots, with a peak of 1."""
    return normalised(np.concatenate(arrivals).sum(axis=0)[_LAGS:-_LAGS])


def likeness(arrivals: Singles, usual: Singles) -> Doubles:
    """[trace, 2]: how much better each trace fits with its own sign than reversed, from -1 to 1.

    The first column compares it with the sum of its neighbours, and the second with the line's usual arrival. Each is
    the highest normalised correlation over all lags plus the lowest. A trace without a clear pick has NaN.
    """
    own = np.arange(len(arrivals))[:, None]
    around = np.clip(own + _NEIGHBOURS, 0, len(arrivals) - 1)
    is_other = around != own  # the clip makes the outermost traces their own neighbours
    neighbours = np.sum(arrivals[around, _LAGS:-_LAGS] * is_other[..., None], axis=1)

    windows = sliding_window_view(arrivals, len(usual), axis=1)  # [trace, lag, sample]
    window_norms = np.sqrt(np.einsum("tlk,tlk->tl", windows, windows))
    columns = []
    for pilot in (neighbours, np.broadcast_to(usual, neighbours.shape)):
        norms = window_norms * np.linalg.norm(pilot, axis=1)[:, None]
        correlation = np.einsum("tlk,tk->tl", windows, pilot) / np.maximum(norms, 1e-12)
        is_clear = norms[:, _LAGS] > 0
        columns.append(np.where(is_clear, correlation.max(axis=1) + correlation.min(axis=1), np.nan))
    return np.column_stack(columns)


def reversed_stations(own_likeness: Doubles, station: Indices) -> Flags:
    """Whether each station is reversed, from the likeness and the station of each trace."""
    count = station.max() + 1
    is_clear = np.isfinite(own_likeness)
    if not is_clear.any():
        return np.zeros(count, bool)
    is_judged = np.bincount(station[is_clear], minlength=count) >= _FEWEST
    usual = np.zeros(count)
    usual[is_judged] = median_by_label(own_likeness[is_clear], station[is_clear], np.flatnonzero(is_judged))
    return np.asarray(usual < _REVERSED)
