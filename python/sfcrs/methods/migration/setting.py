"""The velocity, datum and apertures of a migration, from the user's values and the line."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sfcrs.attributes.apertures import STRETCH_LIMIT, Aperture, as_parameters, given_apertures
from sfcrs.attributes.depth_model import checked_model, rms_velocity, velocity_at, vertical_time
from sfcrs.attributes.velocities import velocity_table
from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis, Table
from sfcrs.core.errors import InputError
from sfcrs.core.parameters import changed
from sfcrs.geometry.burial import with_settled_burial
from sfcrs.geometry.check.velocity import check_offset_aperture, check_velocity
from sfcrs.geometry.ground import SITE_FIELDS, V0, Ground, needed_stations, station_profile, warn_of_relief
from sfcrs.geometry.profiles import Profile, profile_of
from sfcrs.geometry.survey import Survey
from sfcrs.methods.common.known_attributes import KnownAttributes
from sfcrs.methods.common.migration_apertures import aperture_times, default_apmig, image_mute
from sfcrs.methods.common.offset_classes import OffsetClasses
from sfcrs.methods.common.sampling import time_sampling
from sfcrs.methods.common.search_limits import Limits
from sfcrs.methods.common.space import SearchSpace
from sfcrs.methods.common.velocity_smoothing import default_radii
from sfcrs.methods.migration.migration_parameters import VTOL, MigrationParameters
from sfcrs.methods.migration.velocity import velocity_from

# The default apmig is limited on a line that is much shorter than its record is deep.
_FARTHEST = 1.5  # times the line's length, which leaves a margin for the taper
_RESOLUTION = 0.4  # wavelengths over which migration spreads a point, and so the noise
_SEARCH_ANGLE = 60.0  # degrees: the range of the multi-parameter search, onto which dipmax is mapped


@dataclass(frozen=True)
class Setting:
    survey: Survey  # with its stations on the surface
    time_below: tuple[Doubles, Doubles] | None  # seconds from there down to each trace's source and receiver
    x: Axis
    velocity: Table
    datum: float | None  # None where the surface is flat
    vf: float
    apmig: Aperture
    aph: Aperture  # of the image
    gather_aph: Aperture
    apm: Aperture
    derived: Mapping[str, object]

    def chosen(self, multi_parameter: bool) -> dict[str, object]:
        """The values for the output's header."""
        apm = {"apm": self.apm} if multi_parameter else {}
        datum = {} if self.datum is None else {"datum": self.datum, "vf": self.vf}
        return {**as_parameters(apmig=self.apmig, aph=self.aph, **apm), **self.derived, **datum}

    def search_space(self, given: MigrationParameters, classes: OffsetClasses) -> SearchSpace:
        """The search of the multi-parameter stack. Its columns continue the output midpoints over the whole line."""
        line = self.survey.columns
        step = abs(self.x.step)
        low = min(self.x.origin, self.x.last)
        before = max(math.floor((low - line.origin) / step + 1e-3), 0)  # columns before the first output
        count = before + max(math.floor((line.last - low) / step + 1e-3) + 1, self.x.n)
        columns = replace(line, n=count, origin=low - before * step, step=step)
        slowest, fastest = float(self.velocity.values.min()), float(self.velocity.values.max())
        # A migrated dip has the slope 2·tan(dip)/v, which the search reaches by this v0 at its steepest angle.
        sites = np.zeros((1, len(SITE_FIELDS)))
        sites[0, V0] = slowest * math.sin(math.radians(_SEARCH_ANGLE)) / math.tan(math.radians(given.dipmax))
        vtol = VTOL if given.vtol is None else given.vtol
        return SearchSpace(
            x=self.x,
            columns=columns,
            time=time_sampling(self.survey, given, given.win),
            apm=self.apm,
            aph=self.aph,
            ground=Ground("flat", Axis(1), sites, None),
            limits=Limits(
                vmin=Table.of(slowest * (1 - vtol)),
                vmax=Table.of(fastest * (1 + vtol)),
                amin=-_SEARCH_ANGLE,
                amax=_SEARCH_ANGLE,
                guide=self.velocity,
                vtol=vtol,
            ),
            stride=given.stride,
            fold=math.inf,  # the gathers are regular, and need no neighbours to be searched
            farthest=float(classes.half_offset.max()) * line.step / step,
            redundancy=max(_RESOLUTION * float(np.median(self.velocity.values)) / (self.survey.frequency * step), 1),
        )


def setting_of(survey: Survey, given: MigrationParameters, known: KnownAttributes | None, x: Axis) -> Setting:
    """Check the user's values against the line, and derive the rest."""
    if given.topo is not None:
        survey = replace(survey, line=survey.line.on(profile_of("topo", given.topo, survey.columns)))
    model = given.vel if isinstance(given.vel, Table) and given.vel.first.is_depth else None
    if model and given.datum is None:
        datum_matters = given.surface != "flat" and model.datum is not None and _has_relief(survey)
        if datum_matters:
            given = changed(given, datum=model.datum)
    datum = _datum(survey, given, known)

    derived: dict[str, object] = {}
    if known:
        vf = given.vf or float(np.median(known.ground.sites[:, V0]))
        vsmootht, vsmoothx = _smoothing_radii(survey, given, known)
        velocity = velocity_from(known, given.vtype != "nmo", (vsmootht, vsmoothx), datum, vf)
        derived = {"vtype": given.vtype or "migration", "vsmootht": vsmootht, "vsmoothx": vsmoothx}
    elif model:
        model = checked_model("vel", model, survey, x, _ground_in(model, survey, datum))
        velocity, vf = _from_model(model, survey, datum, given.vf)
    else:
        velocity = velocity_table("vel", given.vel, survey, x)
        vf = given.vf or float(np.median(velocity.values[:, 0]))
    check_velocity("vf", vf, survey)

    # Buried stations are moved up to the surface, and keep their vertical time below it.
    if model:
        time_below = _time_below_in_model(survey, model, _ground_in(model, survey, datum))
    else:
        time_below = _time_below(survey, known, velocity)
    survey = replace(survey, line=replace(survey.line, burial=None, uphole=None))

    apertures = _default_apertures(survey, given, velocity, x)
    apertures |= given_apertures(given.apt, apmig=given.apmig, aph=given.aph, apm=given.apm)
    if given.aph is not None:
        apertures["gather_aph"] = apertures["aph"]
    check_offset_aperture(max(apertures["aph"].values), survey, by_default=given.aph is None)
    return Setting(
        survey=survey, time_below=time_below, x=x, velocity=velocity, datum=datum, vf=vf, derived=derived, **apertures
    )


