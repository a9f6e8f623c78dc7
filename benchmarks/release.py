"""Against an older sfcrs, whose programs RELEASE= names. Each side works on its own attributes."""

import shlex
from pathlib import Path

import lines
from measuring import Setup, at_least, heading, median_times, row, run
from programs import SIX, TINY
from scale import PAPER_STEPS

_PARTIAL = "< data.rsf attr=attr.rsf apm=150 apdh=100 > out.rsf"


def _sides(setup: Setup, line: str) -> dict[str, str]:
    """What goes before a command to run it on each side, in a folder that has the line."""
    sides = {"old": f"cd old; PATH={shlex.quote(str(setup.release))}:$PATH; ", "new": "cd new; "}
    for name, prefix in sides.items():
        Path(name).mkdir(exist_ok=True)
        run(f"{prefix}{line} > data.rsf")
    return sides


def _compare(sides: dict[str, str], name: str, command: str, target: float | None, rounds: int = 3) -> None:
    old, new = median_times({side: prefix + command for side, prefix in sides.items()}, rounds).values()
    row(name, old, new, old / new, at_least(old / new, target) if target else "")


def speed(setup: Setup) -> None:
    if not setup.release:
        print("RELEASE= names the programs of this case.")
        return
    for prefix in _sides(setup, TINY).values():  # so that no measurement includes a first start
        run(prefix + "; ".join(SIX.values()))
    heading("Case", "Release, s", "Now, s", "Ratio", "Target")
    sides = _sides(setup, lines.STANDARD)
    _compare(sides, "sfcrszo", SIX["sfcrszo"], None)
    _compare(sides, "sfcdsstack", SIX["sfcdsstack"], 3)
    for name in ("sfpartialcrs", "sffopredict"):
        _compare(sides, name, f"{name} {_PARTIAL}", 2)
    _compare(sides, "sfcspmp", SIX["sfcspmp"], 2)
    sides = _sides(setup, lines.PAPER)
    for (name, command), target in zip(PAPER_STEPS.items(), (3, 2), strict=True):
        _compare(sides, f"Paper-sized line: {name.lower()}", command, target)


def first_start(setup: Setup) -> None:
    """With nothing compiled before."""
    if not setup.release:
        print("RELEASE= names the programs of this case.")
        return
    sides = _sides(setup, TINY)
    heading("Program", "Release, s", "Now, s", "Ratio", "Target")
    for name in ("sfcrszo", "sfcdsstack", "sfpartialcrs", "sfcrsredatum"):
        _compare(sides, name, f"NUMBA_CACHE_DIR=$PWD/{name} {SIX[name]}", 2, rounds=1)
