"""The text of the SConstruct of a line, or of a 3-D survey."""

import os
import re
import shlex
import shutil
import sys
import sysconfig
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from sfcrs.core.errors import InputError
from sfcrs.core.parameters import Parameters, declared
from sfcrs.core.text import spelled
from sfcrs.integration.line_choices import Choices
from sfcrs.integration.line_parameters import Headers, Search
from sfcrs.integration.survey_choices import SurveyChoices
from sfcrs.io.tapes.tape_parameters import TapeParameters

_UNQUOTABLE = re.compile(r"[$|&\x00-\x1f\x7f]")  # SCons and rsf.proj act on these even between quotes


def flow_text(settings: Mapping[str, Any], choices: Choices | SurveyChoices, tables: list[str]) -> str:
    """`tables` are the copies of the geometry= files. The user's file names stay outside the commands."""
    values = {**settings, "v0": choices.v0, "tape": None, "geometry": ",".join(tables)}
    if isinstance(choices, SurveyChoices):
        template, own = "survey_flow.jinja", _survey_words(values, choices)
    else:
        template, own = "line_flow.jinja", _line_words(settings, values, choices)
    loader = jinja2.PackageLoader(__package__, ".")
    templates = jinja2.Environment(loader=loader, trim_blocks=True, keep_trailing_newline=True)
    return templates.get_template(template).render(
        tape=repr(settings["tape"]),
        programs=ascii(_programs_folder()),
        tables="".join(f" {each}" for each in tables),
        reading=_words(TapeParameters, values),
        headers=_words(Headers, values),
        marine=choices.marine,
        v0=spelled(choices.v0),
        direct_wave=spelled(choices.direct_wave),
        **own,
    )


def _survey_words(values: Mapping[str, Any], choices: SurveyChoices) -> dict[str, object]:
    square_bins = f" dy={spelled(values['dx'])}" if "dx" in values else ""
    return {
        "search": _words(Search, values).strip() + square_bins,
        "origin_of_v0": choices.origin_of_v0,
        "why_no_supergathers": choices.why_no_supergathers,
    }


def _line_words(settings: Mapping[str, Any], values: dict[str, Any], choices: Choices) -> dict[str, object]:
    values = values | {"surface": choices.surface}
    from_model = [name for name in ("v0", "vmin", "vmax") if choices.refract and name not in settings]
    values |= {name: f"{name}.rsf" for name in from_model}
    on_flat = " surface=flat" if choices.surface == "flat" else ""
    return {
        "search": _words(Search, values).strip(),
        "migration": _words(Search, values, "dx") + on_flat,
        "few_gathers": (f" dx={spelled(choices.gather_step)}" if choices.gather_step else "") + on_flat,
        "model": choices.model,
        "measured": "v0" not in settings,
        "statics": choices.statics,
        "refract": choices.refract,
        "first_breaks": choices.first_breaks,
        "demultiple": choices.demultiple,
        "demultiple_search": _words(Search, values, "v0", "surface", "vmin", "vmax", "apm"),
        "limits": "".join(f" {name}" for name in from_model),
    }


def _words(group: type[Parameters], values: Mapping[str, Any], *only: str) -> str:
    given = {name: values[name] for name in only or declared(group) if values.get(name) not in (None, "")}
    return "".join(f" {name}={_quoted(name, each)}" for name, each in given.items())


def _quoted(name: str, value: object) -> str:
    """A value as one word of a command, which itself stands between double quotes in Python."""
    text = " ".join(value.split()) if isinstance(value, str) else spelled(value)
    if found := _UNQUOTABLE.search(text):
        raise InputError(f"{name}= holds {found[0]!r}, which cannot stand in a command of the flow; leave that out")
    return shlex.quote(text).encode("unicode_escape").decode().replace('"', r"\"")


def _programs_folder() -> str:
    """Where the programs are installed: with this Python, or else as `pip install --user` does it."""
    scripts = sysconfig.get_path("scripts")
    folders = [scripts, str(Path(sys.argv[0]).parent), os.environ.get("PATH", os.defpath)]
    found = shutil.which("sfcrsread", path=os.pathsep.join(folders))
    return str(Path(found).absolute().parent) if found else scripts
