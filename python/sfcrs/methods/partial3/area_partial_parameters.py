"""The parameters of the partial CRS stack of a 3-D survey."""

from sfcrs.core.parameters import Numbers, parameter
from sfcrs.geometry.area.grid_parameters import Binning
from sfcrs.geometry.surveying import Surveying
from sfcrs.methods.common.shared_parameters import Apertures, TimeRange
from sfcrs.runtime.resources import Resources


class OffsetVectors(Binning):
    """What describes a regular output."""

    dhx: float | None = parameter(
        "step of the output half-offsets along the first axis of the bins",
        default=None,
        derived="for about as many traces in a bin as were recorded",
        unit="length",
        above=0,
    )
    dhy: float | None = parameter(
        "step of the output half-offsets along their second axis", default=None, derived="dhx", unit="length", above=0
    )


class AreaPartialParameters(Apertures, OffsetVectors, TimeRange, Surveying, Resources):
    """All parameters of `sfcrs.partialcrs3` but the attributes and the table of traces."""

    apm: Numbers | None = parameter(
        "radius of the stack in midpoint; a list goes with apt",
        default=None,
        derived="that of the attribute search",
        unit="length",
        least=0,
    )
    apdh: Numbers | None = parameter(
        "radius of the stack in the half-offset vector; a list goes with apt",
        default=None,
        derived="2/3 of apm, and 1.5 times the default dhx at least",
        unit="length",
        above=0,
    )
    aph: Numbers | None = parameter(
        "the output is muted beyond this half-offset; a list goes with apt",
        default=None,
        derived="that of the attribute search",
        unit="length",
        least=0,
    )
    trend: bool = parameter("fit the amplitudes' trend with offset and azimuth; n takes a plain mean", default=True)
    noisecut: float = parameter(
        "attenuation of the stacks whose attributes are no more coherent than noise; it removes the weakest events too",
        default=0.0,
        unit="dB",
        least=0,
        most=100,
    )
