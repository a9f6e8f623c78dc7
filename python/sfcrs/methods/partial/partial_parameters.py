"""The parameters of the partial CRS stack and of finite-offset prediction."""

from typing import Literal

from sfcrs.core.parameters import Numbers, parameter
from sfcrs.methods.common.shared_parameters import Apertures, Blending, Grid, OffsetAxis, Signal
from sfcrs.runtime.resources import Resources


class PartialApertures(Apertures):
    apm: Numbers | None = parameter(
        "midpoint half-aperture; a list goes with apt",
        default=None,
        derived="that of the attribute search; half of it for mode=slope",
        unit="length",
        least=0,
    )
    apdh: Numbers | None = parameter(
        "half-width of the stack in half-offset; a list goes with apt",
        default=None,
        derived="2/3 of apm, and two offsets at least",
        unit="length",
        least=0,
    )
    aph: Numbers | None = parameter(
        "the output is muted beyond this half-offset; a list goes with apt",
        default=None,
        derived="what the attribute search saw",
        unit="length",
        least=0,
    )
    trend: bool = parameter("keep the amplitudes' trend with offset where the aperture is one-sided", default=True)


class PartialParameters(PartialApertures, Blending, OffsetAxis, Grid, Signal, Resources):
    """All parameters of `sfcrs.partialcrs` but the attributes and the table of traces."""

    cmin: float | None = parameter(
        "attributes whose coherence is below this are replaced by those around them",
        default=None,
        derived="what noise reaches",
        least=0,
        most=1,
    )


class PredictionParameters(PartialApertures, Blending, OffsetAxis, Grid, Signal, Resources):
    """All parameters of `sfcrs.fopredict` but the attributes and the table of traces."""

    mode: Literal["full", "slope", "none"] = parameter(
        "predict all five attributes, only the two slopes, or keep the zero-offset operator", default="full"
    )
    refine: bool = parameter("optimise the predicted attributes on the data around each output trace", default=True)
    cmin: float = parameter(
        "an operator whose partial coherence is below this is not refined", default=0.1, least=0, most=1
    )
    cmax: float = parameter(
        "an operator whose partial coherence is above this is not refined", default=0.8, least=0, most=1
    )
    cascade: bool = parameter("predict each offset from the refined operators of the one before", default=False)
