"""The public Python surface."""

import inspect

import numpy as np
import pytest

import sfcrs
from files import SMALL

FUNCTIONS = (
    "crsrefract",
    "crszo",
    "cdsstack",
    "partialcrs",
    "fopredict",
    "cspmp",
    "crsredatum",
    "crsprep",
    "crsstatics",
    "crsdepth",
    "crsmig3",
    "crsdemultiple",
    "crszo3",
)


def test_the_public_names():
    assert set(sfcrs.__all__) == {*FUNCTIONS, "niptomo", "Result", "InputError", "InputWarning", "__version__"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_signatures_and_docstrings_list_the_parameters(name):
    function = getattr(sfcrs, name)
    assert {"threads", "memsize"} < set(inspect.signature(function).parameters) and "memsize" in function.__doc__


def test_a_result_is_the_next_function_s_input_and_the_data_stay_untouched():
    data = SMALL.cube(0.2)
    first = sfcrs.crszo(data, v0=2000, **SMALL.geometry)
    second = sfcrs.crszo(sfcrs.partialcrs(data, attr=first, **SMALL.geometry), v0=2000)
    assert second.coher[12, 54] > first.coher[12, 54] and np.array_equal(data, SMALL.cube(0.2))
    assert np.array_equal(
        sfcrs.crsredatum(first.stack, attr=first, datum=9).stack, sfcrs.crsredatum(first, datum=9).stack
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"amp": 3}, "did you mean apm"),
        ({"midpoint": SMALL.h}, r"midpoint= has the shape \(8,\)"),
        ({"dt": 0}, "above 0"),
        ({"opt": "n"}, "True or False"),
        ({"apm": "wide"}, "finite number"),
        ({"selev": SMALL.x}, "go together"),
    ],
)
def test_mistakes(change, cause):
    with pytest.raises(sfcrs.InputError, match=cause):
        sfcrs.crszo(SMALL.cube(), v0=2000, **SMALL.geometry | change)
