"""The parameters of a picture."""

from sfcrs.core.parameters import Numbers, Parameters, parameter


class PlotParameters(Parameters):
    title: str | None = parameter("title of the picture", default=None)
    names: str | None = parameter("titles of the datasets, separated by |", default=None)
    clip: float | None = parameter("amplitude that is black or white", default=None, derived="from pclip", above=0)
    pclip: float = parameter("percentile of the live amplitudes to clip at", default=99.0, above=0, most=100)
    agc: float | None = parameter("window of a gain control, for the display alone", default=None, unit="s", above=0)
    tpow: float = parameter("power of time by which the display is gained", default=0.0, least=-10, most=10)
    shared: bool = parameter("one clip or colour scale for all datasets", default=True)
    color: str | None = parameter(
        "a matplotlib colour map, shown with a bar", default=None, derived="grey for seismic data"
    )
    minval: float | None = parameter("lower end of the colour bar", default=None, derived="from the values")
    maxval: float | None = parameter("upper end of the colour bar", default=None, derived="from the values")
    min1: float | None = parameter("start of the vertical axis", default=None)
    max1: float | None = parameter("end of the vertical axis", default=None)
    min2: float | None = parameter("start of the horizontal axis", default=None)
    max2: float | None = parameter("end of the horizontal axis", default=None)
    at: Numbers | None = parameter(
        "positions on a cube's third axis to show, or the numbers of a trace list's shots",
        default=None,
        derived="three, evenly spread",
    )
    inline: float | None = parameter("the inline of a 3-D cube to show", default=None, derived="the middle one")
    crossline: float | None = parameter("its crossline to show", default=None, derived="the middle one")
    time: float | None = parameter("its time slice to show", default=None, derived="the middle one", unit="s")
    box: Numbers | None = parameter("rectangles to outline, each as min1,max1,min2,max2", default=None)
    cmin: float | None = parameter(
        "attributes are hidden below this coherence",
        default=None,
        derived="from the coherence of noise",
        least=0,
        most=1,
    )
    dip: int = parameter("which dip of an attribute file to show", default=1, least=1)
    columns: int | None = parameter("panels side by side", default=None, derived="up to 4", least=1, most=20)
    width: float | None = parameter("width of one panel", default=None, unit="inches", least=1, most=30)
    height: float = parameter("height of one panel", default=4.5, unit="inches", least=1, most=30)
    dpi: int = parameter("pixels per inch", default=100, least=20, most=600)
