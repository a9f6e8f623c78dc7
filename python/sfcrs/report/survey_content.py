"""What the report of a 3-D survey shows."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sfcrs.core.arrays import Points
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.area.bin_grid import BinGrid
from sfcrs.plots.cube_cuts import blank_cuts, have_same_grid
from sfcrs.plots.panel import clip_of
from sfcrs.plots.plot_panels import panels_for
from sfcrs.plots.plot_parameters import PlotParameters
from sfcrs.report import charts
from sfcrs.report.pictures import HALF, TALL_HALF, THIRD, WIDE, Picture, of_chart, of_panel
from sfcrs.report.sections import GAIN_WINDOW, RAW_GAIN_WINDOW, gain_window
from sfcrs.report.slices import ShownCube, slices_of
from sfcrs.report.survey_results import SurveyResults
from sfcrs.report.survey_verdict import survey_checks, survey_verdict
from sfcrs.report.values import values

_SECTORS, _RINGS = 24, 12  # of the rose of offsets: enough to show a narrow azimuth, and few enough to be filled
_CLASSES = 18  # of a histogram. Finer ones would show the steps between the stations
_TITLES = {"trust": "Trust of the stack", "time-trust": "Trust of the time image", "time-velocity": ""}
# The cubes of the viewer: name, trust, title and caption.
_CUBES = (
    ("time-image", "time-trust", "Time image", "Kirchhoff time migration of the recorded traces."),
    (
        "supergather-image",
        "time-trust",
        "Supergather image",
        "The same migration of the supergathers (partial CRS stacks), with the trust of the time image. They can turn "
        "noise into false reflectors, and join reflectors across a fault. Believe only what the time image shows too.",
    ),
    ("stack", "trust", "CRS stack", "The stack is not migrated."),
)


def survey_content(results: SurveyResults) -> dict[str, Any]:
    """For the template survey_page.html."""
    raw, area = results.area("raw"), results.area("prepared")
    checks = survey_checks(results, area)
    raw_gain = gain_window(raw.time, RAW_GAIN_WINDOW)
    fold_map, raw_shot = panels_for([raw], PlotParameters(agc=raw_gain))
    _, shot = panels_for([area], PlotParameters())
    offsets = (area.receiver - area.source)[area.usable]
    viewer = _viewer(results)
    return {
        "summary": _summary(results, area),
        "verdict": survey_verdict(results, checks),
        "checks": checks,
        "viewer": viewer,
        "is_marine": results.is_marine,
        "map": of_panel(fold_map, TALL_HALF, "The stations, and the fold of the survey's own bins."),
        "rose": _rose(offsets, area),
        "histograms": _histograms(offsets, area),
        "records": [
            of_panel(replace(panel, title=f"{title}: {panel.title}"), HALF, "")
            for panel, title in ((raw_shot, "Raw"), (shot, "Prepared"))
        ],
        "spectra": charts.spectra(raw, area),
        "stacks": _stacks(results),
        "trust": _cuts(results, "trust", viewer, 0, 1) + _cuts(results, "time-trust", viewer, 0, 1),
        "velocity": _cuts(results, "time-velocity", viewer),
        "values": values(results, area.unit),
        "note_on_tapes": "Their inline and crossline numbers are at bytes 189 and 193.",
    }


def _summary(results: SurveyResults, area: Area) -> str:
    shots = len(np.unique(area.source[area.usable]))
    summary = f"This 3-D survey has {shots} shots and {area.usable.sum()} traces of {area.time.last:.3g} s"
    if not results.has("stack"):
        return summary
    header = results.rsf("stack").header
    summary += f". Its cubes have {BinGrid.recorded_in(header)}"
    if header.text("crs_datum"):
        summary += f". Time zero is at the elevation {header.number('crs_datum'):.5g} {area.unit}".rstrip()
    return summary


def _viewer(results: SurveyResults) -> dict[str, Any] | None:
    """The cubes that share the grid of the first. The user may have given a step of the flow other bins."""
    shown: list[ShownCube] = []
    for name, trust, title, caption in _CUBES:
        if not results.has(name):
            continue
        cube = results.rsf(name)
        first = shown[0].cube if shown else cube
        if have_same_grid(cube.header, first.header):
            has_trust = results.has(trust) and have_same_grid(results.rsf(trust).header, first.header)
            shown.append(ShownCube(title, caption, cube, results.rsf(trust) if has_trust else None))
    return slices_of(shown) if shown else None


def _rose(offsets: Points, area: Area) -> Picture:
    half_sector = np.pi / _SECTORS  # so that sectors are centred on the map's axes
    sectors = np.linspace(0, 2 * np.pi, _SECTORS + 1)
    rings = np.linspace(0, np.abs(offsets).max(), _RINGS + 1)
    count = np.histogram2d(np.abs(offsets), (np.angle(offsets) + half_sector) % (2 * np.pi), (rings, sectors))[0]
    figure = Figure(TALL_HALF, layout="constrained")
    axes = figure.add_subplot(projection="polar")
    figure.suptitle(charts.with_unit("Azimuth and offset", area))
    axes.locator_params("y", nbins=4)
    cells = axes.pcolormesh(sectors - half_sector, rings, np.where(count > 0, count, np.nan), cmap="summer_r", vmin=0)
    figure.colorbar(cells, label="Traces", aspect=35, shrink=0.8)
    return of_chart(figure, "From source to receiver. Azimuths are anticlockwise from the map's x axis.")


def _histograms(offsets: Points, area: Area) -> list[Picture]:
    of_offset, axes = charts.chart("Offsets", charts.with_unit("Offset", area), "Traces")
    axes.hist(np.abs(offsets), _CLASSES, color="#7f9fc4")
    axes.set_xlim(left=0)
    of_azimuth, axes = charts.chart("Azimuths", "Azimuth (degrees)", "Traces")
    axes.hist(np.angle(offsets, deg=True) % 180, _CLASSES, range=(0, 180), color="#7f9fc4")
    axes.set(xlim=(0, 180), xticks=range(0, 181, 45))
    return [
        of_chart(of_offset, "The distance from source to receiver."),
        of_chart(of_azimuth, "Opposite directions count as one. A narrow range cannot show anisotropy."),
    ]


def _stacks(results: SurveyResults) -> list[Picture]:
    """The middle inline of the CMP stack, and of the CRS stack."""
    if not results.has("cmp", "stack"):
        return []
    pictures = []
    for name, caption in (("cmp", "CMP stack"), ("stack", "CRS stack")):
        cube = results.rsf(name)
        given = PlotParameters(agc=gain_window(cube.header.axis(1), GAIN_WINDOW))
        panel, cut = blank_cuts(cube.header, given)[0]
        section = cut.read(cube, with_gain=True)
        clip = clip_of(section, 99.5)
        panel = replace(panel, values=section, limits=(-clip, clip), marks=None, note=cut.note())
        pictures.append(of_panel(panel, WIDE, caption))
    return pictures


def _cuts(
    results: SurveyResults,
    name: str,
    viewer: dict[str, Any] | None,
    low: float | None = None,
    high: float | None = None,
) -> list[Picture]:
    """The middle inline and crossline of a cube in colour, and the time slice that the viewer starts with."""
    if not (viewer and results.has(name)):
        return []
    times = viewer["axes"][-1]
    time = float(times["cuts"][times["start"]][0])
    panels = panels_for([results.rsf(name)], PlotParameters(names=_TITLES[name], time=time, minval=low, maxval=high))
    return [of_panel(each, THIRD, "") for each in panels]
