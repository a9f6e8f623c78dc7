"""Parameters that all methods share."""

from sfcrs.core.parameters import Limit, Numbers, Parameters, Varying, parameter
from sfcrs.geometry.near_surface import NearSurface
from sfcrs.geometry.surveying import Surveying
from sfcrs.runtime.resources import Resources

DIPMAX = 50.0  # degrees: the default of the time migrations


class Midpoints(Parameters):
    x0: float | None = parameter("first output midpoint", default=None, derived="the line's first", unit="length")
    dx: float | None = parameter("step of the output midpoints", default=None, derived="the line's", unit="length")
    nx: int | None = parameter("number of output midpoints", default=None, derived="to the line's end", least=1)


class DepthGrid(Parameters):
    z0: float | None = parameter("first depth below the datum", default=None, derived="0", unit="length")
    dz: float | None = parameter("step in depth", default=None, derived="from the wavelength", unit="length", above=0)
    nz: int | None = parameter("number of depths", default=None, derived="to the model's end", least=2, most=10**5)
    datum: float | None = parameter(
        "elevation of depth zero", default=None, derived="that of the model, else the highest station", unit="length"
    )


class TimeRange(Parameters):
    tmin: float | None = parameter(
        "the output before this time is left zero", default=None, derived="the first sample", unit="s"
    )
    tmax: float | None = parameter(
        "the output after this time is left zero", default=None, derived="the last sample", unit="s"
    )


class Grid(TimeRange, Midpoints):
    """Where the output of a method on a line lies."""


class Signal(Surveying):
    win: float | None = parameter("semblance window", default=None, derived="1.4 / fdom", unit="s", above=0)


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
    apt: Numbers | None = parameter(
        "the times at which lists of apertures or velocities are given", default=None, unit="s"
    )
    taper: float = parameter("tapered fraction of each aperture", default=0.3, least=0, most=1)


class Blending(Parameters):
    blend: bool = parameter("blend the stacks of neighbouring operators; n stacks sample by sample", default=True)
    stride: int | None = parameter(
        "most midpoints from one search to the next", default=None, derived="a third of apm, up to 8", least=1
    )


class SearchLimits(Parameters):
    vmin: Limit | None = parameter(
        "lowest NMO velocity; a list goes with apt, and a file is a time function or a section",
        default=None,
        derived="0.8 v0",
        unit="length/s",
        above=0,
    )
    vmax: Limit | None = parameter(
        "highest NMO velocity; a list goes with apt, and a file is a time function or a section",
        default=None,
        derived="4 v0",
        unit="length/s",
        above=0,
    )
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


class SearchParameters(Apertures, SearchLimits, Blending, NearSurface, Grid, Signal, Resources):
    """What every search on prestack data takes."""


class OffsetAxis(Parameters):
    nh: int | None = parameter("number of output offsets", default=None, derived="to the input's last", least=1)
    dh: float | None = parameter(
        "step of the output offsets; a half-offset unless half=n", default=None, derived="the input's", unit="length"
    )
    h0: float | None = parameter(
        "first output offset; a half-offset unless half=n", default=None, derived="the input's", unit="length"
    )
