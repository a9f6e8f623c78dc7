"""Timing whole processes, and printing what was found."""

import importlib.util
import os
import subprocess
import sys
import sysconfig
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Singles
from sfcrs.core.dataset import whole
from sfcrs.io.reader import RsfInput
from sfcrs.runtime.threads import usable_cores

# A child's peak counts the memory of the process that started it, so a small one must stand between.
_PEAK = "import os, sys; _, status, usage = os.wait4(os.spawnvp(os.P_NOWAIT, 'bash', sys.argv[1:]), 0)"
_PEAK += "; print(usage.ru_maxrss); sys.exit(status != 0)"


class Setup(NamedTuple):
    threads: int
    peer: Path | None
    madagascar: Path | None  # its folder of programs
    release: Path | None  # likewise, of the sfcrs to compare with
    forge: Path | None  # the folder of that line's shots
    hammer: list[Path]  # folders of refraction lines, each with shots/ and picks.sgt


def run(command: str, through: tuple[str, ...] = ()) -> tuple[float, str]:
    """The seconds that a shell command takes, and what it prints."""
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    start = time.perf_counter()
    done = subprocess.run(
        [*through, "bash", "-o", "pipefail", "-ec", command],
        env={**os.environ, "PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"{command}\n{done.stderr[-2000:]}")
    return time.perf_counter() - start, done.stdout


def seconds_and_megabytes(command: str) -> tuple[float, float]:
    """With the peak resident memory of the command's largest process."""
    seconds, printed = run(command, (sys.executable, "-S", "-c", _PEAK))
    return seconds, int(printed.split()[-1]) / (2**20 if sys.platform == "darwin" else 2**10)


def median_times(commands: dict[str, str], rounds: int = 3) -> dict[str, float]:
    """The commands take turns, so that a slow minute of the machine weighs on all alike."""
    times = [[run(command)[0] for command in commands.values()] for _ in range(rounds)]
    return dict(zip(commands, np.median(times, axis=0).tolist(), strict=True))


def prepare_pylops() -> bool:
    """Give PyLops all cores, of which it would use one. If it is missing, say so and return False."""
    os.environ.setdefault("NUMBA_NUM_THREADS", str(usable_cores()))
    if importlib.util.find_spec("pylops") is None:
        print("This case needs PyLops, which the dev extra has.")
        return False
    return True


def samples(name: str) -> Singles:
    """[trace, time]."""
    return whole(RsfInput.open(name))


def heading(*titles: str) -> None:
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def at_least(value: float, target: float) -> str:
    return f"{target:g} or more" + ("" if value >= target else ": **missed**")


def at_most(value: float, target: float) -> str:
    return f"{target:g} or less" + ("" if value <= target else ": **missed**")
