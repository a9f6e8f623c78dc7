"""Tables of first-arrival times from the surface, by the fast marching of scikit-fmm.

A table holds the mean slowness: the time over the straight distance. Marching is least exact around the source, and
errs there alike in any medium. So the time is divided by the distance as the same march finds it in unit velocity.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.ndimage
import skfmm

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.axis import Axis, Table
from sfcrs.geometry.profiles import Profile

_START = 1.5  # cells: the radius of the circle from which the front starts
_ABOVE = 3  # cells above the source


def smoothed_slowness(model: Table, radius: float) -> Table:
    """With a Gaussian of that standard deviation. Its edges go on with their slopes, so a gradient stays one."""
    values = 1 / model.values
    for axis, along in ((0, model.second), (1, model.first)):
        sigma = radius / abs(along.step)
        if sigma > 0.3 and along.n > 2:
            margin = min(math.ceil(4 * sigma), along.n - 1)
            widths = [(margin, margin) if k == axis else (0, 0) for k in (0, 1)]
            padded = np.maximum(np.pad(values, widths, "reflect", reflect_type="odd"), 0.5 * values.min())
            smooth = scipy.ndimage.gaussian_filter1d(padded, min(sigma, along.n), axis, mode="nearest")
            values = smooth.take(np.arange(along.n) + margin, axis)
    return Table(values, model.first, model.second)


@dataclass(frozen=True)
class Marcher:
    """In the line's own units, with depths counted from the image's datum."""

    slowness: Table
    ground: Profile  # the depth of the surface
    knots: Doubles  # the depths of a table
    cell: float
    reach: int  # cells to either side of a source

    def tables(self, sources: Doubles) -> Singles:
        """[source, distance, knot]."""
        below = math.ceil(max(self.knots[-1] - self.ground.values.min(), 0) / self.cell) + 2
        across, down = (
            self.cell * np.arange(-self.reach, self.reach + 1),
            Axis(_ABOVE + below + 1, -_ABOVE * self.cell, self.cell),
        )
        front = np.hypot(across[:, None], down.values) / self.cell - _START
        distance = _START + np.where(front > 0, skfmm.travel_time(front, np.ones_like(front)), 0)
        tables = np.empty((len(sources), len(across), len(self.knots)), np.float32)
        for table, x, z in zip(tables, sources, self.ground.at(sources), strict=True):
            slowness = np.ascontiguousarray(self.slowness.at(z + down.values, x + across))
            at_source = slowness[self.reach, _ABOVE]
            time = _START + np.where(front > 0, skfmm.travel_time(front, at_source / slowness), 0)
            mean = Table(at_source * time / distance, down, Axis(len(across)))
            table[:] = mean.at(self.knots - z, np.arange(len(across), dtype=np.float64))
        return tables
