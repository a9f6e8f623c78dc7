"""The traces of a 3-D survey in memory, and the list of those in a round aperture."""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Points, Singles
from sfcrs.kernels.simd.elementwise import Value
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.sweeps.gather import (
    ALONG,
    GROUP,
    H2,
    H_DISTANCE,
    M2,
    M_DISTANCE,
    ONE,
    ZERO_OFFSET_TERMS,
    Gather,
    M,
    Panel,
    first_at_or_after,
    new_gather,
    note_nearest,
    widened,
)
from sfcrs.kernels.traveltime.surface import Surface

# The terms after those of a line, in the order of `area.polynomial`. There, M stands for mx.
MY, M_COS, M_SIN, H_COS, H_SIN, AREA_TERMS = range(ZERO_OFFSET_TERMS, ZERO_OFFSET_TERMS + 6)

CELLS_IN_A_ROW = 2.0**26  # more than any survey has, and few enough that every cell's number is exact in a double


class AreaPanel(NamedTuple):
    """Takes the place of a `Panel`. Its rows are sorted by cell, and in a cell by the length of their offset."""

    samples: Singles
    midpoint: Points
    half_offset: Points
    cell: Doubles  # of each row: see `cell_number`
    cell_size: float
    is_held: Flags  # for each attribute: whether the geometry cannot determine it
    surface: Surface  # a level datum
    start: float
    rate: float
    window: int


@inline
def cell_number(column: Value, row: Value) -> Value:
    """Cells are squares around the points with whole coordinates. They are counted along x, and then along y."""
    return row * CELLS_IN_A_ROW + column


def gather_for(panel: Panel | AreaPanel) -> Gather:
    """An empty gather for zero-offset operators, on a line or in a survey."""
    if isinstance(panel, Panel):
        return new_gather(panel)
    return new_gather(panel)._replace(  # type: ignore[arg-type]
        first_extra_term=MY, end_of_terms=AREA_TERMS, is_held=np.append(False, panel.is_held)
    )


@helper
def select_in_circle(panel: AreaPanel, gather: Gather, centre: complex, apm: float, aph: float) -> None:
    """Fill the gather with the traces whose midpoints lie within `apm` of the centre, and half-offsets within `aph`."""
    radius, farthest = widened(apm), widened(aph)
    first_column, last_column = _cells_within(panel, centre.real, radius)
    first_row, last_row = _cells_within(panel, centre.imag, radius)
    count = 0
    largest_m2, largest_h2 = 0.0, 0.0
    for cell_row in range(first_row, last_row + 1):
        first = first_at_or_after(panel.cell, cell_number(first_column, cell_row))
        end = first_at_or_after(panel.cell, cell_number(last_column + 1, cell_row))
        for row in range(first, end):
            m, h = panel.midpoint[row] - centre, panel.half_offset[row]
            m2 = m.real * m.real + m.imag * m.imag
            h2 = h.real * h.real + h.imag * h.imag
            if m2 <= radius * radius and h2 <= farthest * farthest:
                _enter(gather, count, row * panel.samples.shape[1], m, h, m2, h2)
                largest_m2, largest_h2 = max(largest_m2, m2), max(largest_h2, h2)
                count += 1
    nowhere = complex(math.nan, math.nan)
    while count % GROUP:
        _enter(gather, count, 0, nowhere, nowhere, math.nan, math.nan)
        count += 1
    gather.used[0] = count
    gather.reach[0], gather.reach[1] = math.sqrt(largest_m2), math.sqrt(largest_h2)


@inline
def _cells_within(panel: AreaPanel, centre: float, radius: float) -> tuple[int, int]:
    """The first and the last cell along one axis."""
    return math.floor((centre - radius) / panel.cell_size + 0.5), math.floor((centre + radius) / panel.cell_size + 0.5)


@inline
def _enter(gather: Gather, k: int, base: int, m: complex, h: complex, m2: float, h2: float) -> None:
    gather.base[k] = base
    m_turned, h_turned = m * m, h * h
    terms = gather.terms[k]
    terms[ONE] = 1.0
    terms[M], terms[MY] = m.real, m.imag
    terms[M2], terms[M_COS], terms[M_SIN] = m2, m_turned.real, m_turned.imag
    terms[H2], terms[H_COS], terms[H_SIN] = h2, h_turned.real, h_turned.imag
    terms[M_DISTANCE], terms[H_DISTANCE] = math.sqrt(m2), math.sqrt(h2)
    terms[ALONG] = m.imag
    note_nearest(gather, k, m2, h2)
