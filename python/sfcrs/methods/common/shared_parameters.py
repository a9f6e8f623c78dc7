"""Parameters that all methods share."""

from sfcrs.core.parameters import Numbers, Parameters, Varying, parameter
from sfcrs.geometry.near_surface import NearSurface
from sfcrs.runtime.resources import Resources


class Grid(Parameters):
    x0: float | None = parameter("first output midpoint", default=None, derived="the line's first", unit="length")
    dx: float | None = parameter("step of the output midpoints", default=None, derived="the line's", unit="length")
    nx: int | None = parameter("number of output midpoints", default=None, derived="to the line's end", least=1)
    tmin: float | None = parameter("earlier output is left zero", default=None, derived="the first sample", unit="s")
    tmax: float | None = parameter("later output is left zero", default=None, derived="the last sample", unit="s")


class Signal(Parameters):
    fdom: float | None = parameter(
        "dominant frequency, which sets trial steps and defaults", default=None, derived="measured", unit="Hz", above=0
    )
    win: float | None = parameter("semblance window", default=None, derived="1.4 / fdom", unit="s", above=0)
    dropbad: bool = parameter(
        "treat traces with NaN or infinite samples, or with wild coordinates, as dead", default=False
    )


class Apertures(Parameters):
    apm: Numbers | None = parameter(
        "midpoint half-aperture; a list goes with apt",
        default=None,
        derived="3/4 of the Fresnel zone",
        unit="length",
        least=0,
    )
    aph: Numbers | None = parameter(
        "largest half-offset; a list goes with apt", default=None, derived="0.87 v0 t", unit="length", least=0
    )
    apt: Numbers | None = parameter("the times of the aperture lists", default=None, unit="s")
    taper: float = parameter("tapered fraction of each aperture", default=0.3, least=0, most=1)


class SearchLimits(Parameters):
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


class SearchParameters(Apertures, SearchLimits, NearSurface, Grid, Signal, Resources):
    """What every search on prestack data takes."""


class OffsetAxis(Parameters):
    nh: int | None = parameter("number of output offsets", default=None, derived="to the input's last", least=1)
    dh: float | None = parameter(
        "step of the output offsets, read as half says", default=None, derived="the input's", unit="length"
    )
    h0: float | None = parameter(
        "first output offset, read as half says", default=None, derived="the input's", unit="length"
    )
