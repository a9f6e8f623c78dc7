"""The report's seismic pictures: images, records, stacks, attributes, the model and its gathers."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sfcrs.core.axis import Axis
from sfcrs.geometry.line import Line
from sfcrs.plots.panel import GREY, PlotPanel, clip_of, on_grid_of, range_of
from sfcrs.plots.plot_panels import Overlays, panels_for, points_in
from sfcrs.plots.plot_parameters import PlotParameters
from sfcrs.report.charts import evenly_spread
from sfcrs.report.checks.model import has_fitted_picks
from sfcrs.report.extents import last_covered, last_trusted, rounded
from sfcrs.report.line_results import LineResults
from sfcrs.report.pictures import HALF, TALL_HALF, THIRD, WIDE, Picture, of_panel

GAIN_WINDOW = 0.4  # of the vertical axis. So long an AGC balances the depths, but leaves events stronger than noise
RAW_GAIN_WINDOW = 0.25  # of a raw record, whose amplitudes decay faster
_GATHERS = 3  # fill one row of the page
_MIXED = 4  # midpoints to either side that are averaged into each gather: more give less noise, but blur dips
FADED = 0.25, 0.7  # the trust up to which noise reaches, and that from which an event is shown in full
_BELOW_LAST = 1.2  # times the depth of the last trusted event, or of the deepest ray: where a picture ends
_LEAST_COVERAGE = 0.2  # from which a model is drawn


class _ImageKind(NamedTuple):
    name: str
    trust_name: str
    title: str
    caption: str
    warning: str = ""


_DEPTH_IMAGE = _ImageKind(
    "depth-image", "depth-trust", "Depth image", "Kirchhoff depth migration of the recorded traces."
)
_SUPERGATHER_IMAGE = _ImageKind(
    name="supergather-image",
    trust_name="depth-trust",
    title="Supergather image",
    caption="The same migration of the supergathers (partial CRS stacks), with the trust of the depth image.",
    warning="Supergathers can turn noise into false horizontal reflectors, and can join reflectors across a fault. "
    "Believe an event here only if the depth image shows it too.",
)
_TIME_SECTIONS = (
    _ImageKind("time-image", "time-trust", "Time image", "The multi-parameter stack of the partial time migration."),
    _ImageKind("stack", "trust", "CRS stack", "The stack is not migrated. Time zero is at the smoothed surface."),
)


class Image(NamedTuple):
    trusted: Picture
    whole: Picture | None  # None if there is no trust to fade by: `trusted` is then the whole image
    warning: str


def gain_window(down: Axis, share: float) -> float:
    """A round length for the display's gain: that share of the axis, and four samples at least."""
    two_digits = float(f"{share * down.n * down.step:.2g}")
    return max(two_digits, 4 * down.step)


def records(raw: Line, prepared: Line) -> list[Picture]:
    """Three shots before conditioning, and then the same after it."""
    pictures = []
    for line, title, gain in ((raw, "Raw", gain_window(raw.time, RAW_GAIN_WINDOW)), (prepared, "Prepared", None)):
        panels = panels_for([line], PlotParameters(names=title, agc=gain))
        pictures += [of_panel(replace(each, title=each.title.replace("\n", ": ")), THIRD, "") for each in panels]
    return pictures


