"""The first breaks of a whole line: picked on each record alone, and again near the times of a first model."""

from dataclasses import replace

import numpy as np

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.core.errors import InputError, remark
from sfcrs.geometry.line import Line
from sfcrs.methods.breaks.first_breaks import first_breaks_of
from sfcrs.methods.breaks.picker import Feature
from sfcrs.methods.breaks.source_places import check_source_places
from sfcrs.methods.common.shots import Shots, at_most, raw_survey
from sfcrs.methods.prep.hum import hum_lines, without_hum
from sfcrs.methods.refract.arrivals import Arrivals
from sfcrs.methods.refract.layered_model import LayeredModel
from sfcrs.methods.refract.picking import (
    LIKE_LINE,
    LIKE_NEIGHBOURS,
    QUALITY,
    TIME,
    Picking,
    ShotPicker,
    better_picks,
    phase_shifts,
)
from sfcrs.methods.refract.polarity import arrivals_of_shot, reversed_stations, usual_arrival
from sfcrs.methods.refract.rays import traced
from sfcrs.runtime.method import Compute
from sfcrs.runtime.threads import Threads

_CLEAR_OF_DIRECT = 1.2  # periods by which a refracted wave must lead the direct one, for its phase to be measured
_FEW_SHOTS = 6  # give the mean first arrival, even if one of them is reversed


def shot_picker(shots: Shots, feature: Feature | None) -> ShotPicker:
    """Measure a line's picker on a sample of its shots. Without `feature`, the headers or the wavelet decide."""
    line = shots.survey.line
    sample = [shots.read(each) for each in shots.sample()]
    check_source_places(sample, line.time, refuse=True)
    traces = np.concatenate([shot.traces for shot in sample])
    hum = hum_lines(traces, line.time)
    sample = [shot._replace(traces=without_hum(shot.traces, line.time, hum)) for shot in sample]
    if feature is None and line.correlated:
        feature = "peak"
    breaks = first_breaks_of(sample, line.time, feature)
    if breaks is None:
        raise InputError(
            "the records have no first breaks: they are muted, or their first event is a reflection; "
            "give raw records, or give their picks to sfcrsrefract as inbreaks="
        )
    few = at_most(_FEW_SHOTS, sample)
    arrivals = [arrivals_of_shot(breaks.picker, shot, breaks.picker.pick(shot)) for shot in few]
    return ShotPicker(breaks.picker, hum, usual_arrival(arrivals))


def picked_alone(
    arrivals: Arrivals, shots: Shots, how: ShotPicker, polarity: bool, compute: Compute
) -> tuple[Arrivals, Flags]:
    """The picks from each record alone; and whether each station is reversed, first the sources and then the receivers.

    Traces of reversed polarity get no pick yet.
    """
    picks = compute(Picking(shots, how), "picking")["picks"].astype(np.float64)
    is_reversed = np.zeros(shots.count + len(shots.receivers.points), bool)
    if polarity:
        is_reversed = _reversed_stations(shots, picks, how)
    is_reversed_trace = _reversed_traces(shots, is_reversed)
    time = np.where(is_reversed_trace, np.nan, picks[:, TIME])
    return replace(arrivals, time=time, weight=picks[:, QUALITY] * ~is_reversed_trace), is_reversed


def reversed_by_first_breaks(line: Line, dropbad: bool, compute: Compute) -> tuple[Flags, Flags]:
    """For each trace of raw records: whether its source is reversed, and whether its receiver is."""
    shots = Shots(raw_survey(line, dropbad))
    how = shot_picker(shots, None)
    picks = compute(Picking(shots, how), "picking")["picks"].astype(np.float64)
    is_reversed = _reversed_stations(shots, picks, how)
    source, receiver = np.zeros((2, len(line.usable)), bool)
    source[shots.numbers] = is_reversed[shots.sources.of_trace]
    receiver[shots.numbers] = is_reversed[shots.count + shots.receivers.of_trace]
    return source, receiver


def _reversed_traces(shots: Shots, is_reversed: Flags) -> Flags:
    """The traces with exactly one reversed station."""
    return np.asarray(is_reversed[shots.sources.of_trace] ^ is_reversed[shots.count + shots.receivers.of_trace])


def _reversed_stations(shots: Shots, picks: Doubles, how: ShotPicker) -> Flags:
    """Flags for the sources, and then for the receivers. Only a vibrator can be reversed, not a hammer or a charge."""
    burial = shots.survey.line.burial
    is_vibrator = how.picker.feature == "peak" and (burial is None or not burial[0][shots.numbers].any())
    sources = reversed_stations(picks[:, LIKE_LINE], shots.sources.of_trace) & is_vibrator
    receivers = reversed_stations(picks[:, LIKE_NEIGHBOURS], shots.receivers.of_trace)
    if sources.any() or receivers.any():
        remark(
            f"stations whose first breaks are reversed: {sources.sum()} of the sources, and {receivers.sum()} of the "
            "receivers; statics= lists them, and corrects their polarity when it is applied"
        )
    return np.append(sources, receivers)


def picked_again(
    arrivals: Arrivals,
    shots: Shots,
    how: ShotPicker,
    is_reversed: Flags,
    model: LayeredModel,
    threads: Threads,
    compute: Compute,
) -> Arrivals:
    """Pick again near the model's times, which carry over what neighbouring and reciprocal traces know."""
    rays = traced(model, arrivals, threads)
    period = how.picker.period
    is_reversed_trace = _reversed_traces(shots, is_reversed)
    picking = Picking(shots, how, guess=rays.times, sign=np.where(is_reversed_trace, -1.0, 1.0))
    alone = np.column_stack([arrivals.time, arrivals.weight])
    near_model = compute(picking, "picking again")["picks"][:, [TIME, QUALITY]].astype(np.float64)
    time, quality = better_picks(alone, near_model, rays.times, period).T

    if how.picker.feature == "peak":
        direct_time = arrivals.straight * model.layer_slowness(arrivals.x).mean(axis=1)
        is_clear_of_direct = direct_time > rays.times + _CLEAR_OF_DIRECT * period
        shifts = phase_shifts(shots, how, time, is_clear_of_direct & ~is_reversed_trace)
        if shifts:
            time = np.where(rays.is_direct, time, time + shifts.at(arrivals.distance))
    return replace(arrivals, time=time, weight=quality)
