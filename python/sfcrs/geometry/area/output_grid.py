"""The bins of a cube: the survey's own, as far as the user has not chosen."""

import math
from dataclasses import replace

import numpy as np

from sfcrs.core.arrays import Points
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.geometry.area.bin_grid import BinGrid, Numbering, heading_of
from sfcrs.geometry.area.grid_parameters import Binning
from sfcrs.geometry.area.own_grid import MOST_BINS, Spacing, covering_axes

_WHOLE_WITHIN = 0.1  # by which a bin's inline or crossline number may miss a whole one


def output_grid(own: BinGrid, given: Binning, midpoint: Points) -> BinGrid:
    """`own` is the survey's grid, and `midpoint` are those of its traces on the map."""
    if (given.x0 is None) != (given.y0 is None):
        raise InputError("x0= and y0= are the map coordinates of the first bin's centre; give both")
    rotation = own.rotation if given.rotation is None else given.rotation
    turn = heading_of(rotation) / own.heading
    lies_across = abs(turn.imag) > abs(turn.real)
    own_dx, own_dy = (own.y.step, own.x.step) if lies_across else (own.x.step, own.y.step)
    own_corner = complex(own.x.origin, own.y.origin) * own.heading
    spacing = Spacing(rotation, given.dx or own_dx, given.dy or own_dy, own_corner)

    x, y = covering = covering_axes(spacing, midpoint, own.x.unit)
    if given.x0 is not None and given.y0 is not None:
        first = complex(given.x0, given.y0) / heading_of(rotation)
        x, y = _starting_at(x, first.real), _starting_at(y, first.imag)
    x, y = replace(x, n=given.nx or x.n), replace(y, n=given.ny or y.n)
    grid = BinGrid.counted_from_one(x, y, rotation)
    if grid.count > MOST_BINS:
        raise InputError(f"{x.n} by {y.n} bins are too many; check nx=, ny=, x0=, y0= and the unit of dx= and dy=")
    if not (_overlap(x, covering[0]) and _overlap(y, covering[1])):
        corner = complex(covering[0].origin, covering[1].origin) * grid.heading
        raise InputError(
            f"the bins ({grid}) miss the survey, whose first bin lies at x0={corner.real:.10g} y0={corner.imag:.10g}; "
            "check x0=, y0= and rotation="
        )
    numbered = replace(grid, inline=_turned(own.inline, turn), crossline=_turned(own.crossline, turn))
    return numbered if _has_whole_numbers(numbered) else grid


def _starting_at(axis: Axis, origin: float) -> Axis:
    steps = min((axis.last - origin) / axis.step, MOST_BINS)
    return replace(axis, n=max(math.floor(steps + 0.5) + 1, 1), origin=origin)


def _overlap(one: Axis, other: Axis) -> bool:
    return one.origin <= other.last + other.step and other.origin - other.step <= one.last


def _turned(numbering: Numbering, turn: complex) -> Numbering:
    """The same numbers, along axes that are turned anticlockwise."""
    gradient = complex(numbering.per_x, numbering.per_y) / turn
    return Numbering(numbering.at_origin, round(gradient.real, 15), round(gradient.imag, 15))


def _has_whole_numbers(grid: BinGrid) -> bool:
    """Whether every bin is one of the survey's, on one of its inlines and crosslines."""
    bins = np.array([0, min(1, grid.x.n - 1), grid.x.n - 1, min(grid.x.n, grid.count - 1), grid.count - 1])
    numbers = np.array([each.at(grid.centres(bins)) for each in (grid.inline, grid.crossline)])
    follows_axes = all(min(abs(each.per_x), abs(each.per_y)) == 0 for each in (grid.inline, grid.crossline))
    return follows_axes and bool(np.abs(numbers - np.round(numbers)).max() < _WHOLE_WITHIN)
