"""Whether records are those of a 3-D survey.

The programs for lines refuse stations that cover an area. But so do those of several lines together, and those of one
line with wrong coordinates. A survey also fills a regular grid of bins, many times over.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter

from sfcrs.core.arrays import Points
from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.area.own_grid import own_grid
from sfcrs.geometry.check.headers import AreaError
from sfcrs.io.area_list import area_of
from sfcrs.io.input_parameters import AreaInput, PrestackInput
from sfcrs.io.prestack import line_of
from sfcrs.io.reader import RsfInput

_NARROW = 0.2  # width over length. A crooked line has less, and a patch of three lines or more has about 0.5 to 1
_PLACES = 15  # at which that is measured
_LONGEST_BIN = 10.0  # times its width. Behind streamers, bins of 6.25 by 50 m have 8
_AROUND = 5  # bins along each side of the square around a bin, in which its neighbours are counted
_FILLED = 0.5  # of that square. One line of bins fills a fifth of it, and two that cross about a third
_LEAST_FOLD = 2.0  # sources that run across a single spread give 1


def survey_in(raw: Dataset, settings: Mapping[str, Any]) -> Area | None:
    """None if the records are to be processed as a line, whose programs will then name any fault that it has."""
    is_stated = settings.get("survey")
    reading = {name: settings[name] for name in ("scalco", "scalel", "buried") if name in settings}
    if is_stated:
        return area_of(raw, AreaInput(**reading), RsfInput.open, drop_wild=True)
    if not _covers_an_area(raw, PrestackInput(**reading)):
        return None
    if is_stated is False:
        if "dcdp" in settings:
            return None
        raise InputError("survey=n, but the stations cover an area; choose one line with select=, or give survey=y")

    try:
        area = area_of(raw, AreaInput(**reading), RsfInput.open, drop_wild=True)
        doubt = _doubt(area)
    except InputError:
        if "dcdp" in settings:  # which replaces wrong coordinates
            return None
        raise
    if not doubt:
        return area
    if "dcdp" in settings:
        return None
    raise InputError(
        f"the stations do not make one line, and they do not look like a 3-D survey either, since {doubt}; "
        "correct the coordinates, choose one line with select=, or give survey=y if it is a survey"
    )


def _covers_an_area(raw: Dataset, reading: PrestackInput) -> bool:
    try:
        line_of(raw, reading, RsfInput.open)
    except InputError as error:
        return isinstance(error, AreaError)
    return False


def _doubt(area: Area) -> str:
    """Why these stations may be no survey. Empty if there is no doubt."""
    reach = float(np.median(np.abs(area.receiver - area.source)[area.usable]))
    for kind, points in (("sources", area.source), ("receivers", area.receiver)):
        if _width_of(np.unique(points[area.usable]), reach) < _NARROW:
            return f"the {kind} lie along single lines"
    grid, is_shown = own_grid(area)
    if not is_shown:
        return "their midpoints fall on no regular grid"
    narrow, wide = sorted((grid.x.step, grid.y.step))
    if wide > _LONGEST_BIN * narrow:
        return f"their midpoints lie on lines that are {wide:g} apart"
    fold = grid.fold_of(area.midpoint[area.usable])
    filled = uniform_filter((fold > 0).astype(np.float32), _AROUND, mode="constant")
    if np.median(filled[fold > 0]) < _FILLED:
        return "their midpoints leave most bins empty"
    if fold[fold > 0].mean() < _LEAST_FOLD:
        return "most bins have only one trace"
    return ""


def _width_of(stations: Points, reach: float) -> float:
    """How far the stations within `reach` of one spread across their main direction, over how far along it."""
    ratios = []
    for centre in np.random.default_rng(0).choice(stations, _PLACES):
        near = stations[np.abs(stations - centre) <= reach]
        squares = (near - near.mean()) ** 2
        total, excess = np.abs(squares).sum(), abs(squares.sum())  # the sum and the difference of the two variances
        ratios.append(np.sqrt(max(total - excess, 0) / (total + excess or 1)))
    return float(np.median(ratios))


def settings_for_lines(settings: Mapping[str, Any]) -> dict[str, str]:
    """Those that a survey cannot follow, each with the message that refuses it."""
    refused = {}
    for name, step in (("refract", "refraction statics are"), ("demultiple", "the removal of multiples is")):
        if settings.get(name):
            refused[name] = f"{name}=y cannot be followed, since {step} not done in a 3-D survey, so leave it out"
    if settings.get("surface", "flat") != "flat":
        refused["surface"] = (
            f"surface={settings['surface']} is for lines, and a 3-D survey is shifted to a level datum, "
            "so leave it out, or give surface=flat to ignore the elevations"
        )
    if "dcdp" in settings:
        refused["dcdp"] = "dcdp= is for lines, and the coordinates show a 3-D survey, so leave it out, or give survey=n"
    return refused
