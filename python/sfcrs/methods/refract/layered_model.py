"""The model that first arrivals are fitted with: a weathered layer with a sharp base, over a smooth medium."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis
from sfcrs.geometry.profiles import Profile
from sfcrs.methods.common.least_squares import Sparse

# The grid along the line. A finer one resolves more, and costs time and memory.
_FEWEST_COLUMNS = 100  # of the mesh, so that a short spread has rays of all angles
_MOST_STEPS = 200  # between stations, in the longest offset. Closer stations share their knots
_KNOT_STEPS = 4  # steps between stations from one knot of the medium to the next. Shorter changes belong to the layer
_FEWEST_KNOTS = 16  # so that the medium of a short spread can still change along it
_LAYER_KNOT_STEPS = 8  # steps from one knot of the layer's velocity to the next. Only the nearest traces measure that
_SAME_STATION = 0.1  # of the mean gap between receivers: closer ones are two plantings of one station

# The grid in depth.
_FIRST_LEVEL = 0.25  # the first step, in columns. It is short because the velocity changes fastest at the top
_GROWTH = 1.13  # from one step to the next, since resolution falls with depth
_DEEPEST = 0.45  # of the longest offset: where rays turn in a velocity that rises tenfold
_FEWEST_LEVEL_STEPS = 4  # so that the priors can measure a bend in depth
_REFERENCE_SMOOTHING = 6.0  # steps between stations: more than those between the medium's knots
_BLUR = 3.0  # levels over which the base is spread when it becomes part of the medium, whose priors allow no jump


def linear_basis(knots: Doubles, positions: Doubles) -> Sparse:
    """[position, knot]: linear interpolation, which keeps its edge values beyond the knots."""
    place = np.interp(positions, knots, np.arange(len(knots)))
    before = np.minimum(place.astype(np.intp), len(knots) - 2)
    values = np.column_stack([before + 1 - place, place - before])
    columns = before[:, None] + np.arange(2)
    return Sparse((values.ravel(), columns.ravel(), 2 * np.arange(len(place) + 1)), (len(place), len(knots)))


@dataclass(frozen=True)
class ModelLayout:
    """Where the unknowns of a model lie. Depths are counted down from the datum."""

    ground: Profile  # its depth
    stations: Axis  # the knots of the layer's thickness, about one for each receiver
    layer_knots: Doubles  # the knots of the layer's velocity
    knots: Doubles  # the knots of the medium along the line
    levels: Doubles  # the knots of the medium in depth below `reference`
    reference: Profile  # a smooth surface near the base of the layer
    columns: Axis  # of the mesh in which rays are traced
    has_layer: bool = True

    @classmethod
    def for_line(cls, ground: Profile, receivers: Doubles, longest: float, thickness: float) -> "ModelLayout":
        """From the receivers' positions in their order, the longest offset, and the mean thickness of the layer."""
        stations = _station_axis(ground, receivers, longest)
        start, end = stations.origin, stations.last
        steps = stations.n - 1
        columns_per_step = 2 ** max(math.ceil(math.log2(_FEWEST_COLUMNS / steps)), 0)
        columns = Axis(columns_per_step * steps + 1, start, stations.step / columns_per_step)

        first_step = _FIRST_LEVEL * columns.step * min(columns_per_step, 2)
        medium_steps = max(math.ceil(steps / _KNOT_STEPS), min(_FEWEST_KNOTS, steps))
        smooth_ground = gaussian_filter1d(ground.at(stations.values), _REFERENCE_SMOOTHING, mode="nearest")
        return cls(
            ground=ground,
            stations=stations,
            layer_knots=np.linspace(start, end, math.ceil(steps / _LAYER_KNOT_STEPS) + 1),
            knots=np.linspace(start, end, medium_steps + 1),
            levels=_levels(first_step, longest),
            reference=Profile(stations.values, smooth_ground + thickness),
            columns=columns,
        )

    def medium_basis(self, x: Doubles, z: Doubles) -> Sparse:
        """[point, knot]: the bilinear interpolation of the medium. Above the reference it keeps its top values."""
        along = linear_basis(self.knots, x)
        down = linear_basis(self.levels, z - self.reference.at(x))
        values = along.data.reshape(-1, 2, 1) * down.data.reshape(-1, 1, 2)
        index = along.indices.reshape(-1, 2, 1) * len(self.levels) + down.indices.reshape(-1, 1, 2)
        shape = len(x), len(self.knots) * len(self.levels)
        return Sparse((values.ravel(), index.ravel(), 4 * np.arange(len(x) + 1)), shape)


