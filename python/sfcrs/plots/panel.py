"""One panel of a picture, and cutting it out of a dataset."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from sfcrs.core.arrays import Doubles, Floats, Points, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset, table_of
from sfcrs.core.errors import InputError
from sfcrs.core.units import in_unit
from sfcrs.plots.plot_parameters import PlotParameters

GREY = "gray_r"  # peaks are black, as on a wiggle plot
CYCLIC = "hsv"  # for azimuths; it has no pale colour that could be taken for a blank
VELOCITY_COLOURS = "turbo"

_MOST_TRACES = 8000  # in one panel; no picture is wider


class Cut(Protocol):
    """Where a panel lies in the cube of a 3-D survey."""

    def read(self, cube: Dataset, with_gain: bool = False) -> Floats:
        """The same samples of another cube."""

    def note(self) -> str:
        """What the gain does."""


class StationMap(NamedTuple):
    """Points are on the map."""

    rotation: float  # of the panel's horizontal axis, in degrees anticlockwise from the map's x axis
    sources: Points
    receivers: Points
    shown_sources: Points  # of the shots in the other panels
    shown_receivers: Points


@dataclass(frozen=True)
class PlotPanel:
    values: Floats  # [horizontal, vertical]; NaN is left blank
    vertical: Axis
    horizontal: Axis
    title: str
    colours: str
    bar: str = ""  # the label of the colour bar
    limits: tuple[float, float] | None = None
    seismic: Floats | None = None  # a section on the same grid, which shows through the colours
    strength: Doubles | None = None  # from 0, faded out, to 1
    points: Doubles | None = None  # [point, (horizontal, vertical, whether it was used)]
    note: str = ""  # what has been done for the display alone
    cut: Cut | None = None
    marks: tuple[float, float] | None = None  # (horizontal, vertical): where the cube's other two cuts cross this one
    from_above: bool = False  # the vertical axis runs up, as on a map
    aspect: float | None = None  # the length of a vertical unit over that of a horizontal one; None fills the panel
    stations: StationMap | None = None  # with these, the panel is drawn on map coordinates


def window(axis: Axis, start: float | None, end: float | None, k: int) -> range:
    """The samples of axis k between the user's limits."""
    values, slack = axis.values, 1e-3 * abs(axis.step)
    low = -np.inf if start is None else start - slack
    high = np.inf if end is None else end + slack
    inside = np.flatnonzero((values >= low) & (values <= high))
    if not len(inside):
        raise InputError(f"min{k}= and max{k}= leave nothing of the axis ({axis})")
    return range(inside[0], inside[-1] + 1, math.ceil(len(inside) / _MOST_TRACES))


def part(axis: Axis, kept: range) -> Axis:
    return replace(axis, n=len(kept), origin=axis.origin + kept.start * axis.step, step=axis.step * kept.step)


def plane(dataset: Dataset, number: int, across: int, given: PlotParameters) -> tuple[Singles, Axis, Axis]:
    """One plane of the first axis and axis `across`, within the window."""
    vertical, horizontal = (dataset.header.axis(k, needs_step=False) for k in (1, across))
    samples, traces = window(vertical, given.min1, given.max1, 1), window(horizontal, given.min2, given.max2, 2)
    values = dataset.rows(number * horizontal.n + np.array(traces))[:, samples].astype(np.float32)
    return np.where(np.isfinite(values), values, np.nan), part(vertical, samples), part(horizontal, traces)


def on_grid_of(panel: PlotPanel, dataset: Dataset) -> Doubles:
    """A section, interpolated to the panel's samples; or the panel's cut through a cube."""
    if panel.cut:
        return panel.cut.read(dataset).astype(np.float64)
    header, table = dataset.header, table_of(dataset)
    in_depth = [each.is_depth for each in (table.first, panel.vertical)]
    across = in_unit(table.second, panel.horizontal.unit)
    ours, theirs = (sorted((each.origin, each.last)) for each in (panel.horizontal, across))
    lies_elsewhere = across.n > 1 and (theirs[0] > ours[1] or theirs[1] < ours[0])
    if in_depth[0] != in_depth[1] or lies_elsewhere:
        raise InputError(f"{header.name} does not overlap the picture; it has other axes, or is of another line")
    down = in_unit(table.first, panel.vertical.unit) if in_depth[0] else header.axis(1, needs_step=False)
    return replace(table, first=down, second=across).at(panel.vertical.values, panel.horizontal.values)


def bar_of(dataset: Dataset) -> str:
    label, unit = dataset.header.text("label"), dataset.header.text("unit")
    return label + (f" ({unit})" if label and unit else "")


def default_colours(quantity: str, signed: bool) -> str:
    """Seismic amplitudes have no `quantity`."""
    if quantity == "velocity":
        return VELOCITY_COLOURS
    if not signed:
        return "viridis"
    return "RdBu_r" if quantity else GREY


def range_of(values: Floats, percentile: float) -> tuple[float, float]:
    """From one percentile to its mirror image; never empty."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, (100 - percentile, percentile)) if len(known) else (0.0, 0.0)
    margin = 0.0 if high > low else abs(high) * 0.01 or 1.0
    return float(low - margin), float(high + margin)


def clip_of(values: Floats, percentile: float) -> float:
    """That percentile of the live amplitudes. Mutes, and the near-zero samples of a synthetic, do not count."""
    size = np.abs(values[np.isfinite(values)])
    live = size[size > 1e-4 * size.max(initial=0)]
    return float(np.percentile(live, percentile)) if len(live) else 1.0
