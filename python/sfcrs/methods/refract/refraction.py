"""From raw records to the near surface: its model, the statics, and the table of the first breaks."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.dataset import Product
from sfcrs.core.errors import InputError, warn
from sfcrs.core.parameters import warn_of_idle
from sfcrs.geometry.line import Line
from sfcrs.geometry.profiles import Profile, profile_of
from sfcrs.methods.breaks.calibration import period_at
from sfcrs.methods.common.near_model import WeatheredLayer
from sfcrs.methods.common.shots import Shots, at_most, raw_survey
from sfcrs.methods.refract import hand_over
from sfcrs.methods.refract.arrivals import SOURCE, Arrivals, arrivals_of, uphole_arrivals
from sfcrs.methods.refract.break_tables import GivenBreaks, breaks_table, read_breaks
from sfcrs.methods.refract.fitting import Fitted, Fitting
from sfcrs.methods.refract.line_picks import picked_again, picked_alone, shot_picker
from sfcrs.methods.refract.outputs import sections, statics_table
from sfcrs.methods.refract.rays import traced
from sfcrs.methods.refract.refract_parameters import RefractParameters
from sfcrs.runtime.method import Compute
from sfcrs.runtime.threads import Threads, usable_cores

_POOR_FIT = 0.3  # periods of median misfit. Picks on the wrong cycle are off by more
_FEW_SHOTS = 3  # give the period of arrivals that have been picked already
_NAMED_SHOTS = 5  # in a warning, which must fit on one line


class Refraction(NamedTuple):
    products: dict[str, Product]
    samples: dict[str, Singles]
    breaks: NDArray[Any]
    statics: NDArray[Any]
    chosen: dict[str, object]


def refraction(
    line: Line, inbreaks: Any, given: RefractParameters, compute: Compute, tell: Callable[[str], None]
) -> Refraction:
    """Pick the first breaks of raw records, fit a model to them, and derive the statics.

    The products are `vel`, `coverage`, `ov0`, `ovmin` and `ovmax`. `inbreaks` replaces the picking: a file, a table or
    None. `compute` runs the picking in blocks, and `tell` takes the lines of verb=y.
    """
    edited = None if inbreaks is None else read_breaks(inbreaks, line)
    shots = _shots_on_ground(line, edited, given)
    line = shots.survey.line
    tell(f"{len(shots.numbers)} live traces of {shots.count} sources and {len(shots.receivers.points)} receivers")
    datum = _highest_station(shots) if given.datum is None else given.datum
    arrivals = arrivals_of(shots, datum)
    upholes = uphole_arrivals(shots, arrivals)
    ground = Profile.through(arrivals.x.ravel(), arrivals.ground.ravel(), 0.5 * shots.survey.columns.step)
    threads = Threads(given.threads or usable_cores())

    if edited:
        warn_of_idle(given, ("pick", "polarity"), "picking, which inbreaks= replaces")
        arrivals = replace(arrivals, time=edited.time[shots.numbers], weight=edited.quality[shots.numbers])
        how = None
        period = _period_of(shots, arrivals)
        is_reversed = np.zeros(shots.count + len(shots.receivers.points), bool)
    else:
        how = shot_picker(shots, given.pick)
        period = how.picker.period
        arrivals, is_reversed = picked_alone(arrivals, shots, how, given.polarity, compute)

    fitting = Fitting(
        ground=ground,
        sources=shots.sources.position,
        receivers=shots.receivers.position,
        period=period,
        threads=threads,
    )
    first = fitting.first_model(arrivals.joined(upholes), given.triggers)
    if how:
        arrivals = picked_again(arrivals, shots, how, is_reversed, first, threads, compute)
    tell(f"{arrivals.picked.sum()} first breaks on {len(arrivals)} traces; their period is {1000 * period:.3g} ms")
    fitted = fitting.final_model(arrivals.joined(upholes), first, given.smooth, tell)

    modelled = traced(fitted.model, arrivals, threads).times
    misfit = float(np.median(np.abs(arrivals.time - modelled)[arrivals.picked]))
    _warn_of_faults(shots, fitted.model.triggers, misfit, period)
    burial = float(np.median(arrivals.burial[:, SOURCE]))
    layer = hand_over.weathered_layer(fitted, period, burial, float(arrivals.distance.max()), given)
    products, samples, grid = sections(shots, fitted, layer, datum, period, given)
    chosen: dict[str, object] = {"pick": how.picker.feature} if how else {}
    return Refraction(
        products=products,
        samples=samples,
        breaks=breaks_table(shots, arrivals, modelled, fitted.model.triggers, datum),
        statics=statics_table(shots, arrivals, layer, fitted.model.triggers, is_reversed),
        chosen=chosen | _measured(fitted, layer, period, misfit) | {"datum": datum} | grid,
    )


def _measured(fitted: Fitted, layer: WeatheredLayer, period: float, misfit: float) -> dict[str, object]:
    """The values that the header records. Times are in seconds."""
    values: dict[str, object] = {
        "period": round(period, 6),
        "smooth": float(f"{fitted.smooth:.3g}"),
        "misfit": round(misfit, 6),
    }
    if fitted.predicts is not None:
        values["withheld"] = round(fitted.predicts, 6)
    values["keep"] = bool(layer.kept.any())
    values["vrep"] = float(f"{np.median(layer.replacement):.4g}")
    return values


def _highest_station(shots: Shots) -> float:
    elevations = shots.survey.line.elevations
    return 0.0 if elevations is None else max(float(each[shots.numbers].max()) for each in elevations)


def _shots_on_ground(line: Line, edited: GivenBreaks | None, given: RefractParameters) -> Shots:
    """The elevations are those of topo=, of the headers, or of a .sgt file, in that order."""
    survey = raw_survey(line, given.dropbad)
    has_relief = line.elevations is not None and any(each[survey.order].any() for each in line.elevations)
    if given.topo is not None:
        line = line.on(profile_of("topo", given.topo, survey.columns))
    elif edited and edited.topography and not has_relief:
        line = line.on(edited.topography)
    if line.elevation_fault:
        raise InputError(line.elevation_fault)
    shots = Shots(replace(survey, line=line))
    if len(shots.receivers.points) < 3 or len(shots.numbers) < 3 * shots.count:
        raise InputError("the traces are not shot records: most sources have under three receivers")
    return shots


def _period_of(shots: Shots, arrivals: Arrivals) -> float:
    """The period of the arrivals at picks that the user has given."""
    with_picks = np.unique(arrivals.shot[arrivals.picked]).tolist() or [0]
    few = at_most(_FEW_SHOTS, with_picks)
    times = np.concatenate([arrivals.time[shots.rows(each)] for each in few])
    return period_at([shots.read(each) for each in few], times, shots.survey.line.time)


def _warn_of_faults(shots: Shots, triggers: Doubles, misfit: float, period: float) -> None:
    wrong = np.flatnonzero(triggers)
    if len(wrong):
        first_traces = np.minimum.reduceat(shots.numbers, shots.starts[:-1]) + 1
        named = [
            f"the shot at {shots.sources.position[k]:.8g} (from trace {first_traces[k]}) is "
            f"{1000 * abs(triggers[k]):.3g} ms {'late' if triggers[k] > 0 else 'early'}"
            for k in wrong[:_NAMED_SHOTS]
        ]
        unnamed = len(wrong) - len(named)
        more = f", and {unnamed} more are in breaks=" if unnamed else ""
        warn(f"wrong triggers: {'; '.join(named)}{more}; the model and the statics correct them, unless triggers=n")
    if misfit > _POOR_FIT * period:
        warn(
            f"the model misses the median first break by {1000 * misfit:.3g} ms, so do not trust it; "
            "check the geometry, and edit the picks of breaks="
        )
