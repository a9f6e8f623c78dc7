"""What sfcrsline decides from the records, where the user has not: which steps to run, and on which surface."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError
from sfcrs.core.parameters import declared
from sfcrs.geometry.ground import station_profile
from sfcrs.geometry.line import Line
from sfcrs.geometry.survey import survey_of
from sfcrs.geometry.surveying import Surveying
from sfcrs.integration.line_at_sea import may_be_marine, water_velocity
from sfcrs.integration.line_parameters import Headers
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.io.prestack import line_of
from sfcrs.io.reader import RsfInput
from sfcrs.methods.prep.prep import Prep
from sfcrs.methods.prep.prep_parameters import PrepParameters
from sfcrs.methods.statics.stations import are_shared
from sfcrs.report.line_results import MARINE, NO_BREAKS, SHEAR, LineResults

_RELIEF_THAT_MATTERS = 0.25  # periods of two-way time, from the lowest station to the highest
DIRECT_WAVE = 1.2  # periods from its time to its end
_TURNED_OFF = "refract=n was given"
_CHECKED_GATHERS = 30  # along the line: enough for a median, at a tenth of the cost of an image
_SHEAR = 0.6  # of the direct wave's velocity. A lower v0 is that of shear waves, which first breaks say nothing of


class Choices(NamedTuple):
    v0: float
    surface: str
    statics: bool
    model: bool = True  # whether the time migration has one to take its velocity from
    refract: bool = False
    why_no_refraction: str = ""
    first_breaks: bool = False  # whether they can tell the polarities, without a refraction model
    gather_step: float = 0.0  # between the gathers that are checked
    marine: bool = False
    direct_wave: float = 0.0  # at sea: the seconds that it lasts
    demultiple: bool = False


UNDECIDED = Choices(0.0, "flat", False)  # good enough for the steps that come before the choices


def water_of(results: LineResults, settings: Mapping[str, Any]) -> float:
    """From the prepared records: the velocity of the water. 0 on land, which refract=y takes for granted."""
    if settings.get("refract"):
        return 0.0
    return water_velocity(results.line("raw"), results.rsf("prepared").header.number("v0", 0), settings.get("v0"))


def why_no_refraction(results: LineResults, settings: Mapping[str, Any], water: float) -> str:
    """From the prepared records. Empty where the near surface is to be taken from the first breaks."""
    if "refract" in settings:
        return "" if settings["refract"] else _TURNED_OFF
    if water:
        return MARINE
    prepared = results.rsf("prepared").header
    return _why_not_on_land(results.line("prepared"), prepared.number("v0", 0), prepared.number("vfirst", 0), settings)


def surely_refracts(raw: Dataset, settings: Mapping[str, Any]) -> bool:
    """Whether the raw records already show that `why_no_refraction` will find no reason."""
    is_stated = settings.get("refract")
    if is_stated is False:
        return False
    reading = PrestackInput(**{name: settings[name] for name in declared(Headers) if name in settings})
    try:
        line = line_of(raw, reading, RsfInput.open)
        if not is_stated and may_be_marine(line):
            return False
        breaks_only = Prep(line, PrepParameters(groundroll=False))
    except InputError:  # sfcrsprep will name the cause
        return False
    return is_stated or not _why_not_on_land(line, breaks_only.v0 or 0, breaks_only.vfirst or 0, settings)


def _why_not_on_land(line: Line, direct: float, of_first_breaks: float, settings: Mapping[str, Any]) -> str:
    """With the velocities that sfcrsprep measures, which are 0 where it finds none."""
    if not of_first_breaks:
        return NO_BREAKS
    if not are_shared(line.stations(np.flatnonzero(line.usable))):
        return "the traces share too few stations"
    if settings.get("v0", direct) < _SHEAR * direct:
        return SHEAR
    return ""


def choices_for(results: LineResults, settings: Mapping[str, Any], water: float, why_not: str) -> Choices:
    """After the conditioning; and after the refraction tomography, unless `why_not` says why there is none."""
    prepared, line = results.rsf("prepared"), results.line("prepared")
    measured = prepared.header.number("vfirst", 0) if why_not else results.rsf("near").header.number("vrep")
    v0 = settings.get("v0") or water or measured
    if not v0:
        raise InputError(
            "the records have no first arrivals to take v0 from; run again with v0=, the velocity near the surface"
            + (f" in {line.unit}/s" if line.unit else "")
        )
    survey = survey_of(line, Surveying(robust=False), expect_raw=True)
    stations = station_profile(survey)
    relief = 0.0 if stations is None else 2 * np.ptp(stations.values) / v0 * survey.frequency
    # The refraction model lies under the true ground, and the reflections must lie in the same earth.
    matters = relief > (_RELIEF_THAT_MATTERS if why_not else 0)
    surface = settings.get("surface") or ("rugged" if matters else "flat")
    step = settings.get("dx") or survey.columns.step
    gather_step = step * max(round(survey.columns.n * survey.columns.step / step / _CHECKED_GATHERS), 1)
    return Choices(
        v0=v0,
        surface=surface,
        statics=not water and are_shared(line.stations(survey.order)),
        refract=not why_not,
        why_no_refraction=why_not,
        first_breaks=why_not == _TURNED_OFF and bool(prepared.header.number("vfirst", 0)),
        gather_step=float(f"{gather_step:.10g}"),
        marine=bool(water),
        direct_wave=float(f"{DIRECT_WAVE / survey.frequency:.2g}"),
        demultiple=settings.get("demultiple", True),
    )
