"""What to draw: the panels of a section, a cube or an attribute file, and their colour scales."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sfcrs.attributes.attribute_file import AttributeFile, is_attribute_file
from sfcrs.attributes.planes import ANGLE, COHERENCE, K_N, K_NIP, V_NMO
from sfcrs.core.arrays import Singles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError
from sfcrs.plots.plot_parameters import PlotParameters

GREY = "gray_r"  # peaks are black, as on a wiggle plot

_MOST_TRACES = 8000  # in one panel; no picture is wider


@dataclass(frozen=True)
class Panel:
    values: Singles  # [horizontal, vertical]; NaN is left blank
    vertical: Axis
    horizontal: Axis
    title: str
    colours: str
    bar: str = ""  # the label of the colour bar
    limits: tuple[float, float] | None = None


def panels_for(datasets: list[Dataset], given: PlotParameters, like: Dataset | None = None) -> list[Panel]:
    """Every panel of the picture, with its scale: their own, or the one that `like` would get."""
    names = [name.strip() for name in given.names.split("|")] if given.names else []
    if len(names) > len(datasets):
        raise InputError(f"names= has {len(names)} titles for {len(datasets)} datasets")
    names += [""] * (len(datasets) - len(names))
    groups = [
        _attribute_sheet(each, name, given) if is_attribute_file(each.header) else _slices(each, name, given)
        for each, name in zip(datasets, names, strict=True)
    ]
    everything = _slices(like, "", given) if like else [panel for group in groups for panel in group]
    return [_scaled(panel, everything if given.shared or like else group, given) for group in groups for panel in group]


def _window(axis: Axis, start: float | None, end: float | None, k: int) -> range:
    values, slack = axis.values, 1e-3 * abs(axis.step)
    low, high = -np.inf if start is None else start - slack, np.inf if end is None else end + slack
    inside = np.flatnonzero((values >= low) & (values <= high))
    if not len(inside):
        raise InputError(f"min{k}= and max{k}= leave nothing of the axis ({axis})")
    return range(inside[0], inside[-1] + 1, math.ceil(len(inside) / _MOST_TRACES))


def _part(axis: Axis, kept: range) -> Axis:
    return replace(axis, n=len(kept), origin=axis.origin + kept.start * axis.step, step=axis.step * kept.step)


def _plane(dataset: Dataset, number: int, across: int, given: PlotParameters) -> tuple[Singles, Axis, Axis]:
    """One plane of the first axis and axis `across`, within the window."""
    vertical, horizontal = (dataset.header.axis(k, needs_step=False) for k in (1, across))
    samples, traces = _window(vertical, given.min1, given.max1, 1), _window(horizontal, given.min2, given.max2, 2)
    values = dataset.rows(number * horizontal.n + np.array(traces))[:, samples].astype(np.float32)
    return np.where(np.isfinite(values), values, np.nan), _part(vertical, samples), _part(horizontal, traces)


def _slices(dataset: Dataset, name: str, given: PlotParameters) -> list[Panel]:
    header = dataset.header
    across, through = [*(k for k, n in enumerate(header.shape[1:], 2) if n > 1), 0, 0][:2]
    titles = {0: name}
    if through:
        axis = header.axis(through, needs_step=False)
        places = (np.array(given.at) - axis.origin) / axis.step if given.at else np.arange(1, 4) * axis.n / 4 - 0.49
        if places.min() < -0.5 or places.max() >= axis.n - 0.5:
            raise InputError(f"at= lies off the third axis of {header.name} ({axis})")
        where = {k: f"{axis.label or 'Plane'} {axis.values[k]:g} {axis.unit}" for k in np.round(places).astype(int)}
        titles = {k: name if name and len(where) == 1 else f"{name}\n{text}".strip() for k, text in where.items()}
    planes = [_plane(dataset, k, across or 2, given) for k in titles]
    bar = header.text("label") + (f" ({header.text('unit')})" if header.text("label") and header.text("unit") else "")
    signed = any((values < 0).any() for values, _, _ in planes) or not any(values.any() for values, _, _ in planes)
    colours = given.color or ("viridis" if not signed else "RdBu_r" if header.text("crs_quantity") else GREY)
    return [Panel(*plane, title, colours, bar) for plane, title in zip(planes, titles.values(), strict=True)]


def _attribute_sheet(dataset: Dataset, name: str, given: PlotParameters) -> list[Panel]:
    file = AttributeFile(dataset)
    if given.dip > file.dips:
        raise InputError(f"dip={given.dip}, but {dataset.header.name} has {file.dips}")
    first = (given.dip - 1) * dataset.header.shape[2]
    coherence, time, x = _plane(dataset, first + COHERENCE, 2, given)
    cmin = _parting(coherence) if given.cmin is None else given.cmin
    unit = x.unit or "length"
    to_km, per = (1000, "1/km") if unit == "m" else (1, f"1/{unit}")
    sheet = [Panel(coherence, time, x, f"{name} Coherence".strip(), "magma", "", (0.0, _range(coherence, 99.9)[1]))]
    for plane, title, colours, bar, factor in (
        (ANGLE, "Emergence angle", "Spectral_r", "degrees", 1),
        (V_NMO, "NMO velocity", "viridis", f"{unit}/s", 1),
        (K_NIP, "K_NIP", "plasma", per, to_km),
        (K_N, "K_N", "Spectral_r", per, to_km),
    ):
        values = np.where(coherence > cmin, _plane(dataset, first + plane, 2, given)[0] * factor, np.nan)
        low, high = _range(values, 97)
        limits = (-max(-low, high), max(-low, high)) if plane in (ANGLE, K_N) else (low, high)
        sheet.append(Panel(values, time, x, title, colours, bar, limits))
    return sheet


def _parting(coherence: Singles) -> float:
    """A coherence between that of the background and that of the events."""
    background, events = np.nanpercentile(coherence, (25, 98))
    return float(background + 0.3 * (events - background))


def _range(values: Singles, percentile: float) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, (100 - percentile, percentile)) if len(known) else (0.0, 0.0)
    margin = 0.0 if high > low else abs(high) * 0.01 or 1.0
    return float(low - margin), float(high + margin)


def _scaled(panel: Panel, peers: list[Panel], given: PlotParameters) -> Panel:
    """The panel with the scale that it shares with those of its peers that have the same colours."""
    peers = [each for each in peers if (each.colours, each.bar) == (panel.colours, panel.bar)]
    if panel.limits:
        lows, highs = zip(panel.limits, *(each.limits for each in peers if each.limits), strict=True)
        return replace(panel, limits=(min(lows), max(highs)))
    alike = [each.values.ravel() for each in peers if not each.limits]
    values = np.concatenate([each[:: len(each) // 500_000 + 1] for each in alike or [panel.values.ravel()]])
    if (values < 0).any() or panel.colours == GREY:
        size = np.abs(values[np.isfinite(values)])
        live = size[size > 1e-4 * size.max(initial=0)]  # neither mutes nor the silence of a synthetic set the clip
        clip = given.clip or (float(np.percentile(live, given.pclip)) if len(live) else 1.0)
        low, high = -clip, clip
    else:
        low, high = _range(values, max(given.pclip, 50.1))
        high = given.clip or high
    low, high = low if given.minval is None else given.minval, high if given.maxval is None else given.maxval
    if low >= high:
        raise InputError(f"the colour scale would run from {low:g} to {high:g}; give minval= below maxval=")
    return replace(panel, limits=(low, high))
