"""The parameters of 3-D time migration."""

from typing import Literal

from sfcrs.core.parameters import Numbers, Parameters, Volume, parameter
from sfcrs.geometry.area.grid_parameters import Binning
from sfcrs.geometry.surveying import Surveying
from sfcrs.methods.common.shared_parameters import DIPMAX, TimeRange
from sfcrs.runtime.resources import Resources


class CubeVelocity(Parameters):
    vel: Volume | None = parameter(
        "RMS velocity: a number, a function of time, or a cube on any grid", default=None, unit="length/s", above=0
    )
    vsmootht: float | None = parameter(
        "smoothing radius in time of the velocity from attr", default=None, derived="3 / fdom", unit="s", above=0
    )
    vsmoothx: float | None = parameter(
        "smoothing radius on the map of the velocity from attr",
        default=None,
        derived="twice the Fresnel zone at the middle time",
        unit="length",
        above=0,
    )


class CubeDatum(Parameters):
    surface: Literal["datum", "flat"] | None = parameter(
        "shift the traces from their stations' elevations to the datum, or ignore the elevations",
        default=None,
        derived="as in attr or the stack; else datum, unless tstat says that statics were applied",
    )
    datum: float | None = parameter(
        "elevation of time zero",
        default=None,
        derived="that of attr or the stack, else the mean of the stations",
        unit="length",
    )
    v0: float | None = parameter(
        "velocity of the shifts to the datum",
        default=None,
        derived="that of sfcrszo3, else vel at the start of the record",
        unit="length/s",
        above=0,
    )


class ImageParameters(CubeVelocity, CubeDatum, Binning, TimeRange, Surveying, Resources):
    """All parameters of `sfcrs.crsmig3` but the attributes."""

    apmig: Numbers | None = parameter(
        "radius of the migration's aperture; a list goes with apt",
        default=None,
        derived="from dipmax",
        unit="length",
        above=0,
    )
    dipmax: float = parameter("steepest dip, for the default apmig", default=DIPMAX, unit="degrees", least=1, most=85)
    aph: Numbers | None = parameter(
        "largest half-offset; a list goes with apt", default=None, derived="0.5 v t", unit="length", least=0
    )
    apt: Numbers | None = parameter("the times at which lists of apertures are given", default=None, unit="s")
    taper: float = parameter("tapered fraction of apmig", default=0.3, least=0, most=1)
    antialias: float = parameter("strength of the anti-alias filter; 0 turns it off", default=1.0, least=0, most=10)
