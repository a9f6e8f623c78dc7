"""Which reading of the coordinates agrees with the offsets and the CDP numbers."""

import math

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Points
from sfcrs.core.errors import InputError, remark, warn
from sfcrs.core.units import FOOT, metres_in
from sfcrs.geometry.check.trace_words import TraceWords
from sfcrs.geometry.path_fitting import straight_line_through
from sfcrs.geometry.survey_map import cdp_numbering

_AGREEING = 0.85, 1.2  # distance over offset: offsets may be nominal, or cut to whole numbers
_TOLERABLE = 0.6, 2.5  # and up to here the coordinates are the likelier: some headers hold half-offsets
_EASTING, _NORTHING = 6.1e7, 2.1e7  # m: the largest on any map; eastings may start with their zone's number
_USUAL_SPREAD = 1000.0  # m of offset for each second of record; it only orders the cures in a message


def stations_of(words: TraceWords, counted: Flags, scalar_given: bool) -> tuple[Points, Points]:
    """The source and the receiver of each trace on the map. A scalar that the user has given is not questioned."""
    source, receiver = words.source, words.receiver
    if not (source != receiver)[counted].any():
        return _from_midpoints(words, counted, scalar_given)
    ratio = words.offset_ratio(source, receiver, counted)
    agree = ratio is not None and _agrees(ratio)
    for kind, missing, known in (("receiver", receiver, source), ("source", source, receiver)):
        if not missing[counted].any() and _cannot_be_one_station(words, known, counted):
            found = _from_one_end(words, kind, known, counted)
            return (known, found) if kind == "receiver" else (found, known)
    if agree or scalar_given:
        if words.geographic and not scalar_given:
            remark(f"{words.name} marks its coordinates as geographic (counit), but they fit its offsets as lengths")
        return source, receiver
    if as_floats := _as_floats(words, counted):
        return as_floats
    if words.geographic:
        raise _geographic(words)
    factor = 1.0 if ratio is None else _settled_factor(words, ratio, counted)
    return factor * source, factor * receiver


def _agrees(ratio: float) -> bool:
    return _AGREEING[0] < ratio < _AGREEING[1]


def _geographic(words: TraceWords) -> InputError:
    return InputError(
        f"{words.name} has geographic coordinates (counit); project them, or give dcdp= to use cdp and offset"
    )


def _along(points: Points, counted: Flags) -> complex:
    return straight_line_through(points[counted], points[counted]).direction


def _from_midpoints(words: TraceWords, counted: Flags, scalar_given: bool) -> tuple[Points, Points]:
    midpoint = words.source if words.source[counted].any() else words.cdp_point
    half = 0.5 * words.offset
    one_place = len(np.unique(midpoint[counted])) == 1 and len(np.unique(words.cdp[counted])) > 1
    if not midpoint[counted].any() or one_place:
        raise InputError(
            f"{words.name} has no coordinates; give dcdp=, the spacing of the CDP numbers, to use cdp and offset, "
            "or tell sfcrsread where they are with words= or geometry="
        )
    if words.geographic and not scalar_given:
        raise _geographic(words)
    if half[counted].any():
        remark(f"{words.name} has only midpoint coordinates, so the offsets come from the offset header")
    direction = _along(midpoint, counted)
    return midpoint - half * direction, midpoint + half * direction


def _cannot_be_one_station(words: TraceWords, known: Points, counted: Flags) -> bool:
    """A single shot or receiver may stand at the origin. Then no two traces share their other end."""
    telling = counted & words.has_offset
    if telling.any():
        ratios = np.abs(known[telling] / words.offset[telling])
        if np.mean(np.abs(ratios - np.median(ratios)) <= 0.2 * np.median(ratios)) > 0.9:
            return False
    return bool(len(np.unique(known[counted])) < 0.5 * counted.sum())


