"""Giving a function the signature and the documentation of the parameters that it passes on."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from sfcrs.api.inputs import ArrayGeometry
from sfcrs.core.parameters import InputFile, Limit, Numbers, Parameter, Parameters, Varying, Volume, declared
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.runtime.resources import Resources

Function = TypeVar("Function", bound=Callable[..., Any])

_SECTION_ORDER = ("Parameters", "Returns", "Other Parameters", "Notes", "References", "Examples")  # that of numpydoc
_HEADING = re.compile(r"(?m)^(\w[\w ]*)\n-{3,}\n")
_WIDTH = 112  # of a description, so that help() shows it within 120 columns

_TYPE_NAMES = {
    bool: "bool",
    int: "int",
    float: "float",
    str: "str",
    object: "array_like",
    Numbers: "float or list of float",
    InputFile: "path",
    Varying: "float, array_like, path or Result",
    Volume: "float, array_like, path or Result",
    Limit: "float, list of float, array, path or Result",
}

_CONVENTIONS = """\
"length" stands for the unit of length of the data. A path names an RSF file, unless it is said to be a table; an
`m8r.File` serves too. The descriptions are shared with the program, so y and n stand for True and False."""

_DATA = """\
data : array_like, path or Result
    The prestack traces: an array shaped (midpoint, offset, time) or (trace, time), with `dt`, `midpoint` and `offset`;
    or an RSF file; or the result of a function that gives gathers or traces."""

# Every example starts with these lines, so that it runs as it stands.
_EXAMPLE_LINE = """\
A small line has two flat reflectors in 2000 m/s, at 0.3 and 0.6 s (samples 75 and 150):

>>> import numpy as np
>>> import sfcrs
>>> t, x, h = 0.004 * np.arange(200), 12.5 * np.arange(48), 25.0 * np.arange(12)
>>> def event(times):  # a 25 Hz Ricker wavelet at one time for each offset, in every gather
...     phase = (np.pi * 25 * (t - times[:, None])) ** 2
...     return np.tile((1 - 2 * phase) * np.exp(-phase), (len(x), 1, 1))
>>> data = event(np.hypot(0.3, 2 * h / 2000)) + event(np.hypot(0.6, 2 * h / 2000))
>>> geometry = {"dt": 0.004, "midpoint": x, "offset": h}"""


class DataForms(NamedTuple):
    """The forms in which a function takes its prestack `data`."""

    entry: str  # in the docstring
    of_array: type[Parameters]  # what gives the geometry of an array,
    of_file: type[Parameters]  # and of a file
    example: str  # the lines that make such data


LINE_DATA = DataForms(_DATA, ArrayGeometry, PrestackInput, _EXAMPLE_LINE)


def takes(group: type[Parameters], *, data: DataForms | None = None) -> Callable[[Function], Function]:
    """Spell out a function's `**parameters`, in its signature and in its numpy-style docstring.

    The docstring itself describes only the function's own arguments. The first of those may be prestack `data`,
    which is described here, and the function also takes the parameters that give the geometry of an array or a file.
    """

    def spell_out(function: Function) -> Function:
        function.__signature__ = _signature(function, group, data)  # type: ignore[attr-defined]
        function.__doc__ = _docstring(function.__doc__ or "", group, data)
        return function

    return spell_out


def _signature(function: Callable[..., Any], group: type[Parameters], data: DataForms | None) -> inspect.Signature:
    own = inspect.signature(function)
    arguments = {name: each for name, each in own.parameters.items() if each.kind is not each.VAR_KEYWORD}
    sources = (group, data.of_array, data.of_file) if data else (group,)
    for source in sources:
        for name, each in declared(source).items():
            if not each.required:
                default = each.default
            elif source is group:
                default = own.empty
            else:
                default = None  # an array needs it, but a file does not
            arguments.setdefault(name, inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))
    return own.replace(parameters=list(arguments.values()))


def _docstring(written: str, group: type[Parameters], data: DataForms | None) -> str:
    summary, *titles_and_bodies = _HEADING.split(inspect.cleandoc(written))
    titles, bodies = titles_and_bodies[::2], titles_and_bodies[1::2]
    sections = {title: body.strip() for title, body in zip(titles, bodies, strict=True)}

    of_method = declared(group).values()
    of_resources = declared(Resources)
    main = [sections.get("Parameters", "")]
    main += [_entry(each) for each in of_method if each.name not in of_resources]
    other = [_entry(each) for each in of_method if each.name in of_resources]
    if data:
        main = [data.entry, *main, *(_entry(each, "an array") for each in declared(data.of_array).values())]
        other += [_entry(each, "a file") for each in declared(data.of_file).values()]

    sections["Parameters"] = "\n".join(filter(None, main))
    sections["Other Parameters"] = "\n".join(other)
    sections["Examples"] = f"{(data or LINE_DATA).example}\n\n{sections.get('Examples', '')}"
    in_order = sorted(sections, key=_SECTION_ORDER.index)
    parts = [f"{title}\n{'-' * len(title)}\n{sections[title]}" for title in in_order]
    return "\n\n".join([summary.strip(), _CONVENTIONS, *parts])


def _entry(parameter: Parameter, form_of_data: str = "") -> str:
    """`name : type, default`, and below it the meaning with the unit. It may apply to only one form of the data."""
    choices = ", ".join(map(repr, parameter.choices))
    kind = "{" + choices + "}" if choices else _TYPE_NAMES[parameter.kind]
    if parameter.required:
        default = "required"
    elif parameter.default is None:
        default = "optional"
    else:
        default = f"default {parameter.default!r}"
    scope = f", if data is {form_of_data}" if form_of_data else ""

    meaning = parameter.help + (f" [{parameter.unit}]" if parameter.unit else "")
    if parameter.derived:
        meaning += f". Default: {parameter.derived}"
    return f"{parameter.name} : {kind}, {default}{scope}\n{textwrap.indent(textwrap.fill(meaning, _WIDTH), '    ')}"
