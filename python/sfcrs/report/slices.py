"""Inlines, crosslines and time slices of some cubes, as small pictures that the reader of a report steps through.

Their number and their pixels are limited, so the page has a bounded size, and no cube is ever whole in memory.
"""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator
from PIL import Image

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset
from sfcrs.geometry.area.bin_grid import BinGrid
from sfcrs.methods.common.filters import running_mean
from sfcrs.plots.cube_cuts import MOST_ELONGATED
from sfcrs.plots.panel import clip_of
from sfcrs.report.extents import some_traces
from sfcrs.report.pictures import data_url
from sfcrs.report.sections import FADED, GAIN_WINDOW

_BYTES = 3_000_000  # of all pictures together. The page holds them as text, which is a third longer
_MOST_BINS, _MOST_SAMPLES = 360, 600  # pixels across a picture and down a section: about what the page gives them
_LEAST_PIXELS = 160  # a smaller picture is enlarged first, or the blocks of JPEG would span many bins
_VEIL_PIXELS, _VEIL_LEVELS = 96, 16  # the trust is smooth, so its veil needs few pixels and few opacities
_QUALITY = 70  # of JPEG. Below it, blocks show in the noise
_MOST_SECTIONS, _MOST_TIMES, _FEWEST = 24, 48, 3  # cuts of one kind
_WEAKEST = 0.01  # of the highest mean energy: the display's gain raises no time further than this
_CLIP = 99.5  # the percentile of the amplitudes that is drawn black


class ShownCube(NamedTuple):
    title: str
    caption: str
    cube: Dataset
    trust: Dataset | None


class _Cuts(NamedTuple):
    """Places along each axis of a cube."""

    inlines: Indices
    crosslines: Indices
    times: Indices


