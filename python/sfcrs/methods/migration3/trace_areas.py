"""The area of the map that each trace stands for, within its class of offsets."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.spatial import KDTree

from sfcrs.core.arrays import Doubles, Flags, Indices
from sfcrs.geometry.area.area_survey import AreaSurvey
from sfcrs.geometry.area.bin_grid import BinGrid

# In the usual bin. Thinner classes give less even weights: with 1 or 2, noise rose by 1 dB and smiles by up to 5 dB.
_TRACES_IN_A_CLASS = 4.0
# In bins, from an empty one to the nearest trace that makes up for it. A farther one would leave a smile.
_FARTHEST = 2.5
_EQUALLY_NEAR = 4  # bins that share an empty one, at most
_OFF_THE_LATTICE = 0.37  # cells: keeps the limits of the classes away from the round offsets of a regular survey


class TraceAreas(NamedTuple):
    """Areas are in the survey's own bins."""

    bin_number: Indices  # of each live trace
    area: Doubles  # of each live trace. Those of a full bin add up to 1
    covered: Doubles  # [y, x]: what each bin stands for. That is more than 1 beside a gap, and 0 if it is empty
    fold: float  # of the usual bin


def trace_areas(survey: AreaSurvey) -> TraceAreas:
    """In each class, an empty bin goes to the nearest bins with a trace, and a bin's traces share its area."""
    grid = survey.grid
    bin_number = _own_bins(survey)
    traces_in_bin = np.bincount(bin_number, minlength=grid.count)
    fold = float(np.median(traces_in_bin[bin_number]))
    is_inside = _closed(traces_in_bin.reshape(grid.y.n, grid.x.n) > 0, grid).ravel()

    area = np.zeros(len(bin_number))
    for members in _classes(survey.half_offset, max(round(fold / _TRACES_IN_A_CLASS), 1)):
        counts = np.bincount(bin_number[members], minlength=grid.count)
        of_a_trace = _areas(counts > 0, is_inside, grid) / np.maximum(counts, 1)
        area[members] = of_a_trace[bin_number[members]] * len(members) / len(area)
    covered = _areas(traces_in_bin > 0, is_inside, grid)
    return TraceAreas(bin_number, area, covered.reshape(grid.y.n, grid.x.n), fold)


def _own_bins(survey: AreaSurvey) -> Indices:
    """The bin of each live trace. Rounding may put one just beyond the grid."""
    grid = survey.grid
    from_first = (survey.midpoint - survey.in_cells(grid.corners[:1])) * survey.columns.step
    column = np.clip(np.floor(from_first.real / grid.x.step + 0.5), 0, grid.x.n - 1)
    row = np.clip(np.floor(from_first.imag / grid.y.step + 0.5), 0, grid.y.n - 1)
    return np.asarray(row * grid.x.n + column, np.intp)


def _classes(half_offset: Doubles, count: int) -> list[Indices]:
    """The traces of about so many classes of equal size. Those with the same offset stay together."""
    rounded = np.floor(half_offset + _OFF_THE_LATTICE)
    limits = np.unique(np.quantile(rounded, np.arange(1, count) / count, method="lower"))
    number = np.searchsorted(limits, rounded)
    by_class = np.split(np.argsort(number, kind="stable"), np.cumsum(np.bincount(number))[:-1])
    return [members for members in by_class if len(members)]


def _farthest(grid: BinGrid) -> float:
    return _FARTHEST * max(grid.x.step, grid.y.step)


def _closed(is_live: Flags, grid: BinGrid) -> Flags:
    """[y, x]: the live bins, and the gaps between them that are narrow enough to be made up for."""
    steps = grid.y.step, grid.x.step
    margin = math.ceil(_farthest(grid) / min(steps)) + 1
    is_near = distance_transform_edt(~np.pad(is_live, margin), steps) <= _farthest(grid)
    is_inside = distance_transform_edt(is_near, steps) > _farthest(grid)
    return np.asarray(is_inside[margin:-margin, margin:-margin] | is_live)


def _areas(is_live: Flags, is_inside: Flags, grid: BinGrid) -> Doubles:
    """For each live bin: itself, and its share of the empty bins inside the survey to which it is nearest."""
    live, empty = np.flatnonzero(is_live), np.flatnonzero(is_inside & ~is_live)
    areas = is_live.astype(np.float64)
    if not len(empty):
        return areas
    places, wanted = (np.column_stack(np.divmod(bins, grid.x.n)) * (grid.y.step, grid.x.step) for bins in (live, empty))
    distance, nearest = KDTree(places).query(wanted, _EQUALLY_NEAR, distance_upper_bound=_farthest(grid))
    is_heir = np.isfinite(distance) & np.isclose(distance, distance[:, :1])
    share = is_heir / np.maximum(is_heir.sum(axis=1, keepdims=True), 1)
    areas[live] += np.bincount(nearest[is_heir], share[is_heir], len(live))
    return areas
