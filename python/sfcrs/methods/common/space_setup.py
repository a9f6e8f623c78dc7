"""From the user's parameters to a search space, and what the headers of its results record of it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sfcrs.attributes.apertures import (
    FRESNEL_SHARE,
    STRETCH_LIMIT,
    as_parameters,
    default_aph,
    default_apm,
    given_apertures,
)
from sfcrs.attributes.noise_levels import noise_keys
from sfcrs.core.parameters import changed
from sfcrs.geometry.burial import with_settled_burial
from sfcrs.geometry.check.velocity import check_offset_aperture
from sfcrs.geometry.ground import ELEVATION, ground_of, near_surface_velocity
from sfcrs.geometry.line import Line
from sfcrs.geometry.profiles import Profile, profile_of, topography_keys
from sfcrs.geometry.survey import Survey
from sfcrs.methods.common.noise import Trials, noise_score
from sfcrs.methods.common.sampling import output_axis, time_sampling
from sfcrs.methods.common.search_limits import SLOWEST, limits_of, listed_limits
from sfcrs.methods.common.shared_parameters import SearchParameters
from sfcrs.methods.common.space import SearchSpace


class Defaults(NamedTuple):
    """Where the methods differ in what they derive."""

    fastest: float = 4.0  # NMO velocity, over v0: from soft sediment to basement
    fresnel_share: float = FRESNEL_SHARE  # the midpoint aperture, over the Fresnel zone
    offset_ratio: float = STRETCH_LIMIT  # the largest half-offset, over v0·t


def search_space(
    survey: Survey, given: SearchParameters, operator: str, defaults: Defaults
) -> tuple[Survey, SearchSpace]:
    """Check the user's values against the line, and derive the rest. The survey comes back with `topo=` applied."""
    v0 = near_surface_velocity(survey, given)
    typical_v0 = float(np.median(v0))
    x = output_axis(survey, given)

    velocity_lists = listed_limits(given, survey)
    in_time = given_apertures(given.apt, apm=given.apm, aph=given.aph, **velocity_lists)
    listed = {name: in_time[name] for name in velocity_lists}
    limits = limits_of(given, listed, survey, x, slowest=SLOWEST * v0.min(), fastest=defaults.fastest * v0.max())
    apm = in_time.get("apm") or default_apm(survey, typical_v0, defaults.fresnel_share)
    aph = in_time.get("aph") or default_aph(survey, typical_v0, defaults.offset_ratio)
    check_offset_aperture(max(aph.values), survey, by_default=given.aph is None)

    if given.topo is not None:
        given = changed(given, surface=given.surface or "rugged")
        topography = profile_of("topo", given.topo, survey.columns)
        survey = replace(survey, line=survey.line.on(topography))
    survey = with_settled_burial(survey, Profile(survey.columns.values, v0).at)
    widest_aph = min(max(aph.values), survey.largest_half_offset)
    ground = ground_of(survey, given, v0, max(apm.values), widest_aph)

    space = SearchSpace(
        x=x,
        columns=survey.columns,
        time=time_sampling(survey, given, given.win),
        apm=apm,
        aph=aph,
        ground=ground,
        limits=limits,
        fold=len(survey.order) / survey.columns.n,
        farthest=float(survey.half_offset.max()),
        operator=operator,
        stride=given.stride,
    )
    return survey, space


def section_keys(space: SearchSpace, line: Line) -> dict[str, object]:
    """What the header of a section says of its place on the map and of its surface."""
    datum = None
    if space.ground.kind != "flat":
        x = space.x.values
        datum = Profile.through(x, space.ground.at(x)[:, ELEVATION], 0.5 * abs(space.x.step))
    return {
        **line.map.keys(line.unit),
        "crs_surface": space.ground.kind,
        "crs_datum": "",
        **topography_keys(datum, line.unit),
    }


def search_keys(space: SearchSpace, survey: Survey, given: SearchParameters) -> dict[str, object]:
    """What an attribute file records of its search. Empty values hide those of an earlier search in the history."""
    recorded = {
        "apt": "",
        **as_parameters(apm=space.apm, aph=space.aph),
        "toposmooth": space.ground.smoothing,
        "given_surface": given.surface or "",
        "given_topo": given.topo is not None,
        "farthest": space.farthest * space.columns.step,
        "burial": "ignored" if survey.line.burial_ignored else "used",
    }
    usual_velocity = math.sqrt(np.median(space.limits.vmin.values) * np.median(space.limits.vmax.values))
    noise = noise_keys(survey, space.apm, space.aph, usual_velocity, noise_score(Trials.ATTRIBUTE_FILE))
    return {f"crs_{name}": value for name, value in recorded.items()} | noise
