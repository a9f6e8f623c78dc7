"""Drawing panels with matplotlib."""

import math
import warnings
from functools import partial
from typing import Any, BinaryIO

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.plots.panel import CYCLIC, GREY, PlotPanel, clip_of
from sfcrs.plots.plot_parameters import PlotParameters
from sfcrs.plots.station_map import put_on_map

FORMATS = ("png", "pdf", "svg", "jpg")

_IN_PIXELS = ("png", "jpg")
_MOST_PANELS, _MOST_PIXELS = 100, 2 * 10**8
_MOST_COLUMNS = 4  # by default
_CUTS = 3  # of a cube, which stand in one row
_PANEL_WIDTHS = {1: 9.0, 2: 5.8}  # inches, by the number of columns
_NARROW_PANEL = 4.2  # inches, for three columns or more
_PALEST, _DARKEST = 0.25, 0.85  # the opacity of faded colours, and of a section over colours
STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # text from files stays text
    "text.usetex": False,
    "font.size": 10,
    "axes.titley": 1.0,  # nothing stands above the axes, and looking for it takes a twentieth of the time
}


def draw(panels: list[PlotPanel], given: PlotParameters, stream: BinaryIO, form: str) -> None:
    """Write the picture in one of the FORMATS."""
    if given.color and given.color not in matplotlib.colormaps:
        raise InputError(f"color={given.color} is not a matplotlib colour map; try viridis, gray or seismic")
    if given.box and len(given.box) % 4:
        raise InputError("box= takes four numbers for each rectangle: min1,max1,min2,max2")
    fewest_rows = math.ceil(len(panels) / _MOST_COLUMNS)
    usual_columns = _CUTS if all(panel.cut for panel in panels) else math.ceil(len(panels) / fewest_rows)
    columns = min(given.columns or usual_columns, len(panels))
    rows = math.ceil(len(panels) / columns)
    width = given.width or _PANEL_WIDTHS.get(columns, _NARROW_PANEL)
    size = width * columns, given.height * rows
    if len(panels) > _MOST_PANELS or size[0] * size[1] * given.dpi**2 > _MOST_PIXELS:
        raise InputError(f"a picture of {len(panels)} panels at this size is too large; lower dpi= or show fewer")
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure(size, layout="constrained")
        for k, panel in enumerate(panels):
            _draw_panel(figure, figure.add_subplot(rows, columns, k + 1), panel, given)
        if given.title:
            figure.suptitle(given.title)
        save(figure, stream, form, given.dpi)


def save(figure: Figure, stream: BinaryIO, form: str, dpi: float) -> None:
    """`savefig` alone would draw all images twice, the first time only to arrange the axes."""
    layout = figure.get_layout_engine()
    if layout and form in _IN_PIXELS:
        FigureCanvasAgg(figure)
        figure.set_dpi(dpi)
        layout.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(stream, format=form, dpi=dpi)


def _draw_panel(figure: Figure, axes: Axes, panel: PlotPanel, given: PlotParameters) -> None:
    assert panel.limits
    left, right = _edges(panel.horizontal)
    top, bottom = _edges(panel.vertical)
    boxes = given.box or ()
    show = partial(axes.imshow, extent=(left, right, bottom, top), aspect=panel.aspect or "auto")
    smooth = "hanning" if panel.horizontal.n > 100 else "antialiased"
    strength = np.ones(panel.values.shape) if panel.strength is None else panel.strength
    low, high = panel.limits
    if panel.colours == GREY:
        show((panel.values * strength).T, GREY, vmin=low, vmax=high, interpolation=smooth)
    else:
        opacity = None if panel.strength is None else (_PALEST + (1 - _PALEST) * strength).T
        image = show(panel.values.T.astype(float), panel.colours, vmin=low, vmax=high, alpha=opacity)
        if panel.colours == CYCLIC:  # the mean of 359 and 1 degrees would point the other way
            image.set_interpolation("nearest")
        figure.colorbar(image, label=panel.bar, aspect=35, pad=0.02)
    if panel.seismic is not None:  # its peaks, as on a variable-area plot
        ink = np.zeros((*panel.seismic.T.shape, 4))
        ink[..., 3] = _DARKEST * np.clip(np.nan_to_num(panel.seismic.T) / clip_of(panel.seismic, given.pclip), 0, 1)
        show(ink, interpolation=smooth)
    if panel.points is not None:
        x, z, used = panel.points.T
        axes.scatter(x[used > 0], z[used > 0], 7, "white", edgecolors="black", linewidths=0.4, label="Pick")
        axes.scatter(x[used == 0], z[used == 0], 9, "black", marker="x", linewidths=0.6, label="Rejected")
        axes.set(xlim=(left, right), ylim=(bottom, top))
        axes.legend(loc="lower left", fontsize=8)
    if panel.note:
        backing = {"facecolor": "white", "alpha": 0.8, "edgecolor": "none"}
        axes.text(
            0.99,
            0.01,
            f"Display: {panel.note}",
            transform=axes.transAxes,
            ha="right",
            va="bottom",
            size=8,
            bbox=backing,
        )
    for k in range(0, len(boxes), 4):
        min1, max1, min2, max2 = boxes[k : k + 4]
        axes.add_artist(Rectangle((min2, min1), max2 - min2, max1 - min1, fill=False, color="red"))
    axes.set(title=panel.title, xlabel=_label(panel.horizontal), ylabel=_label(panel.vertical), facecolor="0.92")
    axes.locator_params("x", nbins=5)
    axes.ticklabel_format(useOffset=False, style="plain")
    if panel.marks:
        _mark_cuts(axes, panel, *panel.marks)
    if panel.stations:
        axes.invert_yaxis()
        put_on_map(axes, axes.images[0], panel.stations, panel.horizontal.unit)


def _mark_cuts(axes: Axes, panel: PlotPanel, horizontal: float, vertical: float) -> None:
    """Inline and crossline numbers are whole, and so are their ticks."""
    style: dict[str, Any] = {"color": "red" if panel.colours == GREY else "0.4", "linewidth": 0.7, "dashes": (6, 4)}
    axes.axvline(horizontal, **style)
    axes.axhline(vertical, **style)
    axes.locator_params("both" if panel.from_above else "x", integer=True, min_n_ticks=1)
    if panel.from_above:
        axes.invert_yaxis()


def _edges(axis: Axis) -> tuple[float, float]:
    return axis.origin - axis.step / 2, axis.last + axis.step / 2


def _label(axis: Axis) -> str:
    return f"{axis.label} ({axis.unit})" if axis.unit else axis.label
