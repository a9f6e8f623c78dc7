"""The parameters of the removal of multiples."""

from typing import Literal

from sfcrs.core.parameters import Limit, Parameters, Varying, declared, parameter
from sfcrs.geometry.near_surface import NearSurface
from sfcrs.geometry.surveying import Surveying
from sfcrs.runtime.resources import Resources


class Searching(Parameters):
    """What goes to the CRS search for the primaries' velocity."""

    vmin: Limit | None = parameter(
        "lowest NMO velocity in the search for the primaries", default=None, derived="0.8 v0", unit="length/s", above=0
    )
    vmax: Limit | None = parameter(
        "highest NMO velocity in the search for the primaries", default=None, derived="4 v0", unit="length/s", above=0
    )
    apm: float | None = parameter(
        "midpoint half-aperture in the search for the primaries",
        default=None,
        derived="as in sfcrszo",
        unit="length",
        above=0,
    )


class SlowEventParameters(Parameters):
    vguide: Varying | None = parameter(
        "the NMO velocity of the primaries: a number, a time function or a section",
        default=None,
        derived="from a CRS search",
        unit="length/s",
        above=0,
    )
    vtol: float = parameter(
        "remove events that are slower than the primaries by more than this fraction", default=0.1, above=0, most=0.9
    )


class DemultipleParameters(Searching, SlowEventParameters, Resources):
    """All parameters of `sfcrs.crsdemultiple` but the attributes."""

    v0: Varying | None = parameter(
        "the velocity of the water, or that near the surface",
        default=None,
        derived="that of attr",
        unit="length/s",
        above=0,
    )
    mode: Literal["both", "surface", "slow"] | None = parameter(
        "what to remove: surface-related multiples, events slower than the primaries, or both in that order",
        default=None,
        derived="both at sea, or on a level line with the v0 of water; else slow",
    )
    tpow: float | None = parameter(
        "exponent of the time gain, t^tpow, that the data already have",
        default=None,
        derived="measured",
        least=-1,
        most=6,
    )
    surface: Literal["flat", "smooth", "rugged"] | None = parameter(
        declared(NearSurface)["surface"].help, default=None, derived="flat"
    )
    fdom: float | None = parameter(
        declared(Surveying)["fdom"].help, default=None, derived="measured", unit="Hz", above=0
    )
    dropbad: bool = parameter(declared(Surveying)["dropbad"].help, default=False)
