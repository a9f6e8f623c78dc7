"""The input of a 3-D migration. A stacked cube becomes a survey with one zero-offset trace in each bin."""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError, in_other_dimension
from sfcrs.core.header import Header
from sfcrs.core.parameters import warn_of_idle
from sfcrs.geometry.area.area import Area, BinWords
from sfcrs.geometry.area.bin_grid import BinGrid, is_cube, refuse_turned_cube
from sfcrs.geometry.line import StoredTraces
from sfcrs.io.area_list import area_of
from sfcrs.io.input_parameters import AreaInput
from sfcrs.io.prestack import Opener, for_each_trace

FOR_A_LINE = "migrate it with sfcspmp"


class CubeFrame(NamedTuple):
    """Where a cube lies."""

    grid: BinGrid
    datum: float | None  # the elevation of time zero; None if the elevations were not used
    v0: float | None  # of the shifts to that datum


class TracesToMigrate(NamedTuple):
    area: Area
    stack: CubeFrame | None = None  # None for prestack traces
    are_supergathers: bool = False


def are_supergathers(header: Header) -> bool:
    """sfpartialcrs3 records its aperture."""
    return bool(header.text("apdh"))


def area_or_stack(data: Dataset, given: AreaInput, open_file: Opener, drop_wild: bool) -> TracesToMigrate:
    """A trace list, or a cube."""
    header = data.header
    refuse_turned_cube(header)
    if not is_cube(header):
        with in_other_dimension(FOR_A_LINE):
            return TracesToMigrate(area_of(data, given, open_file, drop_wild), None, are_supergathers(header))
    if math.prod(header.shape[3:]) > 1 or header.text("crs_quantity"):
        raise InputError(f"{header.name} holds attributes, not seismic amplitudes; give the stack, or the traces")
    if header.text("crs_migrated"):
        raise InputError(f"{header.name} has been migrated already; give the stack, or the traces")
    grid = BinGrid.recorded_in(header)
    if min(grid.x.n, grid.y.n) == 1:
        raise InputError(f"{header.name} is one line of a cube, which cannot be migrated in 3-D; give the whole cube")
    if min(grid.x.step, grid.y.step) < 0:
        raise InputError(f"an axis of {header.name} runs backward; turn it round with sfreverse")
    warn_of_idle(given, ("head", "scalco", "scalel", "buried"), "a trace list")

    datum, v0 = (header.number(key) if header.text(key) else None for key in ("crs_datum", "crs_v0"))
    bins = np.arange(grid.count)
    centres = grid.on_map(grid.centres(bins))
    crosslines, inlines = (axis.values.astype(np.int32) for axis in grid.number_axes())
    elevation = np.full(grid.count, datum or 0.0)
    area = Area(
        traces=StoredTraces(data),
        time=header.time_axis(),
        source=centres,
        receiver=centres,
        usable=for_each_trace(open_file(given.mask, "mask"), header) != 0 if given.mask else np.ones(grid.count, bool),
        unit=grid.x.unit,
        elevations=(elevation, elevation),
        elevation_fault="" if datum is not None else f"{header.name} has no datum to be moved from; leave datum= out",
        bins=BinWords(np.repeat(inlines, grid.x.n), np.tile(crosslines, grid.y.n), centres),
    )
    return TracesToMigrate(area, CubeFrame(grid, datum, v0))
