"""The parameters that place the bins of a cube on the map."""

from sfcrs.core.parameters import Parameters, parameter


class Binning(Parameters):
    rotation: float | None = parameter(
        "angle of the cube's first axis, anticlockwise from the map's x axis",
        default=None,
        derived="along the survey's inlines",
        unit="degrees",
        least=-360,
        most=360,
    )
    x0: float | None = parameter(
        "map x of the first bin's centre", default=None, derived="the survey's corner", unit="length"
    )
    y0: float | None = parameter(
        "map y of the first bin's centre", default=None, derived="the survey's corner", unit="length"
    )
    dx: float | None = parameter(
        "size of the bins along the first axis", default=None, derived="the survey's", unit="length", above=0
    )
    dy: float | None = parameter(
        "size of the bins along the second axis", default=None, derived="the survey's", unit="length", above=0
    )
    nx: int | None = parameter("bins along the first axis", default=None, derived="to the survey's end", least=1)
    ny: int | None = parameter("bins along the second axis", default=None, derived="to the survey's end", least=1)
