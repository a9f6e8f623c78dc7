"""The parameters of a synthetic line."""

from sfcrs.core.parameters import Numbers, Parameters, Varying, parameter


class Reflectors(Parameters):
    v: float = parameter("the velocity", default=2000.0, unit="length/s", above=0)
    planez: Numbers | None = parameter("depth of each plane at x=0", default=None, unit="length")
    planedip: Numbers | None = parameter(
        "dip of each plane, positive where it deepens with x",
        default=None,
        derived="0",
        unit="degrees",
        least=-89,
        most=89,
    )
    planeamp: Numbers | None = parameter("amplitude of each plane", default=None, derived="1")
    circlex: Numbers | None = parameter("position of each circle's centre", default=None, unit="length")
    circlez: Numbers | None = parameter("depth of each circle's centre", default=None, unit="length")
    circler: Numbers | None = parameter("radius of each circle", default=None, unit="length", least=0)
    circleamp: Numbers | None = parameter("amplitude of each circle", default=None, derived="1")
    pointx: Numbers | None = parameter("position of each point diffractor", default=None, unit="length")
    pointz: Numbers | None = parameter("depth of each point diffractor", default=None, unit="length")
    pointamp: Numbers | None = parameter("amplitude of each point diffractor", default=None, derived="1")
    avo: float = parameter("relative change of all amplitudes from zero to the largest offset", default=0.0)


class Acquisition(Parameters):
    nt: int = parameter("number of time samples", default=376, least=2, most=10**6)
    dt: float = parameter("time step", default=0.004, unit="s", above=0)
    nx: int = parameter("number of midpoints", default=160, least=1)
    dx: float = parameter("midpoint step", default=12.5, unit="length", above=0)
    x0: float = parameter("first midpoint", default=0.0, unit="length")
    nh: int = parameter("number of offsets", default=24, least=1)
    dh: float = parameter("half-offset step", default=25.0, unit="length", above=0)
    h0: float = parameter("first half-offset", default=0.0, unit="length")
    unit: str = parameter("name of the unit of length", default="m")
    freq: float = parameter("peak frequency of the Ricker wavelet", default=25.0, unit="Hz", above=0)
    noise: float = parameter("rms of Gaussian noise with the wavelet's spectrum", default=0.0, least=0)
    dead: float = parameter("fraction of the traces that are zero, at random", default=0.0, least=0, most=1)
    seed: int = parameter("seed of the noise, the dead traces and the roughness", default=0, least=0)


class Relief(Parameters):
    topo: Varying | None = parameter("elevation: a number, or a profile along the line", default=None, unit="length")
    hill: float = parameter("amplitude of a sine added to the elevation", default=0.0, unit="length")
    hilllength: float = parameter("wavelength of that sine", default=2600.0, unit="length", above=0)
    rough: float = parameter("rms of a random elevation added at each station", default=0.0, unit="length", least=0)


class ModelParameters(Reflectors, Acquisition, Relief):
    ndip: int = parameter("most events at one sample of the true attributes", default=1, least=1, most=5)
