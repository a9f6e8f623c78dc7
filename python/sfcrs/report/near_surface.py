"""The report's pictures of the near surface: its model, the picks on records, their fit, and the statics."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.core.dataset import table_of
from sfcrs.geometry.line import Line
from sfcrs.methods.common.filters import normalised
from sfcrs.methods.common.near_model import NearModel
from sfcrs.report.charts import RECEIVER, SOURCE, chart, evenly_spread, some, with_unit
from sfcrs.report.line_results import LineResults
from sfcrs.report.pictures import THIRD, WIDE, Picture, of_chart

_RECORDS = 3
# Beyond these numbers, the marks of a picture would merge.
_MOST_WIGGLES = 72
_MOST_CURVES = 12
_MOST_DOTS = 20_000
_FEW_DOTS = 1000  # so few are drawn larger
_WIGGLE_WIDTH = 0.7  # of the distance between traces
_LEAST_OPACITY = 0.15  # of the model, where no ray passes
_OPACITY_PER_COVERAGE = 2  # the model is opaque from a coverage of a little over 0.4
_COLOUR_RANGE = 0.002, 0.995  # quantiles of the velocity, so that a few extreme cells do not set the scale
_SKY = 0.04  # of the model's height: the margin above the highest ground
_SHOWN_AFTER = 4.0  # periods after the last pick
_GAIN_AFTER = 1.5  # periods after its pick, up to which each trace is scaled
_PICK_COLOUR = "#d62728"
_MODEL_COLOUR = "#1f9bd6"


class Breaks(NamedTuple):
    """The picked and the modelled first break of each trace, in seconds. NaN where there is none."""

    time: Doubles
    modelled: Doubles


class NearSurfacePictures(NamedTuple):
    model: Picture
    records: list[Picture]
    charts: list[Picture]


def pictures(results: LineResults, raw: Line, start: float) -> NearSurfacePictures | None:
    if not results.has("near"):
        return None
    if not results.has("breaks.csv"):
        return NearSurfacePictures(_model(results, start), [], [])
    statics = _statics(results, raw, start) if results.has("near-statics.csv") else []
    return NearSurfacePictures(_model(results, start), _records(results, raw), _fit(results, raw, start) + statics)


def breaks_of(results: LineResults) -> Breaks:
    table = results.table("breaks.csv", "time", "modelled")
    return Breaks(*(table.numbers(each, needed=False) for each in Breaks._fields))


def near_model(results: LineResults, unit: str) -> NearModel:
    """The refraction model, with depths below its own datum."""
    file = results.rsf("near")
    return NearModel.read(file, unit, file.header.number("crs_datum"))


def _model(results: LineResults, start: float) -> Picture:
    """The model against elevation, as engineers draw it, and only below the ground."""
    header = results.rsf("near").header
    datum = header.number("crs_datum")
    unit = header.text("unit2")
    near = near_model(results, unit)
    x, depth = near.velocity.second, near.velocity.first
    layer = near.layer.at(x.values)
    x = replace(x, origin=x.origin - start)
    is_shown = (depth.values >= layer.ground[:, None]) & (depth.values <= layer.deepest[:, None])
    opacity = is_shown * _opacity(results)

    figure = Figure((WIDE[0], 0.75 * WIDE[1]), layout="constrained")
    lengths = f" ({unit})" if unit else ""
    axes = figure.add_subplot(title="Refraction model", xlabel=f"Position{lengths}", ylabel=f"Elevation{lengths}")
    edges = (
        x.origin - x.step / 2,
        x.last + x.step / 2,
        datum - depth.last - depth.step / 2,
        datum - depth.origin + depth.step / 2,
    )
    low, high = np.quantile(near.velocity.values[is_shown], _COLOUR_RANGE) if is_shown.any() else (None, None)
    image = axes.imshow(
        near.velocity.values.T, "turbo", vmin=low, vmax=high, alpha=opacity.T, extent=edges, aspect="auto"
    )
    figure.colorbar(image, label=f"Velocity ({unit}/s)" if unit else "Velocity", aspect=30, pad=0.02)
    axes.plot(x.values, datum - layer.ground, "k", linewidth=1)
    axes.plot(x.values, datum - layer.ground - layer.thickness, "w--", linewidth=0.8)
    highest_ground = datum - layer.ground.min()
    margin = _SKY * np.ptp(layer.deepest - layer.ground.min())
    axes.set_ylim(datum - layer.deepest.max(), highest_ground + margin + depth.step)
    axes.ticklabel_format(useOffset=False, style="plain")
    return of_chart(
        figure,
        "From the first breaks alone. The model is drawn only where their rays pass. The dashed line is the base of "
        f"the weathered layer, which is {layer.thickness.min():.3g} to {layer.thickness.max():.3g} {unit} thick.",
    )


def _opacity(results: LineResults) -> Doubles | float:
    """From the best coverage at or below each cell: between rays, those that pass below still constrain the model."""
    if not results.has("near-coverage"):
        return 1.0
    coverage = table_of(results.rsf("near-coverage")).values
    best_below = np.maximum.accumulate(coverage[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(np.clip(_LEAST_OPACITY + _OPACITY_PER_COVERAGE * best_below, 0, 1))


def _shots(line: Line, breaks: Breaks) -> list[Indices]:
    """The live traces of each shot, in order of their offsets."""
    live = np.flatnonzero(np.isfinite(breaks.modelled))
    live = live[np.argsort(line.half_offset[live], kind="stable")]
    sources, _ = line.stations(live)
    by_source = live[np.argsort(sources.of_trace, kind="stable")]
    shot_ends = np.cumsum(np.bincount(sources.of_trace))
    return np.split(by_source, shot_ends[:-1])


def _records(results: LineResults, raw: Line) -> list[Picture]:
    breaks = breaks_of(results)
    period = results.rsf("near").header.number("period")
    shots = _shots(raw, breaks)
    return [
        _record(raw, shots[number], breaks, period, f"Shot {number + 1} of {len(shots)}")
        for number in evenly_spread(_RECORDS, len(shots))
    ]


def _record(raw: Line, shot: Indices, breaks: Breaks, period: float, title: str) -> Picture:
    """The early part of one shot, with its picks and the model's times."""
    offset = 2 * raw.half_offset[shot]
    picked, modelled = breaks.time[shot], breaks.modelled[shot]
    time = raw.time.values[raw.time.values <= modelled.max() + _SHOWN_AFTER * period]
    traces = normalised(np.nan_to_num(raw.traces.read(shot)[:, : len(time)]))
    is_early = time <= np.fmax(picked, modelled)[:, None] + _GAIN_AFTER * period
    early_peak = np.abs(traces * is_early).max(axis=1, keepdims=True)
    traces = np.clip(traces / np.maximum(early_peak, 1e-30), -1, 1)

    figure = Figure(THIRD, layout="constrained")
    axes = figure.add_subplot(title=title, xlabel=with_unit("Offset", raw), ylabel="Time (s)")
    is_dense = len(shot) > _MOST_WIGGLES
    if is_dense:
        axes.pcolormesh(offset, time, traces.T, cmap="gray_r", vmin=-1, vmax=1, shading="nearest", rasterized=True)
    else:
        width = _WIGGLE_WIDTH * np.ptp(offset) / len(shot)
        for x, trace in zip(offset, width * traces, strict=True):
            axes.plot(x + trace, time, "k", linewidth=0.4)
            axes.fill_betweenx(time, x, x + trace, where=trace > 0, color="0.55", linewidth=0)
    axes.plot(offset, modelled, color=_MODEL_COLOUR, linewidth=1, label="Model")
    axes.plot(offset, picked, ".", color=_PICK_COLOUR, markersize=2 if is_dense else 5, label="Pick")
    axes.set_ylim(time[-1], time[0])
    axes.locator_params("x", nbins=4)
    axes.legend(loc="lower center", fontsize=8)
    return of_chart(figure, "", lossy=True)


