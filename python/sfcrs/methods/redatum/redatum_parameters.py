"""The parameters of redatuming."""

from sfcrs.core.parameters import parameter
from sfcrs.runtime.resources import Resources


class RedatumParameters(Resources):
    """All parameters of `sfcrs.crsredatum` but the attributes."""

    datum: float = parameter("elevation of the horizontal datum, positive up", unit="length")
    vf: float | None = parameter(
        "replacement velocity between the surface and the datum", default=None, derived="v0", unit="length/s", above=0
    )
    cmin: float | None = parameter(
        "samples with a lower coherence are shifted vertically", default=None, derived="that of noise", least=0, most=1
    )
    blend: bool = parameter("blend the wavelets that move to the same place; n takes the nearest sample", default=True)
