"""The recording surface of a line: its stations' elevations, a smooth floating datum, and the near-surface velocity."""

from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError, warn
from sfcrs.geometry.check.velocity import check_velocity
from sfcrs.geometry.near_surface import NearSurface
from sfcrs.geometry.profiles import Profile, profile_of
from sfcrs.geometry.survey import Survey

KINDS = ("flat", "smooth", "rugged")
SITE_FIELDS = ("elevation", "slope", "bend", "v0", "gradx", "gradz")
ELEVATION, SLOPE, BEND, V0, GRADX, GRADZ = range(len(SITE_FIELDS))

_FIT_POINTS = 101  # across the window of a parabola; fewer would miss single stations, and more cost time
_FITS_AT_A_TIME = 4096  # bounds the memory
_BEYOND_THE_ENDS = 1e-4  # the weight of points without stations: they keep a fit solvable, and hardly change it
_STEEPEST = 1.0  # slope of the floating datum; a steeper one more likely comes from a wrong unit


@dataclass(frozen=True)
class Ground:
    """In the line's own units."""

    kind: str
    x: Axis
    sites: Doubles  # [midpoint, SITE_FIELDS]
    stations: Profile | None  # the elevations
    smoothing: float = 0.0  # the half-length over which the floating datum was fitted
    buried: bool = False  # whether any station lies below the surface

    def at(self, x: Doubles) -> Doubles:
        """The sites at any midpoints."""
        position = (x - self.x.origin) / self.x.step
        return np.column_stack([np.interp(position, np.arange(self.x.n), field) for field in self.sites.T])

    def v0_at(self, x: Doubles) -> Doubles:
        """The near-surface velocity at any positions."""
        return np.asarray(np.interp((x - self.x.origin) / self.x.step, np.arange(self.x.n), self.sites[:, V0]))

    @property
    def has_relief(self) -> bool:
        """Whether elevations are used, and vary."""
        return bool(self.kind != "flat" and self.stations and np.ptp(self.stations.values) > 0)

    @property
    def level(self) -> bool:
        """Whether the surface leaves every operator as it is."""
        return not (self.has_relief or self.buried or self.sites[:, GRADX:].any())


def station_profile(survey: Survey) -> Profile | None:
    """The elevations of the live traces' stations."""
    line, live = survey.line, survey.order
    if line.topography or line.elevations is None:
        return line.topography
    x = np.concatenate([each[live] for each in line.station_positions()])
    return Profile.through(x, np.concatenate([each[live] for each in line.elevations]), survey.columns.step / 8)


def warn_of_relief(stations: Profile | None, cure: str) -> None:
    """Say that a line which is not flat is treated as if it were."""
    if stations and np.ptp(stations.values) > 0:
        low, high = stations.values.min(), stations.values.max()
        warn(f"the elevations vary from {low:.6g} to {high:.6g}, but the surface is taken as flat; {cure}")


def near_surface_velocity(survey: Survey, given: NearSurface) -> Doubles:
    """v0 at every midpoint of the line."""
    v0 = profile_of("v0", given.v0, survey.columns).at(survey.columns.values)
    if v0.min() <= 0:
        raise InputError(f"v0= holds {v0.min():g}; velocities must be positive")
    for extreme in (v0.min(), v0.max()):
        check_velocity("v0", float(extreme), survey)
    return v0


def ground_of(survey: Survey, given: NearSurface, v0: Doubles, apm: float, aph: float) -> Ground:
    """Fit the floating datum over the widest midpoint aperture, and the parabola over all stations in reach."""
    x, stations = survey.columns, station_profile(survey)
    buried = survey.line.burial is not None
    sites = np.zeros((x.n, len(SITE_FIELDS)))
    sites[:, V0] = v0
    for field, name in ((GRADX, "gradx"), (GRADZ, "gradz")):
        if getattr(given, name) is not None:
            sites[:, field] = profile_of(name, getattr(given, name), x).at(x.values)
    if given.surface in (None, "flat"):
        needing_relief = ("toposmooth", "topo") if given.surface == "flat" else ("toposmooth",)
        for name in needing_relief:
            if getattr(given, name) is not None:
                raise InputError(f"{name}= has no effect on a flat surface; give surface=smooth or surface=rugged")
        if given.surface is None:
            warn_of_relief(stations, "give surface=smooth or surface=rugged, or surface=flat to confirm")
        sites[:, ELEVATION] = np.mean(stations.values) if stations else 0
        return Ground("flat", x, sites, stations, buried=buried)
    assert given.surface
    stations = needed_stations(survey, given.surface)
    window = max(apm, 4 * x.step) if given.toposmooth is None else given.toposmooth
    sites[:, ELEVATION] = _parabola(stations, x.values, window)[0]
    sites[:, SLOPE], sites[:, BEND] = _parabola(stations, x.values, max(window, apm + aph))[1:]
    if np.abs(sites[:, SLOPE]).max() > _STEEPEST:
        raise InputError("the surface is steeper than 45 degrees; check the unit of the elevations, and scalel=")
    return Ground(given.surface, x, sites, stations, window, buried)


def needed_stations(survey: Survey, kind: str) -> Profile:
    """The elevations for a surface that is not flat. Missing or faulty ones are refused."""
    stations = station_profile(survey)
    if stations is None:
        raise InputError(f"surface={kind} needs elevations, and the input has none; give topo=, or trace headers")
    if survey.line.elevation_fault:
        raise InputError(survey.line.elevation_fault)
    if not stations.values.any() and survey.line.topography is None and not survey.line.at_sea:
        warn("all elevations in the trace headers are zero, so the surface is flat; if they are missing, give topo=")
    return stations


def _parabola(profile: Profile, x: Doubles, half_width: float) -> Doubles:
    """Value, slope and second derivative of the least-squares parabola around each x, as far as there are stations."""
    u = np.linspace(-1, 1, _FIT_POINTS)
    powers = u[:, None] ** np.arange(5)
    tricube = (1 - np.abs(u) ** 3) ** 3
    level = float(profile.values[0])  # subtracted, so that a flat profile gives exact zeros
    fits = np.zeros((3, len(x)))
    for first in range(0, len(x), _FITS_AT_A_TIME):
        part = slice(first, first + _FITS_AT_A_TIME)
        around = x[part, None] + half_width * u
        inside = (around >= profile.x[0]) & (around <= profile.x[-1])
        weights = tricube * np.where(inside, 1, _BEYOND_THE_ENDS)
        normal = (weights @ powers)[:, np.add.outer(np.arange(3), np.arange(3))]
        moments = (weights * (profile.at(around) - level)) @ powers[:, :3]
        fits[:, part] = np.linalg.solve(normal, moments[..., None])[..., 0].T
    return np.array([level + fits[0], fits[1] / half_width, 2 * fits[2] / half_width**2])
