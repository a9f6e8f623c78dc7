"""The parameters that describe the recording surface and the velocity just below it."""

from typing import Literal

from sfcrs.core.parameters import Parameters, Varying, parameter


class NearSurface(Parameters):
    v0: Varying = parameter("the near-surface velocity, or a profile of it", unit="length/s", above=0)
    surface: Literal["flat", "smooth", "rugged"] | None = parameter(
        "how elevations are used: not at all, by a local parabola, or station by station", default=None, derived="flat"
    )
    topo: Varying | None = parameter(
        "elevation along the line, positive up", default=None, derived="from the headers", unit="length"
    )
    toposmooth: float | None = parameter(
        "half-length over which the floating datum is smoothed", default=None, derived="apm", unit="length", above=0
    )
    gradx: Varying | None = parameter("near-surface velocity gradient along the line", default=None, unit="1/s")
    gradz: Varying | None = parameter("near-surface velocity gradient downward", default=None, unit="1/s")
