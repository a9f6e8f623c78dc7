"""Traces in memory, and the list of those in the aperture around one midpoint and offset."""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Integers, Singles
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.simd.vectors import LANES
from sfcrs.kernels.traveltime.surface import FLAT, RUGGED, SMOOTH, Site, Surface, interpolate_site, site_in

PAD = 2 * LANES  # zeros at either end of a panel's rows: more than any window reads
GROUP = 8  # traces that are summed in registers before the sums go back to memory
EDGE = 1.0001  # a trace on the aperture's edge stays inside, whatever the rounding

# What a gather holds of each trace. First the terms in which the hyperbola's t² is a polynomial:
ONE, M, M2, H2 = range(4)  # 1, m, m² and h²
H1, MH = range(4, 6)  # h and m·h, for a finite-offset operator; its h counts from its own offset
Z, MZ, Z2, HV, V2 = range(6, 11)  # z, m·z, z², h·v and v², for the elevations: see `hyperbolic.relief_polynomial`
ZERO_OFFSET_TERMS, FINITE_OFFSET_TERMS, TERMS = H1, Z, V2 + 1  # how many there are
HALF_OFFSET, V = range(TERMS, TERMS + 2)  # other formulas also need v, and h counted from zero
M_DISTANCE, H_DISTANCE = range(V + 1, V + 3)  # |m| and |h|, for the taper
ALONG = H_DISTANCE + 1  # the component of m in which the entries ascend
ENTRY = 2 * LANES  # floats for each trace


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
    """The traces in one aperture. Each thread has its own."""

    finite_offset: bool  # whether the operators are expanded about an offset other than zero
    slopes_only: bool  # whether they are the tangent planes there
    has_relief: bool  # whether elevations or a velocity gradient change them
    on_parabola: bool  # whether they follow the site's parabola, and not each station
    first_extra_term: int  # the terms in use beyond the ZERO_OFFSET_TERMS
    end_of_terms: int
    is_held: Flags  # for each term of a Newton step: whether its coefficient stays as it is
    used: Integers  # one element: the number of entries, padded to a multiple of GROUP
    reach: Doubles  # two elements: the largest |m| and |h| among the entries
    site: Doubles
    base: Integers  # where each entry's row starts in the panel
    terms: Singles  # of each entry; NaN in the padding, which no operator then reaches
    nearest: Singles  # for each group, its smallest m² and h²


def new_gather(panel: Panel, finite_offset: bool = False, slopes_only: bool = False) -> Gather:
    """An empty gather that can hold all traces of a panel."""
    groups = len(panel.samples) // GROUP + 1
    kind = panel.surface.kind
    if finite_offset and kind != FLAT:  # no one parabola fits the stations of a far offset
        kind = RUGGED
    is_held = np.zeros(FINITE_OFFSET_TERMS if finite_offset else ZERO_OFFSET_TERMS, bool)
    if slopes_only:
        is_held[[M2, H2, MH]] = True
    return Gather(
        finite_offset=finite_offset,
        slopes_only=slopes_only,
        has_relief=kind != FLAT,
        on_parabola=kind == SMOOTH,
        first_extra_term=H1 if finite_offset else Z,
        end_of_terms={FLAT: Z, SMOOTH: Z + 1, RUGGED: TERMS}[kind],
        is_held=is_held,
        used=np.zeros(1, np.int32),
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


@helper
def select_traces(panel: Panel, gather: Gather, x: float, h0: float, apm: float, apdh: float) -> None:
    """Fill the gather with the traces within `apm` of the midpoint x, and within `apdh` of the half-offset h0."""
    first = first_at_or_after(panel.midpoint, x - widened(apm))
    end = first_at_or_after(panel.midpoint, x + widened(apm))
    interpolate_site(panel.surface, x, gather.site)
    count = 0
    largest_m, largest_dh = 0.0, 0.0
    for row in range(first, end):
        m, h = panel.midpoint[row] - x, panel.half_offset[row]
        if abs(h - h0) <= widened(apdh):
            _enter(gather, count, row * panel.samples.shape[1], m, h, h - h0)
            if gather.has_relief:
                _enter_elevations(gather, count, m, h, panel.elevation[row, 0], panel.elevation[row, 1])
            largest_m, largest_dh = max(largest_m, abs(m)), max(largest_dh, abs(h - h0))
            count += 1
    while count % GROUP:
        _enter(gather, count, 0, math.nan, math.nan, math.nan)
        count += 1
    gather.used[0] = count
    gather.reach[0], gather.reach[1] = largest_m, largest_dh


@inline
def _enter(gather: Gather, k: int, base: int, m: float, h: float, dh: float) -> None:
    gather.base[k] = base
    terms = gather.terms[k]
    terms[ONE] = 1.0
    terms[M] = m
    terms[M2] = m * m
    terms[H2] = dh * dh
    terms[H1] = dh
    terms[MH] = m * dh
    terms[HALF_OFFSET] = h
    terms[M_DISTANCE], terms[H_DISTANCE] = abs(m), abs(dh)
    terms[ALONG] = m
    note_nearest(gather, k, m * m, dh * dh)


@inline
def note_nearest(gather: Gather, k: int, m2: float, h2: float) -> None:
    """Keep the smallest m² and h² of the group of entry k."""
    for side, squared in ((0, m2), (1, h2)):
        if k % GROUP == 0 or squared < gather.nearest[k // GROUP, side]:
            gather.nearest[k // GROUP, side] = squared


@inline
def _enter_elevations(gather: Gather, k: int, m: float, h: float, left: float, right: float) -> None:
    """z is the mean height of the two stations above the floating datum, and v half the rise from left to right."""
    site = site_in(gather.site)
    z = 0.5 * (left + right) - site.elevation
    v = 0.5 * (right - left)
    if gather.on_parabola:  # the coefficients allow for the parabola, and what is left over is a static shift
        z -= site.slope * m + 0.5 * site.bend * (m * m + h * h)
        v -= (site.slope + site.bend * m) * h
    terms = gather.terms[k]
    terms[Z] = z
    terms[MZ] = m * z
    terms[Z2] = z * z
    terms[HV] = h * v
    terms[V2] = v * v
    terms[V] = v
