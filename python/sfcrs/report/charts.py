"""The report's charts: the geometry, the spectra and the statics."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.core.gains import with_agc
from sfcrs.geometry.line import Line, Recording
from sfcrs.geometry.spacing import midpoint_axis
from sfcrs.report.line_results import LineResults
from sfcrs.report.pictures import Picture, of_chart

_SIZE = 6.0, 3.6  # inches
_MOST_DOTS = 40_000  # more would merge in the chart, and slow the drawing
_SPECTRUM_TRACES = 600  # more would give a smoother spectrum, but take longer to read
_PATH_POINTS = 400  # enough for a smooth curve at the chart's size
_LEAST_POWER = 1e-9  # of the peak: it keeps the logarithm finite, far below the chart's range
SOURCE: dict[str, Any] = {"color": "#c0392b", "marker": "*", "s": 22}
RECEIVER: dict[str, Any] = {"color": "#1f5fa8", "marker": "v", "s": 9}


def chart(title: str, across: str, up: str) -> tuple[Figure, Axes]:
    figure = Figure(_SIZE, layout="constrained")
    axes = figure.add_subplot(title=title, xlabel=across, ylabel=up)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=5)
    axes.grid(color="0.9")
    axes.set_axisbelow(True)
    return figure, axes


def with_unit(name: str, line: Recording) -> str:
    return f"{name} ({line.unit})" if line.unit else name


def some(numbers: Indices, most: int) -> Indices:
    """A random sample of the numbers, because every nth trace of a spread would make patterns."""
    return np.sort(np.random.default_rng(0).permutation(numbers)[:most])


def evenly_spread(wanted: int, count: int) -> list[int]:
    """So many numbers below `count`, away from both ends. Fewer, if some would be equal."""
    return sorted({count * k // (wanted + 1) for k in range(1, wanted + 1)})


def geometry(line: Line, start: float) -> list[Picture]:
    live = np.flatnonzero(line.usable)
    return [
        _map(line, live),
        *_elevations(line, live, start),
        _fold(line, live, start),
        _stacking_chart(line, live, start),
    ]


def _map(line: Line, live: Indices) -> Picture:
    figure, axes = chart("Map", with_unit("x", line), with_unit("y", line))
    sources, receivers = line.stations(live)
    midpoints = line.midpoint[live]
    path = line.map.projection.on_map(np.linspace(midpoints.min(), midpoints.max(), _PATH_POINTS))
    axes.scatter(receivers.points.real, receivers.points.imag, label="Receivers", linewidths=0, **RECEIVER)
    axes.scatter(sources.points.real, sources.points.imag, label="Sources", linewidths=0, **SOURCE)
    axes.plot(path.real, path.imag, "k", linewidth=0.6, label="Path of the sections")
    axes.set_aspect("equal", "datalim")
    axes.legend(fontsize=8)
    return of_chart(figure, "Positions in the sections are measured along the black path.")


def _elevations(line: Line, live: Indices, start: float) -> list[Picture]:
    if line.elevations is None:
        return []
    figure, axes = chart("Elevations", with_unit("Position", line), with_unit("Elevation", line))
    positions = line.station_positions()
    for end, name, style in ((1, "Receivers", RECEIVER), (0, "Sources", SOURCE)):
        places = np.unique(np.column_stack([positions[end][live], line.elevations[end][live]]), axis=0)
        axes.scatter(places[:, 0] - start, places[:, 1], label=name, linewidths=0, **style)
    axes.legend(fontsize=8)
    return [of_chart(figure, "The elevations of the stations, from the trace headers.")]


def _fold(line: Line, live: Indices, start: float) -> Picture:
    figure, axes = chart("Fold", with_unit("Midpoint", line), "Traces")
    x = line.midpoint_axis or midpoint_axis(line, line.usable)
    column = np.clip(np.round((line.midpoint[live] - x.origin) / x.step).astype(int), 0, x.n - 1)
    axes.fill_between(x.values - start, np.bincount(column, minlength=x.n), step="mid", color="#7f9fc4", linewidth=0)
    axes.set_ylim(bottom=0)
    bin_width = f"{x.step:.4g} {line.unit}".strip()
    return of_chart(figure, f"The fold in bins of {bin_width}. The processing itself uses no bins.")


def _stacking_chart(line: Line, live: Indices, start: float) -> Picture:
    figure, axes = chart("Stacking chart", with_unit("Midpoint", line), with_unit("Offset", line))
    shown = some(live, _MOST_DOTS)
    axes.scatter(line.midpoint[shown] - start, 2 * line.half_offset[shown], 1.2, "0.2", linewidths=0)
    if len(shown) == len(live):
        return of_chart(figure, "Each dot is one trace.")
    return of_chart(figure, f"Each dot is one trace, from a random sample of {len(shown)}.")


def spectra(raw: Recording, prepared: Recording) -> Picture:
    figure, axes = chart("Spectra", "Frequency (Hz)", "Amplitude (dB)")
    for line, label, colour in ((raw, "Raw", "0.5"), (prepared, "Prepared", "#1f5fa8")):
        power = _mean_power(line)
        frequency = np.fft.rfftfreq(line.time.n, line.time.step)
        axes.plot(frequency, 10 * np.log10(power / power.max() + _LEAST_POWER), color=colour, label=label)
    axes.set(xlim=(0, frequency[-1]), ylim=(-50, 3))
    axes.legend(fontsize=8)
    return of_chart(figure, "The mean spectrum of a sample of the traces, after an AGC.")


def _mean_power(line: Recording) -> Doubles:
    """The power spectrum of a sample of the traces. An AGC keeps the early, strong arrivals from dominating it."""
    traces = line.traces.read(some(np.flatnonzero(line.usable), _SPECTRUM_TRACES))
    traces = np.nan_to_num(traces, posinf=0, neginf=0)
    tapered = with_agc(traces, line.time.n / 4) * np.hanning(line.time.n)
    return np.asarray(np.mean(np.abs(np.fft.rfft(tapered)) ** 2, axis=0))


def statics(results: LineResults, line: Line, start: float) -> list[Picture]:
    if not results.has("statics.csv"):
        return []
    table = results.table("statics.csv", "kind", "static", "position", "status", "polarity")
    if "position" not in table.cells:  # the user's own table
        return []
    kind = np.array(table.cells["kind"])
    is_found = np.array(table.cells["status"]) == "found"
    is_reversed = table.numbers("polarity") < 0
    x = table.numbers("position") - start
    delay = 1000 * table.numbers("static")
    pictures = []
    for name, style in (("source", SOURCE), ("receiver", RECEIVER)):
        figure, axes = chart(f"{name.title()} statics", with_unit("Position", line), "Delay (ms)")
        found = (kind == name) & is_found
        weak = (kind == name) & ~is_found
        axes.plot(x[found], delay[found], ".-", color=style["color"], linewidth=0.6, label="Found")
        for these, marker, label in ((weak, "x", "Too little signal"), (found & is_reversed, "o", "Reversed polarity")):
            if these.any():
                axes.plot(x[these], delay[these], marker, color="k", fillstyle="none", label=label)
                axes.legend(fontsize=8)
        rms = np.sqrt(np.mean(delay[found] ** 2)) if found.any() else 0.0
        pictures.append(of_chart(figure, f"The statics of {found.sum()} {name}s have an rms of {rms:.2g} ms."))
    return pictures
