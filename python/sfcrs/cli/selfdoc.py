"""What a program says about itself, on the terminal and in the manual."""

import inspect
import textwrap
from dataclasses import dataclass

from sfcrs.core.parameters import (
    InputFile,
    Limit,
    Numbers,
    OutputFile,
    Parameter,
    Parameters,
    Varying,
    Volume,
    declared,
)
from sfcrs.core.text import spelled
from sfcrs.core.version import VERSION

_TYPE_NAMES = {
    bool: "bool",
    int: "int",
    float: "float",
    Numbers: "floats",
    InputFile: "file",
    OutputFile: "file",
    Varying: "float/file",
    Limit: "floats/file",
    Volume: "float/file",
}
_WIDTH = 100


@dataclass(frozen=True)
class Description:
    name: str
    text: str
    synopsis: str
    example: str
    parameters: type[Parameters]

    def __str__(self) -> str:
        entries = []
        for each in declared(self.parameters).values():
            entries.append(f"{type_name(each):12}{each.name}={default_text(each)}")
            entries += textwrap.wrap(each.meaning, _WIDTH, initial_indent=" " * 15, subsequent_indent=" " * 15)
        sections = {
            "NAME": self.name,
            "DESCRIPTION": inspect.cleandoc(self.text),
            "SYNOPSIS": f"{self.name} {self.synopsis}",
            "PARAMETERS": "\n".join(entries),
            "EXAMPLE": self.example,
            "VERSION": f"sfcrs {VERSION}",
        }
        return "\n".join(f"{title}\n{textwrap.indent(body, '    ')}" for title, body in sections.items())


def type_name(parameter: Parameter) -> str:
    return _TYPE_NAMES.get(parameter.kind, "string")


def default_text(parameter: Parameter) -> str:
    """The default as the user would type it; empty where there is none."""
    return "" if parameter.required or parameter.default is None else spelled(parameter.default).strip('"')
