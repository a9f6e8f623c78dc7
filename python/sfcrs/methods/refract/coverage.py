"""Where the rays of the refraction tomography pass, and so where its model can be trusted."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis
from sfcrs.methods.refract.fitting import Fitted

_WELL_COVERED = 3.0  # rays through a cell that give a coverage of 1 - 1/e = 0.63
_REACHED = 0.3  # the coverage at which the rays end: that of about one ray
_MOST_RAYS = 0.9  # of their length. The rest belongs to the longest offsets, whose picks are the least sure
_LONGEST_CROSSING = 4  # times a cell's height: a ray leaves a flat cell before it has run its whole width
_BLUR = 0.7  # levels. Shortest paths gather on single levels, which would stripe the coverage


def coverage_grid(fitted: Fitted, x: Axis, depth: Axis) -> Doubles:
    """[x, depth], from 0 where no ray passes toward 1. The layer counts as covered wherever rays run below it."""
    layout = fitted.model.layout
    along, down = np.meshgrid(x.values, depth.values, indexing="ij")
    coverage = layout.medium_basis(along.ravel(), down.ravel()) @ _coverage_of_knots(fitted).ravel()
    is_inside = (down >= layout.ground.at(along)) & (down <= layout.reference.at(along) + layout.levels[-1])
    return np.asarray(coverage.reshape(down.shape) * is_inside)


def depths_of_rays(fitted: Fitted, x: Doubles) -> tuple[Doubles, Doubles]:
    """At these positions: the depth down to which most rays pass, and that down to which any do."""
    layout = fitted.model.layout
    is_reached = _coverage_of_knots(fitted) > _REACHED
    deepest = np.max(np.where(is_reached, layout.levels, 0), axis=1)
    deepest = gaussian_filter1d(maximum_filter1d(deepest, 3), 1, mode="nearest")  # closes gaps of one knot
    deepest = np.interp(x, layout.knots, deepest)

    length_above = np.cumsum(fitted.lengths.sum(axis=0))
    most = np.interp(_MOST_RAYS * length_above[-1], length_above, layout.levels)
    reference = layout.reference.at(x)
    return reference + np.minimum(deepest, most), reference + deepest


def _coverage_of_knots(fitted: Fitted) -> Doubles:
    """[knot, level]: 1 - exp(-rays / _WELL_COVERED)."""
    layout = fitted.model.layout
    cell_width = layout.knots[1] - layout.knots[0]
    length_of_one_ray = np.minimum(cell_width, _LONGEST_CROSSING * np.gradient(layout.levels))
    rays = gaussian_filter1d(fitted.lengths / length_of_one_ray, _BLUR, axis=1, mode="nearest")
    return np.asarray(-np.expm1(-rays / _WELL_COVERED))
