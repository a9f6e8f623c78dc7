"""What sfcrsline decides for a 3-D survey, from a sample of its shots and before any long step."""

import time
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sfcrs.core.arrays import Indices
from sfcrs.core.errors import InputError
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.area.grid_parameters import Binning
from sfcrs.geometry.area.output_grid import output_grid
from sfcrs.geometry.area.own_grid import own_grid
from sfcrs.integration.line_at_sea import velocity_if_marine
from sfcrs.integration.line_choices import DIRECT_WAVE
from sfcrs.integration.reflection_velocity import first_reflection_velocity
from sfcrs.integration.survey_cost import SurveySize, cost_within_disk
from sfcrs.methods.prep.prep import Prep
from sfcrs.methods.prep.prep_parameters import PrepParameters
from sfcrs.report.survey_results import NOT_IN_3D
from sfcrs.runtime.threads import Threads

_SHOTS = 24  # in the sample: twice as many as sfcrsprep measures its defaults on, since some may be dead
_TIMED_SHOTS = 8  # of them. More would steady the estimate of the time, and delay it
# The mean of a shot's offset vectors, over their mean length. On land, only a shot at a corner has nearly so much.
_BEHIND = 0.9


class SurveyChoices(NamedTuple):
    v0: float
    origin_of_v0: str  # empty if the user gave it
    marine: bool
    direct_wave: float  # at sea: the seconds that it lasts
    why_no_supergathers: str  # empty if they are made
    is_survey: bool = True  # tells these from the choices for a line, once they are remembered


def survey_choices(
    area: Area, settings: Mapping[str, Any], folder: Path, threads: int | None
) -> tuple[SurveyChoices, str]:
    """With the lines that tell the user what will be done, and what that will cost."""
    shot_of_trace = np.unique(area.source, return_inverse=True)[1]
    is_sampled = np.isin(
        shot_of_trace, np.random.default_rng(0).permutation(np.unique(shot_of_trace[area.usable]))[:_SHOTS]
    )
    # Faulty traces are left to the flow, whose commands the user can edit.
    prep = Prep(replace(area, usable=area.usable & is_sampled), PrepParameters(dropbad=True))
    frequency = prep.plan.cleaning.frequency

    @cache
    def of_reflection() -> float:
        return first_reflection_velocity(area, frequency)

    stated = settings.get("v0")
    water = velocity_if_marine(area, _is_streamer(area, shot_of_trace), prep.v0 or 0.0, stated, of_reflection)
    if stated:
        v0, origin = stated, ""
    elif water:
        v0, origin = water, "the water"
    elif prep.vfirst:
        v0, origin = prep.vfirst, "the first arrivals"
    else:
        v0, origin = of_reflection(), "the moveout of the first reflection"
    if not v0:
        raise InputError(
            "the records have neither first arrivals nor a reflection to take v0 from; run again with v0=, "
            "the velocity near the surface" + (f" in {area.unit}/s" if area.unit else "")
        )

    step = settings.get("dx")
    grid = output_grid(own_grid(area)[0], Binning(dx=step, dy=step), area.midpoint[area.usable])
    size = SurveySize(
        traces=len(area.usable),
        raw_samples=area.time.n,
        time=prep.products["data"].axes[0],
        grid=grid,
        half_offsets=0.5 * np.abs(area.receiver - area.source)[is_sampled],
        frequency=frequency,
        v0=v0,
        conditioning=None if water else _seconds_for_a_trace(prep),
    )
    cost = cost_within_disk(size, folder, threads)
    choices = SurveyChoices(
        v0=v0,
        origin_of_v0=origin,
        marine=bool(water),
        direct_wave=float(f"{DIRECT_WAVE / frequency:.2g}"),
        why_no_supergathers=cost.why_no_supergathers,
    )
    found = f"This is a {'marine ' if water else ''}3-D survey of {size.traces} traces, in {grid}."
    return choices, f"{found}\n{NOT_IN_3D}\n{cost}"


def _seconds_for_a_trace(prep: Prep) -> float:
    """Of the processor, on some shots. That depends too much on the noise and the layout for a fixed rate."""
    work = prep.load(range(min(_TIMED_SHOTS, prep.count)))
    start = time.process_time()
    traces = work(Threads(1))["data"]
    return (time.process_time() - start) / len(traces)


def _is_streamer(area: Area, shot_of_trace: Indices) -> bool:
    """Whether the stations are level, and most shots have their receivers behind them."""
    is_level = area.elevations is None or all(np.ptp(each[area.usable]) == 0 for each in area.elevations)
    shot, offset = shot_of_trace[area.usable], (area.receiver - area.source)[area.usable]
    summed = np.hypot(np.bincount(shot, offset.real), np.bincount(shot, offset.imag))
    is_behind = summed > _BEHIND * np.bincount(shot, np.abs(offset))
    return is_level and bool(np.mean(is_behind[shot]) > 0.5)
