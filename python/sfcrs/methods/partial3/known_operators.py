"""The attribute file of a survey, as the operators of columns."""

import numpy as np

from sfcrs.attributes.cube_attribute_file import CubeAttributeFile
from sfcrs.attributes.cube_attributes import CUBE_COHERENCE, HXX, HXY, HYY, PX, PY, XXX, XXY, XYY
from sfcrs.core.arrays import Doubles, Indices, Points
from sfcrs.core.errors import InputError
from sfcrs.geometry.area.area_survey import AreaSurvey
from sfcrs.kernels.supergathers.arrivals import Columns
from sfcrs.kernels.traveltime.area import AreaOperator, polynomial
from sfcrs.methods.common.noise import BELIEVED, DOUBTED
from sfcrs.methods.common.weighing import ramp
from sfcrs.methods.partial3.partial_space import PartialSpace
from sfcrs.runtime.panels import unit_free

BINS_AT_A_TIME = 64  # of the file, in memory

# Added to every rank, in the coherence of noise. Without it, the operators that fit the noise best would prevail.
_LEAST_RANK = 0.25


class KnownOperators:
    """The survey's cells must have the rotation of the file's bins."""

    def __init__(self, attr: CubeAttributeFile, survey: AreaSurvey, space: PartialSpace) -> None:
        self._attr, self._survey, self._space = attr, survey, space

    def check_covers(self, midpoint: Points) -> None:
        """Refuse outputs within the survey, at these midpoints in cells, that the file's operators do not reach."""
        survey, attr = self._survey, self._attr
        x = np.clip(midpoint.real, 0, survey.columns.n - 1) + 1j * np.clip(midpoint.imag, 0, survey.rows.n - 1)
        apart = (x - self._centres(self._nearest(x))) * survey.columns.step
        reach = 1.01 * max(attr.grid.x.step, attr.grid.y.step, *(attr.apm or self._space.apm).values)
        if max(np.abs(apart.real).max(), np.abs(apart.imag).max()) > reach:
            raise InputError(
                f"the bins of {attr.header.name} ({attr.grid}) do not cover the midpoints of the output; "
                "is it of another survey? If not, narrow the output"
            )

    def check_overlaps(self) -> None:
        """Refuse a file that lies elsewhere on the map."""
        cells, corners = self._survey.cells, self._centres(np.array([0, self._attr.grid.count - 1]))
        for own, theirs in ((cells.x, corners.real), (cells.y, corners.imag)):
            if theirs.max() < own.start - 1 or theirs.min() > own.stop:
                name = self._attr.header.name
                raise InputError(f"{name} belongs to a survey elsewhere on the map; run sfcrszo3 on these data")

    def at(self, x: Points) -> Columns:
        """The columns at these places."""
        space, time = self._space, self._space.time
        count, padded = len(time.nodes), len(space.nodes.stride)
        bins = self._nearest(x * space.cells_in_a_step)
        samples = np.minimum(time.nodes, time.axis.n - 1)
        terms = np.full((len(x), len(AreaOperator._fields), padded), np.nan, np.float32)
        coherence = np.zeros((len(x), padded))
        for first in range(0, len(x), BINS_AT_A_TIME):
            part = slice(first, first + BINS_AT_A_TIME)
            planes = self._attr.planes(bins[part])[..., samples].astype(np.float64)
            terms[part, :, :count] = self._polynomials(planes)
            coherence[part, :count] = np.clip(planes[CUBE_COHERENCE], 0, 1)

        noise = np.pad(self._attr.noise_coherence(time.node_times * time.axis.step), (0, padded - count), mode="edge")
        over_noise = coherence / np.maximum(noise, 1e-9)
        return Columns(
            x=x,
            origin=self._centres(bins) / space.cells_in_a_step,
            polynomial=terms,
            rank=unit_free(coherence + _LEAST_RANK * np.maximum(noise, 1e-9)),
            belief=unit_free(ramp(over_noise, DOUBTED, BELIEVED)),
        )

    def _polynomials(self, planes: Doubles) -> Doubles:
        """[column, term, node], in columns and samples. They are NaN at the times that were not searched."""
        space = self._space
        to_slope = space.step / space.time.axis.step
        to_curvature = to_slope * space.step
        operators = AreaOperator(
            time=np.broadcast_to(space.time.node_times, planes.shape[1:]),  # type: ignore[arg-type]
            p=to_slope * planes[PX],
            p_y=to_slope * planes[PY],
            X=to_curvature * 0.5 * (planes[XXX] + planes[XYY]),
            X_cos=to_curvature * 0.5 * (planes[XXX] - planes[XYY]),
            X_sin=to_curvature * planes[XXY],
            H=to_curvature * 0.5 * (planes[HXX] + planes[HYY]),
            H_cos=to_curvature * 0.5 * (planes[HXX] - planes[HYY]),
            H_sin=to_curvature * planes[HXY],
        )
        terms = np.where(operators.H > 0, polynomial(operators), np.nan)
        return np.asarray(terms.swapaxes(0, 1))

    def _nearest(self, in_cells: Points) -> Indices:
        """The numbers of the file's nearest bins."""
        survey, grid = self._survey, self._attr.grid
        numbers = []
        for places, cells, bins in ((in_cells.real, survey.columns, grid.x), (in_cells.imag, survey.rows, grid.y)):
            steps = (cells.origin - bins.origin + cells.step * places) / bins.step
            numbers.append(np.clip(np.floor(steps + 0.5001), 0, bins.n - 1).astype(np.intp))  # past a tie's rounding
        return np.asarray(numbers[1] * grid.x.n + numbers[0])

    def _centres(self, bins: Indices) -> Points:
        return self._survey.in_cells(self._attr.grid.centres(bins))
