"""Cutting an inline, a crossline and a time slice out of the cube of a 3-D survey."""

from dataclasses import dataclass, replace

import numpy as np

from sfcrs.core.arrays import Doubles, Floats, Indices
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError
from sfcrs.core.header import Header
from sfcrs.geometry.area.bin_grid import BinGrid, is_cube
from sfcrs.geometry.survey import CHUNK_SAMPLES
from sfcrs.plots.display_gain import gain_note, gained
from sfcrs.plots.panel import GREY, PlotPanel, part, window
from sfcrs.plots.plot_parameters import PlotParameters

MOST_ELONGATED = 4.0  # a time slice of a longer, narrower survey is stretched, or it would be a thin strip


@dataclass(frozen=True)
class CubeCut:
    """The same cut can be taken from any cube on the same grid."""

    header: Header  # of the cube that it was laid out for
    bins: Indices  # [trace] for a section, and [crossline, inline] for a time slice
    samples: range  # of the window in time
    slice_at: int | None  # the time slice's place among those samples
    given: PlotParameters

    @property
    def time(self) -> Axis:
        return part(self.header.axis(1, needs_step=False), self.samples)

    @property
    def seconds(self) -> Doubles:
        """The times of the cut's samples."""
        seconds = part(self.header.time_axis(), self.samples).values
        return seconds if self.slice_at is None else seconds[[self.slice_at]]

    def read(self, cube: Dataset, with_gain: bool = False, plane: int = 0) -> Floats:
        """[horizontal, vertical]. A time slice is cut after the gain, so it matches the sections."""
        self._check_same_grid(cube.header)
        rows = self.bins.T.ravel() + plane * cube.header.shape[1] * cube.header.shape[2]
        step = max(CHUNK_SAMPLES // cube.header.shape[0], 1)
        pieces = []
        for first in range(0, len(rows), step):
            traces: Floats = cube.rows(rows[first : first + step])[:, self.samples].astype(np.float32)
            traces[~np.isfinite(traces)] = np.nan
            if with_gain:
                traces = gained(traces, self.time, self.given)
            pieces.append(traces if self.slice_at is None else traces[:, self.slice_at].copy())
        values = np.concatenate(pieces)
        return values if self.slice_at is None else values.reshape(self.bins.T.shape).T

    def note(self) -> str:
        return gain_note(self.time, self.given)

    def _check_same_grid(self, other: Header) -> None:
        if other is self.header or have_same_grid(other, self.header):
            return
        raise InputError(f"{other.name} does not have the times and bins of {self.header.name}; give a cube that has")


def have_same_grid(other: Header, cube: Header) -> bool:
    """Whether another file has the times and the bins of a cube."""
    if not is_cube(other) or other.shape[:3] != cube.shape[:3]:
        return False
    ours, theirs = (BinGrid.recorded_in(each) for each in (cube, other))
    apart = np.abs(ours.on_map(ours.corners) - theirs.on_map(theirs.corners)).max()
    return bool(apart < 0.5 * abs(ours.x.step)) and other.time_axis() == cube.time_axis()


def blank_cuts(header: Header, given: PlotParameters) -> list[tuple[PlotPanel, CubeCut]]:
    """The three panels, still without values. min2= and max2= are crossline numbers."""
    grid, time = BinGrid.recorded_in(header).with_whole_numbers(), header.axis(1, needs_step=False)
    all_crosslines, inlines = grid.number_axes()
    samples = window(time, given.min1, given.max1, 1)
    columns = window(all_crosslines, given.min2, given.max2, 2)
    time, crosslines = part(time, samples), part(all_crosslines, columns)
    row = _nearest(inlines, given.inline, "inline", header)
    column = _nearest(crosslines, given.crossline, "crossline", header)
    sample = _nearest(time, given.time, "time", header)
    at_inline, at_crossline, at_time = inlines.values[row], crosslines.values[column], time.values[sample]

    bins = np.add.outer(np.array(columns), grid.x.n * np.arange(grid.y.n))
    elongation = abs(crosslines.n * columns.step * grid.x.step / (grid.y.n * grid.y.step))
    true_aspect = abs(grid.y.step / inlines.step * all_crosslines.step / grid.x.step)
    blank = np.zeros((0, 0), np.float32)
    inline = PlotPanel(blank, time, crosslines, f"Inline {at_inline:.0f}", GREY, marks=(at_crossline, at_time))
    crossline = PlotPanel(blank, time, inlines, f"Crossline {at_crossline:.0f}", GREY, marks=(at_inline, at_time))
    time_slice = PlotPanel(
        values=blank,
        vertical=inlines,
        horizontal=crosslines,
        title=f"Time slice at {at_time:.6g} {time.unit}".strip(),
        colours=GREY,
        marks=(at_crossline, at_inline),
        from_above=True,
        aspect=true_aspect if 1 / MOST_ELONGATED <= elongation <= MOST_ELONGATED else None,
    )
    cuts = [
        (inline, CubeCut(header, bins[:, row], samples, None, given)),
        (crossline, CubeCut(header, bins[column], samples, None, given)),
        (time_slice, CubeCut(header, bins, samples, sample, given)),
    ]
    return [(replace(panel, cut=cut), cut) for panel, cut in cuts]


def _nearest(axis: Axis, wanted: float | None, name: str, header: Header) -> int:
    """The middle, unless a place is wanted."""
    if wanted is None:
        return axis.n // 2
    place = round(min(max((wanted - axis.origin) / axis.step, -1), axis.n))
    if not 0 <= place < axis.n:
        raise InputError(f"{name}={wanted:g} lies off the picture of {header.name} ({axis}); give a value within it")
    return place
