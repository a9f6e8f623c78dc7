"""The parameters of the refraction tomography."""

from typing import Literal

from sfcrs.core.parameters import Varying, declared, parameter
from sfcrs.geometry.near_surface import NearSurface
from sfcrs.geometry.surveying import Surveying
from sfcrs.methods.common.shared_parameters import DepthGrid
from sfcrs.runtime.resources import Resources


class RefractParameters(DepthGrid, Resources):
    """All parameters of `sfcrs.crsrefract` but its table."""

    dz: float | None = parameter(
        "step in depth", default=None, derived="a tenth of the layer's thickness", unit="length", above=0
    )
    nz: int | None = parameter("number of depths", default=None, derived="to below the rays", least=2, most=10**5)
    datum: float | None = parameter(
        "elevation of depth zero", default=None, derived="the highest station", unit="length"
    )
    pick: Literal["onset", "peak"] | None = parameter(
        "pick the onset of an impulsive source, or the main lobe of a zero-phase wavelet",
        default=None,
        derived="peak for vibroseis, otherwise whichever of the two leaves the source at time 0",
    )
    triggers: bool = parameter("find the shots whose time zero is wrong, and correct them", default=True)
    polarity: bool = parameter(
        "find the stations whose first breaks are reversed, and correct their polarity", default=True
    )
    smooth: float | None = parameter(
        "weight of the model's smoothness", default=None, derived="chosen by cross-validation", above=0
    )
    vrep: float | None = parameter(
        "replacement velocity for the weathered layer",
        default=None,
        derived="the velocity just below the layer, smoothed along the line",
        unit="length/s",
        above=0,
    )
    keep: bool | None = parameter(
        "keep the weathered layer in the data, and correct only the short-wavelength changes of its thickness",
        default=None,
        derived="y, if it is thick enough to hold reflectors and vrep is not given",
    )
    topo: Varying | None = parameter(declared(NearSurface)["topo"].help, default=None, unit="length")
    dropbad: bool = parameter(declared(Surveying)["dropbad"].help, default=False)
