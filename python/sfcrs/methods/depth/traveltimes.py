"""Tables of first-arrival times from the stations, by factored fast marching.

A table holds the mean slowness: the time over the straight distance. That is the factor which the march solves for,
and unlike the time it is smooth at the source.
"""

import math
from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.axis import Axis, Table
from sfcrs.geometry.profiles import Profile
from sfcrs.kernels.traveltime.eikonal import March, march_from, new_march
from sfcrs.runtime.threads import Threads

_ABOVE = 3  # cells that a table reaches above its source, for the knots next to the ground
_BELL_REACH = 4  # standard deviations, beyond which a Gaussian has under 0.01% of its weight
_LEAST_SMOOTHING = 0.3  # samples: a narrower Gaussian gives the neighbours under 0.4% of the weight


def smoothed_slowness(model: Table, radius: float) -> Table:
    """1/v, smoothed by a Gaussian whose standard deviation is `radius`.

    Beyond its edges the slowness continues with its slope, so that smoothing does not bend a gradient there.
    """
    values = 1 / model.values
    for axis, along in ((0, model.second), (1, model.first)):
        sigma = radius / abs(along.step)
        if sigma <= _LEAST_SMOOTHING or along.n <= 2:
            continue
        margin = min(math.ceil(_BELL_REACH * sigma), along.n - 1)
        widths = [(0, 0), (0, 0)]
        widths[axis] = (margin, margin)
        padded = np.pad(values, widths, "reflect", reflect_type="odd")
        padded = np.maximum(padded, 0.5 * values.min())  # a steep slope must not take it to zero
        smooth = np.apply_along_axis(_blurred, axis, padded, _bell(min(sigma, along.n)))
        values = smooth.take(np.arange(along.n) + margin, axis)
    return Table(values, model.first, model.second)


def _bell(sigma: float) -> Doubles:
    half = round(_BELL_REACH * sigma)
    bell = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2)
    return np.asarray(bell / bell.sum())


def _blurred(row: Doubles, bell: Doubles) -> Doubles:
    """Its end values are continued. scipy.ndimage has this filter, but takes far longer to import than this to run."""
    half = len(bell) // 2
    places = np.arange(-half, len(row) + half)
    return np.convolve(row.take(places, mode="clip"), bell, mode="valid")


@dataclass(frozen=True)
class Marcher:
    """Makes traveltime tables. All is in the line's own units, with depths counted from the image's datum."""

    slowness: Table
    ground: Profile  # the depth of the surface
    knots: Doubles  # the depths of a table
    cell: float
    reach: int  # cells to either side of a source
    replaced: Doubles | None = None  # [place, (x, thickness, velocity)] of the layer that statics have replaced

    def tables(self, sources: Doubles, burial: Doubles, threads: Threads) -> Singles:
        """[source, distance, knot], for sources at these positions and so far below the ground."""
        below = math.ceil(max(self.knots[-1] - self.ground.values.min(), 0) / self.cell) + 2
        across = Axis(2 * self.reach + 1, -self.reach * self.cell, self.cell)
        down = Axis(_ABOVE + below + 1, -_ABOVE * self.cell, self.cell)
        tables = np.empty((len(sources), across.n, len(self.knots)), np.float32)
        depths = self.ground.at(sources) + burial

        def march(first: int, end: int, scratch: March) -> None:
            for k in range(first, end):
                slowness = self.slowness.at(depths[k] + down.values, sources[k] + across.values)
                march_from(np.ascontiguousarray(slowness), self.reach, _ABOVE, scratch)
                mean = scratch.mean_slowness
                if self.replaced is not None:
                    x, thicknesses, velocities = self.replaced.T
                    thickness = max(np.interp(sources[k], x, thicknesses) - burial[k], 0)  # below the source
                    layer = 1 / np.interp(sources[k], x, velocities)
                    mean = _through_layer(mean, across, down, thickness, layer, rock=slowness[self.reach, _ABOVE])
                tables[k] = Table(mean, down, across).along_first(self.knots - depths[k])

        threads.each(range(len(sources)), march, lambda: (new_march(across.n, down.n),))
        return tables


def _through_layer(mean: Doubles, across: Axis, down: Axis, thickness: float, layer: float, rock: float) -> Doubles:
    """The mean slowness, with the delay that statics leave on a slanted ray.

    They take out h·(s₁ - s₂) for a layer of slowness s₁ that is replaced by s₂. But a ray with the horizontal slowness
    p was delayed by h·(√(s₁² - p²) - √(s₂² - p²)), which is more. Without that, far offsets are imaged too deep.
    """
    distance = np.maximum(np.hypot(across.values[:, None], down.values), 1e-6 * down.step)
    time = mean * distance
    p = np.minimum(np.abs(np.gradient(time, across.step, axis=0)), min(layer, rock))
    delay_per_depth = np.sqrt(layer**2 - p**2) - np.sqrt(rock**2 - p**2) - (layer - rock)
    crossed = np.clip(down.values, 0, thickness)
    return np.asarray(mean + crossed * delay_per_depth / distance)
