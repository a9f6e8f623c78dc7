"""The parameters of a run from field files to a report."""

from typing import Any, Literal

from sfcrs.core.parameters import InputFile, Parameters, declared, parameter
from sfcrs.io.input_parameters import TraceHeaders
from sfcrs.io.tapes.tape_parameters import TapeParameters
from sfcrs.runtime.resources import Cores, Resources


def _as_in(group: type[Parameters], name: str) -> Any:
    its = declared(group)[name]
    return parameter(its.help, default=None, derived=its.derived, unit=its.unit, above=its.above)


class Search(Parameters):
    """What goes to sfcrsstatics and sfcrszo, or to sfcrszo3."""

    v0: float | None = parameter(
        "the velocity near the surface", default=None, derived="from the first breaks", unit="length/s", above=0
    )
    surface: Literal["flat", "smooth", "rugged"] | None = parameter(
        "how the elevations are used", default=None, derived="rugged, if they vary"
    )
    vmin: float | None = parameter(
        "lowest NMO velocity", default=None, derived="from the first breaks", unit="length/s", above=0
    )
    vmax: float | None = parameter(
        "highest NMO velocity", default=None, derived="from the first breaks", unit="length/s", above=0
    )
    apm: float | None = parameter("midpoint half-aperture", default=None, derived="as sfcrszo", unit="length", above=0)
    dx: float | None = parameter(
        "step of the midpoints; in a 3-D survey, both sides of a bin",
        default=None,
        derived="as sfcrszo",
        unit="length",
        above=0,
    )


class Headers(Parameters):
    """What goes to every program that reads prestack data."""

    scalco: int | None = _as_in(TraceHeaders, "scalco")
    scalel: int | None = _as_in(TraceHeaders, "scalel")
    dcdp: float | None = _as_in(TraceHeaders, "dcdp")
    buried: bool | None = _as_in(TraceHeaders, "buried")


class Steps(Parameters):
    survey: bool | None = parameter(
        "the records are those of a 3-D survey, and not of a line",
        default=None,
        derived="y if the stations cover an area; doubtful ones are refused",
    )
    refract: bool | None = parameter(
        "take the near surface and its statics from the first breaks",
        default=None,
        derived="y on a land line with first breaks",
    )
    demultiple: bool | None = parameter(
        "remove multiples: at sea those of the surface, and everywhere slow events",
        default=None,
        derived="y on a line; nothing is removed where none are found",
    )


class LineParameters(Search, Steps, Headers, TapeParameters, Cores):
    tape: InputFile | None = parameter(
        "the field files: a folder, a file, a comma list or a quoted pattern",
        default=None,
        derived="as in the last run in dir",
    )
    dir: str = parameter("the folder of the flow, its results and the report")
    flow: bool = parameter("run the flow; n only draws the report, from the results that are there", default=True)
    memsize: float | None = _as_in(Resources, "memsize")
