"""Whether a line or a survey is marine, and the velocity of its water."""

from collections.abc import Callable

import numpy as np

from sfcrs.core.units import metres_in
from sfcrs.core.water import USUAL_WATER, is_that_of_water
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.line import Line
from sfcrs.geometry.survey import survey_of
from sfcrs.geometry.surveying import Surveying
from sfcrs.methods.demultiple.sparse_radon import RadonGather, events_in

_SOIL = 1300.0  # m/s: a direct wave that is slower has not crossed water
_ONE_SIDED = 0.98  # of the traces, that a streamer has on one side of its source
_GATHERS, _TRACES = 9, 48  # along the line, and in each
_NEAR = 0.3  # the share of the offsets on which the floor is measured. Farther out its phase turns


def water_velocity(raw: Line, direct: float, stated: float | None) -> float:
    """0 on land. `direct` is the velocity of the direct wave, or 0; `stated` is the user's v0.

    A line is marine by its headers; or else by a level streamer that records the velocity of water.
    """
    slowest = _SOIL / (metres_in(raw.unit) or 1.0)
    return velocity_if_marine(raw, _is_streamer(raw), direct, stated, lambda: _loudest_reflection(raw, slowest))


def velocity_if_marine(
    raw: Line | Area, is_streamer: bool, direct: float, stated: float | None, of_floor: Callable[[], float]
) -> float:
    """The same for a line or a 3-D survey. `of_floor` measures the NMO velocity of what would be the sea floor."""
    metres = metres_in(raw.unit) or 1.0
    if not raw.at_sea and (not is_streamer or 0 < direct * metres < _SOIL):
        return 0.0
    candidates = [stated] if stated else [of_floor(), direct]
    for each in candidates:
        if is_that_of_water(each * metres, "m"):
            return float(f"{each:.3g}")
    return float(f"{USUAL_WATER / metres:.3g}") if raw.at_sea else 0.0


def may_be_marine(raw: Line) -> bool:
    """By its headers alone."""
    return raw.at_sea or _is_streamer(raw)


def _is_streamer(line: Line) -> bool:
    ahead = float(np.mean(line.half_offset[line.usable] >= 0))
    return line.is_level and max(ahead, 1 - ahead) > _ONE_SIDED


def _loudest_reflection(raw: Line, slowest: float) -> float:
    """Its NMO velocity, which at sea is that of the floor. 0 if there is none."""
    survey, time = survey_of(raw, Surveying(robust=False, dropbad=True), expect_raw=True), raw.time
    near = survey.order[survey.half_offset <= np.quantile(survey.half_offset, _NEAR)]
    velocities = []
    for start in np.linspace(0, len(near), _GATHERS + 2)[1:-1].astype(int):
        numbers = near[start : start + _TRACES]
        traces = (raw.traces.read(numbers) * np.float64(survey.scale)).astype(np.float32)
        period = 1 / (survey.frequency * time.step)
        gather = RadonGather(
            traces, 2 * raw.half_offset[numbers], np.zeros(len(numbers)), time.origin / time.step, period
        )
        if events := events_in(gather, 1 / (slowest * time.step)):
            loudest = max(events, key=lambda each: float(np.sum(each.wavelets**2)))
            velocities.append(1 / (max(loudest.slowness, 1e-30) * time.step))
    return float(np.median(velocities)) if velocities else 0.0
