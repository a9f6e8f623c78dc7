"""`python -m sfcrs.compile` compiles every kernel ahead, so that no program has to at its first start."""

import compileall
import importlib
import logging
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import get_args

import sfcrs
from sfcrs.core.operators import OperatorName
from sfcrs.integration.compile_ahead import OF_A_LINE, OF_A_SURVEY, compile_part
from sfcrs.integration.tiny_data import tiny_line, tiny_shots
from sfcrs.kernels.traveltime.formulas import AREA
from sfcrs.modelling.survey_parameters import SurveyParameters
from sfcrs.modelling.synthetic_survey import SyntheticSurvey
from sfcrs.runtime.threads import usable_cores


def _compile_for(operator: str) -> str:
    """Returns what has been compiled."""
    logging.getLogger("sfcrs").disabled = True
    if operator == AREA:
        for part in OF_A_SURVEY:
            compile_part(part)
        _model_a_channel()
        return "3-D surveys"
    _run_every_method(operator)
    return f"operator={operator}"


def _model_a_channel() -> None:
    SyntheticSurvey(SurveyParameters(survey="orthogonal", nx=1, ny=1, channelz=300)).zero_offset(range(1))


def _run_every_method(operator: str) -> None:
    data, geometry = tiny_line()
    found = sfcrs.crszo(data, v0=2000, operator=operator, ndip=2, search="global", trust=True, **geometry)
    sfcrs.fopredict(data, attr=found, **geometry)
    sfcrs.cdsstack(data, attr=found, autoangle=True, **geometry)
    sfcrs.crsredatum(found, datum=20)
    if operator == "hyperbolic":
        for part in OF_A_LINE:
            compile_part(part)
        sfcrs.cspmp(data, attr=found, **geometry)
        with warnings.catch_warnings(action="ignore"):  # that it finds no surface multiples
            sfcrs.crsdemultiple(data, v0=2000, vguide=2000, **geometry)
    else:
        records, spread = tiny_shots()
        sfcrs.crsrefract(records, **spread)
        sfcrs.crsprep(records, **spread, kill=False, vroll=500)


def _compile_python() -> None:
    """With PYTHONDONTWRITEBYTECODE, a checkout would have its sources compiled again at each start of a program."""
    for package in (sfcrs, importlib.import_module("sfcrs_programs")):
        for folder in package.__path__:
            compileall.compile_dir(folder, quiet=2)  # silent where the folder cannot be written


def main() -> None:
    """Each operator has kernels of its own, so they can be compiled side by side."""
    _compile_python()
    operators = (*get_args(OperatorName), AREA)
    with ProcessPoolExecutor(min(usable_cores(), len(operators)), get_context("spawn")) as pool:
        for done in pool.map(_compile_for, operators):
            print(f"The kernels for {done} are compiled.", flush=True)


if __name__ == "__main__":
    main()
