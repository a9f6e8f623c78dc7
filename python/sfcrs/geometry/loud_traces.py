"""Finding the traces that are far louder than their neighbours. One of them can outweigh a whole aperture."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sfcrs.core.arrays import Doubles, Indices

WILD = 8.0  # times the rms of the neighbours: sound traces of real lines stay within about 5

_NEIGHBOURS = 7  # on either side
_LOUDER_ONES = 4  # of the window: so many may be wild together, and an event needs no more traces to count as sound
_AT_A_TIME = 1 << 16


def usual_level(rms: Doubles, midpoint: Doubles, half_offset: Doubles, columns: int) -> Doubles:
    """For each trace, the rms of the louder traces of like offset nearby, on a line of so many columns."""
    if len(rms) <= 2 * _NEIGHBOURS:
        return rms
    rank = np.argsort(np.argsort(half_offset, kind="stable"), kind="stable")
    number = rank * max(len(rms) // max(columns, 2 * _NEIGHBOURS + 1), 1) // len(rms)
    order: Indices = np.lexsort((np.where(number % 2, -midpoint, midpoint), number))  # to and fro, so ends meet
    windows = sliding_window_view(np.pad(rms[order], _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    level = np.empty_like(rms)
    for first in range(0, len(rms), _AT_A_TIME):
        part = slice(first, first + _AT_A_TIME)
        level[order[part]] = np.sort(windows[part], axis=1)[:, -1 - _LOUDER_ONES]
    return level
