"""The model, the datum and the depth axis of a migration, from the user's values and the line."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sfcrs.attributes.depth_model import checked_model, velocity_at
from sfcrs.core.axis import Axis, Table, round_step
from sfcrs.core.errors import InputError, warn
from sfcrs.geometry.burial import with_settled_burial
from sfcrs.geometry.ground import needed_stations, station_profile
from sfcrs.geometry.profiles import Profile, profile_of
from sfcrs.geometry.survey import Survey
from sfcrs.methods.depth.depth_parameters import DepthParameters

_SAMPLES_IN_WAVELENGTH = 16  # by default. An image halves the wavelength, and holds up to 2.5 times fdom
_ALIASED = 8  # samples in a wavelength, below which the user is warned
_MOST_DEPTHS = 10**5  # more than these suggest a wrong unit

# How far the image may reach beyond the model, whose edge values are continued there.
_SLACK = 0.02  # of the image's depth
_SLACK_ABOVE = 5  # wavelengths: a model may start a little below the datum
_DEEPEST_DATUM = 0.5  # of the model's depth: stations that lie farther from the datum suggest that the datum is wrong


@dataclass(frozen=True)
class DepthSetting:
    survey: Survey
    model: Table  # with its depths counted from the image's datum
    datum: float
    ground: Profile | None  # the elevations; None where all stations lie on the datum
    ground_depth: Profile  # the surface, as a depth below the datum
    depth: Axis
    wavelength: float  # dominant, near the top


def depth_setting(survey: Survey, given: DepthParameters, x: Axis) -> DepthSetting:
    """Check the user's values against the line, and derive the rest. `x` holds the image's midpoints."""
    if given.topo is not None:
        if given.surface == "flat":
            raise InputError("topo= has no effect on a flat surface; leave it out, or surface=flat")
        survey = replace(survey, line=survey.line.on(profile_of("topo", given.topo, survey.columns)))
    model = _as_table(given, x)
    stations = _stations(survey, given, model)

    highest = float(stations.values.max()) if stations else model.datum or 0.0
    if given.datum is not None:
        datum = given.datum
    elif model.datum is not None:
        datum = model.datum
    else:
        datum = highest
    if stations is None and given.surface != "flat" and datum != highest:  # a level line that is not on the datum
        stations = Profile(np.zeros(1), np.array([highest]))
        survey = replace(survey, line=survey.line.on(stations))
    ground_depth = Profile(stations.x, datum - stations.values) if stations else Profile(np.zeros(1), np.zeros(1))

    if model.datum is not None:
        from_datum = replace(model.first, origin=model.first.origin + datum - model.datum)
        model = replace(model, first=from_datum)
    model = checked_model("vel", model, survey, x, ground_depth)
    survey = with_settled_burial(survey, lambda x: velocity_at(model, x, ground_depth.at(x)))

    wavelength = float(np.quantile(model.values, 0.1)) / survey.frequency
    depth = _depth_axis(model, given, wavelength, survey)
    if stations:
        _check_datum(datum, stations, deepest=max(depth.last, model.first.last))
    return DepthSetting(
        survey=survey,
        model=model,
        datum=datum,
        ground=stations,
        ground_depth=ground_depth,
        depth=depth,
        wavelength=wavelength,
    )


def _stations(survey: Survey, given: DepthParameters, model: Table) -> Profile | None:
    """The elevations to migrate from; None if the stations are to lie on the model's datum."""
    if given.surface == "flat":
        return None
    stations = station_profile(survey)
    has_elevations = stations is not None and stations.values.any()
    if given.surface == "rugged" or has_elevations:
        return needed_stations(survey, "rugged")
    if model.datum is not None and not survey.line.at_sea:  # on land, zero elevations mean that they are unknown
        return None
    return stations


def _check_datum(datum: float, stations: Profile, deepest: float) -> None:
    if abs(datum - float(np.median(stations.values))) > _DEEPEST_DATUM * deepest:
        raise InputError(
            f"the stations lie at {stations.values.min():g} to {stations.values.max():g}, "
            f"far from the datum at {datum:g}; check datum= and the model's, or give surface=flat"
        )


def _as_table(given: DepthParameters, x: Axis) -> Table:
    """A bare array lies on the image's own grid."""
    if isinstance(given.vel, Table):
        return given.vel
    try:
        values = np.atleast_2d(np.asarray(given.vel, np.float64))
    except (TypeError, ValueError):
        raise InputError("vel= must be a model, a number, or an array of numbers") from None
    has_valid_shape = values.ndim == 2 and len(values) in (1, x.n)
    if values.size > 1 and (given.dz is None or not has_valid_shape):
        raise InputError(
            f"an array as vel= needs dz=, and the shape (depths,) or ({x.n}, depths); it has {values.shape}"
        )
    return Table(values, Axis(values.shape[1], given.z0 or 0.0, given.dz or 1.0), replace(x, n=len(values)))


def _depth_axis(model: Table, given: DepthParameters, wavelength: float, survey: Survey) -> Axis:
    """By default the model's own, with a round step where its own is too coarse."""
    own = model.first
    varies_with_depth = own.n > 1
    fine_step = round_step(wavelength / _SAMPLES_IN_WAVELENGTH)
    own_is_fine_enough = varies_with_depth and own.step <= wavelength / _ALIASED
    step = given.dz or (own.step if own_is_fine_enough else fine_step)
    origin = given.z0 or 0.0
    bottom = own.last if varies_with_depth else 0.5 * float(model.values.mean()) * survey.line.time.last
    count = given.nz or math.floor((bottom - origin) / step + 1e-3) + 1
    depth = Axis(count, origin, step, "Depth", survey.line.unit)

    slack = _SLACK * abs(depth.last) + own.step
    ends_too_early = depth.last > own.last + slack
    starts_too_late = own.origin > max(origin, 0) + max(slack, _SLACK_ABOVE * wavelength)
    if depth.n < 2 or (varies_with_depth and (ends_too_early or starts_too_late)):
        raise InputError(
            f"the depths of vel= ({own}) do not cover those of the image ({depth}); check their unit, z0= and nz="
        )
    if depth.n > _MOST_DEPTHS:
        raise InputError(f"the image would have too many depths ({depth}); check the unit of the model, and dz=")
    if varies_with_depth and own.last - own.origin < wavelength:
        raise InputError(f"the depths of vel= ({own}) span less than a wavelength, {wavelength:.3g}; check their unit")
    if step > 1.001 * wavelength / _ALIASED:  # with a margin for rounding
        warn(f"dz={step:g} aliases the image, whose wavelength is {wavelength:.3g}; dz={fine_step:g} would do")
    return depth
