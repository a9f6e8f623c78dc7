"""The space in which the operators of a 3-D survey are sought: columns, nodes, apertures and limits.

The columns stand on a square grid. For the CMP search there is one in every cell of the survey. For all later steps
they stand some cells apart, since neighbouring apertures share most of their traces.
"""

import math
from dataclasses import dataclass, replace
from typing import cast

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
from sfcrs.core.arrays import Doubles, Flags
from sfcrs.core.axis import Axis, Table
from sfcrs.geometry.area.area_survey import AreaSurvey
from sfcrs.geometry.area.tiles import Tile
from sfcrs.geometry.check.velocity import check_offset_aperture, check_velocity
from sfcrs.geometry.ground import SITE_FIELDS, V0
from sfcrs.geometry.survey import in_columns
from sfcrs.kernels.search.lattice import Lattice
from sfcrs.kernels.search.nodes import Nodes
from sfcrs.kernels.simd.vectors import LANES
from sfcrs.kernels.sweeps.area_gather import AreaPanel
from sfcrs.kernels.sweeps.gather import PAD, Panel
from sfcrs.kernels.traveltime.formulas import AREA, formula_named
from sfcrs.kernels.traveltime.surface import FLAT, Surface
from sfcrs.methods.common.lattice import AREA_STEPS, cells_in_a_step_for, lattice_for
from sfcrs.methods.common.sampling import TimeSampling, time_sampling
from sfcrs.methods.common.search_limits import SLOWEST, Limits, check_order
from sfcrs.methods.common.space import FULL_FOLD, SMEAR, curvature_limits
from sfcrs.methods.common.space_setup import Defaults
from sfcrs.methods.common.tile_traces import TileTraces
from sfcrs.methods.zo3.cube_parameters import CubeParameters
from sfcrs.methods.zo3.held import held_attributes
from sfcrs.runtime.panels import unit_free


@dataclass(frozen=True, kw_only=True)
class AreaSpace:
    """Holds lengths and times in the survey's units, and hands them to the kernels in columns and samples."""

    cells: Tile
    cell_size: float
    cells_in_a_step: float  # from one column to the next
    time: TimeSampling
    apm: Aperture
    aph: Aperture
    limits: Limits
    v0: float
    is_held: Flags
    farthest: float  # the largest half-offset
    nearer_third: float  # the half-offset within which a third of the traces lie
    fold: float  # of the average cell
    stride: int | None  # the most cells between two searches that the user allows

    @property
    def on_cells(self) -> "AreaSpace":
        """The same space with a column in every cell."""
        return replace(self, cells_in_a_step=1)

    @property
    def step(self) -> float:
        """From one column to the next: the kernels' unit of length."""
        return self.cell_size * self.cells_in_a_step

    @property
    def columns(self) -> Tile:
        """All of them. They reach past the last cell, to a column that every node's lattice has."""
        stride = int(self._lattice(1).stride.max())
        x, y = (range(math.ceil(each[-1] / (self.cells_in_a_step * stride)) * stride + 1) for each in self.cells)
        return Tile(x, y)

    @property
    def lattice(self) -> Lattice:
        return self._lattice(len(self.columns.x))

    @property
    def widest_apm(self) -> float:
        """The largest midpoint aperture, in columns."""
        return float(self.at_nodes(self.apm).max())

    @property
    def steepest(self) -> float:
        """The most that a zero-offset time changes, in samples, from one column to the next."""
        slope = 2 * math.sin(math.radians(self.limits.amax)) / self.v0
        return float(np.float32(slope * self.step / self.time.axis.step))

    @property
    def cmp_reach(self) -> float:
        """By how many cells the CMP search looks past its own, whose radius is a half."""
        needed = math.sqrt(FULL_FOLD / (math.pi * self.fold))
        allowed = SMEAR * self.time.period / max(self.on_cells.steepest, 1e-9)
        return max(min(needed, allowed, self.on_cells.widest_apm) - 0.5, 0.0)

    def fold_within(self, radius: Doubles) -> Doubles:
        """The traces of all offsets in a full aperture. Its radius is in cells."""
        return np.asarray(self.fold * np.maximum(np.pi * radius**2, 1))

    def at_nodes(self, aperture: Aperture) -> Doubles:
        """An aperture at the time of each node, in columns."""
        return in_columns(aperture.at(self.time.node_times * self.time.axis.step), Axis(1, step=self.step))

    def surface(self, columns: Tile) -> Surface:
        """The level datum."""
        sites = np.zeros((columns.size, len(SITE_FIELDS)))
        sites[:, V0] = self.v0 * self.time.axis.step / self.step
        return Surface(FLAT, columns.x.start, unit_free(sites))

    def panel(self, traces: TileTraces) -> Panel:
        """The traces in this space's columns. The kernels take an `AreaPanel` wherever they take a `Panel`."""
        panel = AreaPanel(
            samples=traces.samples,
            midpoint=traces.midpoint / self.cells_in_a_step,
            half_offset=traces.half_offset / self.cells_in_a_step,
            cell=traces.cell,
            cell_size=1 / self.cells_in_a_step,
            is_held=self.is_held,
            surface=self.surface(Tile(range(1), range(1))),
            start=self.time.origin - PAD,
            rate=1.0,
            window=LANES,
        )
        return cast(Panel, panel)

    def nodes(self, columns: Tile) -> Nodes:
        """The nodes of these columns, for the kernels."""
        velocity_unit = self.step / self.time.axis.step
        H_limits, X_limit = curvature_limits(self.limits, self.time, np.zeros(1), velocity_unit, self.v0)
        aph = self.at_nodes(self.aph)
        return Nodes(
            formula=formula_named(AREA),
            surface=self.surface(columns),
            lattice=self.lattice,
            first_sample=self.time.nodes.start,
            spacing=self.time.spacing,
            time=self.time.node_times,
            apm=self.at_nodes(self.apm),
            aph=aph,
            widest_aph=min(float(aph.max()), float(np.float32(self.farthest / self.step))),
            H_limits=np.repeat(H_limits, columns.size, axis=0),
            X_limit=X_limit,
            p_limits=np.tile([-self.steepest, self.steepest], (columns.size, 1)),
            steepest=self.steepest,
            period=float(np.float32(self.time.period)),
            is_held=self.is_held,
            width=len(columns.x),
            first_row=columns.y.start,
        )

    def chosen(self) -> dict[str, object]:
        """The values in force, by parameter name."""
        lists = as_parameters(apm=self.apm, aph=self.aph, **self.limits.listed)
        return {**self.limits.chosen(), **lists, **self.time.chosen()}

    def _lattice(self, width: int) -> Lattice:
        apm = self.at_nodes(self.apm)
        most = None if self.stride is None else max(int(self.stride / self.cells_in_a_step), 1)
        lattice = lattice_for(apm, width, most, AREA_STEPS)
        return lattice._replace(neighbourhood=math.ceil(apm.max()) + 1)


