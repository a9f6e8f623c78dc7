"""Running SCons for sfcrsline: with which processes, and how many steps at a time."""

import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from sfcrs.core.version import code_digest
from sfcrs.integration import compile_ahead
from sfcrs.integration.fork_server import ForkServer, serving
from sfcrs.integration.line_folder import FLOW
from sfcrs.integration.line_parameters import LineParameters
from sfcrs.runtime.threads import own_cores, usable_cores

# Each program uses all cores, except while it reads, writes and plans. A second step fills those gaps.
_STEPS_TOGETHER = 2
_SHARED_MODULES = ("sfcrs.api.functions", "sfcrs.io.export", "sfcrs.report.page")  # with these come nearly all others


@dataclass(frozen=True)
class FlowRunner:
    given: LineParameters
    server: ForkServer | None
    stop_programs: Callable[[], None]

    def scons(self, lock: int, *arguments: str, together: bool = False) -> str:
        """Its last complaint; empty if all went well. It holds the folder's `lock` for as long as it runs."""
        given = self.given
        limits = {"OMP_NUM_THREADS": given.threads, "RSFMEMSIZE": given.memsize and math.ceil(given.memsize)}
        environment = os.environ | {name: str(value) for name, value in limits.items() if value}
        jobs = _STEPS_TOGETHER if together and self.has_the_machine() else 1
        server = [self.server.requests.fileno()] if self.server else []
        with tempfile.NamedTemporaryFile("r") as complaints:
            command = [sys.executable, "-P", "-u", "-m", "sfcrs.integration.line_scons", complaints.name]
            command += [str(server[0]) if server else "", "-Q", f"--jobs={jobs}", *arguments]
            with subprocess.Popen(
                command, cwd=given.dir, env=environment, stdin=subprocess.DEVNULL, pass_fds=[lock, *server]
            ) as run:
                try:
                    if not run.wait():
                        return ""
                except BaseException:
                    run.terminate()
                    self.stop_programs()  # SCons would wait for them
                    raise
            told = " ".join(complaints.read().split())
        return f"the flow in {Path(given.dir, FLOW)} has failed: {told[-400:] or 'see above'}"

    def compile_ahead(self, parts: tuple[compile_ahead.Part, ...]) -> None:
        """Compile the kernels of later steps in the background, unless that has been done."""
        if not (self.server and self.has_the_machine()):
            return
        for part in parts:
            if compile_ahead.is_worth_compiling(part):
                self.server.start(partial(compile_ahead.in_background, part)).channel.close()

    def has_the_machine(self) -> bool:
        """Whether several processes may work at once. They would exceed a limit on the memory or on the threads."""
        limits_memory = bool(self.given.memsize or os.environ.get("RSFMEMSIZE"))
        threads = self.given.threads or usable_cores()
        return not limits_memory and threads >= max(own_cores(), 2)


@contextmanager
def flow_runner(given: LineParameters) -> Iterator[FlowRunner]:
    """No process outlives the context. Enter it before any file is opened, or each program would inherit that."""
    code_digest()  # every program records it, and the copies inherit it
    with serving(_SHARED_MODULES) as (server, stop_programs):
        yield FlowRunner(given, server, stop_programs)
