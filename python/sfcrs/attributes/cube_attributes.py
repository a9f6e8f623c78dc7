"""The attribute file of a 3-D survey: n1 time, n2 and n3 the grid's axes, and n4 the attribute.

With the distance in midpoint m and the half-offset h as vectors along the grid's axes, its planes give the operator

    t² = (t0 + p·m)² + t0·(mᵀ X m + hᵀ H h)

p is in seconds per length, and the symmetric matrices X and H are in seconds per length squared.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Floats
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Product
from sfcrs.core.header import Header
from sfcrs.geometry.area.bin_grid import BinGrid, is_cube

CUBE_FORMAT = 4  # of crs_format; the versions below it are those of lines
CUBE_PLANES = ("px", "py", "Xxx", "Xxy", "Xyy", "Hxx", "Hxy", "Hyy", "coherence")
PX, PY, XXX, XXY, XYY, HXX, HXY, HYY, CUBE_COHERENCE = range(len(CUBE_PLANES))


class NmoEllipse(NamedTuple):
    fast: Floats
    slow: Floats
    azimuth: Floats  # of the fast velocity: 0 to 180 degrees, anticlockwise from the map's x axis


def cube_attribute_product(time: Axis, grid: BinGrid, keys: Mapping[str, object]) -> Product:
    """An attribute file to be written."""
    described = {"crs_format": CUBE_FORMAT, "crs_planes": ",".join(CUBE_PLANES)}
    axes = (time, grid.x, grid.y, Axis(len(CUBE_PLANES), label="Attribute"))
    return Product(axes, {**keys, **grid.keys, **described}, plane_axes=1)


def is_cube_attribute_file(header: Header) -> bool:
    """A plane that was cut out of an attribute file keeps its keys, but is a plain cube."""
    return is_cube(header) and header.text("crs_format") == str(CUBE_FORMAT) and header.shape[3] == len(CUBE_PLANES)


def dip_of(planes: Floats, v0: float) -> Floats:
    """The angle between the normal ray and the vertical, in degrees, from |p| = 2 sin(dip) / v0."""
    sine = 0.5 * v0 * np.hypot(planes[PX], planes[PY])
    return np.asarray(np.degrees(np.arcsin(np.minimum(sine, 1))))


def dip_azimuth_of(planes: Floats, rotation: float) -> Floats:
    """The direction in which time grows: 0 to 360 degrees, anticlockwise from the map's x axis."""
    return np.asarray((np.degrees(np.arctan2(planes[PY], planes[PX])) + rotation) % 360)


def nmo_ellipse_of(planes: Floats, time: Doubles, rotation: float) -> NmoEllipse:
    """From v² = 4 / (t0·eᵀ H e) along a direction e. The velocities are zero where the planes or the time are."""
    mean = 0.5 * (planes[HXX] + planes[HYY])
    half_difference = 0.5 * (planes[HXX] - planes[HYY])
    swing = np.hypot(half_difference, planes[HXY])

    def velocity(curvature: Floats) -> Floats:
        squared = np.divide(4, time * curvature, out=np.zeros(curvature.shape), where=time * curvature > 0)
        return np.asarray(np.sqrt(squared))

    of_slow = 0.5 * np.degrees(np.arctan2(planes[HXY], half_difference))
    return NmoEllipse(velocity(mean - swing), velocity(mean + swing), (of_slow + 90 + rotation) % 180)
