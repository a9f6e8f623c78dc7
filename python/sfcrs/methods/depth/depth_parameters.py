"""The parameters of depth migration."""

from typing import Literal

from sfcrs.core.parameters import Varying, parameter
from sfcrs.geometry.surveying import Surveying
from sfcrs.methods.common.shared_parameters import DepthGrid, Midpoints
from sfcrs.runtime.resources import Resources


class DepthParameters(DepthGrid, Midpoints, Surveying, Resources):
    """All parameters of `sfcrs.crsdepth`."""

    vel: Varying = parameter(
        "interval velocity: a model against depth, as sfniptomo writes it, or a number", unit="length/s", above=0
    )
    apmig: float | None = parameter(
        "largest half-aperture of the migration", default=None, derived="from dipmax", unit="length", above=0
    )
    dipmax: float = parameter(
        "steepest dip to image; it sets the aperture at each depth", default=50.0, unit="degrees", least=1, most=85
    )
    anglemax: float = parameter(
        "largest angle of incidence: half-offsets beyond depth times tan(anglemax) are muted",
        default=45.0,
        unit="degrees",
        least=1,
        most=89,
    )
    taper: float = parameter("tapered fraction of the aperture", default=0.3, least=0, most=1)
    antialias: float = parameter("strength of the anti-alias filter; 0 turns it off", default=1.0, least=0, most=10)
    smooth: float | None = parameter(
        "radius over which the slowness is smoothed", default=None, derived="half a wavelength", unit="length", least=0
    )
    surface: Literal["flat", "rugged"] | None = parameter(
        "flat puts every station on the datum; rugged puts it at its own elevation",
        default=None,
        derived="rugged, if there are elevations",
    )
    topo: Varying | None = parameter(
        "elevation along the line, positive up", default=None, derived="from the headers", unit="length"
    )
