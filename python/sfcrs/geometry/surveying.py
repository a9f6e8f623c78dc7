"""The parameters of the one pass that surveys a line."""

from sfcrs.core.parameters import Parameters, parameter


class Surveying(Parameters):
    fdom: float | None = parameter(
        "dominant frequency, which sets the steps of searches and many defaults",
        default=None,
        derived="measured",
        unit="Hz",
        above=0,
    )
    dropbad: bool = parameter(
        "treat traces with NaN or infinite samples, or with coordinates far off the line, as dead", default=False
    )
    robust: bool = parameter("scale down traces that are far louder than those around them", default=True)
