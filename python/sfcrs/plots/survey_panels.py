"""The panels of a 3-D trace list: a map of its fold and its stations, and a shot."""

import numpy as np

from sfcrs.core.arrays import Indices, Points
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.area.bin_grid import BinGrid
from sfcrs.geometry.area.own_grid import own_grid
from sfcrs.plots.panel import GREY, PlotPanel, StationMap, part, window
from sfcrs.plots.plot_parameters import PlotParameters


def survey_panels(area: Area, name: str, given: PlotParameters) -> list[PlotPanel]:
    """The map comes first. Shots are counted from 1 in the file's order; by default a large, central one is shown."""
    grid, _ = own_grid(area)
    numbers = np.flatnonzero(area.usable)
    sources, first, source_of, sizes = np.unique(
        area.source[numbers], return_index=True, return_inverse=True, return_counts=True
    )
    in_file_order = np.argsort(first)
    if given.at:
        shots = np.round(given.at).astype(int) - 1
        if shots.min() < 0 or shots.max() >= len(sources):
            raise InputError(f"at= counts the shots in the order of the file, from 1 to {len(sources)}")
    else:
        shots = np.lexsort((np.abs(sources - sources.mean())[in_file_order], -sizes[in_file_order]))[:1]

    records, shown = [], []
    for shot in dict.fromkeys(shots.tolist()):
        own = numbers[source_of == in_file_order[shot]]
        own = _by_receiver_line(own, area.receiver[own], grid)
        across = Axis(len(own), 1, 1, "Trace of the shot")
        samples, traces = window(area.time, given.min1, given.max1, 1), window(across, given.min2, given.max2, 2)
        values = area.traces.read(own[traces])[:, samples]
        title = f"{name}\nShot {shot + 1} of {len(sources)}".strip()
        records.append(PlotPanel(values, part(area.time, samples), part(across, traces), title, given.color or GREY))
        shown.append(own)

    fold = grid.fold_of(area.midpoint[numbers]).T
    marked = np.concatenate(shown)
    stations = StationMap(
        rotation=grid.rotation,
        sources=sources,
        receivers=np.unique(area.receiver[numbers]),
        shown_sources=np.unique(area.source[marked]),
        shown_receivers=area.receiver[marked],
    )
    fold_map = PlotPanel(
        values=np.where(fold > 0, fold, np.nan).astype(np.float32),
        vertical=grid.y,
        horizontal=grid.x,
        title=f"{name}\nFold in bins of {grid.x.step:g} by {grid.y.step:g} {area.unit}".strip(),
        colours="viridis",
        bar="Fold",
        limits=(0.0, float(fold.max())),
        stations=stations,
    )
    return [fold_map, *records]


def _by_receiver_line(traces: Indices, receivers: Points, grid: BinGrid) -> Indices:
    """A shot that lies in one piece in the file keeps the order of its channels."""
    if traces[-1] - traces[0] < 2 * len(traces):
        return traces
    local = grid.local(receivers)
    order = np.argsort(local.imag)
    line = np.zeros(len(traces), np.intp)
    line[order[1:]] = np.cumsum(np.diff(local.imag[order]) > grid.y.step)
    return traces[np.lexsort((local.real, line))]
