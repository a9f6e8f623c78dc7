"""The processes of sfcrsline: programs that start as its copies, steps that run together, and shared compiling."""

import fcntl
import os
import pty
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from files import SMALL, attempt, environment, read_rsf, sh, stations, write_tape
from sfcrs.integration.line_folder import LineFolder
from sfcrs.kernels.simd.compile_lock import CompileLock
from sfcrs.runtime.forks import CAN_FORK
from sfcrs.runtime.threads import own_cores

pytestmark = pytest.mark.skipif(not CAN_FORK, reason="only on Linux are the programs copies of sfcrsline")

# The second step waits at a named pipe, into which nobody writes, until it is stopped.
WAITING = """
from sfcrs.scons import Flow
Flow("small.sgy", None, "sfcrsmodel nx=3 nh=2 nt=20 | sfcrswrite tape=$TARGET", stdout=0)
Flow("late", None, "sfcrsmodel nx=2 nh=2 nt=20 par=waiting.par")
"""


def folder_with(flow):
    """As if the user had edited the flow of an earlier run."""
    write_tape("line.sgy", SMALL.cube(), **stations())
    folder = LineFolder("out")
    folder.path.mkdir()
    folder.remember(settings={"tape": "line.sgy"}, places={"tape": [str(Path("line.sgy").absolute())]})
    (folder.path / "SConstruct").write_text(flow)


def test_copies_act_as_the_programs_do():
    folder_with(
        "from sfcrs.scons import Flow\n"
        "Flow('data', None, 'sfcrsmodel nx=3 nh=2 nt=20 noise=1 | cat')\n"
        "Flow('data.sgy', 'data', 'cat | sfcrswrite tape=$TARGET', stdout=0)\n"
        "Flow('wrong', 'data', 'sfcrswrite tap=x')\n"
    )
    done = attempt("sfcrsline dir=out")
    assert done.returncode == 1 and done.stderr.startswith("sfcrswrite: ") and not Path("out/wrong.rsf").exists()
    sh("sfcrsmodel nx=3 nh=2 nt=20 noise=1 | tee data.rsf | sfcrswrite tape=data.sgy")
    assert (read_rsf("out/data.rsf") == read_rsf("data.rsf")).all()
    assert Path("out/data.sgy").read_bytes() == Path("data.sgy").read_bytes()


@pytest.mark.skipif(own_cores() < 2, reason="steps run together only on several cores")
def test_a_stop_ends_all_processes_and_keeps_the_finished_steps():
    folder_with(WAITING)
    os.mkfifo("out/waiting.par")
    how = {"env": environment(OMP_NUM_THREADS=""), "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    process = subprocess.Popen(["sfcrsline", "dir=out"], **how)
    with process, Path("out/waiting.par").open("w"):  # this opens when the step reads it
        wait_until_noted("small.sgy")
        process.terminate()
        _, told = process.communicate(timeout=60)  # every process of the flow holds these pipes
    assert (process.returncode, told) == (-signal.SIGTERM, b"")
    assert "up to date" in sh("cd out; scons -Q small.sgy").stdout


def wait_until_noted(target):
    """Until it is on disk, where it would outlast a kill. SCons's note on a target holds its command."""
    notes = Path("out/.sconsign.dblite")
    for _ in range(1200):
        if notes.exists() and f"tape={target}".encode() in notes.read_bytes():
            return
        time.sleep(0.05)
    pytest.fail(f"{target} was not made while the other step waited")


def test_a_bar_waits_while_another_program_has_the_terminal():
    code = "from sfcrs.cli.progress import progress\nwith progress('ours', 2, False) as report: report(1)"
    ours, theirs = pty.openpty()
    fcntl.lockf(theirs, fcntl.LOCK_EX)
    subprocess.run([sys.executable, "-c", code], stderr=theirs, check=True)
    os.write(theirs, b"end")
    assert os.read(ours, 9999) == b"end"


def test_a_kernel_is_waited_for_while_another_process_compiles_it():
    theirs, ours = CompileLock(Path("kernel.lock")), CompileLock(Path("kernel.lock"))
    events = []

    def finish_compiling():
        events.append("waited")
        theirs.release()

    theirs.acquire(while_waiting=pytest.fail)
    ours.acquire(while_waiting=finish_compiling)
    ours.release()
    assert events == ["waited"]