def _station_axis(ground: Profile, receivers: Doubles, longest: float) -> Axis:
    """Even steps over the whole line, on which evenly spaced receivers stand exactly."""
    gaps = np.diff(receivers)
    spacing = float(np.median(gaps[gaps > _SAME_STATION * gaps.mean()]))
    step = spacing * math.ceil(longest / (_MOST_STEPS * spacing))
    start, end = float(ground.x[0]), float(ground.x[-1])
    middle_receiver = float(receivers[len(receivers) // 2])
    start -= (start - middle_receiver) % step
    steps = max(math.ceil((end - start) / step - 1e-6), 2)
    return Axis(steps + 1, start, step)


def _levels(first_step: float, longest: float) -> Doubles:
    """Depths from 0 whose steps grow as a geometric series, down to the deepest rays of the longest offset."""
    steps = math.ceil(math.log(1 + (_GROWTH - 1) * _DEEPEST * longest / first_step, _GROWTH))
    number = np.arange(max(steps, _FEWEST_LEVEL_STEPS) + 1)
    return np.asarray(first_step * (_GROWTH**number - 1) / (_GROWTH - 1))


@dataclass(frozen=True)
class LayeredModel:
    """The values of the unknowns. Slownesses are held as logarithms, so that they stay positive."""

    layout: ModelLayout
    thickness: Doubles  # of the layer, at `layout.stations`
    layer: Doubles  # the logarithm of its slowness, at `layout.layer_knots`
    medium: Doubles  # [knot, level]: the logarithm of the medium's slowness
    triggers: Doubles  # of each shot: the seconds by which its records are late

    @property
    def unknowns(self) -> Doubles:
        """All values as one vector, in the order of the fields."""
        return np.concatenate([self.thickness, self.layer, self.medium.ravel(), self.triggers])

    def with_unknowns(self, values: Doubles) -> "LayeredModel":
        ends = np.cumsum([self.thickness.size, self.layer.size, self.medium.size])
        thickness, layer, medium, triggers = np.split(values, ends)
        thickness = np.maximum(thickness, 0) if self.layout.has_layer else np.zeros_like(thickness)
        medium = medium.reshape(self.medium.shape)
        return replace(self, thickness=thickness, layer=layer, medium=medium, triggers=triggers)

    def thickness_at(self, x: Doubles) -> Doubles:
        return np.asarray(np.interp(x, self.layout.stations.values, self.thickness))

    def base_at(self, x: Doubles) -> Doubles:
        return self.layout.ground.at(x) + self.thickness_at(x)

    def layer_slowness(self, x: Doubles) -> Doubles:
        return np.asarray(np.exp(np.interp(x, self.layout.layer_knots, self.layer)))

    def without_layer(self) -> "LayeredModel":
        """The same earth as one smooth medium, with knots on and between the stations. Its base is then blurred."""
        stations, levels = self.layout.stations, self.layout.levels
        x = np.linspace(stations.origin, stations.last, 2 * stations.n - 1)
        layout = replace(self.layout, knots=x, reference=self.layout.ground, has_layer=False)
        cell = np.gradient(levels)
        in_layer = np.clip(0.5 + (self.thickness_at(x)[:, None] - levels) / (_BLUR * cell), 0, 1)
        medium = self.medium_slowness(x[:, None], layout.ground.at(x)[:, None] + levels)
        slowness = in_layer * self.layer_slowness(x)[:, None] + (1 - in_layer) * medium
        return replace(self, layout=layout, thickness=np.zeros_like(self.thickness), medium=np.log(slowness))

    def medium_slowness(self, x: Doubles, z: Doubles) -> Doubles:
        x, z = np.broadcast_arrays(x, z)
        slowness = self.layout.medium_basis(x.ravel(), z.ravel()) @ np.exp(self.medium.ravel())
        return np.asarray(slowness).reshape(z.shape)
