"""The parameters of residual statics."""

from sfcrs.core.parameters import Parameters, Varying, parameter
from sfcrs.methods.zo.crs_parameters import CrsParameters


class Estimation(Parameters):
    maxshift: float | None = parameter(
        "largest static of one station", default=None, derived="one period", unit="s", above=0
    )
    niter: int = parameter("largest number of rounds of searching and shifting", default=6, least=1, most=100)
    polarity: bool = parameter("find the stations of reversed polarity, and correct them", default=True)
    longest: float | None = parameter(
        "longest wavelength of the statics along the line; longer ones cannot be told from structure",
        default=None,
        derived="12 times apm",
        unit="length",
        above=0,
    )


class StaticsParameters(Estimation, CrsParameters):
    """All parameters of `sfcrs.crsstatics` but the table."""

    v0: Varying | None = parameter(  # type: ignore[assignment]
        "the near-surface velocity, or a profile of it; required without apply", default=None, unit="length/s", above=0
    )