def slices_of(shown: list[ShownCube]) -> dict[str, Any]:
    """What the page's viewer needs. All cubes have the grid of the first, whose strongest events are sliced."""
    first = shown[0].cube
    grid, time = BinGrid.recorded_in(first.header).with_whole_numbers(), first.header.time_axis()
    crosslines, inlines = grid.number_axes()
    displays = [_Display.of(each.cube) for each in shown]
    strength = displays[0].strength(shown[0].trust)

    # The middle cuts tell how many fit into the page.
    middle = _Cuts(np.array([inlines.n // 2]), np.array([crosslines.n // 2]), np.array([strength.argmax()]))
    trial = [_pictures(display, each.trust, middle) for display, each in zip(displays, shown, strict=True)]
    sizes = [sum(len(picture) for own in trial for picture in own[kind][0]) for kind in range(len(middle))]
    in_text = 4 / 3 * _BYTES / len(middle)
    limits = min(_MOST_SECTIONS, inlines.n), min(_MOST_SECTIONS, crosslines.n), min(_MOST_TIMES, time.n)
    counts = [min(max(int(in_text / size), _FEWEST), most) for size, most in zip(sizes, limits, strict=True)]
    cuts = _Cuts(_spread(counts[0], inlines.n), _spread(counts[1], crosslines.n), _strongest(counts[2], strength))

    elongation = abs(grid.x.n * grid.x.step / (grid.y.n * grid.y.step))
    return {
        "cubes": [
            {"title": each.title, "caption": each.caption, "pictures": _pictures(display, each.trust, cuts)}
            for display, each in zip(displays, shown, strict=True)
        ],
        "axes": [
            _axis("Inline", inlines, cuts.inlines, start=len(cuts.inlines) // 2),
            _axis("Crossline", crosslines, cuts.crosslines, start=len(cuts.crosslines) // 2),
            _axis("Time (s)", time, cuts.times, start=int(strength[cuts.times].argmax())),
        ],
        "elongation": float(np.clip(elongation, 1 / MOST_ELONGATED, MOST_ELONGATED)),
        "is_thinned": max(grid.x.n, grid.y.n) > _MOST_BINS,
    }


@dataclass(frozen=True)
class _Display:
    """A cube with one gain for each time, so that amplitudes can be compared across it."""

    cube: Dataset
    gain: Singles  # takes the amplitudes to between -1 and 1

    @classmethod
    def of(cls, cube: Dataset) -> "_Display":
        traces = some_traces(cube).astype(np.float64)
        window = GAIN_WINDOW * traces.shape[1]
        in_record = running_mean(np.ones(traces.shape[1], np.float32), window)
        energy = np.mean(traces**2, axis=0)
        level = running_mean((energy / (energy.max() or 1)).astype(np.float32), window) / in_record
        gain = 1 / np.sqrt(np.maximum(level, _WEAKEST * level.max() or 1))
        return cls(cube, np.asarray(gain / clip_of(traces * gain, _CLIP), np.float32))

    def strength(self, trust: Dataset | None) -> Doubles:
        """At each time, the mean energy that is shown."""
        traces = some_traces(self.cube) * self.gain
        if trust is not None:
            traces = traces * np.interp(some_traces(trust), FADED, (0, 1))
        return np.asarray(np.mean(traces**2, axis=0), np.float64)


def _spread(count: int, among: int) -> Indices:
    return np.asarray((np.arange(count) + 0.5) * among / count, np.intp)


def _strongest(count: int, strength: Doubles) -> Indices:
    """One sample in each of so many equal parts of the record. At even steps, the slices would miss the events."""
    return np.array([part[strength[part].argmax()] for part in np.array_split(np.arange(len(strength)), count)])


def _pictures(display: _Display, trust: Dataset | None, cuts: _Cuts) -> list[list[tuple[str, str]]]:
    """[kind of cut, cut]: the picture, and the veil that fades it. That is empty if there is no trust."""
    inlines, crosslines, time_slices = _cut(display.cube, display.gain, cuts)
    # A slice along a strong, level bed would be all black, and hide what changes on it.
    unclipped = (each / max(clip_of(each, _CLIP), 1) for each in time_slices)
    pictures = [[_grey(each) for each in kind] for kind in (inlines, crosslines, unclipped)]
    if trust is None:
        return [[(each, "") for each in kind] for kind in pictures]
    veils = [[_veil(each) for each in kind] for kind in _cut(trust, np.ones_like(display.gain), cuts)]
    return [list(zip(*pair, strict=True)) for pair in zip(pictures, veils, strict=True)]


def _cut(cube: Dataset, gain: Singles, cuts: _Cuts) -> tuple[Iterator[Singles], ...]:
    """Each cut as [down, across]. A time slice is seen from above. One line of bins is read at a time."""
    nx, ny = cube.header.shape[1:3]
    x, y = _spread(min(nx, _MOST_BINS), nx), _spread(min(ny, _MOST_BINS), ny)
    inlines = ((cube.rows(row * nx + x) * gain).T for row in cuts.inlines)
    crosslines = ((cube.rows(y * nx + column) * gain).T for column in cuts.crosslines)
    at_times = np.array([cube.rows(row * nx + x)[:, cuts.times] for row in y[::-1]]) * gain[cuts.times]
    return inlines, crosslines, iter(np.moveaxis(at_times, -1, 0))


def _grey(values: Singles) -> str:
    """Peaks are black."""
    height, width = values.shape
    size = max(width, _LEAST_PIXELS), int(np.clip(height, _LEAST_PIXELS, _MOST_SAMPLES))
    resized = np.asarray(
        Image.fromarray(np.ascontiguousarray(values, np.float32)).resize(size, Image.Resampling.BICUBIC)
    )
    grey = np.round(127.5 * (1 - np.clip(resized, -1, 1))).astype(np.uint8)
    stream = io.BytesIO()
    Image.fromarray(grey).save(stream, "jpeg", quality=_QUALITY, optimize=True)
    return data_url(stream.getvalue(), "jpeg")


def _veil(trust: Singles) -> str:
    """The grey of zero amplitude, which is opaque where the trust is that of noise."""
    size = min(trust.shape[1], _VEIL_PIXELS), min(trust.shape[0], _VEIL_PIXELS)
    resized = np.asarray(Image.fromarray(np.ascontiguousarray(trust, np.float32)).resize(size, Image.Resampling.BOX))
    levels = np.round(np.interp(resized, FADED, (_VEIL_LEVELS - 1, 0))).astype(np.uint8)
    veil = Image.fromarray(levels).convert("P")
    veil.putpalette([128] * 3 * _VEIL_LEVELS)
    stream = io.BytesIO()
    veil.save(stream, "png", transparency=bytes(np.linspace(0, 255, _VEIL_LEVELS).astype(np.uint8)))
    return data_url(stream.getvalue(), "png")


def _axis(label: str, axis: Axis, places: Indices, start: int) -> dict[str, Any]:
    """Its cuts and its ticks, each as a text and a position from 0 to 100. `start` is the cut that is shown first."""

    def marks(values: Doubles) -> list[tuple[str, float]]:
        percent = 100 * ((values - axis.origin) / axis.step + 0.5) / axis.n
        return [(f"{value:.7g}", round(at, 2)) for value, at in zip(values, percent, strict=True) if 0 <= at <= 100]

    locator = MaxNLocator(7, steps=[1, 2, 5, 10], integer=not axis.unit)
    ticks = np.asarray(locator.tick_values(*sorted((axis.origin, axis.last))))
    return {"label": label, "cuts": marks(axis.values[places]), "ticks": marks(ticks), "start": start}
