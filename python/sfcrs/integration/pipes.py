"""Running a command of a flow: a pipe of processes, without a shell."""

import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import BinaryIO

from sfcrs.integration import flow_binaries
from sfcrs.integration.fork_server import ForkServer, run_program

_NOT_FOUND = 127  # the status that a shell gives to a command that it cannot find
_served: dict[str, tuple[ForkServer, str]] = {}  # by the name of a program: the server that starts it, and its module


def start_programs_by(server: ForkServer) -> None:
    """From now on, for the programs of sfcrs."""
    package = importlib.import_module("sfcrs_programs")
    for module in pkgutil.iter_modules(package.__path__):
        _served["sf" + module.name.removeprefix("M")] = server, f"{package.__name__}.{module.name}"


def is_ours(program: str) -> bool:
    return not program.endswith(".py") and _program(program)[0].startswith(sysconfig.get_path("scripts"))


def run_pipe(stages: list[list[str]], folder: Path, reads: str | None, writes: str | None) -> int:
    """The status of the first stage that fails."""
    waits = []
    with ExitStack() as stack:
        source: BinaryIO = stack.enter_context((folder / (reads or os.devnull)).open("rb"))
        last_sink = (folder / writes).open("wb") if writes else os.fdopen(os.dup(1), "wb")
        stack.enter_context(last_sink)
        for stage in stages:
            next_source, sink = (source, last_sink) if stage is stages[-1] else _pipe(stack)
            try:
                with source, sink:  # closed here, so that each stage learns when its neighbour ends
                    waits.append(_start(stage, folder, source, sink))
            except OSError as error:
                print(f"{stage[0]} cannot be run: {error.strerror}", file=sys.stderr)
                break
            source = next_source
    statuses = [wait() for wait in waits]
    if len(statuses) < len(stages):
        return _NOT_FOUND
    return next((status for status in statuses if status != 0), 0)


def _pipe(stack: ExitStack) -> tuple[BinaryIO, BinaryIO]:
    """Its ends for reading and for writing."""
    reading, writing = os.pipe()
    return stack.enter_context(os.fdopen(reading, "rb")), stack.enter_context(os.fdopen(writing, "wb"))


def _start(stage: list[str], folder: Path, source: BinaryIO, sink: BinaryIO) -> Callable[[], int]:
    """Returns a function that waits for the exit status."""
    command = [*_program(stage[0]), *stage[1:]]
    name = Path(command[0]).name
    if is_ours(stage[0]) and name in _served:
        server, module = _served[name]
        work = partial(run_program, module, command, folder, dict(os.environ))
        return server.start(work, (source.fileno(), sink.fileno())).wait
    variables = None if is_ours(stage[0]) else flow_binaries.environment_for_others(folder)
    return subprocess.Popen(command, stdin=source, stdout=sink, cwd=folder, env=variables).wait


def _program(name: str) -> list[str]:
    """This Python's programs come first, so that the flow needs no activated environment."""
    if name.endswith(".py"):
        return [sys.executable, name]
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])
    return [shutil.which(f"sf{name}", path=path) or shutil.which(name, path=path) or name]
