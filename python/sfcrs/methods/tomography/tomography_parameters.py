"""The parameters of NIP-wave tomography."""

from sfcrs.core.parameters import Varying, parameter
from sfcrs.methods.common.shared_parameters import DepthGrid
from sfcrs.runtime.resources import Cores


class TomographyParameters(DepthGrid, Cores):
    """All parameters of `sfcrs.niptomo` but its inputs."""

    nz: int | None = parameter("number of depths", default=None, derived="to the record's end", least=2, most=10**5)
    datum: float | None = parameter(
        "elevation of depth zero", default=None, derived="the highest station", unit="length"
    )
    vinit: Varying | None = parameter(
        "starting velocity model: a number, or a file of velocity against depth",
        default=None,
        derived="v0 with the gradient that fits best",
        unit="length/s",
        above=0,
    )
    knotx: float | None = parameter(
        "spacing of the spline knots along the line", default=None, derived="2 apm", unit="length", above=0
    )
    knotz: float | None = parameter(
        "spacing of the spline knots in depth",
        default=None,
        derived="1/16 of the depth that the picks reach",
        unit="length",
        above=0,
    )
    smooth: float | None = parameter(
        "smoothing weight; a larger one gives a smoother model", default=None, derived="by cross-validation", above=0
    )
    niter: int = parameter(
        "limit on the iterations of the final fit, which needs only 3 to 11 with the default smooth; "
        "0 gives the starting model",
        default=40,
        least=0,
        most=1000,
    )
    pickdx: float | None = parameter(
        "spacing of the midpoints that are picked", default=None, derived="2/3 of apm", unit="length", above=0
    )
    cmin: float | None = parameter(
        "lowest coherence of a pick", default=None, derived="twice that of noise", least=0, most=1
    )
    tmin: float | None = parameter(
        "earliest time of a pick", default=None, derived="four periods; two with water=y", unit="s"
    )
    tmax: float | None = parameter("latest time of a pick", default=None, unit="s")
    water: bool = parameter(
        "the line is marine: keep v0 down to the sea floor, which is the first event", default=False
    )
    multiples: bool = parameter("reject as multiples the picks that are much slower than those above", default=True)
