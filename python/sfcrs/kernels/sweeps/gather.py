"""Traces in memory, and the list of those near one midpoint and offset."""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Integers, Singles
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.simd.vectors import LANES
from sfcrs.kernels.traveltime.surface import FLAT, RUGGED, SMOOTH, Site, Surface, interpolate_site, site_in

PAD = 2 * LANES  # zeros at either end of a panel's rows: more than any window reads
GROUP = 8  # traces that are summed in registers before the sums go back to memory
EDGE = 1.0001  # a trace on the aperture's edge stays inside, whatever the rounding
ALL = 1e18  # as many traces as there are

# t² is a polynomial in these terms. A zero-offset operator on a flat surface needs the first four. A finite-offset
# one, whose h counts from its own offset, needs two more. The rest are those of `surface.relief`.
ONE, M, M2, H2, H1, MH, Z, MZ, Z2, HV, V2, TERMS = range(12)
ENTRY = 2 * LANES  # floats for each trace

_GOLDEN = 0.6180339887498949


class Panel(NamedTuple):
    """Traces as rows, sorted by midpoint, with PAD zeros before and after each."""

    samples: Singles
    midpoint: Doubles
    half_offset: Doubles  # without sign
    elevation: Doubles  # [row, (left station, right station)]; not read where the surface is flat
    surface: Surface
    start: float  # the time of a row's first element
    rate: float  # elements per unit of time
    window: int  # elements in a semblance window: a multiple of LANES


class Gather(NamedTuple):
    """The traces near one midpoint. Each thread has its own."""

    used: Integers  # one element: the number of entries, padded to a multiple of GROUP
    further: Integers  # two elements: the first and end of the terms in use beyond the first four
    reach: Doubles  # two elements: the largest |m| and |h| among the entries
    site: Doubles
    base: Integers  # where each entry's row starts in the panel
    terms: Singles  # of each entry; NaN in the padding, which no operator then reaches
    nearest: Singles  # for each group, its smallest m² and h²


def new_gather(traces: int) -> Gather:
    """Room for so many traces."""
    groups = traces // GROUP + 1
    return Gather(
        used=np.zeros(1, np.int32),
        further=np.zeros(2, np.int32),
        reach=np.zeros(2),
        site=np.zeros(len(Site._fields)),
        base=np.zeros(groups * GROUP, np.int32),
        terms=np.zeros((groups * GROUP, ENTRY), np.float32),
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


@inline
def select(panel: Panel, gather: Gather, x: float, apm: float, aph: float, most: float) -> None:
    """Fill the gather for zero-offset operators at midpoint `x`.

    Where there are more traces than `most`, about that many are taken, spread evenly over midpoint and offset.
    """
    kind = panel.surface.kind
    gather.further[0], gather.further[1] = Z, TERMS if kind == RUGGED else MZ if kind == SMOOTH else Z
    _fill(panel, gather, x, 0.0, apm, aph, most)


@inline
def select_partial(panel: Panel, gather: Gather, x: float, h: float, apm: float, apdh: float) -> None:
    """Fill the gather for finite-offset operators at (x, h). Under any relief they take each station as it lies."""
    gather.further[0], gather.further[1] = H1, Z if panel.surface.kind == FLAT else TERMS
    _fill(panel, gather, x, h, apm, apdh, ALL)


@helper
def _fill(panel: Panel, gather: Gather, x: float, h0: float, apm: float, apdh: float, most: float) -> None:
    first = first_at_or_after(panel.midpoint, x - widened(apm))
    end = first_at_or_after(panel.midpoint, x + widened(apm))
    interpolate_site(panel.surface, x, gather.site)
    share = most / max(end - first, 1)
    count, largest_m, largest_h = 0, 0.0, 0.0
    for row in range(first, end):
        m, h = panel.midpoint[row] - x, panel.half_offset[row]
        turn = (row - first) * _GOLDEN  # never in step with a regular fold
        if abs(h - h0) <= widened(apdh) and turn - math.floor(turn) < share:
            _enter(gather, count, row * panel.samples.shape[1], m, h - h0)
            if gather.further[1] > Z:
                _enter_relief(gather, count, m, h, panel.elevation[row, 0], panel.elevation[row, 1])
            largest_m, largest_h = max(largest_m, abs(m)), max(largest_h, abs(h - h0))
            count += 1
    while count % GROUP:
        _enter(gather, count, 0, math.nan, math.nan)
        count += 1
    gather.used[0], gather.reach[0], gather.reach[1] = count, largest_m, largest_h


@inline
def _enter(gather: Gather, k: int, base: int, m: float, h: float) -> None:
    gather.base[k] = base
    terms = gather.terms[k]
    terms[ONE], terms[M], terms[M2], terms[H2], terms[H1], terms[MH] = 1.0, m, m * m, h * h, h, m * h
    for side, squared in ((0, m * m), (1, h * h)):
        if k % GROUP == 0 or squared < gather.nearest[k // GROUP, side]:
            gather.nearest[k // GROUP, side] = squared


@inline
def _enter_relief(gather: Gather, k: int, m: float, h: float, left: float, right: float) -> None:
    site, terms = site_in(gather.site), gather.terms[k]
    z, v = 0.5 * (left + right) - site.elevation, 0.5 * (right - left)
    if gather.further[1] == MZ:  # the operator follows the parabola, and what is left over is a static
        z -= site.slope * m + 0.5 * site.bend * (m * m + h * h)
    terms[Z], terms[MZ], terms[Z2], terms[HV], terms[V2] = z, m * z, z * z, h * v, v * v
