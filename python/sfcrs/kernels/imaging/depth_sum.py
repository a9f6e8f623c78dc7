"""Kirchhoff depth migration of offset classes.

A leg's time is its straight length times the *mean slowness* that a table gives. Unlike the time itself that has no
cusp at the station, so a coarse table will do; and it changes slowly from one station to the next.
"""

import math
from typing import NamedTuple

from sfcrs.core.arrays import Indices, Singles
from sfcrs.kernels.imaging.kirchhoff import KirchhoffScratch, MigrationAperture, add_trace, filter_trace, first_knot
from sfcrs.kernels.imaging.line_legs import Classes, Leg, columns_reached, weigh
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.simd.vectors import LANES, load
from sfcrs.kernels.sweeps.gather import Panel


class Tables(NamedTuple):
    """Traveltime tables, from sources at even steps along the line: on the surface, and at buried stations' depths."""

    slowness: Singles  # [source, distance from it along the line, knot]
    before: Indices  # [row, (left, right)]: the source before each station; the next source lies after it
    source_step: float  # the whole line has a source at column 0
    distance_step: float
    depth: Singles  # of each knot


class Corner(NamedTuple):
    """Where a station and a distance from it fall in the tables."""

    start: int  # in the flattened tables
    to_next_source: float  # the weight of the next source, from 0 to 1
    to_next_distance: float  # the weight of the next distance


@inline
def _corner(tables: Tables, source: int, station: float, distance: float) -> Corner:
    _, distances, knots = tables.slowness.shape
    source_place = station / tables.source_step  # counted on the whole line, so that all blocks round alike
    to_next_source = source_place - math.floor(source_place)
    place = distance / tables.distance_step + 0.5 * (distances - 1)  # a source stands in the middle of its table
    place = min(max(place, 0.0), distances - 1.000001)  # the next distance must lie in the table too
    start = (source * distances + int(place)) * knots
    return Corner(start, to_next_source, place - int(place))


@inline
def _leg(tables: Tables, corner: Corner, at: int, distance: float, station_depth: float) -> Leg:
    """The leg to eight knots from number `at` on, interpolated between two sources and two distances."""
    _, distances, knots = tables.slowness.shape
    here = corner.start + at
    there = here + distances * knots  # in the next source's table
    near, far = load(tables.slowness, here), load(tables.slowness, here + knots)
    near += corner.to_next_source * (load(tables.slowness, there) - near)
    far += corner.to_next_source * (load(tables.slowness, there + knots) - far)
    slowness = near + corner.to_next_distance * (far - near)
    vertical_time = slowness * (load(tables.depth, at) - station_depth)
    return Leg(distance, vertical_time, slowness * slowness)


@kernel
def migrate_in_depth(
    panel: Panel,
    classes: Classes,
    aperture: MigrationAperture,
    tables: Tables,
    filters: Singles,
    gathers: Singles,
    first: int,
    end: int,
    scratch: KirchhoffScratch,
) -> None:
    """Add to `gathers` [class, midpoint, sample]. `first` and `end` count through the midpoints of every class."""
    midpoints = len(aperture.x)
    first_class, last_class = first // midpoints, (end - 1) // midpoints
    for number in range(first_class, last_class + 1):
        start, stop = first - number * midpoints, end - number * midpoints  # counted within this class
        for row in classes.row[classes.starts[number] : classes.starts[number + 1]]:
            x, h = panel.midpoint[row], panel.half_offset[row]
            columns = columns_reached(aperture, x, start, stop)
            if len(columns) == 0:
                continue
            interval, spacing = classes.interval[row], classes.spacing[row]
            levels = filter_trace(panel.samples[row], filters, aperture, spacing, scratch)
            for k in columns:
                m = x - aperture.x[k]
                left = _corner(tables, tables.before[row, 0], x - h, h - m)
                right = _corner(tables, tables.before[row, 1], x + h, -h - m)
                top = first_knot(aperture, m, classes.first_knot[number])
                end_knot = top
                for at in range(top - top % LANES, len(tables.depth), LANES):
                    down = _leg(tables, left, at, m - h, classes.station[row, 0])
                    up = _leg(tables, right, at, m + h, classes.station[row, 1])
                    is_in_record = weigh(panel, aperture, at, down, up, interval, spacing, levels, scratch)
                    if is_in_record:
                        end_knot = at + LANES
                add_trace(aperture, top, end_knot, scratch, gathers[number, k])
