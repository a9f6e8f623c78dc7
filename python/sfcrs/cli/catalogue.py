"""The list of programs, and the manual's reference page: `python -m sfcrs.cli.catalogue FILE` writes it."""

import importlib
import inspect
import pkgutil
import sys
from pathlib import Path

from sfcrs.cli.arguments import Filter
from sfcrs.cli.selfdoc import Description, default_text, type_name
from sfcrs.core.parameters import Parameter, declared
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.methods.common.shared_parameters import Grid, Signal
from sfcrs.runtime.resources import Resources

_SHARED = {
    "Prestack input": PrestackInput,
    "Output grid": Grid,
    "Signal": Signal,
    "Resources": Resources,
    "Files": Filter,
}


def programs() -> dict[str, Description]:
    """By the name of their modules."""
    package = importlib.import_module("sfcrs_programs")
    names = [f"{package.__name__}.{each.name}" for each in pkgutil.iter_modules(package.__path__)]
    return {name: importlib.import_module(name).main.description for name in sorted(set(names))}


def reference() -> str:
    """Every parameter of every program, as Markdown."""
    parts = [
        "# Reference",
        "`./run manual` writes this page from the declarations that also give each program's `--help`.",
    ]
    for program in programs().values():
        own = declared(program.parameters)
        groups = [title for title, group in _SHARED.items() if issubclass(program.parameters, group)]
        shared = {name for title in groups for name in declared(_SHARED[title])}
        parts += [f"## {program.name}", inspect.cleandoc(program.text), f"```\n{program.name} {program.synopsis}\n```"]
        parts.append(_table([each for name, each in own.items() if name not in shared]))
        parts.append(
            "Also: " + ", ".join(f"[{title.lower()}](#{title.lower().replace(' ', '-')})" for title in groups) + "."
        )
    for title, group in _SHARED.items():
        parts += [f"## {title}", _table(list(declared(group).values()))]
    return "\n\n".join(part for part in parts if part != "Also: .") + "\n"


def _table(parameters: list[Parameter]) -> str:
    rows = [
        (f"`{each.name}={default_text(each)}`", type_name(each), each.meaning.replace("|", "\\|"))
        for each in parameters
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in [("Parameter", "Type", "Meaning"), ("---",) * 3, *rows])


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(reference(), encoding="utf-8")
