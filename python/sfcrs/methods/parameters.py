"""Parameters that all methods share."""

from sfcrs.parameters import Numbers, Parameters, parameter

DEFAULT_MEMSIZE = 1024


class Resources(Parameters):
    threads: int | None = parameter(
        "threads to use", default=None, derived="OMP_NUM_THREADS, else all usable cores", least=1, most=4096
    )
    memsize: float | None = parameter(
        "memory for one block of the line",
        default=None,
        derived=f"RSFMEMSIZE, else {DEFAULT_MEMSIZE}",
        unit="MB",
        above=0,
    )


class Grid(Parameters):
    x0: float | None = parameter("first output midpoint", default=None, derived="the line's first", unit="length")
    dx: float | None = parameter("step of the output midpoints", default=None, derived="the line's", unit="length")
    nx: int | None = parameter("number of output midpoints", default=None, derived="to the line's end", least=1)
    tmin: float | None = parameter("earlier output is left zero", default=None, derived="the first sample", unit="s")
    tmax: float | None = parameter("later output is left zero", default=None, derived="the last sample", unit="s")


class Signal(Parameters):
    fdom: float | None = parameter(
        "dominant frequency, which sets trial steps and defaults", default=None, derived="measured", unit="Hz", above=0
    )
    win: float | None = parameter("semblance window", default=None, derived="1.4 / fdom", unit="s", above=0)
    dropbad: bool = parameter("treat traces with NaN or infinite samples as dead", default=False)


class Apertures(Parameters):
    apm: Numbers | None = parameter(
        "midpoint half-aperture; a list goes with apt",
        default=None,
        derived="3/4 of the Fresnel zone",
        unit="length",
        least=0,
    )
    aph: Numbers | None = parameter(
        "largest half-offset; a list goes with apt", default=None, derived="0.87 v0 t", unit="length", least=0
    )
    apt: Numbers | None = parameter("the times of the aperture lists", default=None, unit="s")
    taper: float = parameter("tapered fraction of each aperture", default=0.3, least=0, most=1)
