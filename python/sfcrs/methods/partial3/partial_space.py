"""Where the partial stacks of a survey are made: columns, nodes, offset bins and apertures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from sfcrs.attributes.apertures import (
    FRESNEL_SHARE,
    STRETCH_LIMIT,
    Aperture,
    as_parameters,
    default_aph,
    default_apm,
    given_apertures,
)
from sfcrs.attributes.cube_attribute_file import CubeAttributeFile
from sfcrs.core.arrays import Doubles, Indices, Points
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.geometry.area.area_survey import AreaSurvey
from sfcrs.geometry.area.tiles import Tile
from sfcrs.geometry.survey import in_columns
from sfcrs.kernels.simd.vectors import LANES
from sfcrs.kernels.supergathers.arrivals import PartialNodes
from sfcrs.kernels.supergathers.offset_bins import OffsetBins, bin_count
from sfcrs.methods.common.lattice import AREA_STEPS, cells_in_a_step_for, lattice_for
from sfcrs.methods.common.sampling import TimeSampling, time_sampling
from sfcrs.methods.partial.anchors import offset_step_for
from sfcrs.methods.partial.offset_apertures import OFFSET_SHARE
from sfcrs.methods.partial3.area_partial_parameters import AreaPartialParameters
from sfcrs.methods.partial3.offset_coverage import OffsetCoverage

_LEAST_APDH = 1.5  # steps of the default offset vectors: the aperture then holds seven traces of every bin
_OWN_CELL = math.sqrt(0.5)  # cells: the narrowest apm, which still reaches the corners of one
_MOST_BINS = 1500  # of offset. A column of a long record then takes about 200 MB
_COARSER = 1.1  # by which the offset bins grow until they are few enough


@dataclass(frozen=True, kw_only=True)
class PartialSpace:
    """The apertures are in the survey's units. All else is for the kernels, in columns and samples."""

    time: TimeSampling
    cells_in_a_step: float  # from one column to the next
    step: float  # the same as a length
    apm: Aperture
    apdh: Aperture
    aph: Aperture
    bins: OffsetBins
    nodes: PartialNodes
    widest_apm: float  # before it is narrowed for the lending

    @property
    def widest_stride(self) -> int:
        return int(self.nodes.stride.max())

    def columns_around(self, midpoint: Points) -> Tile:
        """A rectangle that holds all columns that lend to these midpoints, which are in columns."""
        stride = self.widest_stride
        x, y = (
            range(math.floor(each.min() / stride) * stride, math.ceil(each.max() / stride) * stride + 1)
            for each in (midpoint.real, midpoint.imag)
        )
        return Tile(x, y)

    def lending_columns(self, midpoint: Points) -> Indices:
        """The numbers, in that rectangle, of the columns that do."""
        around = self.columns_around(midpoint)
        lends = np.zeros((len(around.y), len(around.x)), bool)
        for stride in np.unique(self.nodes.stride):
            for x, y in corners_around(midpoint, stride):
                lends[stride * y - around.y.start, stride * x - around.x.start] = True
        return np.flatnonzero(lends)

    def chosen(self) -> dict[str, object]:
        """The values in force, by parameter name."""
        return {**as_parameters(apm=self.apm, apdh=self.apdh, aph=self.aph), "fdom": self.time.chosen()["fdom"]}


def corners_around(points: Points, side: float) -> Iterator[tuple[Indices, Indices]]:
    """The four corners of the square of a lattice that each point lies in, as steps along x and y."""
    for along_x, along_y in product((np.floor, np.ceil), repeat=2):
        yield along_x(points.real / side).astype(np.intp), along_y(points.imag / side).astype(np.intp)


def partial_space(survey: AreaSurvey, attr: CubeAttributeFile, given: AreaPartialParameters) -> PartialSpace:
    """The apertures start from those of the attribute search."""
    cell = survey.columns.step
    own = given_apertures(given.apt, apm=given.apm, apdh=given.apdh, aph=given.aph)
    apm = own.get("apm") or attr.apm or default_apm(survey, attr.v0, FRESNEL_SHARE)
    apdh = own.get("apdh") or apm.scaled(OFFSET_SHARE).limited(_LEAST_APDH * OffsetCoverage(survey).step, np.inf)
    aph = own.get("aph") or attr.aph or default_aph(survey, attr.v0, STRETCH_LIMIT)

    time = time_sampling(survey, given, None)
    times = np.pad(time.node_times, (0, -len(time.nodes) % LANES), mode="edge") * time.axis.step
    apm_in_cells = np.maximum(in_columns(apm.at(times), survey.columns), _OWN_CELL)
    cells_in_a_step = cells_in_a_step_for(apm_in_cells, None)
    columns = Axis(1, step=cell * cells_in_a_step)
    apm_at_nodes = apm_in_cells / cells_in_a_step
    stride = lattice_for(apm_at_nodes, 1, None, AREA_STEPS).stride
    narrowed = np.maximum(_narrowed(apm_at_nodes, stride), _OWN_CELL / cells_in_a_step)
    nodes = PartialNodes(
        stride=stride,
        apm=narrowed.astype(np.float32),
        apdh=in_columns(apdh.at(times), columns).astype(np.float32),
        aph=(in_columns(aph.at(times), columns) + 1e-3).astype(np.float32),  # so that rounding mutes no trace
        spacing=time.spacing,
        period=float(np.float32(time.period)),
        taper=given.taper,
        trend=given.trend,
        noise_gain=10 ** (-given.noisecut / 20),
    )
    return PartialSpace(
        time=time,
        cells_in_a_step=cells_in_a_step,
        step=columns.step,
        apm=apm,
        apdh=apdh,
        aph=aph,
        bins=_offset_bins(survey.half_offset_vector / cells_in_a_step, nodes, columns.step),
        nodes=nodes,
        widest_apm=float(apm_at_nodes.max()),
    )


def _narrowed(apm: Doubles, stride: Indices) -> Doubles:
    """The radius of stacks that, once interpolated between the columns, smear as much as a plain stack does in `apm`.

    Variances add. Along one axis, that of a disc is r²/4, and that of linear interpolation is stride²/6.
    """
    return np.asarray(np.sqrt(np.maximum(apm**2 - 4 * stride**2 / 6, 0)))


def _offset_bins(half_offset: Points, nodes: PartialNodes, length: float) -> OffsetBins:
    """They reach an aperture past the traces, or past the mute. `length` is that of a column."""
    narrowest, widest = float(nodes.apdh.min()), float(nodes.apdh.max())
    reach_x, reach_y = (
        min(float(np.abs(each).max()), float(nodes.aph.max())) + widest for each in (half_offset.real, half_offset.imag)
    )

    def bins_of(step: float) -> OffsetBins:
        return OffsetBins(step, math.ceil(reach_x / step), math.ceil(reach_y / step))

    bins = bins_of(max(offset_step_for(nodes.apdh.astype(np.float64)), 1e-6))
    while bin_count(bins) > _MOST_BINS:
        bins = bins_of(_COARSER * bins.step)
    if bins.step > _COARSER * narrowest:
        farthest = (max(reach_x, reach_y) - widest) * length
        raise InputError(
            f"apdh={narrowest * length:.3g} is too narrow for half-offsets of {farthest:.4g} along an axis; "
            f"give apdh={_COARSER * bins.step * length:.3g} or more, or a smaller aph="
        )
    return bins
