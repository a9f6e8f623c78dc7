"""`Flow`, `Result` and `End`, which `sfcrs.scons` offers: each command becomes a pipe of processes."""

import os
import re
import shlex
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import SCons.SConsign
from SCons.Action import Action
from SCons.Environment import Environment
from SCons.Errors import UserError
from SCons.Scanner import ScannerBase
from SCons.Script import GetOption

from sfcrs.core.version import code_digest
from sfcrs.integration import flow_binaries
from sfcrs.integration.pipes import is_ours, run_pipe

_Names = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None

_FILE = re.compile(r"\$\{(TARGET|SOURCE)S\[(\d+)\]\}|\$\{?(TARGET|SOURCE)\b\}?")
_WORD = re.compile(r"""\||(?:[^\s|'"\\]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+|\S""")
_ERASE_LINE = "\r\x1b[K"


def Flow(target: _Names, source: _Names, command: str, stdin: bool = True, stdout: bool = True) -> list[Any]:
    """Declare how files are made from other files. SCons runs the command when a target is out of date.

    Parameters
    ----------
    target : str, path, or list of them
        The files that are made. One string may hold several names, with spaces between them. A string without a suffix
        gets `.rsf`.
    source : str, path, list of them, or None
        The files that are read, in the same forms.
    command : str
        A program with its parameters, or a pipe of programs; no shell runs it. The `sf` of a program's name may be left
        out. Files are named as `$SOURCE`, `$TARGET`, `${SOURCES[1]}` or `${TARGETS[1]}`, counted from 0.
    stdin : bool, default True
        The first source is the command's standard input.
    stdout : bool, default True
        The first target is the command's standard output.

    Returns
    -------
    list
        The SCons nodes of the targets.

    Examples
    --------
    In an SConstruct file, model a line and stack it::

        Flow("data", None, "crsmodel planez=200 nx=30 nt=100")
        Flow("stack attr", "data", "crszo v0=2000 attr=${TARGETS[1]}")
    """
    env = _environment()
    targets, sources = _files(target), _files(source)
    stages = [[_filled(word, targets, sources) for word in stage] for stage in _stages(command)]
    reads = sources[0] if stdin and sources else None
    writes = targets[0] if stdout else None
    shown = [shlex.join(stage) for stage in stages]
    shown[0] += f" < {shlex.quote(reads)}" if reads else ""
    shown[-1] += f" > {shlex.quote(writes)}" if writes else ""
    text = " | ".join(shown)
    folder = Path.cwd()

    def run(target: list[Any], source: list[Any], env: Any) -> int:
        if GetOption("num_jobs") == 1:
            SCons.SConsign.write()  # or a killed build would forget the steps that it had finished
        status = run_pipe(stages, folder, reads, writes)
        if status != 0:
            for each in target:
                Path(each.abspath).unlink(missing_ok=True)
        return status

    made = env.Command(
        [_node(name) for name in targets],
        [_node(name) for name in sources],
        Action(run, strfunction=lambda *_: _on_own_line(text)),
        source_scanner=ScannerBase(_behind_header, node_class=None),
    )
    env.Depends(made, [_value(text), *(each for stage in stages for each in _code_of(stage[0]))])
    headers = [Path(name) for name in targets if name.endswith(".rsf")]
    if any(flow_binaries.lacks_samples(each) for each in headers):
        env.AlwaysBuild(made)
    if GetOption("clean"):
        env.Clean(made, [_node(str(binary)) for each in headers for binary in flow_binaries.to_clean(each)])
    return list(made)


def Result(target: str, source: _Names, command: str | None = None) -> list[Any]:
    """Declare a figure, Fig/<target>.png.

    Parameters
    ----------
    target : str
        The name of the figure. It may end in .png, .pdf, .svg or .jpg.
    source : str, path, or list of them
        The files to draw, as for `Flow`. Further files are drawn beside the first, unless the command names them.
    command : str, optional
        A command as for `Flow`, whose last program is crsplot. If there are only two arguments, the second is the
        command, and the source is named like the target.

    Returns
    -------
    list
        The SCons node of the figure.

    Examples
    --------
    In an SConstruct file, draw stack.rsf as Fig/stack.png::

        Result("stack", "crsplot title='CRS stack'")
    """
    if command is None:
        source, command = target, str(source)
    others = [f"${{SOURCES[{k}]}}" for k in range(1, len(_files(source))) if f"SOURCES[{k}]" not in command]
    beside = f" beside={','.join(others)}" if others else ""
    figure = Path("Fig", target if Path(target).suffix in (".png", ".pdf", ".svg", ".jpg") else f"{target}.png")
    return Flow(figure, source, f"{command}{beside} fig=$TARGET", stdout=False)


def End() -> None:
    """Do nothing. Madagascar's flows must end with this call, but here every target is built by default.

    Examples
    --------
    As the last line of an SConstruct file::

        End()
    """


def _on_own_line(text: str) -> str:
    """On a terminal, the progress bar of another step may stand on the current line."""
    return _ERASE_LINE + text if GetOption("num_jobs") > 1 and sys.stdout.isatty() else text


@cache
def _environment() -> Any:
    env = Environment(tools=[])
    env.Decider("content-timestamp")  # large files are read again only when they have been touched
    return env


def _node(name: str) -> Any:
    return _environment().fs.File(str(Path(name).absolute()))


def _value(text: str) -> Any:
    return _environment().Value(text.encode("unicode_escape").decode())


def _files(names: _Names) -> list[str]:
    if isinstance(names, os.PathLike):
        return [os.fspath(names)]
    listed = names.split() if isinstance(names, str) else names or []
    return [f"{name}.rsf" if isinstance(name, str) and not Path(name).suffix else os.fspath(name) for name in listed]


def _behind_header(node: Any, *_: object) -> list[Any]:
    """What decides the samples of a source, which may change while its header stays the same.

    For a file that the flow does not make, that is its binary. The binary of a target has no name until it is made,
    so everything that the target is made from stands in for it.
    """
    found: list[Any] = []
    waiting = [node]
    while waiting:
        header = waiting.pop()
        if not getattr(header, "abspath", "").endswith(".rsf"):
            continue
        if header.has_builder():
            causes = [*header.sources, *header.depends]
        else:
            causes = [_node(str(each)) for each in flow_binaries.existing(Path(header.abspath))]
        new = [each for each in dict.fromkeys(causes) if each not in found]
        found += new
        waiting += new
    return found


def _stages(command: str) -> list[list[str]]:
    stages: list[list[str]] = [[]]
    for word in _WORD.findall(command):
        if word in ("'", '"', "\\", "<", ">", "&&", ";"):
            raise UserError(f"a Flow is one pipe of programs with closed quotes, but this one has {word}: {command}")
        if word == "|":
            stages.append([])
        else:
            stages[-1] += shlex.split(word)
    if not all(stages):
        raise UserError(f"a program is missing in this Flow: {command}")
    return stages


def _filled(word: str, targets: list[str], sources: list[str]) -> str:
    def name(match: re.Match[str]) -> str:
        files = targets if (match[1] or match[3]) == "TARGET" else sources
        number = int(match[2] or 0)
        if number >= len(files):
            raise UserError(f"the Flow of {targets[0]} has no {match[0]}")
        return files[number]

    return _FILE.sub(name, word)


def _code_of(program: str) -> list[Any]:
    """The nodes that stand for a program's code, so that a change to it makes the targets again."""
    if program.endswith(".py"):
        return [_node(program)]
    return [_value(code_digest())] if is_ours(program) else []
