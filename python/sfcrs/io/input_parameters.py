"""The parameters that say how a file is to be read as a line."""

from typing import Literal

from sfcrs.core.parameters import InputFile, OutputFile, Parameters, parameter


class HeaderTable(Parameters):
    head: InputFile | None = parameter(
        "trace headers of a trace list, from sfcrsread or sfsegyread", default=None, derived="the header's head="
    )
    scalco: int | None = parameter("replaces the SEG-Y coordinate scalar in the trace headers", default=None)
    scalel: int | None = parameter("replaces the SEG-Y elevation scalar in the trace headers", default=None)
    buried: bool | None = parameter(
        "put sources and receivers at the depths in their headers; n if the times are already corrected to the surface",
        default=None,
        derived="as in the previous program; else y, unless tstat says that statics were applied",
    )


class AreaInput(HeaderTable):
    mask: InputFile | None = parameter("one value for each trace; traces with 0 are left out", default=None)


class TraceHeaders(HeaderTable):
    dcdp: float | None = parameter(
        "CDP spacing; if given, the geometry comes from the header words cdp and offset",
        default=None,
        unit="length",
        above=0,
    )
    crooked: bool = parameter(
        "measure positions along the bends of a crooked line; n projects them onto a straight line", default=True
    )


class PrestackInput(TraceHeaders):
    half: bool | None = parameter(
        "offset axes and offset= are half-offsets", default=None, derived='y, unless label2 says "full"'
    )
    gather: Literal["cmp", "shot"] | None = parameter(
        "what the third axis of a cube is", default=None, derived="shot if label3 says shot or source, else cmp"
    )
    CDPtype: int | None = parameter(
        "after how many gathers the offsets of a CMP cube repeat", default=None, derived="as sfnmo", least=1, most=10**6
    )
    offset: InputFile | None = parameter("the offset of each trace of a cube, or of one gather", default=None)
    mask: InputFile | None = parameter("one value for each trace; traces with 0 are left out", default=None)


class PrestackOutput(PrestackInput):
    attr: InputFile = parameter("the attributes that sfcrszo wrote for this line")
    ohead: InputFile | None = parameter("trace headers, as for head=, of the traces to be output", default=None)
    fold: OutputFile | None = parameter("the number of live traces in each stack", default=None)
