"""The first half of a partial stack: the sums along each operator of a column, apart for each offset bin.

The apertures of neighbouring offsets overlap. They are put together from these sums, so each trace is read once.
"""

import math

from sfcrs.core.arrays import Singles
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.simd.vectors import LANES, item, load, splat, store, where
from sfcrs.kernels.supergathers.arrivals import Columns, PartialNodes, arrival_times, is_stacked
from sfcrs.kernels.supergathers.offset_bins import BinnedTraces, cell_rows_around, squared_length, traces_around
from sfcrs.kernels.sweeps.gather import widened
from sfcrs.kernels.sweeps.stacking import BEFORE, EDGE_WEIGHT, PHASES, TAPS, interpolated, taper_at

# The sums of one node over the traces, which have the weights w. First Σw, Σw·hx, Σw·hy and the fold. Then Σw·u², in
# lanes that are yet to be added up. Then, for each vector of the window, Σw·u and the Σw of its live samples.
SUM_W, SUM_HX, SUM_HY, SUM_FOLD = range(4)
SUM_ENERGY, SUM_WINDOW = LANES, 2 * LANES

_APM, _WEIGHTS, _TIMES, NODE_ROWS = range(4)  # of the scratch space


@inline
def sums_length(window: int) -> int:
    """How many sums a node has, for a window of so many samples."""
    return SUM_WINDOW + 2 * window


@helper
def sum_bin(
    traces: BinnedTraces,
    nodes: PartialNodes,
    columns: Columns,
    column: int,
    number: int,
    sums: Singles,
    scratch: Singles,
) -> bool:
    """Fill `sums` [node, sum] from the traces of one offset bin. False if it has none, and then they hold nothing."""
    if traces.starts[number] == traces.starts[number + 1]:
        return False
    centre = columns.x[column]
    apm, weights, times = scratch[_APM], scratch[_WEIGHTS], scratch[_TIMES]
    radius = 0.0
    for node in range(len(apm)):
        apm[node] = widened(nodes.apm[node]) if is_stacked(nodes, centre, node) else 0.0
        radius = max(radius, apm[node])

    has_traces = False
    for cell_row in cell_rows_around(traces, centre, radius):
        for trace in traces_around(traces, number, cell_row, centre, radius):
            midpoint, h = traces.midpoint[trace], traces.half_offset[trace]
            distance = math.sqrt(squared_length(midpoint - centre))
            if distance >= radius:
                continue
            if not has_traces:
                for element in range(0, sums.size, LANES):
                    store(sums, element, splat(0.0))
                has_traces = True
            _weigh(nodes, apm, distance, math.sqrt(squared_length(h)), weights)
            arrival_times(columns, column, midpoint, h, times)
            for node in range(len(times)):
                if item(weights, node) > 0.0:
                    _add_window(traces, trace, item(times, node), item(weights, node), sums, node)
    return has_traces


@inline
def _weigh(nodes: PartialNodes, apm: Singles, distance: float, half_offset: float, weights: Singles) -> None:
    """The taper in midpoint at each node. A trace that no output above the mute could use has no weight."""
    steepness = 1.0 / max(nodes.taper, 1e-9)
    for node in range(0, len(weights), LANES):
        radius = load(apm, node)
        is_used = (radius > distance) & (load(nodes.aph, node) + load(nodes.apdh, node) > half_offset)
        store(weights, node, where(is_used, taper_at(distance / radius, steepness, EDGE_WEIGHT), 0.0))


@inline
def _add_window(traces: BinnedTraces, trace: int, time: float, weight: float, sums: Singles, node: int) -> None:
    """Add a trace's samples around a time, which falls on element length/2 - 1 of the window, as in a patch."""
    row_length = traces.samples.shape[1]
    position = time - traces.start
    if not 0.0 <= position < row_length:  # also if it is NaN
        return
    whole = int(position)
    taps = int((position - whole) * PHASES + 0.5) * TAPS
    base = traces.row[trace] * row_length
    at = node * sums.shape[1]
    length = (sums.shape[1] - SUM_WINDOW) // 2

    first = whole - (length // 2 - 1) - BEFORE
    energy = load(sums, at + SUM_ENERGY)
    for part in range(0, length, LANES):
        if 0 <= first + part <= row_length - 2 * LANES:  # the one guard of the unchecked loads
            u, is_live = interpolated(traces.samples, base + first + part, taps)
            live_weight = where(is_live, weight, 0.0)
            place = at + SUM_WINDOW + 2 * part
            store(sums, place, load(sums, place) + live_weight * u)
            store(sums, place + LANES, load(sums, place + LANES) + live_weight)
            energy += live_weight * u * u
    store(sums, at + SUM_ENERGY, energy)

    if item(traces.samples, base + whole) != 0.0:
        h = traces.half_offset[trace]
        sums[node, SUM_W] += weight
        sums[node, SUM_HX] += weight * h.real
        sums[node, SUM_HY] += weight * h.imag
        sums[node, SUM_FOLD] += 1.0
