"""The parameters of the 3-D CRS stack."""

from typing import Literal

from sfcrs.core.parameters import Numbers, parameter
from sfcrs.geometry.area.grid_parameters import Binning
from sfcrs.methods.common.shared_parameters import Apertures, Signal, TimeRange
from sfcrs.runtime.resources import Resources


class CubeParameters(Apertures, Binning, TimeRange, Signal, Resources):
    """All parameters of `sfcrs.crszo3`."""

    v0: float = parameter("velocity near the surface", unit="length/s", above=0)
    vmin: Numbers | None = parameter(
        "lowest NMO velocity, as a mean over the azimuths; a list goes with apt",
        default=None,
        derived="0.8 v0",
        unit="length/s",
        above=0,
    )
    vmax: Numbers | None = parameter(
        "highest NMO velocity, as a mean over the azimuths; a list goes with apt",
        default=None,
        derived="4 v0",
        unit="length/s",
        above=0,
    )
    amax: float = parameter(
        "largest angle between the normal ray and the vertical", default=60.0, unit="degrees", least=0, most=89
    )
    stride: int | None = parameter(
        "most bins from one search to the next", default=None, derived="up to half of apm", least=1
    )
    surface: Literal["datum", "flat"] | None = parameter(
        "shift the traces from their stations' elevations to the datum, or ignore the elevations",
        default=None,
        derived="datum, unless tstat says that statics were applied",
    )
    datum: float | None = parameter(
        "elevation of time zero", default=None, derived="the mean of the stations", unit="length"
    )
