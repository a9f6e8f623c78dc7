"""Does the delivered model predict the first breaks?

A wrong near surface bends every reflection below it, and the tomography then fits them with a wrong model. Both
halves of the shots agree on that model, and its gathers are flat. Only the first breaks show the fault.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates, uniform_filter1d

from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis, Table
from sfcrs.core.dataset import table_of
from sfcrs.core.errors import InputError
from sfcrs.geometry.survey import survey_of
from sfcrs.geometry.surveying import Surveying
from sfcrs.kernels.traveltime.eikonal import March, march_from, new_march
from sfcrs.methods.common.shots import Shots
from sfcrs.methods.refract.arrivals import RECEIVER, SOURCE, Arrivals, arrivals_of
from sfcrs.methods.refract.line_picks import shot_picker
from sfcrs.report.checks.check import Check, judged, not_done
from sfcrs.report.line_results import LineResults
from sfcrs.runtime.threads import Threads

NAME = "first breaks"

_LIMIT = 0.5  # periods. That delay moves a bed by a quarter of a wavelength, and the tomography can double it
_SHARE = 0.75  # of the picks, which must be predicted so well. The rest may be wrong picks
_FEWEST_PICKS = 30  # with fewer, a handful of wrong picks would decide the check
_DIVING = 0.4  # of the offset: no first arrival comes from deeper
_CELLS = 400  # along the largest offset, at most. More would give finer times, but the cost grows as their square


class Picked(NamedTuple):
    arrivals: Arrivals  # of a sample of the shots
    period: float


def check(results: LineResults, cores: int) -> Check:
    if not results.has("velocity"):
        return not_done(NAME, "there is no velocity model")
    if why := results.why_breaks_are_no_check:
        return not_done(NAME, why)
    model = table_of(results.rsf("velocity"))
    try:
        arrivals, period = _picked(results, model.datum or 0.0)
    except InputError:
        return not_done(NAME, "the records have no first breaks")
    if len(arrivals) < _FEWEST_PICKS:
        return not_done(NAME, "too few first breaks could be picked")

    misfits = np.abs(_times_in(model, arrivals, Threads(cores)) - arrivals.time)
    missed = float(np.quantile(misfits, _SHARE))
    detail = (
        f"the model predicts {_SHARE:.0%} of the first breaks within {1000 * missed:.3g} ms; "
        f"the limit is {1000 * _LIMIT * period:.3g} ms"
    )
    if results.has("near"):
        advice = "check the geometry, and correct the picks in breaks.csv that are not on the first arrivals"
    else:
        advice = "run sfcrsline with refract=y, which makes a model of the near surface from the first breaks"
    return judged(NAME, missed <= _LIMIT * period, detail, advice)


def _picked(results: LineResults, datum: float) -> Picked:
    """The picks of the refraction step, corrected for trigger errors. Without that step, new picks."""
    survey = survey_of(results.line("raw"), Surveying(dropbad=True, robust=False, fdom=1.0), expect_raw=True)
    shots = Shots(survey)
    sample = shots.sample()
    rows = np.concatenate([np.arange(len(shots.numbers))[shots.rows(each)] for each in sample])
    if results.has("near", "breaks.csv"):
        table = results.table("breaks.csv", "time", "trigger")
        of_line = table.numbers("time", needed=False) - table.numbers("trigger", needed=False)
        time = of_line[shots.numbers[rows]]
        period = results.rsf("near").header.number("period")
    else:
        how = shot_picker(shots, None)
        time = np.concatenate([how.picker.pick(how.cleaned(shots.read(each))).time for each in sample])
        period = how.picker.period

    arrivals = arrivals_of(shots, datum).where(rows)
    is_flat = results.has("stack") and results.rsf("stack").header.text("crs_surface") == "flat"
    ground = np.zeros_like(arrivals.ground) if is_flat else arrivals.ground  # the model then hangs from the stations
    arrivals = replace(arrivals, ground=ground, time=time, weight=np.ones(len(rows)))
    return Picked(arrivals.where(arrivals.picked), period)


def _times_in(model: Table, arrivals: Arrivals, threads: Threads) -> Doubles:
    """The model's first-arrival times, by fast marching, which the refraction tomography does not use.

    Each shot gets a square grid with the source on a node. Receivers stand at their true distances from it.
    """
    farthest = max(float(arrivals.distance.max()), model.first.step)
    cell = max(model.first.step, farthest / _CELLS)
    samples_in_cell = round(cell / model.first.step) | 1  # odd, so that the mean is centred
    cell_means = uniform_filter1d(1 / model.values, samples_in_cell, axis=1, mode="nearest")
    slowness = Table(cell_means, model.first, model.second)
    depth = arrivals.ground + arrivals.burial
    # The numbers of cells beside, above and below the source.
    reach = math.ceil(farthest / cell) + 1
    above = math.ceil(np.ptp(depth) / cell) + 1
    below = above + math.ceil(_DIVING * farthest / cell)
    across = Axis(2 * reach + 1, -reach * cell, cell)
    down = Axis(above + below + 1, -above * cell, cell)
    shots = np.unique(arrivals.shot)
    times = np.zeros(len(arrivals))

    def time_shots(first: int, end: int, march: March) -> None:
        for shot in shots[first:end]:
            own = arrivals.shot == shot
            source_x, source_z = arrivals.x[own][0, SOURCE], depth[own][0, SOURCE]
            around = slowness.at(source_z + down.values, source_x + across.values)
            march_from(np.ascontiguousarray(around), reach, above, march)
            offset = np.copysign(arrivals.distance[own], arrivals.x[own, RECEIVER] - source_x)
            deeper = depth[own, RECEIVER] - source_z
            mean = map_coordinates(march.mean_slowness, [reach + offset / cell, above + deeper / cell], order=1)
            times[own] = mean * np.hypot(offset, deeper)

    threads.each(range(len(shots)), time_shots, lambda: (new_march(across.n, down.n),))
    return times