def _fit(results: LineResults, line: Line, start: float) -> list[Picture]:
    breaks = breaks_of(results)
    shots = _shots(line, breaks)
    receiver = line.station_positions()[1] - start
    shot_step = (len(shots) - 1) // _MOST_CURVES + 1
    curves, axes = chart("Traveltime curves", with_unit("Position", line), "Time (ms)")
    for own in shots[::shot_step]:
        axes.plot(receiver[own], 1000 * breaks.time[own], ".", markersize=2 if len(own) > _MOST_WIGGLES else 4)
        axes.plot(receiver[own], 1000 * breaks.modelled[own], "k", linewidth=0.5)

    picked = np.flatnonzero(np.isfinite(breaks.time - breaks.modelled))
    misfit = 1000 * (breaks.time - breaks.modelled)
    misfits, axes = chart("Picked minus modelled time", with_unit("Offset", line), "Time (ms)")
    shown = some(picked, _MOST_DOTS)
    axes.scatter(2 * line.half_offset[shown], misfit[shown], 8 if len(shown) < _FEW_DOTS else 1.5, "0.2", linewidths=0)
    limit = max(3 * np.quantile(np.abs(misfit[picked]), 0.9), 1e-6)
    axes.set_ylim(-limit, limit)
    trace_count = sum(len(each) for each in shots)
    median = np.median(np.abs(misfit[picked]))
    return [
        of_chart(curves, "The dots are picked first breaks, and the lines are the times that the model predicts."),
        of_chart(misfits, f"{len(picked)} of {trace_count} traces have a pick. The median misfit is {median:.2g} ms."),
    ]


def _statics(results: LineResults, line: Line, start: float) -> list[Picture]:
    table = results.table("near-statics.csv", "kind", "static", "position", "trigger", "velocity")
    if not {"position", "trigger", "velocity"} <= set(table.cells):  # the user's own table
        return []
    kind = np.array(table.cells["kind"])
    x = table.numbers("position") - start
    delay = 1000 * table.numbers("static")
    is_wrong = table.numbers("trigger") != 0
    delays, axes = chart("Refraction statics", with_unit("Position", line), "Delay (ms)")
    for name, style in (("receiver", RECEIVER), ("source", SOURCE)):
        axes.scatter(x[kind == name], delay[kind == name], label=f"{name.title()}s", linewidths=0, **style)
    if is_wrong.any():
        axes.plot(x[is_wrong], delay[is_wrong], "ko", fillstyle="none", label="Trigger error")
    axes.legend(fontsize=8)

    layer = near_model(results, line.unit).layer
    velocities, axes = chart(
        "Velocities at the surface", with_unit("Position", line), f"Velocity ({line.unit or 'length'}/s)"
    )
    axes.plot(layer.x - start, layer.replacement, color=RECEIVER["color"], label="Replacement")
    axes.plot(layer.x - start, layer.velocity, color=SOURCE["color"], label="Weathered layer")
    axes.set_ylim(bottom=0)
    axes.legend(fontsize=8)
    if layer.kept.any():
        caption = "The weathered layer is thick, so it stays in the data. Only its short-wavelength delays are removed."
    else:
        caption = "These delays were removed from the traces, to replace the weathered layer."
    return [
        of_chart(delays, caption),
        of_chart(velocities, "The near-surface velocity v0 of the stack is computed from these velocities."),
    ]
