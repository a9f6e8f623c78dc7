"""Two threads over one, for every method. The jobs are long, so that the start of a program hardly counts."""

import cubes
import lines
from measuring import Setup, at_least, heading, row, run
from scale import PAPER_SEARCH

_LAND_SEARCH = "v0=1800 surface=rugged"

# In each group, a job may read what an earlier one wrote.
_ON_THE_PAPER_LINE = (
    f"{PAPER_SEARCH} trust=trust.rsf > stack.rsf",
    "sfcdsstack < data.rsf v0=2000 apm=150 amin=-20 amax=20 > out.rsf",
    "sfpartialcrs < data.rsf attr=attr.rsf apdh=480 > out.rsf",
    "sffopredict < data.rsf attr=attr.rsf apdh=480 > out.rsf",
    "sfcspmp < data.rsf attr=attr.rsf > out.rsf",
    "sfcrsdepth < data.rsf vel=2000 > out.rsf",
)
_ON_THE_LAND_LINE = (
    "sfcrsprep < raw.rsf > prepared.rsf",
    "sfcrsrefract < raw.rsf > out.rsf",
    f"sfcrsstatics < prepared.rsf {_LAND_SEARCH} > corrected.rsf",
    f"sfcrsdemultiple < corrected.rsf {_LAND_SEARCH} vguide=2500 > out.rsf",
)
_ON_THE_SURVEY = (
    cubes.STACK,
    "sfpartialcrs3 < survey.rsf attr=attr3.rsf apdh=200 ohead=head.rsf > out.rsf",
    "sfcrsmig3 < survey.rsf vel=2000 apmig=600 > out.rsf",
)


def every_method(_: Setup) -> None:
    """One run each. sfcrsredatum and sfniptomo are left out, since they take seconds on any line."""
    heading("Program", "One thread, s", "Two", "Ratio", "Target")
    run(f"{lines.PAPER} > data.rsf")
    _compare(_ON_THE_PAPER_LINE)
    run(f"sfcrsread tape={lines.land_shots(lines.LONG_LAND_LINE)} tfile=land-head.rsf > raw.rsf")
    _compare(_ON_THE_LAND_LINE)
    cubes.model(70, 70)
    _compare(_ON_THE_SURVEY)


def _compare(commands: tuple[str, ...]) -> None:
    for command in commands:
        one, two = (run(f"{command} threads={count}")[0] for count in (1, 2))
        row(command.split()[0], one, two, one / two, at_least(one / two, 1.8))