def _smoothing_radii(survey: Survey, given: MigrationParameters, known: KnownAttributes) -> tuple[float, float]:
    """vsmootht and vsmoothx."""
    in_time, along_line = default_radii(survey.line.time, survey.frequency, float(known.ground.sites[:, V0].mean()))
    return given.vsmootht or in_time, given.vsmoothx or along_line


def _default_apertures(survey: Survey, given: MigrationParameters, velocity: Table, x: Axis) -> dict[str, Aperture]:
    times = aperture_times(survey)
    v = np.median(velocity.at(times, velocity.second.values), axis=0)
    period = 1 / survey.frequency

    apmig = default_apmig(survey, v, given.dipmax)
    line_length = survey.columns.step * survey.columns.n
    apmig = np.minimum(apmig, _FARTHEST * line_length + abs(x.last - x.origin))

    stretch_mute = STRETCH_LIMIT * v * times
    defaults = {
        "apmig": apmig,
        "aph": stretch_mute if given.mode == "csp" else image_mute(survey, v),
        "gather_aph": stretch_mute,
        "apm": np.maximum(v * period, 2 * abs(x.step)),
    }
    return {name: Aperture(tuple(times.tolist()), tuple(values.tolist())) for name, values in defaults.items()}


def _from_model(model: Table, survey: Survey, datum: float | None, vf: float | None) -> tuple[Table, float]:
    """The RMS velocity below the ground, since the rays start there; and that of the filling layer."""
    stations = station_profile(survey)
    ground = np.zeros(model.second.n)  # its depth on the model's own axis
    fill = np.zeros(model.second.n)  # the thickness of the layer between it and the image's datum
    if datum is not None and stations:
        x = model.second.values if model.second.n > 1 else np.median(stations.x, keepdims=True)
        fill = datum - stations.at(x)
        ground = fill if model.datum is None else model.datum - stations.at(x)
    at_ground = [np.interp(z, model.first.values, values) for z, values in zip(ground, model.values, strict=True)]
    vf = vf or float(np.median(at_ground))
    return rms_velocity(model, survey.line.time, ground, 2 * fill / vf), vf


def _ground_in(model: Table, survey: Survey, datum: float | None) -> Profile:
    """The depth of the surface on the model's own axis."""
    stations = station_profile(survey)
    if datum is None or stations is None:
        return Profile(np.zeros(1), np.zeros(1))
    return Profile(stations.x, (datum if model.datum is None else model.datum) - stations.values)


def _time_below_in_model(survey: Survey, model: Table, ground: Profile) -> tuple[Doubles, Doubles] | None:
    """The vertical time from the surface down to each source and receiver."""
    line = with_settled_burial(survey, lambda x: velocity_at(model, x, ground.at(x))).line
    if line.burial is None:
        return None
    stations = zip(line.station_positions(), line.burial, strict=True)
    source, receiver = (vertical_time(model, x, ground.at(x), depth) for x, depth in stations)
    return source, receiver


def _time_below(survey: Survey, known: KnownAttributes | None, velocity: Table) -> tuple[Doubles, Doubles] | None:
    """The vertical time down to each source and receiver: in the v0 of the attributes, else in vel at time zero."""

    def v0_at(x: Doubles) -> Doubles:
        return known.ground.v0_at(x) if known else velocity_at(velocity, x, np.zeros_like(x))

    line = with_settled_burial(survey, v0_at).line
    if line.burial is None:
        return None
    source, receiver = (depth / v0_at(x) for x, depth in zip(line.station_positions(), line.burial, strict=True))
    return source, receiver


def _has_relief(survey: Survey) -> bool:
    stations = station_profile(survey)
    return bool(stations and np.ptp(stations.values) > 0)


def _datum(survey: Survey, given: MigrationParameters, known: KnownAttributes | None) -> float | None:
    """The elevation of the image's zero time; None if the surface is taken as flat."""
    if given.surface:
        surface: str = given.surface
    elif known and known.ground.kind != "flat":
        surface = known.ground.kind
    elif given.datum is not None or given.topo is not None:
        surface = "rugged"
    else:
        surface = "flat"
    if surface != "flat":
        stations = needed_stations(survey, surface)
        return float(stations.values.max()) if given.datum is None else given.datum
    for name in ("topo", "datum", "vf"):
        if getattr(given, name) is not None:
            raise InputError(f"{name}= has no effect on a flat surface; give surface=rugged")
    if not (given.surface or known):
        warn_of_relief(station_profile(survey), "give surface=rugged to migrate from it, or surface=flat to confirm")
    return None
