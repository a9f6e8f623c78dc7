"""The docstrings of the public names: their examples run, and they describe every argument."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import sfcrs
from files import read_rsf, sh

FUNCTIONS = [name for name in sfcrs.__all__ if inspect.isfunction(getattr(sfcrs, name))]
DOCUMENTED = {name: getattr(sfcrs, name) for name in (*FUNCTIONS, "Result")}


@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_example_gives_what_it_shows(name):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(DOCUMENTED[name]), {}, name, None, 0)
    assert any(f"sfcrs.{name}(" in each.source for each in example.examples) or name == "Result"
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_described_and_the_sections_are_in_order(name):
    function = DOCUMENTED[name]
    _, *parts = re.split(r"(?m)^(.+)\n-+\n", function.__doc__)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert list(sections)[:3] == ["Parameters", "Returns", "Other Parameters"] and list(sections)[-1] == "Examples"
    described = re.findall(r"(?m)^(\w+) : \S", sections["Parameters"] + sections["Other Parameters"])
    assert set(described) == set(inspect.signature(function).parameters)


def test_an_entry_gives_type_default_and_unit():
    assert re.search(r"(?m)^amin : float, default -60.0\n    .* \[degrees\]$", sfcrs.crszo.__doc__)


def test_the_examples_of_the_flows_make_their_targets():
    from sfcrs import scons

    lines = ["from sfcrs.scons import End, Flow, Result"]
    for function in (scons.Flow, scons.Result, scons.End):
        example = inspect.getdoc(function).partition("::\n")[2]
        assert f"{function.__name__}(" in example
        lines.append(inspect.cleandoc(example))
    Path("SConstruct").write_text("\n".join(lines))
    sh("scons -Q")
    assert Path("Fig/stack.png").exists() and read_rsf("stack.rsf")[15].argmax() == 50  # at 0.2 s
