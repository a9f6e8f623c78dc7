"""A channel and a fault, as the facets that they make of the planes of a 3-D survey.

Points are x + iy along the grid's axes, from the centre of its first bin.
"""

import math
from dataclasses import replace

import numpy as np

from sfcrs.core.arrays import Doubles, Points
from sfcrs.core.errors import InputError
from sfcrs.geometry.area.bin_grid import BinGrid
from sfcrs.modelling.bodies import DippingPlane
from sfcrs.modelling.facets import Facet
from sfcrs.modelling.survey_parameters import SurveyParameters
from sfcrs.modelling.wavelet import WAVELET_REACH

# Points of an edge in a wavelength. With fewer than 6, a steep flank would be aliased below three times the peak
# frequency, where the Ricker wavelet's spectrum ends.
_EDGE_POINTS = 8
_MOST_POINTS = 20_000  # of an edge; beyond this, a length or a frequency is wrong


class Structure:
    """An outline is closed so far out that the waves from there come after the end of the record."""

    def __init__(self, given: SurveyParameters, grid: BinGrid, lowest_ground: float) -> None:
        """`lowest_ground` is a depth."""
        self._given, self._lowest_ground = given, lowest_ground
        self._rotation = grid.rotation
        self._first_corner = -0.5 * complex(grid.x.step, grid.y.step)
        self._size = complex(grid.x.n * grid.x.step, grid.y.n * grid.y.step)
        self._step = given.v / given.freq / _EDGE_POINTS

    def faulted(self, plane: DippingPlane) -> list[Facet]:
        """The plane's part in the footwall, and the one in the hanging wall."""
        return self._facets(plane, is_channel=False)

    def channel(self, depth: float) -> list[Facet]:
        """It has two parts if the fault cuts it."""
        return self._facets(DippingPlane(depth, 0.0, 0.0, self._given.channelamp), is_channel=True)

    def _facets(self, plane: DippingPlane, is_channel: bool) -> list[Facet]:
        shape = self._banks if is_channel else self._rectangle
        throw = self._given.faultthrow
        if throw is None:
            return [Facet(plane, plane.below(shape(self._margin(plane))))]
        facets = []
        for side, part in ((-1, plane), (1, replace(plane, depth=plane.depth + throw))):
            outline = self._cut(part.below(shape(self._margin(part))), side)
            if len(outline):
                facets.append(Facet(part, outline))
        return facets

    def _margin(self, plane: DippingPlane) -> float:
        """The distance from the grid beyond which no point of the plane scatters into the record."""
        given = self._given
        reach = 0.5 * given.v * (given.nt * given.dt + WAVELET_REACH / given.freq)
        clearance = plane.below(self._rectangle(reach))[:, 2].min() - self._lowest_ground
        clearance = min(max(clearance, 0.0), reach)
        return math.sqrt(reach**2 - clearance**2) + self._step

    def _rectangle(self, margin: float) -> Points:
        low = self._first_corner - margin * (1 + 1j)
        size = self._size + 2 * margin * (1 + 1j)
        return np.array([low, low + size.real, low + size, low + 1j * size.imag])

    def _banks(self, margin: float) -> Points:
        """Along one bank of the channel, and back along the other. Its middle is y = channely + meander·sin(k·x)."""
        given = self._given
        wavenumber, half_width = 2 * math.pi / given.meanderlength, 0.5 * given.channelwidth
        sharpest_bend = abs(given.meander) * wavenumber**2  # a curvature
        if half_width * sharpest_bend > 1:
            raise InputError(
                f"the bends of the channel have a radius of {1 / sharpest_bend:.3g}, less than half of its width; "
                "raise meanderlength=, or lower meander= or channelwidth="
            )
        first, last = self._rectangle(margin + half_width)[:2].real
        longest_bank = max(math.hypot(1, given.meander * wavenumber), 1 + half_width * sharpest_bend)  # per unit of x
        x = np.linspace(first, last, self._count((last - first) * longest_bank))
        middle_of_grid = self._first_corner.imag + 0.5 * self._size.imag
        axis = middle_of_grid if given.channely is None else given.channely
        middle = x + 1j * (axis + given.meander * np.sin(wavenumber * x))
        tangent = 1 + 1j * given.meander * wavenumber * np.cos(wavenumber * x)
        to_bank = 1j * half_width * tangent / np.abs(tangent)
        return np.concatenate([middle - to_bank, (middle + to_bank)[::-1]])

    def _cut(self, outline: Doubles, side: int) -> Doubles:
        """The part of an outline in the hanging wall (1) or in the footwall (-1), closed along the fault."""
        distance = side * self._from_fault(outline)
        is_kept = distance > 0
        points, is_exit = [], []
        for k, point in enumerate(outline):
            following = (k + 1) % len(outline)
            if is_kept[k]:
                points.append(point)
                is_exit.append(False)
            if is_kept[k] != is_kept[following]:
                fraction = distance[k] / (distance[k] - distance[following])
                points.append(point + fraction * (outline[following] - point))
                is_exit.append(is_kept[k])
        pieces = [np.empty((0, 3))]
        for point, following_point, follows_fault in zip(points, points[1:] + points[:1], is_exit, strict=True):
            count = self._count(float(np.linalg.norm(following_point - point))) if follows_fault else 1
            pieces.append(np.linspace(point, following_point, count, endpoint=False))
        return np.concatenate(pieces)

    def _from_fault(self, points: Doubles) -> Doubles:
        """The distance, which is positive in the hanging wall."""
        given = self._given
        middle = self._first_corner + 0.5 * self._size
        x = middle.real if given.faultx is None else given.faultx
        y = middle.imag if given.faulty is None else given.faulty
        fault = DippingPlane(0.0, math.radians(given.faultdip), math.radians(given.faultazimuth - self._rotation), 0.0)
        return np.asarray((points - (x, y, 0.0)) @ fault.up)

    def _count(self, length: float) -> int:
        """Of the points along an edge."""
        if length > _MOST_POINTS * self._step:
            raise InputError(
                "the edges of this fault or channel are too many wavelengths long; check v=, freq= and nt="
            )
        return math.ceil(length / self._step) + 1
