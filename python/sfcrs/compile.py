"""`python -m sfcrs.compile` compiles every kernel ahead, so that no program has to at its first start."""

import logging
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, get_args

import numpy as np

import sfcrs
from sfcrs.core.operators import OperatorName
from sfcrs.kernels.traveltime.formulas import AREA
from sfcrs.modelling.survey_parameters import SurveyParameters
from sfcrs.modelling.synthetic_survey import SyntheticSurvey
from sfcrs.runtime.threads import usable_cores


def _line() -> tuple[Any, dict[str, Any]]:
    """A tiny one, with the keywords of its geometry."""
    time, half_offset = 0.004 * np.arange(120), 20.0 * np.arange(6)
    squares = [(80 * (time - np.hypot(t0, half_offset / 1000)[:, None])) ** 2 for t0 in (0.2, 0.3, 0.4)]
    gather = sum((1 - 2 * each) * np.exp(-np.minimum(each, 30)) for each in squares)
    return np.tile(gather, (24, 1, 1)), {"dt": 0.004, "midpoint": 10.0 * np.arange(24), "offset": half_offset}


def _shots() -> tuple[Any, dict[str, Any]]:
    """Three records with a direct wave, and the keywords of their geometry."""
    source, receiver = (each.ravel() for each in np.meshgrid([-5.0, 115.0, 235.0], 10.0 * np.arange(24)))
    squares = (80 * (0.004 * np.arange(120) - np.abs(receiver - source)[:, None] / 800)) ** 2
    records = (1 - 2 * squares) * np.exp(-np.minimum(squares, 30))
    return records, {"dt": 0.004, "midpoint": (source + receiver) / 2, "offset": (receiver - source) / 2}


def _survey() -> tuple[Any, dict[str, Any]]:
    """A tiny 3-D one on a slope, with the keywords of its geometry."""
    lines, stations = 40.0 * np.arange(3), 20.0 * np.arange(6)
    sx, sy, gx, gy = (each.ravel() for each in np.meshgrid(lines, stations, stations, lines))
    squares = (80 * (0.004 * np.arange(120) - np.hypot(0.3, np.hypot(gx - sx, gy - sy) / 2000)[:, None])) ** 2
    traces = (1 - 2 * squares) * np.exp(-np.minimum(squares, 30))
    return traces, {"dt": 0.004, "sx": sx, "sy": sy, "gx": gx, "gy": gy, "selev": 0.01 * sx, "gelev": 0.01 * gx}


def _compile_for(operator: str) -> str:
    """Returns what has been compiled."""
    logging.getLogger("sfcrs").disabled = True
    if operator == AREA:
        traces, geometry = _survey()
        found = sfcrs.crszo3(traces, v0=2000, **geometry)
        sfcrs.partialcrs3(traces, attr=found, **geometry)
        _model_a_channel()
        sfcrs.crsmig3(traces, vel=2000, **geometry)
        return "3-D surveys"
    _run_every_method(operator)
    return f"operator={operator}"


def _model_a_channel() -> None:
    SyntheticSurvey(SurveyParameters(survey="orthogonal", nx=1, ny=1, channelz=300)).zero_offset(range(1))


def _run_every_method(operator: str) -> None:
    data, geometry = _line()
    found = sfcrs.crszo(data, v0=2000, operator=operator, ndip=2, search="global", trust=True, **geometry)
    sfcrs.fopredict(data, attr=found, **geometry)
    sfcrs.cdsstack(data, attr=found, autoangle=True, **geometry)
    sfcrs.crsredatum(found, datum=20)
    if operator == "hyperbolic":
        sfcrs.crsdepth(data, vel=sfcrs.niptomo(found), **geometry)
        sfcrs.cspmp(data, attr=found, **geometry)
        with warnings.catch_warnings(action="ignore"):  # that it finds no surface multiples
            sfcrs.crsdemultiple(data, v0=2000, vguide=2000, **geometry)
    else:
        records, spread = _shots()
        sfcrs.crsrefract(records, **spread)
        sfcrs.crsprep(records, **spread, kill=False, vroll=500)


def main() -> None:
    """Each operator has kernels of its own, so they can be compiled side by side."""
    operators = (*get_args(OperatorName), AREA)
    with ProcessPoolExecutor(min(usable_cores(), len(operators)), get_context("spawn")) as pool:
        for done in pool.map(_compile_for, operators):
            print(f"The kernels for {done} are compiled.", flush=True)


if __name__ == "__main__":
    main()
