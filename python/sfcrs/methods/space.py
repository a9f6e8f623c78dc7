"""The space in which operators are sought: columns, nodes, apertures and limits, fixed once for the whole line."""

import math
from dataclasses import dataclass

import numpy as np

from sfcrs.apertures import Aperture, as_parameters, default_aph, default_apm, given_apertures
from sfcrs.arrays import Doubles
from sfcrs.attributes import slope_of
from sfcrs.axis import Axis, Table
from sfcrs.errors import InputError
from sfcrs.kernels.picks import Nodes
from sfcrs.methods.sampling import TimeSampling, output_axis, time_sampling
from sfcrs.methods.zo.parameters import CrsParameters
from sfcrs.survey import Survey, in_columns
from sfcrs.units import check_velocity
from sfcrs.velocities import velocity_table

_VMIN, _VMAX = 0.8, 4.0  # times v0
_VTOL = 0.15
_TIGHTEST = 1.5  # the limit on |K_N|, over the K_NIP of the lowest velocity


@dataclass(frozen=True)
class SearchSpace:
    """Holds physical values, and hands them to the kernels in theirs."""

    x: Axis
    columns: Axis
    time: TimeSampling
    apm: Aperture
    aph: Aperture
    v0: float
    vmin: float
    vmax: float
    amin: float
    amax: float
    guide: Table | None
    vtol: float

    @property
    def velocity_unit(self) -> float:
        """One column per sample, in the line's unit per second."""
        return self.columns.step / self.time.axis.step

    @property
    def widest_apm(self) -> float:
        """In columns."""
        return float(self._at_nodes(self.apm).max())

    def positions(self, outputs: range) -> Doubles:
        """Output midpoints in columns."""
        x = self.x.origin + self.x.step * np.array(outputs, np.float64)
        return in_columns(x - self.columns.origin, self.columns)

    def nearest_columns(self, outputs: range) -> range:
        """The columns that these outputs take their operators from."""
        ends = np.clip(np.floor(self.positions(outputs)[[0, -1]] + 0.5), 0, self.columns.n - 1)
        return range(int(ends.min()), int(ends.max()) + 1)

    def widen(self, columns: range, by: float) -> range:
        """More columns on both sides, as far as the line goes."""
        return range(max(columns.start - math.ceil(by), 0), min(columns.stop + math.ceil(by), self.columns.n))

    def velocity_limits(self, time: Doubles, x: Doubles) -> tuple[Doubles, Doubles]:
        """The lowest and highest NMO velocity, [midpoint, time]. vmin and vmax overrule the guide."""
        if self.guide is None:
            return np.full((len(x), len(time)), self.vmin), np.full((len(x), len(time)), self.vmax)
        guide = self.guide.at(time, x)
        lowest, highest = (np.clip(guide * (1 + side * self.vtol), self.vmin, self.vmax) for side in (-1, 1))
        return lowest, highest

    def nodes(self, columns: range) -> Nodes:
        """The nodes of these columns, for the kernels."""
        time, unit = self.time.node_times, self.velocity_unit
        x = self.columns.origin + self.columns.step * np.array(columns, np.float64)
        lowest, highest = self.velocity_limits(time * self.time.axis.step, x)
        apm, aph = self._at_nodes(self.apm), self._at_nodes(self.aph)
        return Nodes(
            first_column=columns.start,
            first_sample=self.time.nodes.start,
            spacing=self.time.spacing,
            time=time,
            apm=apm,
            aph=aph,
            widest_apm=float(apm.max()),
            widest_aph=float(aph.max()),
            H_limits=_unit_free(np.stack([4 / (time * (v / unit) ** 2) for v in (highest, lowest)], axis=-1)),
            X_limit=_unit_free(_TIGHTEST * 4 / (time * (min(self.vmin, self.v0) / unit) ** 2)),
            p_min=float(np.float32(slope_of(self.amin, self.v0 / unit))),
            p_max=float(np.float32(slope_of(self.amax, self.v0 / unit))),
            period=float(np.float32(self.time.period)),
        )

    def chosen(self) -> dict[str, object]:
        """The values in force, by parameter name."""
        limits = {"vmin": self.vmin, "vmax": self.vmax} | ({} if self.guide is None else {"vtol": self.vtol})
        signal = {"fdom": 1 / (self.time.period * self.time.axis.step), "win": self.time.win}
        grid = {"x0": self.x.origin, "dx": self.x.step, "nx": self.x.n}
        return {**limits, **as_parameters(apm=self.apm, aph=self.aph), **grid, **signal}

    def _at_nodes(self, aperture: Aperture) -> Doubles:
        return in_columns(aperture.at(self.time.node_times * self.time.axis.step), self.columns)


def _unit_free(values: Doubles) -> Doubles:
    """Without the last bits, which depend on the unit that the line was given in."""
    return values.astype(np.float32).astype(np.float64, order="C")


def search_space(survey: Survey, given: CrsParameters) -> SearchSpace:
    """Check the user's values against the line, and derive the rest."""
    for name, velocity in (("v0", given.v0), ("vmin", given.vmin)):
        if velocity is not None:
            check_velocity(name, velocity, survey)
    if given.amin > given.amax:
        raise InputError(f"amin={given.amin:g} is above amax={given.amax:g}; swap them")
    if given.vtol is not None and given.vguide is None:
        raise InputError("vtol= is the tolerance around vguide=, which is not given")
    x = output_axis(survey, given)
    guide = None if given.vguide is None else velocity_table("vguide", given.vguide, survey, x)
    vtol = _VTOL if given.vtol is None else given.vtol
    vmin, vmax = _VMIN * given.v0, _VMAX * max(given.v0, (given.vmin or 0) / 2)
    if guide is not None:
        vmin, vmax = float(guide.values.min()) * (1 - vtol), float(guide.values.max()) * (1 + vtol)
    vmin, vmax = given.vmin or vmin, given.vmax or vmax
    if vmin > vmax:
        raise InputError(f"vmin={vmin:g} is above vmax={vmax:g}; set both, in the unit of v0")

    apertures = given_apertures(given.apt, apm=given.apm, aph=given.aph)
    apm, aph = (
        apertures.get("apm") or default_apm(survey, given.v0),
        apertures.get("aph") or default_aph(survey, given.v0),
    )
    nearest = float(survey.half_offset.min()) * survey.columns.step
    if max(aph.values) < 0.999 * nearest:
        raise InputError(f"aph={max(aph.values):g} leaves no trace: the smallest half-offset is {nearest:g}; raise it")
    time = time_sampling(survey, given, given.win)
    return SearchSpace(x, survey.columns, time, apm, aph, given.v0, vmin, vmax, given.amin, given.amax, guide, vtol)
