"""Traces in memory, and the list of those near one midpoint."""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.arrays import Doubles, Integers, Singles
from sfcrs.kernels.jit import helper, inline
from sfcrs.kernels.vectors import LANES

PAD = 2 * LANES  # zeros at either end of a panel's rows: more than any window reads
GROUP = 8  # traces that are summed in registers before the sums go back to memory
EDGE = 1.0001  # a trace on the aperture's edge stays inside, whatever the rounding

ONE, M, M2, H2 = range(4)  # the terms of the traveltime polynomial: 1, m, m², h²
TERMS = 4

_GOLDEN = 0.6180339887498949


class Panel(NamedTuple):
    """Traces as rows, sorted by midpoint, with PAD zeros before and after each."""

    samples: Singles
    midpoint: Doubles
    half_offset: Doubles
    start: float  # the time of a row's first element
    rate: float  # elements per unit of time
    window: int  # elements in a semblance window: a multiple of LANES


class Gather(NamedTuple):
    """The traces near one midpoint. Each thread has its own."""

    count: Integers  # one element: entries in use, padded to a multiple of GROUP
    reach: Doubles  # two elements: the largest |m| and |h| among them
    base: Integers  # where each entry's row starts in the panel
    terms: Singles  # one vector for each entry; NaN in the padding, which no operator then reaches
    nearest: Singles  # for each group, its smallest m² and h²


def new_gather(traces: int) -> Gather:
    """Room for so many traces."""
    groups = traces // GROUP + 1
    return Gather(
        count=np.zeros(1, np.int32),
        reach=np.zeros(2),
        base=np.zeros(groups * GROUP, np.int32),
        terms=np.zeros((groups * GROUP, LANES), np.float32),
        nearest=np.zeros((groups, 2), np.float32),
    )


@inline
def first_at_or_after(ascending: Doubles, value: float) -> int:
    """numpy's searchsorted, which does not compile without allocation."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def widened(aperture: float) -> float:
    """The aperture with room for rounding, also where it is zero."""
    return aperture * EDGE + (EDGE - 1.0)


@helper
def select(panel: Panel, gather: Gather, x: float, apm: float, aph: float, most: float) -> None:
    """Fill the gather with the traces within `apm` of midpoint `x` and `aph` of zero offset.

    Where there are more than `most`, about that many are taken, spread evenly over midpoint and offset.
    """
    first = first_at_or_after(panel.midpoint, x - widened(apm))
    end = first_at_or_after(panel.midpoint, x + widened(apm))
    share = most / max(end - first, 1)
    count, largest_m, largest_h = 0, 0.0, 0.0
    for row in range(first, end):
        m, h = panel.midpoint[row] - x, abs(panel.half_offset[row])
        turn = (row - first) * _GOLDEN  # never in step with a regular fold
        if h <= widened(aph) and turn - math.floor(turn) < share:
            _enter(gather, count, row * panel.samples.shape[1], m, h)
            largest_m, largest_h = max(largest_m, abs(m)), max(largest_h, h)
            count += 1
    while count % GROUP:
        _enter(gather, count, 0, math.nan, math.nan)
        count += 1
    gather.count[0], gather.reach[0], gather.reach[1] = count, largest_m, largest_h


@inline
def _enter(gather: Gather, k: int, base: int, m: float, h: float) -> None:
    gather.base[k] = base
    gather.terms[k, ONE], gather.terms[k, M], gather.terms[k, M2], gather.terms[k, H2] = 1.0, m, m * m, h * h
    for side, squared in ((0, m * m), (1, h * h)):
        if k % GROUP == 0 or squared < gather.nearest[k // GROUP, side]:
            gather.nearest[k // GROUP, side] = squared
