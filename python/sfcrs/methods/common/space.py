"""The space in which operators are sought: columns, nodes, apertures and limits, fixed once for the whole line."""

import math
from dataclasses import dataclass

import numpy as np

from sfcrs.attributes.apertures import Aperture, as_parameters
from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis
from sfcrs.geometry.ground import ELEVATION, V0, Ground
from sfcrs.geometry.survey import Survey, in_columns
from sfcrs.kernels.search.lattice import Lattice
from sfcrs.kernels.search.nodes import Nodes
from sfcrs.kernels.sweeps.gather import Panel
from sfcrs.kernels.traveltime.formulas import formula_named
from sfcrs.kernels.traveltime.operators import LINE_ATTRIBUTES
from sfcrs.kernels.traveltime.surface import Surface
from sfcrs.methods.common.lattice import lattice_for
from sfcrs.methods.common.sampling import TimeSampling
from sfcrs.methods.common.search_limits import Limits
from sfcrs.runtime.panels import load_panel, surface_of, unit_free

_TIGHTEST = 1.5  # the limit on |K_N|, over the K_NIP of the lowest velocity. A diffraction has 1, and a syncline more
FULL_FOLD = 12  # a CMP search needs about so many traces, and takes them from neighbouring midpoints if it must
SMEAR = 0.3  # periods by which the steepest event may then be out of step: it still adds up on its main lobe


@dataclass(frozen=True, kw_only=True)
class SearchSpace:
    """Holds lengths and times in the line's units, and hands them to the kernels in columns and samples."""

    x: Axis  # the output midpoints
    columns: Axis  # the line's own midpoints
    time: TimeSampling
    apm: Aperture
    aph: Aperture
    ground: Ground
    limits: Limits
    fold: float  # of the average column
    farthest: float  # the largest half-offset, in columns
    redundancy: float = 1.0  # how many neighbouring columns share their noise
    operator: str = "hyperbolic"
    stride: int | None = None  # the largest that the user allows
    aperture_used: float = 1.0  # the share of apm that a stack typically takes

    @property
    def velocity_unit(self) -> float:
        """One column per sample, in the line's unit per second."""
        return self.columns.step / self.time.axis.step

    @property
    def ascending(self) -> slice:
        """Puts outputs in the order of rising midpoint, which the kernels need, and back again."""
        return slice(None) if self.x.step > 0 else slice(None, None, -1)

    @property
    def widest_apm(self) -> float:
        """The largest midpoint aperture, in columns."""
        return float(self._at_nodes(self.apm).max())

    @property
    def lattice(self) -> Lattice:
        return lattice_for(self.aperture_used * self._at_nodes(self.apm), self.columns.n, self.stride)

    @property
    def cmp_reach(self) -> int:
        """How many columns on either side join the CMP search."""
        needed = 0.5 * FULL_FOLD / self.fold
        allowed = SMEAR * self.time.period / max(self.steepest, 1e-9)
        return int(min(needed, allowed, self.widest_apm))

    @property
    def steepest(self) -> float:
        """The most that a zero-offset time changes, in samples, from one column to the next."""
        largest_angle = max(abs(self.limits.amin), abs(self.limits.amax))
        sine = math.sin(math.radians(largest_angle))
        climb = np.abs(np.diff(self.ground.sites[:, ELEVATION])).max(initial=0) / self.columns.step
        slowest_v0 = self.ground.sites[:, V0].min()
        return float(np.float32(2 * (sine + climb) * self.velocity_unit / slowest_v0))

    def travel(self, columns: float) -> float:
        """The samples that an operator can cover over so many columns, with the wavelet around it."""
        return self.steepest * columns + 2 * self.time.period + 2 * self.time.spacing

    def positions(self, outputs: range) -> Doubles:
        """The midpoints of these outputs, in columns."""
        x = self.x.origin + self.x.step * np.array(outputs, np.float64)
        return in_columns(x - self.columns.origin, self.columns)

    def nearest_columns(self, outputs: range) -> range:
        """The columns that these outputs take their operators from."""
        first_and_last = self.positions(outputs)[[0, -1]]
        ends = np.clip(np.floor(first_and_last + 0.5), 0, self.columns.n - 1)
        return range(int(ends.min()), int(ends.max()) + 1)

    def widen(self, columns: range, by: float) -> range:
        """These columns and `by` more on both sides, as far as the line goes."""
        more = math.ceil(by)
        return range(max(columns.start - more, 0), min(columns.stop + more, self.columns.n))

    def rows(self, survey: Survey, columns: range) -> slice:
        """The traces that the CMP gathers of these columns hold."""
        return survey.rows(columns.start - 1.0 - self.cmp_reach, float(columns.stop + self.cmp_reach))

    def panel(self, survey: Survey, columns: range) -> Panel:
        """Read the traces of these columns."""
        with_elevations = self.ground.kind != "flat"
        return load_panel(survey, self.rows(survey, columns), self._surface(columns), with_elevations)

    def nodes(self, columns: range) -> Nodes:
        """The nodes of these columns, for the kernels."""
        time = self.time.node_times
        surface = self._surface(columns)
        aph = self._at_nodes(self.aph)
        x = self.columns.origin + self.columns.step * np.array(columns, np.float64)
        slowest_v0 = float(self.ground.sites[:, V0].min())
        H_limits, X_limit = curvature_limits(self.limits, self.time, x, self.velocity_unit, slowest_v0)
        sines = np.sin(np.radians([self.limits.amin, self.limits.amax]))
        return Nodes(
            formula=formula_named(self.operator),
            surface=surface,
            lattice=self.lattice,
            first_sample=self.time.nodes.start,
            spacing=self.time.spacing,
            time=time,
            apm=self._at_nodes(self.apm),
            aph=aph,
            widest_aph=min(float(aph.max()), self.farthest),
            H_limits=H_limits,
            X_limit=X_limit,
            p_limits=2 * sines / surface.sites[:, V0, None],
            steepest=self.steepest,
            period=float(np.float32(self.time.period)),
            is_held=np.zeros(LINE_ATTRIBUTES, bool),
            width=len(columns),
        )

    def chosen(self) -> dict[str, object]:
        """The values in force, by parameter name."""
        lists = as_parameters(apm=self.apm, aph=self.aph, **self.limits.listed)
        grid = {"x0": self.x.origin, "dx": self.x.step, "nx": self.x.n}
        return {**self.limits.chosen(), **lists, **grid, **self.time.chosen()}

    def _surface(self, columns: range) -> Surface:
        return surface_of(self.ground, self.columns, self.time.axis.step, columns)

    def _at_nodes(self, aperture: Aperture) -> Doubles:
        """An aperture at the time of each node, in columns."""
        return in_columns(aperture.at(self.time.node_times * self.time.axis.step), self.columns)


def curvature_limits(
    limits: Limits, sampling: TimeSampling, x: Doubles, velocity_unit: float, v0: float
) -> tuple[Doubles, Doubles]:
    """The limits on H [midpoint, node, (lowest, highest)] and on |X| [node], from H = 4 / (t0·v_NMO²).

    They are in the kernels' units, in which a velocity of 1 is `velocity_unit`.
    """
    time = sampling.node_times
    lowest, highest = limits.velocities(time * sampling.axis.step, x)
    H_limits = np.stack([4 / (time * (each / velocity_unit) ** 2) for each in (highest, lowest)], axis=-1)
    slowest = min(float(limits.vmin.values.min()), v0)
    return unit_free(H_limits), unit_free(_TIGHTEST * 4 / (time * (slowest / velocity_unit) ** 2))
