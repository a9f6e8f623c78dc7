"""Drawing panels with matplotlib."""

import math
import warnings
from typing import Any, BinaryIO

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.plots.plot_panels import GREY, Panel
from sfcrs.plots.plot_parameters import PlotParameters

FORMATS = ("png", "pdf", "svg", "jpg")

_MOST_PANELS, _MOST_PIXELS = 100, 2 * 10**8
_STYLE: dict[Any, Any] = {"text.parse_math": False, "text.usetex": False, "font.size": 10}  # text from files stays text


def draw(panels: list[Panel], given: PlotParameters, stream: BinaryIO, form: str) -> None:
    """Write the picture in one of the FORMATS."""
    if given.color and given.color not in matplotlib.colormaps:
        raise InputError(f"color={given.color} is not a matplotlib colour map; try viridis, gray or seismic")
    if given.box and len(given.box) % 4:
        raise InputError("box= takes four numbers for each rectangle: min1,max1,min2,max2")
    columns = min(given.columns or math.ceil(len(panels) / math.ceil(len(panels) / 4)), len(panels))
    rows = math.ceil(len(panels) / columns)
    size = (given.width or {1: 9.0, 2: 5.8}.get(columns, 4.2)) * columns, given.height * rows
    if len(panels) > _MOST_PANELS or size[0] * size[1] * given.dpi**2 > _MOST_PIXELS:
        raise InputError(f"a picture of {len(panels)} panels at this size is too large; lower dpi= or show fewer")
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure(size, layout="constrained")
        for k, panel in enumerate(panels):
            _draw_panel(figure, figure.add_subplot(rows, columns, k + 1), panel, given.box or ())
        if given.title:
            figure.suptitle(given.title)
        figure.savefig(stream, format=form, dpi=given.dpi)


def _draw_panel(figure: Figure, axes: Axes, panel: Panel, boxes: tuple[float, ...]) -> None:
    assert panel.limits
    (left, right), (top, bottom) = _edges(panel.horizontal), _edges(panel.vertical)
    low, high = panel.limits
    image = axes.imshow(
        panel.values.T.astype(float),
        panel.colours,
        vmin=low,
        vmax=high,
        extent=(left, right, bottom, top),
        aspect="auto",
    )
    if panel.colours == GREY:
        image.set_interpolation("hanning" if panel.horizontal.n > 100 else "antialiased")
    else:
        figure.colorbar(image, label=panel.bar, aspect=35, pad=0.02)
    for k in range(0, len(boxes), 4):
        min1, max1, min2, max2 = boxes[k : k + 4]
        axes.add_artist(Rectangle((min2, min1), max2 - min2, max1 - min1, fill=False, color="red"))
    axes.set(title=panel.title, xlabel=_label(panel.horizontal), ylabel=_label(panel.vertical), facecolor="0.92")
    axes.locator_params("x", nbins=5)


def _edges(axis: Axis) -> tuple[float, float]:
    return axis.origin - axis.step / 2, axis.last + axis.step / 2


def _label(axis: Axis) -> str:
    return f"{axis.label} ({axis.unit})" if axis.unit else axis.label
