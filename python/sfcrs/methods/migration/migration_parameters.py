"""The parameters of partial time migration."""

from typing import Literal

from sfcrs.core.parameters import Numbers, Parameters, Varying, parameter
from sfcrs.methods.common.shared_parameters import DIPMAX, Apertures, Blending, Grid, OffsetAxis, Signal
from sfcrs.runtime.resources import Resources

VTOL = 0.05


class MigrationVelocity(Parameters):
    vel: Varying | None = parameter(
        "migration velocity: a number, a time function, a section, or a model in depth",
        default=None,
        unit="length/s",
        above=0,
    )
    vtype: Literal["migration", "nmo"] | None = parameter(
        "which velocity to take from attr: migration does not depend on dip; nmo is the stacking velocity",
        default=None,
        derived="migration",
    )
    vsmootht: float | None = parameter(
        "smoothing radius in time of the velocity from attr", default=None, derived="3 / fdom", unit="s", above=0
    )
    vsmoothx: float | None = parameter(
        "smoothing radius along the line of the velocity from attr",
        default=None,
        derived="twice the Fresnel zone at the middle time",
        unit="length",
        above=0,
    )


class MigrationSurface(Parameters):
    surface: Literal["flat", "smooth", "rugged"] | None = parameter(
        "smooth and rugged both migrate from each station's elevation", default=None, derived="that of attr, else flat"
    )
    topo: Varying | None = parameter(
        "elevation along the line, positive up", default=None, derived="from the headers", unit="length"
    )
    datum: float | None = parameter(
        "elevation of the image's zero time", default=None, derived="the highest station", unit="length"
    )
    vf: float | None = parameter(
        "velocity between the datum and the stations",
        default=None,
        derived="v0, or the first of vel",
        unit="length/s",
        above=0,
    )


class MultiParameterStack(Parameters):
    apm: Numbers | None = parameter(
        "midpoint half-aperture of the multi-parameter stack; a list goes with apt",
        default=None,
        derived="one wavelength",
        unit="length",
        least=0,
    )
    vtol: float | None = parameter(
        "fraction by which the velocity of the multi-parameter stack may differ from the migration velocity",
        default=None,
        derived=str(VTOL),
        least=0,
        most=0.99,
    )
    sharp: bool = parameter("narrow the midpoint aperture on points and edges that stand above the noise", default=True)


class MigrationParameters(
    MigrationVelocity, MultiParameterStack, Apertures, Blending, MigrationSurface, OffsetAxis, Grid, Signal, Resources
):
    """All parameters of `sfcrs.cspmp` but the attributes."""

    mode: Literal["mp", "pstm", "csp"] = parameter(
        "output: mp is the multi-parameter stack, pstm the conventional image, csp the common-scatterpoint gathers",
        default="mp",
    )
    apmig: Numbers | None = parameter(
        "half-aperture of the migration; a list goes with apt",
        default=None,
        derived="from dipmax",
        unit="length",
        above=0,
    )
    dipmax: float = parameter(
        "steepest dip, for the default apmig and the multi-parameter search",
        default=DIPMAX,
        unit="degrees",
        least=1,
        most=85,
    )
    antialias: float = parameter("strength of the anti-alias filter; 0 turns it off", default=1.0, least=0, most=10)
    aph: Numbers | None = parameter(
        "largest half-offset; a list goes with apt",
        default=None,
        derived="0.5 v t in an image, 0.87 v t in gathers",
        unit="length",
        least=0,
    )