def _from_one_end(words: TraceWords, kind: str, known: Points, counted: Flags) -> Points:
    """The missing stations from the offsets, if the CDP numbers confirm on which side they lie."""
    problem = f"{words.name} has no {kind} coordinates ({'gx, gy' if kind == 'receiver' else 'sx, sy'} are all 0)"
    direction = _along(known, counted)

    def numbered_alike(side: int) -> bool:
        midpoint: Doubles = ((known / direction).real + 0.5 * side * words.offset)[counted]
        numbering = cdp_numbering(midpoint, words.cdp[counted])
        return numbering is not None and np.abs(numbering.extended(midpoint) - words.cdp[counted]).max() < 1

    sides = [side for side in (1, -1) if words.offset[counted].any() and numbered_alike(side)]
    if len(sides) != 1:
        raise InputError(
            f"{problem}; tell sfcrsread where they are with words= or geometry=, or give dcdp= to use cdp and offset"
        )
    warn(f"{problem}, so they are taken from the offsets, which the CDP numbers confirm; geometry= can give others")
    return known + sides[0] * words.offset * direction


def _on_earth(words: TraceWords, points: Points) -> bool:
    """Whether these can be map coordinates. An unknown unit counts as half a metre, so that maps in feet pass."""
    metres = metres_in(words.unit) or 0.5
    east, north = (float(np.median(np.abs(each))) * metres for each in (points.real, points.imag))
    return east < _EASTING and north < _NORTHING


def _as_floats(words: TraceWords, counted: Flags) -> tuple[Points, Points] | None:
    """The stations, if their header words hold floats."""
    readings = words.as_floats()
    for source, receiver in readings:
        ratio = words.offset_ratio(source, receiver, counted)
        if ratio is not None and _agrees(ratio):
            remark(f"the coordinates in {words.name} fit its offsets only as floats, and are read as floats")
            return source, receiver
    if readings and not (words.has_offset & counted).any() and not _on_earth(words, words.source[counted]):
        raise InputError(
            f"the coordinates in {words.name} look like floats; read them so with "
            "sfcrsread words=sx:73:float,sy:77:float,gx:81:float,gy:85:float, or with ibm for float"
        )
    return None


def _settled_factor(words: TraceWords, ratio: float, counted: Flags) -> float:
    """By what the coordinates must be multiplied, where they give `ratio` times the offsets in the header."""
    stated, points = words.scalco or 1, np.concatenate([words.source[counted], words.receiver[counted]])
    problem = (
        f"with scalco={words.scalco}, the coordinates in {words.name} give offsets {ratio:.3g} times those in its "
        "offset header"
    )
    if _TOLERABLE[0] < ratio < _TOLERABLE[1]:
        warn(f"{problem}; the coordinates are used. Give scalco= to confirm or correct their scalar")
        return 1.0
    factor = _round_factor(1 / ratio) if ratio else None
    if factor and _on_earth(words, points) != _on_earth(words, factor * points):
        if _on_earth(words, points):
            remark(
                f"{problem}; the coordinates are used, since scaled to fit those offsets they would lie off the Earth"
            )
            return 1.0
        warn(f"{problem}, and lie off the Earth; they are scaled to fit, as by scalco={_scalco(stated, factor)}")
        return factor
    largest = float(np.abs(words.receiver - words.source)[counted].max())
    cures = {largest: f"scalco={stated} to trust the coordinates if the largest offset is {largest:.4g}"}
    if factor and _scalco(stated, factor):
        corrected = f"scalco={_scalco(stated, factor)} to correct the coordinates if the largest offset is"
        cures[factor * largest] = f"{corrected} {factor * largest:.4g}"
    usual = _USUAL_SPREAD * max(words.record, 1e-9)
    likeliest_first = sorted(cures, key=lambda offset: abs(math.log(max(offset, 1e-9) / usual)))
    is_ratio_of_a_foot = _agrees(min(ratio, 1 / (ratio or 1)) / FOOT)
    feet = ", as if one were in feet and the other in metres" if is_ratio_of_a_foot else ""
    raise InputError(f"{problem}{feet}; give {', or '.join(cures[each] for each in likeliest_first)}")


def _round_factor(factor: float) -> float | None:
    """The power of ten, or else 2, that a factor nearly equals; None if there is none."""
    return next((each for each in (10.0 ** round(math.log10(factor)), 2.0) if _agrees(factor / each)), None)


def _scalco(stated: int, factor: float) -> int | None:
    """The scalar that has this effect beyond the stated one, if there is one."""
    scale = factor * (stated if stated > 0 else -1 / stated)
    whole = scale if scale >= 1 else -1 / scale
    return round(whole) if math.isclose(whole, round(whole)) else None
