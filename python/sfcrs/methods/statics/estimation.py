"""Finding statics: rounds of searching, correlating and shifting, for as long as that improves withheld traces."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcrs.core.errors import InputError, remark, warn
from sfcrs.geometry.line import Line
from sfcrs.geometry.survey import Survey
from sfcrs.io.csv_table import table_of_columns
from sfcrs.methods.common.sampling import time_sampling
from sfcrs.methods.statics.pilots import Correlations
from sfcrs.methods.statics.shifting import ShiftedTraces
from sfcrs.methods.statics.statics_parameters import StaticsParameters
from sfcrs.methods.statics.stations import (
    Both,
    Rules,
    StationStatics,
    are_shared,
    difference,
    improvement_in_errors,
    of_traces,
    updated,
)
from sfcrs.methods.statics.table import KINDS
from sfcrs.methods.zo.crs_sections import CrsPlan
from sfcrs.methods.zo.crs_stack import crs_plan
from sfcrs.runtime.method import Compute
from sfcrs.runtime.threads import Threads, usable_cores

_LONGEST = 12.0  # times apm. The pilots follow statics of much longer wavelengths, as they follow structure
_SMALLEST_MAXSHIFT = 0.1  # samples. Less is taken for a slip of the unit, as is more than a quarter of the record
_LOW_BAND = 0.6  # of the dominant frequency: statics of a third of a period still let this stack
_LOW_PASS_CORNER = 1.2  # times that lower frequency, so that the filter still passes it
# The correlations reach this many times maxshift, plus some samples: for both stations, and for the interpolation.
_LAGS_OVER_LARGEST, _EXTRA_LAGS = 2.5, 4

# The change of a round is the rms by which it moves the traces. These limits are in periods.
_CONVERGED = 0.012  # below this the rounds end. A lower limit costs rounds that the stack does not show
_UNSETTLED = 0.06  # a last round that asks for more gives a warning: that costs a tenth of the stack's energy
_ROUGH = 0.1  # after a larger change, the whole band could still skip cycles
# The rms is estimated from a quantile, as for a normal distribution. The true rms is that of the few weakest stations.
_CHANGE_QUANTILE, _QUANTILE_OVER_RMS = 0.8, 1.28

_WITHHELD = 0.2  # of the traces. More would judge a round more surely, but leave fewer traces to find it
_CLEAR_IMPROVEMENT = 1.0  # standard errors, to show that the line has statics at all. After that, any amount counts


class _Outcome(NamedTuple):
    statics: Both
    kept_rounds: int
    last_change: float  # in samples
    kept_last_round: bool


def estimated(
    line: Line, raw: Line | None, given: StaticsParameters, compute: Compute, tell: Callable[[str], None]
) -> tuple[NDArray[Any], dict[str, object]]:
    """The table of statics, and the values in force. `raw` are the same traces with their first breaks."""
    if given.v0 is None:
        raise InputError("v0= is required: the near-surface velocity (length/s); or give apply=, a table of statics")
    survey, plan = crs_plan(line, given)
    line = survey.line
    space = plan.space
    step = line.time.step
    largest = (given.maxshift or 1 / survey.frequency) / step  # in samples
    if not _SMALLEST_MAXSHIFT <= largest <= line.time.n / 4:
        raise InputError(f"maxshift={given.maxshift} does not fit the time axis ({line.time}); it is in seconds")
    aperture_in_columns = max(float(np.median(space.nodes(range(1)).apm)), 2)
    longest = given.longest or _LONGEST * aperture_in_columns * survey.columns.step
    both = tuple(StationStatics(each) for each in line.stations(survey.order))
    if not are_shared(each.stations for each in both):
        raise InputError(
            "the line has no stations to speak of: most traces share neither source nor receiver with others, "
            "so surface-consistent statics cannot be found; stack it without them"
        )
    tell(str(survey))

    if raw is not None:
        _reverse_by_first_breaks(both, raw, survey, given, compute)
    rules = Rules(largest=largest, longest=longest, polarity=given.polarity and raw is None)
    outcome = _rounds(survey, plan, both, rules, given, compute, tell)

    _warn_of_weak_stations(outcome.statics)
    seconds = outcome.last_change * step
    converged = outcome.last_change < _UNSETTLED * space.time.period
    if not converged:
        _warn_of_no_convergence(seconds, outcome.kept_rounds, outcome.kept_last_round)
    chosen = {
        **space.chosen(),
        "maxshift": largest * step,
        "longest": longest,
        "rounds": outcome.kept_rounds,
        "change": float(f"{seconds:.3g}"),
        "converged": converged,
    }
    return _table(outcome.statics, step), chosen


def _rounds(
    survey: Survey,
    plan: CrsPlan,
    start: Both,
    rules: Rules,
    given: StaticsParameters,
    compute: Compute,
    tell: Callable[[str], None],
) -> _Outcome:
    """Each round correlates all traces with new pilots, and updates the statics twice.

    One update uses only the traces that are not withheld. The withheld ones judge it, and the next round starts from
    it. The other update uses all traces, and is the result if the round is kept.
    """
    period = plan.space.time.period  # in samples
    withheld = np.random.default_rng(0).random(len(survey.order)) < _WITHHELD
    current = start
    result = start
    kept_rounds = 0
    is_rough = True
    for number in range(1, given.niter + 1):
        # While the statics are rough, only low frequencies are used, and no polarity is judged. The last round has all.
        is_low_band = is_rough and number < given.niter
        own_rules = rules._replace(polarity=False) if is_low_band else rules
        method = _correlations(survey, plan, current, given, rules.largest, is_low_band)
        correlations = compute(method, f"round {number}")["correlations"]
        trial = updated(current, correlations * ~withheld[:, None], own_rules)
        from_all_traces = updated(current, correlations, own_rules)

        improvement = improvement_in_errors(current, trial, correlations, withheld)
        is_kept = improvement > (0 if kept_rounds else _CLEAR_IMPROVEMENT)
        moved, changes_sign = difference(current, trial)
        change = float(np.quantile(np.abs(moved), _CHANGE_QUANTILE)) / _QUANTILE_OVER_RMS
        milliseconds = 1000 * change * survey.line.time.step
        tell(
            f"round {number} changes the statics of the traces by {milliseconds:.2g} ms rms. Withheld traces "
            f"improve by {improvement:.1f} standard errors, so it is {'kept' if is_kept else 'dropped'}"
        )

        if is_kept:
            current = trial
            result = from_all_traces
            kept_rounds += 1
        elif not kept_rounds:
            # No statics are applied, but the table still says which stations have enough signal.
            result = tuple(each.judged_as(update) for each, update in zip(current, from_all_traces, strict=True))

        is_rough = is_low_band and is_kept and change > _ROUGH * period
        is_settled = change < _CONVERGED * period and not changes_sign.any()
        if not is_low_band and (is_settled or not is_kept):
            break
    return _Outcome(statics=result, kept_rounds=kept_rounds, last_change=change, kept_last_round=is_kept)


def _correlations(
    survey: Survey, plan: CrsPlan, both: Both, given: StaticsParameters, largest: float, is_low_band: bool
) -> Correlations:
    """The method that correlates the traces, with these statics applied, with their pilots."""
    line = survey.line
    delay, sign = np.zeros(len(line.usable)), np.ones(len(line.usable))
    delay[survey.order], sign[survey.order] = of_traces(both)

    corner = None  # in cycles per sample
    if is_low_band:
        low = replace(survey, frequency=_LOW_BAND * survey.frequency)
        low_space = replace(plan.space, time=time_sampling(low, given, None))
        plan = replace(plan, space=low_space)
        corner = _LOW_PASS_CORNER * low.frequency * line.time.step

    threads = Threads(given.threads or usable_cores())
    shifted = replace(line, traces=ShiftedTraces(line.traces, delay, sign, corner, threads))
    lags = math.ceil(_LAGS_OVER_LARGEST * largest) + _EXTRA_LAGS
    return Correlations(replace(survey, line=shifted), plan, lags)


def _reverse_by_first_breaks(both: Both, raw: Line, survey: Survey, given: StaticsParameters, compute: Compute) -> None:
    """Set the sign of the stations whose first breaks are reversed."""
    from sfcrs.methods.refract.line_picks import reversed_by_first_breaks  # only runs with raw= need it

    is_alike = len(raw.usable) == len(survey.line.usable)
    if not (is_alike and np.allclose(raw.half_offset[survey.order], survey.line.half_offset[survey.order])):
        raise InputError("raw= has other traces than the input; give the records that sfcrsprep was given")
    for each, is_reversed in zip(both, reversed_by_first_breaks(raw, given.dropbad, compute), strict=True):
        each.sign[each.stations.of_trace[is_reversed[survey.order]]] = -1


def _warn_of_no_convergence(seconds: float, kept_rounds: int, is_still_improving: bool) -> None:
    start = f"the statics did not converge: the last round would move the traces by {1000 * seconds:.2g} ms rms"
    if is_still_improving:
        warn(f"{start}; raise niter=")
        return
    if kept_rounds > 1:
        applied = f"only {kept_rounds} earlier rounds are"
    elif kept_rounds == 1:
        applied = "only one round is"
    else:
        applied = "none are"
    warn(f"{start}, and does not improve withheld ones, so {applied} applied; the reflections are too weak")


def _warn_of_weak_stations(both: Both) -> None:
    """Remark on sources or receivers if most of the traces belong to stations without a static."""
    for kind, each in zip(KINDS, both, strict=True):
        if np.mean(each.determined[each.stations.of_trace]) < 0.5:
            remark(f"{np.sum(~each.determined)} of {len(each.delay)} {kind}s have too little signal, and get no static")


def _table(both: Both, step: float) -> NDArray[Any]:
    points = np.concatenate([each.stations.points for each in both])
    decimals = max(3 - math.floor(math.log10(step)), 6)  # a thousandth of a sample, or finer
    return table_of_columns(
        kind=np.repeat(KINDS, [len(each.delay) for each in both]),
        x=points.real.round(6),
        y=points.imag.round(6),
        static=np.concatenate([each.delay * step for each in both]).round(decimals),
        polarity=np.concatenate([each.sign for each in both]).astype(int),
        status=np.where(np.concatenate([each.determined for each in both]), "found", "weak"),
        position=np.concatenate([each.stations.position for each in both]).round(6),
        traces=np.concatenate([np.bincount(each.stations.of_trace) for each in both]),
    )
