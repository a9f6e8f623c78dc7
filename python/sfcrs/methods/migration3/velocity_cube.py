"""The migration velocity of a survey, and the forms in which the user gives it."""

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Points
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import ArrayDataset, Dataset
from sfcrs.core.errors import InputError, warn
from sfcrs.core.header import Header
from sfcrs.core.units import in_unit
from sfcrs.geometry.area.area_survey import AreaSurvey
from sfcrs.geometry.area.bin_grid import BinGrid, is_cube, refuse_turned_cube
from sfcrs.geometry.survey import CHUNK_SAMPLES

_TYPICAL_TRACES = 1000  # from which the median is taken
_LONGEST = 100.0  # record lengths: a longer time axis is one in milliseconds
_MOST_OUTSIDE = 0.1  # of the image's bins, that may lie beside a velocity cube without a warning


@dataclass(frozen=True)
class VelocityCube:
    """Traces of velocity on a grid of the map. Beyond its axes it keeps its edge values."""

    dataset: Dataset
    time: Axis
    grid: BinGrid
    datum: float | None = None  # the elevation of its time zero, where that is known
    v0: float | None = None  # of the shifts to that datum

    @classmethod
    def of(cls, values: Doubles, time: Axis, grid: BinGrid) -> "VelocityCube":
        """From an array whose last axis is time."""
        return cls(ArrayDataset(Header("vel=", {}), values), time, grid)

    def at(self, points: Points, times: Doubles) -> Doubles:
        """[point, time], by linear interpolation. The points lie on the map."""
        local = self.grid.local(points)
        values = np.zeros((len(points), len(times)))
        for row, y_weight in _neighbours(local.imag, self.grid.y):
            for column, x_weight in _neighbours(local.real, self.grid.x):
                numbers, place = np.unique(row * self.grid.x.n + column, return_inverse=True)
                values += (x_weight * y_weight)[:, None] * self._traces(numbers, times)[place]
        return values

    def typical(self, times: Doubles) -> Doubles:
        """The median over the cube at these times."""
        numbers = np.unique(np.linspace(0, self.grid.count - 1, _TYPICAL_TRACES).astype(np.intp))
        return np.asarray(np.median(self._traces(numbers, times), axis=0))

    def checked_range(self) -> tuple[float, float]:
        """The lowest and the highest velocity, from one pass over all."""
        lowest, highest = math.inf, 0.0
        step = max(CHUNK_SAMPLES // self.time.n, 1)
        for first in range(0, self.grid.count, step):
            values = self.dataset.rows(np.arange(first, min(first + step, self.grid.count)))
            is_wrong = ~(np.isfinite(values) & (values > 0))
            if is_wrong.any():
                trace, sample = np.argwhere(is_wrong)[0]
                raise InputError(
                    f"{self.dataset.header.name} holds {values[trace, sample]:g} at {self.time.values[sample]:g} s "
                    f"on trace {first + trace + 1}; velocities must be positive and finite"
                )
            lowest, highest = min(lowest, float(values.min())), max(highest, float(values.max()))
        return lowest, highest

    def on_datum(self, datum: float | None, v0: float) -> "VelocityCube":
        """Moved in time, as the traces are."""
        if datum is None or self.datum is None:
            return self
        delay = 2 * (datum - self.datum) / v0
        return replace(self, time=replace(self.time, origin=self.time.origin + delay), datum=datum)

    def check_covers(self, image: BinGrid, name: str) -> None:
        """Refuse a cube that lies elsewhere, and warn of one that misses a part of the image."""
        if self.grid.count == 1:
            return
        local = self.grid.local(image.on_map(image.centres(np.arange(image.count))))
        is_inside = np.ones(image.count, bool)
        for values, axis in ((local.real, self.grid.x), (local.imag, self.grid.y)):
            position = (values - axis.origin) / axis.step
            is_inside &= (position >= -1) & (position <= axis.n)
        if not is_inside.any():
            theirs, ours = (each.on_map(each.corners[0]) for each in (self.grid, image))
            raise InputError(
                f"{name} misses the image: it starts at x={theirs.real:.10g} y={theirs.imag:.10g} on the map, and the "
                f"image at x={ours.real:.10g} y={ours.imag:.10g}; check its origin, its steps and their unit"
            )
        outside = 1 - float(is_inside.mean())
        if outside > _MOST_OUTSIDE:
            warn(f"{outside:.0%} of the image's bins lie beside {name}, and get the velocities of its edge")

    def _traces(self, numbers: Indices, times: Doubles) -> Doubles:
        rows = self.dataset.rows(numbers).astype(np.float64)
        (before, before_weight), (after, after_weight) = _neighbours(times, self.time)
        return np.asarray(rows[:, before] * before_weight + rows[:, after] * after_weight)


def given_velocity(vel: object, survey: AreaSurvey, image: BinGrid) -> VelocityCube:
    """`vel` is a dataset, a number, or an array on the data's time axis and the image's bins."""
    time = survey.recording.time
    if hasattr(vel, "header"):
        cube = _from_file(cast(Dataset, vel), time, survey.recording.unit)
    else:
        cube = _from_array(vel, time, image)
    cube.check_covers(image, cube.dataset.header.name)
    return cube


def _neighbours(values: Doubles, axis: Axis) -> list[tuple[Indices, Doubles]]:
    """The points of an axis before and after each value, with their weights."""
    position = np.clip((values - axis.origin) / axis.step, 0, axis.n - 1)
    before = position.astype(np.intp)
    share = position - before
    return [(before, 1 - share), (np.minimum(before + 1, axis.n - 1), share)]


def _one_place() -> BinGrid:
    return BinGrid.counted_from_one(Axis(1), Axis(1), 0.0)


def _from_array(given: object, time: Axis, image: BinGrid) -> VelocityCube:
    try:
        values = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        raise InputError("vel= must be a number or an array of numbers") from None
    of_cube = image.y.n, image.x.n, time.n
    if values.shape not in ((), (time.n,), of_cube):
        raise InputError(f"vel= has the shape {values.shape}; give a number, ({time.n},) or {of_cube}")
    values = np.ascontiguousarray(values)
    return VelocityCube.of(values, replace(time, n=values.shape[-1]), image if values.ndim == 3 else _one_place())


def _from_file(dataset: Dataset, record: Axis, unit: str) -> VelocityCube:
    header = dataset.header
    name = header.name
    refuse_turned_cube(header)
    if math.prod(header.shape[3:]) > 1:
        raise InputError(f"{name} has four or more axes; give a function of time or a cube, or attributes as attr=")
    if header.axis(1).is_depth:
        raise InputError(f"the first axis of {name} is depth; give RMS velocities against time")
    time = header.time_axis()
    misses_record = time.origin > record.last or time.last < record.origin
    if time.n > 1 and (time.step < 0 or misses_record or time.last > _LONGEST * record.last):
        raise InputError(f"the times of {name} ({time}) do not fit the record ({record}); if they are ms, add unit1=ms")
    datum, v0 = (header.number(key) if header.text(key) else None for key in ("crs_datum", "crs_v0"))
    return VelocityCube(dataset, time, _grid_of(header, unit), datum, v0)


def _grid_of(header: Header, unit: str) -> BinGrid:
    """A cube that records no rotation has the map's x and y as its axes."""
    lateral = header.shape[1:3]
    if max(lateral) == 1:
        return _one_place()
    if is_cube(header):
        recorded = BinGrid.recorded_in(header)
        x, y, rotation = recorded.x, recorded.y, recorded.rotation
    elif min(lateral) == 1:
        raise InputError(
            f"{header.name} is a section, which has no place on the map; give a function of time or a cube"
        )
    else:
        x, y, rotation = header.axis(2), header.axis(3), header.number("crs_rotation", 0.0)
    return BinGrid.counted_from_one(in_unit(x, unit), in_unit(y, unit), rotation)
