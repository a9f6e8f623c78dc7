"""Pictures as text that a page can hold."""

import base64
import io
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from sfcrs.plots.figure import draw, save
from sfcrs.plots.panel import PlotPanel
from sfcrs.plots.plot_parameters import PlotParameters
from sfcrs.report.drawings import Drawing

DPI = 120
# Width and height in inches, for one, two or three pictures across the page.
WIDE = 10.5, 6.2
HALF = 6.0, 4.4
TALL_HALF = 6.0, 5.6  # for two pictures that lead the page
THIRD = 4.2, 4.8


class Picture(NamedTuple):
    drawing: Drawing
    kind: str  # jpeg or png
    caption: str

    @property
    def source(self) -> str:
        return data_url(self.drawing.content, self.kind)


def of_panel(panel: PlotPanel, size: tuple[float, float], caption: str) -> Picture:
    """As JPEG: seismic data hardly compress without loss, and the page must fit into a mail."""
    return Picture(Drawing(partial(_drawn_panel, panel, size)), "jpeg", caption)


def of_chart(figure: Figure, caption: str, lossy: bool = False) -> Picture:
    drawing = Drawing(partial(_drawn_chart, figure, "jpg" if lossy else "png"))
    return Picture(drawing, "jpeg" if lossy else "png", caption)


def _drawn_panel(panel: PlotPanel, size: tuple[float, float]) -> bytes:
    stream = io.BytesIO()
    draw([panel], PlotParameters(width=size[0], height=size[1], dpi=DPI), stream, "jpg")
    return stream.getvalue()


def _drawn_chart(figure: Figure, form: str) -> bytes:
    stream = io.BytesIO()
    save(figure, stream, form, DPI)
    return stream.getvalue()


def data_url(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