@dataclass(frozen=True)
class Sections:
    results: LineResults
    start: float  # of the line, from which positions are counted

    def images(self, leads: bool) -> tuple[list[Image], list[Image]]:
        """The images that lead the page, and the further ones. The depth images lead, or else the best time section."""
        in_depth = []
        if self.results.has("depth-image"):
            in_depth = [each for each in (_DEPTH_IMAGE, _SUPERGATHER_IMAGE) if self.results.has(each.name)]
        in_time = [each for each in _TIME_SECTIONS if self.results.has(each.name)]
        if not leads:
            leading, further = [], in_depth + in_time
        elif in_depth:
            leading, further = in_depth, in_time
        else:
            leading, further = in_time[:1], in_time[1:]
        return self._side_by_side(leading, TALL_HALF), self._side_by_side(further, HALF)

    def _side_by_side(self, kinds: list[_ImageKind], half: tuple[float, float]) -> list[Image]:
        size = half if len(kinds) > 1 else WIDE
        return [self._image(each, size) for each in kinds]

    def _image(self, kind: _ImageKind, size: tuple[float, float]) -> Image:
        panel = self._section(kind.name, kind.title)
        if not self.results.has(kind.trust_name):
            return Image(self._picture(panel, size, kind.caption), None, kind.warning)
        trust = self.results.rsf(kind.trust_name)
        strength = np.interp(on_grid_of(panel, trust), FADED, (0, 1))
        faded = replace(panel, strength=strength, note=f"{panel.note}, faded by trust")
        faded = _down_to(faded, last_trusted(trust))
        caption = f"{kind.caption} The picture is faded to grey where the odd and the even shots do not agree."
        if kind.name == "depth-image" and self.results.has("coverage"):
            covered = last_covered(self.results.rsf("coverage"))
            if covered and covered < faded.vertical.last / _BELOW_LAST:
                caption += f" Below {rounded(covered, panel.vertical.unit)}, few rays constrain the velocity."
        whole = self._picture(panel, size, "The AGC of the display amplifies noise as well as events.")
        return Image(self._picture(faded, size, caption), whole, kind.warning)

    def stacks(self) -> list[Picture]:
        if not self.results.has("cmp", "stack"):
            return []
        named = ("cmp", "CMP stack"), ("stack", "CRS stack")
        return [self._picture(self._section(name, ""), WIDE, caption) for name, caption in named]

    def trust(self) -> list[Picture]:
        caption = "Near 1, the odd and the even shots agree. Noise gives values near 0, with small higher patches."
        named = ("trust", "Trust of the stack"), ("depth-trust", "Trust of the depth image")
        panels = (self._section(name, title, minval=0, maxval=1) for name, title in named if self.results.has(name))
        return [self._picture(each, HALF, caption) for each in panels]

    def attributes(self) -> list[Picture]:
        if not self.results.has("attr", "stack"):
            return []
        captions = (
            "The coherence (semblance), minus the coherence that noise reaches at the same fold.",
            "The emergence angle of the normal ray. It is positive where time increases with the midpoint.",
            "The NMO (stacking) velocity. A decrease with time suggests multiples.",
            "The radius of the wavefront from a point source at the reflection point. It is about the depth of that "
            "point, multiplied by the ratio of the mean velocity to v0.",
            "This ratio shows the shape of the reflector. It is 0 for a plane, and 1 for a point diffractor.",
        )
        stack = self._section("stack", "")
        coherence, *others = panels_for([self.results.rsf("attr")], PlotParameters())
        panels = [coherence, *(replace(each, seismic=stack.values) for each in others)]
        return [self._picture(panel, HALF, caption) for panel, caption in zip(panels, captions, strict=True)]

    def model(self) -> list[Picture]:
        results = self.results
        if not results.has("velocity"):
            return []
        points = points_in(str(results.folder / "picks.csv")) if has_fitted_picks(results) else None
        panel = self._section("velocity", "Velocity model and picks", Overlays(points=points))
        caption = "The marks are the reflection points of the picks. The model is drawn only where rays constrain it."
        pictures = [self._picture(self._where_constrained(panel), HALF, caption)]
        if results.has("depth-image"):
            panel = self._section("depth-image", "Depth image over the model", Overlays(over=results.rsf("velocity")))
            caption = "The peaks of the depth image are black, and the colours show the velocity."
            pictures.append(self._picture(self._where_constrained(panel), HALF, caption))
        return pictures

    def _where_constrained(self, panel: PlotPanel) -> PlotPanel:
        """The panel between its shallowest and its deepest rays. A gap is constrained by the rays below it."""
        if not self.results.has("coverage"):
            return panel
        is_crossed = on_grid_of(panel, self.results.rsf("coverage")) > _LEAST_COVERAGE
        below_first = np.logical_or.accumulate(is_crossed, axis=1)
        above_last = np.logical_or.accumulate(is_crossed[:, ::-1], axis=1)[:, ::-1]
        is_constrained = below_first & above_last
        if not is_constrained.any():
            return replace(panel, values=np.full_like(panel.values, np.nan))
        values = np.where(is_constrained, panel.values, np.nan)
        deepest = panel.vertical.values[is_constrained.any(axis=0)][-1]
        return _down_to(replace(panel, values=values, limits=range_of(values, 99.5)), deepest)

    def gathers(self) -> list[Picture]:
        if not self.results.has("gathers"):
            return []
        cube = self.results.rsf("gathers")
        depth, offset, x = (cube.header.axis(k, needs_step=False) for k in (1, 2, 3))
        last = last_trusted(self.results.rsf("depth-trust")) if self.results.has("depth-trust") else None
        pictures = []
        for centre in evenly_spread(_GATHERS, x.n):
            first, end = max(centre - _MIXED, 0), min(centre + _MIXED + 1, x.n)
            neighbours = cube.rows(np.arange(first * offset.n, end * offset.n)).reshape(-1, offset.n, depth.n)
            values = neighbours.mean(axis=0)
            trace_rms = np.sqrt(np.mean(values**2, axis=1, keepdims=True))
            values /= np.maximum(trace_rms, np.finfo(np.float32).tiny)
            clip = clip_of(values, 98)
            title = f"Midpoint {x.values[centre] - self.start:.6g} {x.unit}"
            note = f"mean of {len(neighbours)} gathers, traces balanced"
            panel = PlotPanel(values, depth, offset, title, GREY, limits=(-clip, clip), note=note)
            pictures.append(of_panel(_down_to(panel, last), THIRD, ""))
        return pictures

    def _section(self, name: str, title: str, overlays: Overlays | None = None, **how: Any) -> PlotPanel:
        data = self.results.rsf(name)
        usual: dict[str, Any] = {"names": title, "agc": gain_window(data.header.axis(1), GAIN_WINDOW), "pclip": 99.5}
        return panels_for([data], PlotParameters(**usual | how), None, overlays)[0]

    def _picture(self, panel: PlotPanel, size: tuple[float, float], caption: str) -> Picture:
        across = replace(panel.horizontal, origin=panel.horizontal.origin - self.start)
        points = None if panel.points is None else panel.points - (self.start, 0, 0)
        return of_panel(replace(panel, horizontal=across, points=points), size, caption)


def _down_to(panel: PlotPanel, last: float | None) -> PlotPanel:
    """Cut a little below that depth or time."""
    down = panel.vertical
    if last is None:
        return panel
    last_sample = max(round(_BELOW_LAST * (last - down.origin) / down.step), 1)
    count = min(last_sample + 1, down.n)
    return replace(
        panel,
        vertical=replace(down, n=count),
        values=panel.values[:, :count],
        seismic=None if panel.seismic is None else panel.seismic[:, :count],
        strength=None if panel.strength is None else panel.strength[:, :count],
    )
