"""Against release 92c9a22, whose programs RELEASE= names. Each side works on its own attributes and models."""

import shlex
from collections.abc import Callable
from functools import wraps
from pathlib import Path

import lines
from measuring import Setup, at_least, heading, median_times, row, run
from programs import SIX, TINY
from scale import PAPER_STEPS

_SHORT_LINE = 60  # stations: enough for every step of the flow

_Case = Callable[[Setup], None]


def _needs(*options: str) -> Callable[[_Case], _Case]:
    """For a case that cannot run without these options. It prints one table."""

    def checked(case: _Case) -> _Case:
        @wraps(case)
        def run_case(setup: Setup) -> None:
            if missing := [f"{each}=" for each in options if not getattr(setup, each.lower())]:
                print(f"This case needs {' and '.join(missing)}.")
                return
            heading("Case", "Release, s", "Now, s", "Ratio", "Target")
            case(setup)

        return run_case

    return checked


def _sides(setup: Setup) -> dict[str, str]:
    """What goes before a command to run it on each side, in a folder of its own."""
    sides = {"old": f"cd old; export PYTHONPATH= PATH={shlex.quote(str(setup.release))}:$PATH; ", "new": "cd new; "}
    for name in sides:
        Path(name).mkdir(exist_ok=True)
    return sides


def _on_both(setup: Setup, *commands: str) -> None:
    """Without timing: to make the input, or so that no measurement includes a first start."""
    for prefix in _sides(setup).values():
        run(prefix + "; ".join(commands))


def _compare(setup: Setup, name: str, command: str, *targets: float, rounds: int = 3) -> None:
    old, new = median_times({side: prefix + command for side, prefix in _sides(setup).items()}, rounds).values()
    row(name, old, new, old / new, "; ".join(at_least(old / new, each) for each in targets))


def _flow_of(shots: str) -> str:
    return f"rm -rf line; sfcrsline tape={shots} dir=line"


def _forge_shots(setup: Setup) -> str:
    return shlex.quote(str(setup.forge))


@_needs("RELEASE", "FORGE")
def forge_flow(setup: Setup) -> None:
    _on_both(setup, _flow_of(lines.land_shots(_SHORT_LINE)))
    _compare(setup, "sfcrsline on FORGE", _flow_of(_forge_shots(setup)), 1, 1.5)


@_needs("RELEASE")
def long_flow(setup: Setup) -> None:
    _on_both(setup, _flow_of(lines.land_shots(_SHORT_LINE)))
    _compare(setup, "sfcrsline on a 40 km land line", _flow_of(lines.land_shots(lines.LONG_LAND_LINE)), 1.3, rounds=1)


@_needs("RELEASE", "FORGE")
def first_start(setup: Setup) -> None:
    """With nothing compiled before."""
    command = f"export NUMBA_CACHE_DIR=$PWD/kernels; {_flow_of(_forge_shots(setup))}"
    _compare(setup, "First run of sfcrsline on FORGE", command, 1, rounds=1)


@_needs("RELEASE")
def migrations(setup: Setup) -> None:
    commands = {
        "sfcspmp": SIX["sfcspmp"],
        "sfcspmp mode=pstm": f"{SIX['sfcspmp']} mode=pstm",
        "sfcrsdepth": "sfcrsdepth < data.rsf vel=model.rsf > out.rsf",
    }
    _on_both(setup, f"{lines.STANDARD} > data.rsf", SIX["sfcrszo"], "sfniptomo < attr.rsf stack=stack.rsf > model.rsf")
    _on_both(setup, *commands.values())
    for name, command in commands.items():
        _compare(setup, name, command, 1.5)


@_needs("RELEASE", "FORGE")
def conditioning(setup: Setup) -> None:
    """The defaults, which turn on the same steps on both sides."""
    prep = "sfcrsprep < raw.rsf > prepared.rsf"
    _on_both(setup, f"sfcrsread tape={_forge_shots(setup)} tfile=head.rsf > raw.rsf", prep)
    _compare(setup, "sfcrsprep on FORGE", prep, 2)
    one, two = median_times({n: f"cd new; {prep} threads={n}" for n in "12"}).values()
    print(f"\nIt now takes {one:.3g} s on one thread, and {two:.3g} s on two: a speed-up of {one / two:.2f}.")


@_needs("RELEASE")
def speed(setup: Setup) -> None:
    """The search and stack of the paper-sized line."""
    _on_both(setup, f"{TINY} > data.rsf", SIX["sfcrszo"], f"{lines.PAPER} > data.rsf")
    _compare(setup, "Paper-sized line: search and stack", PAPER_STEPS["Search and stack"], 1.3)
