"""The traces of a tile, sorted by their half-offset vectors into square *offset bins*.

By reciprocity, the half-offsets h and -h give the same trace. So every h is *folded* onto the half plane y ≥ 0.
"""

import math
from typing import NamedTuple

from sfcrs.core.arrays import Doubles, Flags, Indices, Points, Singles
from sfcrs.kernels.simd.elementwise import Value, where
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.sweeps.area_gather import cell_number
from sfcrs.kernels.sweeps.gather import first_at_or_after, widened


class OffsetBins(NamedTuple):
    """They are centred on the multiples of `step`, and counted along x, row by row."""

    step: float
    last_x: int  # the bins of a row run from -last_x to last_x steps,
    last_y: int  # and the rows from 0 to last_y


class BinnedTraces(NamedTuple):
    """Sorted by offset bin, and in a bin by the cell of their midpoint. Lengths are in columns, times in samples."""

    samples: Singles  # padded rows, in an order of their own
    row: Indices  # of each trace in `samples`
    midpoint: Points
    half_offset: Points  # folded
    cell: Doubles  # see `cell_number`
    cell_size: float
    starts: Indices  # of each bin's traces, and the end of the last
    start: float  # the time of a row's first element


@inline
def folded(h: Value) -> Value:
    """Of h and -h, the one that points to positive y, or else to positive x."""
    points_back = (h.imag < 0) | ((h.imag == 0) & (h.real < 0))
    return where(points_back, -h, h)


@inline
def squared_length(vector: complex) -> float:
    return vector.real * vector.real + vector.imag * vector.imag


@inline
def bin_count(bins: OffsetBins) -> int:
    return (2 * bins.last_x + 1) * (bins.last_y + 1)


@inline
def bin_number(bins: OffsetBins, x: Value, y: Value) -> Value:
    """Of the bin that lies so many steps along each axis."""
    return y * (2 * bins.last_x + 1) + x + bins.last_x


@inline
def bin_centre(bins: OffsetBins, number: int) -> complex:
    y, place = divmod(number, 2 * bins.last_x + 1)
    return complex((place - bins.last_x) * bins.step, y * bins.step)


@inline
def squares_around(centre: float, radius: float, side: float) -> tuple[int, int]:
    """Along one axis, the first and the end of the squares that a circle touches."""
    return math.floor((centre - radius) / side + 0.5), math.floor((centre + radius) / side + 0.5) + 1


@inline
def bins_around(bins: OffsetBins, h: complex, radius: float) -> tuple[range, range]:
    """The steps along x and along y of the bins that may hold a half-offset within a radius of h."""
    first_x, end_x = squares_around(h.real, radius, bins.step)
    first_y, end_y = squares_around(h.imag, radius, bins.step)
    along_x = range(max(first_x, -bins.last_x), min(end_x, bins.last_x + 1))
    return along_x, range(max(first_y, 0), min(end_y, bins.last_y + 1))


@inline
def cell_rows_around(traces: BinnedTraces, centre: complex, radius: float) -> range:
    first, end = squares_around(centre.imag, radius, traces.cell_size)
    return range(first, end)


@inline
def traces_around(traces: BinnedTraces, number: int, cell_row: int, centre: complex, radius: float) -> range:
    """Those of one offset bin and one row of cells that may lie within a radius of a midpoint."""
    start = traces.starts[number]
    cells = traces.cell[start : traces.starts[number + 1]]
    first_column, end_column = squares_around(centre.real, radius, traces.cell_size)
    first = first_at_or_after(cells, cell_number(first_column, cell_row))
    end = first_at_or_after(cells, cell_number(end_column, cell_row))
    return range(start + first, start + end)


@kernel
def find_supported(
    traces: BinnedTraces,
    bins: OffsetBins,
    midpoint: Points,
    half_offset: Points,
    apm: float,
    apdh: float,
    is_supported: Flags,
    first: int,
    end: int,
) -> None:
    """Whether each output has any trace within `apm` of its midpoint and `apdh` of its half-offset."""
    for out in range(first, end):
        x, h = midpoint[out], half_offset[out]
        is_supported[out] = _has_trace(traces, bins, x, h, apm, apdh) or _has_trace(traces, bins, x, -h, apm, apdh)


@inline
def _has_trace(traces: BinnedTraces, bins: OffsetBins, centre: complex, h: complex, apm: float, apdh: float) -> bool:
    radius, offset_radius = widened(apm), widened(apdh)
    along_x, along_y = bins_around(bins, h, offset_radius)
    for cell_row in cell_rows_around(traces, centre, radius):
        for y in along_y:
            for x in along_x:
                for trace in traces_around(traces, bin_number(bins, x, y), cell_row, centre, radius):
                    is_near = squared_length(traces.midpoint[trace] - centre) <= radius * radius
                    if is_near and squared_length(traces.half_offset[trace] - h) <= offset_radius * offset_radius:
                        return True
    return False