def area_space(survey: AreaSurvey, given: CubeParameters) -> AreaSpace:
    """Check the user's values against the survey, and derive the rest."""
    check_velocity("v0", given.v0, survey)
    in_time = given_apertures(given.apt, apm=given.apm, aph=given.aph, vmin=given.vmin, vmax=given.vmax)
    apm = in_time.get("apm") or default_apm(survey, given.v0, FRESNEL_SHARE)
    aph = in_time.get("aph") or default_aph(survey, given.v0, STRETCH_LIMIT)
    check_offset_aperture(max(aph.values), survey, by_default=given.aph is None)

    time = time_sampling(survey, given, given.win)
    node_times = time.node_times * time.axis.step
    apm_in_cells, aph_in_cells = (in_columns(each.at(node_times), survey.columns) for each in (apm, aph))
    typical_apm = max(float(np.median(apm_in_cells)), AREA_STEPS)
    return AreaSpace(
        cells=survey.cells,
        cell_size=survey.columns.step,
        cells_in_a_step=cells_in_a_step_for(apm_in_cells, given.stride),
        time=time,
        apm=apm,
        aph=aph,
        limits=_limits(survey, given, in_time),
        v0=given.v0,
        is_held=held_attributes(survey, typical_apm, float(aph_in_cells.max())),
        farthest=survey.largest_half_offset,
        nearer_third=float(np.quantile(survey.half_offset, 1 / 3)) * survey.columns.step,
        fold=survey.fold,
        stride=given.stride,
    )


def _limits(survey: AreaSurvey, given: CubeParameters, in_time: dict[str, Aperture]) -> Limits:
    time = survey.recording.time
    if given.vmin is not None:
        check_velocity("vmin", min(given.vmin), survey)
    fastest = max(Defaults().fastest * given.v0, 2 * max(given.vmin or [0]))  # a high vmin still leaves a range
    tables = {"vmin": Table.of(SLOWEST * given.v0), "vmax": Table.of(fastest)}
    listed = {}
    for name in tables:
        if name in in_time and len(in_time[name].values) == 1:
            tables[name] = Table.of(in_time[name].values[0])
        elif name in in_time:
            tables[name] = Table(in_time[name].at(time.values)[None], time, Axis(1))
            listed[name] = in_time[name]
    limits = Limits(vmin=tables["vmin"], vmax=tables["vmax"], amin=-given.amax, amax=given.amax, listed=listed)
    check_order(limits, time.values, Axis(1))
    return limits
