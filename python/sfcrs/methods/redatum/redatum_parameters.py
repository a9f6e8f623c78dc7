"""The parameters of redatuming."""

from sfcrs.core.parameters import parameter
from sfcrs.runtime.resources import Resources


class RedatumParameters(Resources):
    """All parameters of `sfcrs.crsredatum` but the attributes."""

    datum: float = parameter("elevation of the horizontal datum, positive up", unit="length")
    vf: float | None = parameter(
        "velocity of the layer that fills in up to the datum", default=None, derived="v0", unit="length/s", above=0
    )
    cmin: float | None = parameter(
        "samples of less coherence move vertically", default=None, derived="what noise reaches", least=0, most=1
    )
    blend: bool = parameter("blend the wavelets that land together; n takes the nearest sample", default=True)
