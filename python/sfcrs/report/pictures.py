"""Pictures as text that a page can hold."""

import base64
import io
from typing import NamedTuple

from matplotlib.figure import Figure

from sfcrs.plots.figure import draw
from sfcrs.plots.panel import PlotPanel
from sfcrs.plots.plot_parameters import PlotParameters

DPI = 120
# Width and height in inches, for one, two or three pictures across the page.
WIDE = 10.5, 6.2
HALF = 6.0, 4.4
TALL_HALF = 6.0, 5.6  # for two pictures that lead the page
THIRD = 4.2, 4.8


class Picture(NamedTuple):
    source: str  # a data URL
    caption: str


def of_panel(panel: PlotPanel, size: tuple[float, float], caption: str) -> Picture:
    """As JPEG: seismic data hardly compress without loss, and the page must fit into a mail."""
    stream = io.BytesIO()
    draw([panel], PlotParameters(width=size[0], height=size[1], dpi=DPI), stream, "jpg")
    return Picture(data_url(stream, "jpeg"), caption)


def of_chart(figure: Figure, caption: str, lossy: bool = False) -> Picture:
    stream = io.BytesIO()
    kind = "jpeg" if lossy else "png"
    figure.savefig(stream, format=kind, dpi=DPI)
    return Picture(data_url(stream, kind), caption)


def data_url(stream: io.BytesIO, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(stream.getvalue()).decode()}"
