"""From what the trace headers say to the geometry of a line."""

from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Points
from sfcrs.core.errors import DimensionError, InputError, remark
from sfcrs.geometry.check.coordinates import stations_of
from sfcrs.geometry.check.elevations import Elevations, checked_elevations
from sfcrs.geometry.check.station_depths import StationDepths, station_depths
from sfcrs.geometry.check.trace_words import TraceWords
from sfcrs.geometry.check.wild_positions import report_wild, wild_traces
from sfcrs.geometry.path_fitting import straight_line_through, with_bends
from sfcrs.geometry.projection import Projection
from sfcrs.geometry.stations import receiver_steps
from sfcrs.geometry.survey_map import SurveyMap, cdp_numbering

_AREAL = 0.3  # the share of steps between stations that may go across the line


class AreaError(DimensionError):
    """A 3-D survey was given where a line is needed."""


@dataclass(frozen=True)
class HeaderChoices:
    """What the user has said of the headers."""

    scalar_given: bool
    cdp_spacing: float | None  # take the geometry from cdp and offset
    crooked: bool
    drop_wild: bool


@dataclass(frozen=True)
class Geometry:
    """Where each trace lies. Those that are not `placed` have no position to speak of."""

    placed: Flags
    on_map: tuple[Points, Points]
    midpoint: Doubles
    half_offset: Doubles
    elevations: Elevations
    depths: StationDepths
    positions: Doubles  # [(source, receiver), trace], along the line
    map: SurveyMap


def stations_in(words: TraceWords, counted: Flags, choices: HeaderChoices) -> tuple[Points, Points]:
    """The source and the receiver of each trace on the map."""
    if choices.cdp_spacing is None:
        return stations_of(words, counted, choices.scalar_given)
    if not (words.cdp[counted].any() and words.offset[counted].any()):
        raise InputError(f"dcdp= takes the geometry from cdp and offset, but {words.name} lacks them")
    midpoint = np.asarray(words.cdp * choices.cdp_spacing, np.complex128)
    half = np.asarray(0.5 * words.offset, np.complex128)
    return midpoint - half, midpoint + half


def checked_stations(words: TraceWords, counted: Flags, choices: HeaderChoices) -> tuple[Points, Points, Flags, Flags]:
    """The source and the receiver of each trace, which counted traces they place, and which have wild positions."""
    at_origin = np.flatnonzero(counted & ((words.source == 0) | (words.receiver == 0)))
    if len(at_origin) < counted.sum():  # padding has neither samples nor coordinates, and may be most of a file
        counted = counted.copy()
        counted[at_origin[words.is_blank(at_origin)]] = False
    source, receiver = stations_in(words, counted, choices)
    wild = wild_traces(words, source, receiver, counted, choices.scalar_given)
    placed = counted & ~wild
    if not placed.any():
        raise InputError(f"no trace of {words.name} has coordinates that fit the others; correct them")
    return source, receiver, placed, wild


def checked_geometry(words: TraceWords, counted: Flags, choices: HeaderChoices) -> Geometry:
    """The geometry of the counted traces. Wild positions are gone before anything is fitted."""
    source, receiver, placed, wild = checked_stations(words, counted, choices)
    straight = straight_line_through(source[placed], receiver[placed])
    spacing = _station_spacing(source[placed], receiver[placed], straight)
    report_wild(words, source, receiver, wild, choices.drop_wild)  # after a 3-D survey has been refused
    path = straight
    if choices.crooked:
        largest = 0.5 * float(np.abs(receiver - source)[placed].max())
        path = with_bends(straight, _line_points(words, source, receiver, placed, spacing), spacing, largest)
    midpoint, half_offset = path.traces(source, receiver)

    positions = np.array([path.local(source).real, path.local(receiver).real])
    depths = station_depths(words, positions, placed)
    elevations = checked_elevations(words.name, depths, positions, placed, spacing)
    zero_means_unnumbered = np.mean(words.cdp[placed] == 0) > 0.5
    numbered = placed & (words.cdp != 0) if zero_means_unnumbered else placed
    numbering = cdp_numbering(midpoint[numbered], words.cdp[numbered])
    if numbering is None and len(np.unique(words.cdp[placed])) > 1 and np.ptp(midpoint[placed]):
        remark(
            f"the CDP numbers in {words.name} do not follow its midpoints, and are not used; "
            "give dcdp= to take the geometry from them"
        )
    survey_map = SurveyMap(path, numbering, elevations.ground)
    return Geometry(
        placed=placed,
        on_map=(source, receiver),
        midpoint=midpoint,
        half_offset=half_offset,
        elevations=elevations,
        depths=depths,
        positions=positions,
        map=survey_map,
    )


def _line_points(words: TraceWords, source: Points, receiver: Points, placed: Flags, spacing: float) -> Points:
    """The survey's own CDP positions, if it has sound ones, so that the path is its CDP line. Else the midpoints."""
    midpoint, own = 0.5 * (source + receiver)[placed], words.cdp_point[placed]
    near = np.abs(own - midpoint) <= 2 * spacing + 0.5 * np.abs(receiver - source)[placed]
    return own if near.all() else midpoint


def _station_spacing(source: Points, receiver: Points, straight: Projection) -> float:
    """About the distance between stations; a 3-D survey is refused.

    On a 2-D line, however crooked, the shots and the receivers of each shot follow one another along it.
    """
    shot_steps = np.diff(np.unique(straight.local(source)))
    steps = [each for each in (receiver_steps(source, receiver, straight), shot_steps) if len(each)]
    if not steps:
        return 0.0
    spacing = float(np.quantile(np.abs(steps[0]), 0.25))
    stray = float(np.abs(straight.local(0.5 * (source + receiver)).imag).max())
    for each in steps:
        goes_across = np.abs(each.imag) > np.maximum(2 * np.abs(each.real), 0.5 * spacing)
        if np.mean(goes_across) > _AREAL and stray > 0:
            raise AreaError(
                f"the stations cover an area (midpoints up to {stray:.4g} off the line), as in a 3-D survey",
                cure="stack it with sfcrszo3",
                otherwise="choose one 2-D line with select= of sfcrsread",
            )
    return spacing
