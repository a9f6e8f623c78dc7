"""Finding the traces that are far louder than their neighbours. One of them can outweigh a whole aperture."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sfcrs.core.arrays import Doubles, Indices

WILD = 8.0  # times the rms of the neighbours: sound traces of real lines stay within about 5

_NEIGHBOURS = 7  # on either side; more give a steadier level, but follow true changes along the line less closely
# So many of the loudest traces in a window are ignored. Up to this many wild traces are found side by side, and
# anything that is loud on more traces counts as signal.
_LOUDER_ONES = 4
_AT_A_TIME = 1 << 16  # traces, which bounds the memory


def usual_level(rms: Doubles, midpoint: Doubles, half_offset: Doubles, columns: int) -> Doubles:
    """For each trace, the rms of the louder traces of like offset nearby, on a line of so many columns."""
    if len(rms) <= 2 * _NEIGHBOURS:
        return rms
    rank = np.argsort(np.argsort(half_offset, kind="stable"), kind="stable")
    classes = max(len(rms) // max(columns, 2 * _NEIGHBOURS + 1), 1)  # of offset, each with about a trace per column
    offset_class = rank * classes // len(rms)
    # Every second class runs backward, so a window that spans two classes stays at one end of the line.
    order: Indices = np.lexsort((np.where(offset_class % 2, -midpoint, midpoint), offset_class))
    windows = sliding_window_view(np.pad(rms[order], _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    level = np.empty_like(rms)
    for first in range(0, len(rms), _AT_A_TIME):
        part = slice(first, first + _AT_A_TIME)
        level[order[part]] = np.sort(windows[part], axis=1)[:, -1 - _LOUDER_ONES]
    return level
