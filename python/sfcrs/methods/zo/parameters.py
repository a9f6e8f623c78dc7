"""The parameters of the zero-offset CRS stack."""

from sfcrs.methods.parameters import Apertures, Grid, Resources, Signal
from sfcrs.parameters import Parameters, Varying, parameter


class SearchLimits(Parameters):
    v0: float = parameter("the near-surface velocity", unit="length/s", above=0)
    vmin: float | None = parameter("lowest NMO velocity", default=None, derived="0.8 v0", unit="length/s", above=0)
    vmax: float | None = parameter("highest NMO velocity", default=None, derived="4 v0", unit="length/s", above=0)
    amin: float = parameter("lowest emergence angle", default=-60.0, unit="degrees", least=-89, most=89)
    amax: float = parameter("highest emergence angle", default=60.0, unit="degrees", least=-89, most=89)
    vguide: Varying | None = parameter(
        "guide NMO velocity: a number, a time function or a section", default=None, unit="length/s", above=0
    )
    vtol: float | None = parameter(
        "how far the NMO velocity may stray from vguide, as a fraction",
        default=None,
        derived="0.15",
        least=0,
        most=0.99,
    )


class CrsStrategy(Parameters):
    opt: bool = parameter("optimise all three attributes together on the prestack data", default=True)
    smooth: bool = parameter("smooth the attributes along events before the stack", default=True)
    ndip: int = parameter("most conflicting dips at one sample", default=1, least=1, most=5)


class CrsParameters(SearchLimits, CrsStrategy, Apertures, Grid, Signal, Resources):
    """All parameters of `sfcrs.crszo`."""
