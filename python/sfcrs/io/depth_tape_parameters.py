"""The parameters that say how a file in depth is to be read."""

from sfcrs.core.parameters import Parameters, parameter


class DepthTapeParameters(Parameters):
    depth: bool | None = parameter(
        "read a section in depth, such as a velocity model, and place it by its coordinates",
        default=None,
        derived="y if sfcrswrite wrote it in depth",
    )
    dz: float | None = parameter(
        "for a section in depth, replaces the depth step",
        default=None,
        derived="a millisecond is a metre or a foot",
        unit="length",
        above=0,
    )
    z0: float | None = parameter(
        "for a section in depth, replaces the depth of the first sample", default=None, unit="length"
    )
    dx: float | None = parameter(
        "for a section in depth, the trace spacing, to use in place of coordinates",
        default=None,
        unit="length",
        above=0,
    )
    x0: float | None = parameter("with dx, the position of the first trace", default=None, derived="0", unit="length")
