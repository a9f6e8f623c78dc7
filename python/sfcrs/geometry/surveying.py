"""The parameters of the one pass that surveys a line."""

from sfcrs.core.parameters import Parameters, parameter


class Surveying(Parameters):
    fdom: float | None = parameter(
        "dominant frequency, which sets trial steps and defaults", default=None, derived="measured", unit="Hz", above=0
    )
    dropbad: bool = parameter(
        "treat traces with NaN or infinite samples, or with wild coordinates, as dead", default=False
    )
    robust: bool = parameter("weigh down traces that are far louder than those around them", default=True)
