"""Kirchhoff depth migration of offset classes.

A leg's time is its straight length times the *mean slowness* that a table gives. Unlike the time itself that has no
cusp at the station, so a coarse table will do; and it changes slowly from one station to the next.
"""

from typing import NamedTuple

from sfcrs.core.arrays import Indices, Singles
from sfcrs.kernels.imaging.group_sum import add_group
from sfcrs.kernels.imaging.kirchhoff import MigrationAperture
from sfcrs.kernels.imaging.line_legs import (
    Classes,
    Leg,
    LineScratch,
    columns_reached,
    knots_reached,
    take_group,
    traces_from,
    weigh,
)
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.simd.vectors import LANES, Vector, collect, item, lane_numbers, load, store, to_integers
from sfcrs.kernels.sweeps.gather import Panel


class Tables(NamedTuple):
    """Traveltime tables, from sources at even steps along the line: on the surface, and at buried stations' depths."""

    slowness: Singles  # [source, distance from it along the line, knot]
    before: Indices  # [row, (left, right)]: the source before each station; the next source lies after it
    to_next_source: Singles  # likewise: the weight of that next source, from 0 to 1
    distance_step: float
    depth: Singles  # of each knot


@inline
def _look_up(panel: Panel, rows: Indices, tables: Tables, x: float, top: int, bottom: int, out: Singles) -> None:
    """The mean slowness `out` [trace, (left, right), knot] from the stations of a group to the image trace at x.

    It is interpolated between two sources and two distances.
    """
    _, distances, knots = tables.slowness.shape
    per_distance_step = 1.0 / tables.distance_step
    middle = 0.5 * (distances - 1)  # of a table, where its source stands
    for leg in range(2 * len(rows)):
        row, side = item(rows, leg // 2), leg % 2
        station = item(panel.midpoint, row) + (2 * side - 1) * item(panel.half_offset, row)
        place = (x - station) * per_distance_step + middle
        place = min(max(place, 0.0), distances - 1.000001)  # the next distance must lie in the table too
        to_next_distance = place - int(place)
        to_next_source = item(tables.to_next_source, 2 * row + side)
        start = (item(tables.before, 2 * row + side) * distances + int(place)) * knots
        for at in range(top - top % LANES, bottom + 1, LANES):
            here = start + at
            there = here + distances * knots  # in the next source's table
            near, far = load(tables.slowness, here), load(tables.slowness, here + knots)
            near += to_next_source * (load(tables.slowness, there) - near)
            far += to_next_source * (load(tables.slowness, there + knots) - far)
            store(out, leg * knots + at, near + to_next_distance * (far - near))


@inline
def _leg(tables: Tables, looked_up: Singles, side: int, knot: int, distance: Vector, station_depth: Vector) -> Leg:
    """From the left or the right stations of a group to a knot."""
    trace_starts = to_integers(lane_numbers()) * (2 * len(tables.depth))
    slowness = collect(looked_up[0, side, knot:], trace_starts)
    vertical_time = slowness * (item(tables.depth, knot) - station_depth)
    return Leg(distance, vertical_time, slowness * slowness)


@kernel
def migrate_in_depth(
    panel: Panel,
    classes: Classes,
    aperture: MigrationAperture,
    tables: Tables,
    record_ends: Indices,
    filters: Singles,
    gathers: Singles,
    first: int,
    end: int,
    scratch: LineScratch,
) -> None:
    """Add to `gathers` [class, midpoint, sample]. `first` and `end` count through the midpoints of every class.

    `record_ends` is [class, whole distance]: the knot from which on the traces are read beyond their record.
    """
    midpoints = len(aperture.x)
    first_class, last_class = first // midpoints, (end - 1) // midpoints
    for number in range(first_class, last_class + 1):
        start, stop = first - number * midpoints, end - number * midpoints  # counted within this class
        of_class = classes.row[classes.starts[number] : classes.starts[number + 1]]
        for first_row in range(0, len(of_class), LANES):
            rows = of_class[first_row : first_row + LANES]
            columns = columns_reached(panel, rows, aperture, start, stop)
            if len(columns) == 0:
                continue
            take_group(panel, classes, rows, filters, aperture, scratch)
            for k in columns:
                x = aperture.x[k]
                top, bottom = knots_reached(panel, rows, aperture, x, classes.first_knot[number], record_ends[number])
                if bottom <= top:
                    continue
                traces = traces_from(panel, rows, x, scratch)
                _look_up(panel, rows, tables, x, top, bottom, scratch.slowness)
                for knot in range(top, bottom + 1):
                    down = _leg(tables, scratch.slowness, 0, knot, traces.m - traces.h, traces.left)
                    up = _leg(tables, scratch.slowness, 1, knot, traces.m + traces.h, traces.right)
                    weigh(panel, aperture, knot, traces, down, up, scratch)
                add_group(top, bottom, scratch.group, gathers[number, k])
