"""What to draw: the panels of a section, a cube or an attribute file, and their colour scales."""

from dataclasses import dataclass, replace

import numpy as np

from sfcrs.attributes.attribute_file import is_attribute_file
from sfcrs.core.arrays import Doubles
from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.area.bin_grid import is_cube
from sfcrs.geometry.line import Line
from sfcrs.io.csv_table import CsvTable, table_lines
from sfcrs.plots.attribute_sheet import attribute_sheet
from sfcrs.plots.cube_panels import cube_panels
from sfcrs.plots.display_gain import gain_note, gained
from sfcrs.plots.panel import (
    GREY,
    VELOCITY_COLOURS,
    PlotPanel,
    bar_of,
    clip_of,
    default_colours,
    on_grid_of,
    plane,
    range_of,
)
from sfcrs.plots.plot_parameters import PlotParameters
from sfcrs.plots.shot_records import shot_records
from sfcrs.plots.survey_panels import survey_panels

_SAMPLES_FOR_SCALE = 500_000  # of each panel, at most: plenty for a percentile, and quick to sort


@dataclass(frozen=True)
class Overlays:
    """What is drawn with the first dataset."""

    over: Dataset | None = None
    trust: Dataset | None = None
    points: Doubles | None = None


def points_in(path: str) -> Doubles:
    """The reflection points of a table of picks, and whether each was fitted."""
    table = CsvTable.of(
        table_lines(path, f"picks={path}"), f"picks={path}", dict.fromkeys(("pointx", "pointz", "status"), ())
    )
    if not {"pointx", "pointz"} <= set(table.cells):
        raise InputError(f"{table.name} has no columns point_x and point_z; give the picks= of sfniptomo")
    fitted = [each in ("fitted", "water") for each in table.cells.get("status", ["fitted"] * len(table.lines))]
    return np.column_stack([table.numbers("pointx"), table.numbers("pointz"), fitted])


def panels_for(
    datasets: list[Dataset | Line | Area],
    given: PlotParameters,
    like: Dataset | Line | Area | None = None,
    overlays: Overlays | None = None,
) -> list[PlotPanel]:
    """Every panel of the picture, with its scale: their own, or the one that `like` would get."""
    names = [name.strip() for name in given.names.split("|")] if given.names else []
    if len(names) > len(datasets):
        raise InputError(f"names= has {len(names)} titles for {len(datasets)} datasets; give at most one for each")
    names += [""] * (len(datasets) - len(names))
    groups = [_panels_of(each, name, given) for each, name in zip(datasets, names, strict=True)]
    _check_places([panel for group in groups for panel in group], given)
    if overlays:
        groups[0] = [_overlaid(panel, overlays, given) for panel in groups[0]]
    everything = _panels_of(like, "", given) if like else [panel for group in groups for panel in group]
    return [_scaled(panel, everything if given.shared or like else group, given) for group in groups for panel in group]


def _check_places(panels: list[PlotPanel], given: PlotParameters) -> None:
    """Refuse a choice of place that no panel follows."""
    if given.at and all(panel.cut for panel in panels):
        raise InputError("at= does not apply to a 3-D cube; choose its cuts with inline=, crossline= and time=")
    for name in ("inline", "crossline", "time"):
        if getattr(given, name) is not None and not any(panel.cut for panel in panels):
            raise InputError(f"{name}= chooses a cut through a 3-D cube, and there is none; leave it out, or use at=")


def _panels_of(data: Dataset | Line | Area, name: str, given: PlotParameters) -> list[PlotPanel]:
    if isinstance(data, Line):
        return [_gained(panel, given) for panel in shot_records(data, name, given)]
    if isinstance(data, Area):
        fold_map, *shots = survey_panels(data, name, given)
        return [fold_map, *(_gained(panel, given) for panel in shots)]
    if is_cube(data.header):
        return cube_panels(data, name, given)
    if is_attribute_file(data.header):
        return attribute_sheet(data, name, given)
    is_seismic = not data.header.text("crs_quantity")
    return [_gained(panel, given) if is_seismic else panel for panel in _slices(data, name, given)]


def _gained(panel: PlotPanel, given: PlotParameters) -> PlotPanel:
    return replace(panel, values=gained(panel.values, panel.vertical, given), note=gain_note(panel.vertical, given))


def _overlaid(panel: PlotPanel, overlays: Overlays, given: PlotParameters) -> PlotPanel:
    if panel.stations and (overlays.over or overlays.trust):
        raise InputError("over= and trust= do not apply to a 3-D trace list; leave them out")
    if overlays.over and panel.colours == GREY:
        values, colours = on_grid_of(panel, overlays.over).astype(np.float32), given.color or VELOCITY_COLOURS
        panel = replace(panel, values=values, seismic=panel.values, colours=colours, bar=bar_of(overlays.over))
    elif overlays.over and panel.cut:
        panel = replace(panel, seismic=panel.cut.read(overlays.over, with_gain=True), note=panel.cut.note())
    elif overlays.over:
        section = replace(panel, values=on_grid_of(panel, overlays.over).astype(np.float32))
        panel = replace(panel, seismic=_gained(section, given).values, note=_gained(section, given).note)
    if overlays.trust:
        strength, header = on_grid_of(panel, overlays.trust), overlays.trust.header
        if not 0 <= strength.min() <= strength.max() <= 1.001:
            raise InputError(f"{header.name} does not run from 0 to 1; give the trust= of sfcrszo, or a coverage=")
        note = ", ".join(filter(None, [panel.note, f"faded by {header.text('label').lower() or 'trust'}"]))
        panel = replace(panel, strength=np.minimum(strength, 1), note=note)
    return replace(panel, points=overlays.points)


def _slices(dataset: Dataset, name: str, given: PlotParameters) -> list[PlotPanel]:
    header = dataset.header
    long_axes = [k for k, n in enumerate(header.shape[1:], 2) if n > 1]
    across = long_axes[0] if long_axes else 2
    titles = {0: name}
    if len(long_axes) > 1:
        axis = header.axis(long_axes[1], needs_step=False)
        quartiles = np.arange(1, 4) * axis.n / 4 - 0.49  # just above the half, so that rounding has no ties
        places = (np.array(given.at) - axis.origin) / axis.step if given.at else quartiles
        if places.min() < -0.5 or places.max() >= axis.n - 0.5:
            raise InputError(f"at= lies off the third axis of {header.name} ({axis}); give positions within it")
        where = {k: f"{axis.label or 'Plane'} {axis.values[k]:g} {axis.unit}" for k in np.round(places).astype(int)}
        titles = {k: name if name and len(where) == 1 else f"{name}\n{text}".strip() for k, text in where.items()}
    planes = [plane(dataset, k, across, given) for k in titles]
    signed = any((values < 0).any() for values, _, _ in planes) or not any(values.any() for values, _, _ in planes)
    colours = given.color or default_colours(header.text("crs_quantity"), signed)
    return [
        PlotPanel(*each, title, colours, bar_of(dataset)) for each, title in zip(planes, titles.values(), strict=True)
    ]


def _scaled(panel: PlotPanel, peers: list[PlotPanel], given: PlotParameters) -> PlotPanel:
    """The panel with the scale that it shares with those of its peers that have the same colours."""
    peers = [each for each in peers if (each.colours, each.bar) == (panel.colours, panel.bar)]
    if panel.limits:
        lows, highs = zip(panel.limits, *(each.limits for each in peers if each.limits), strict=True)
        return replace(panel, limits=(min(lows), max(highs)))
    alike = [each.values.ravel() for each in peers if not each.limits]
    values = np.concatenate([each[:: len(each) // _SAMPLES_FOR_SCALE + 1] for each in alike or [panel.values.ravel()]])
    if (values < 0).any() or panel.colours == GREY:
        clip = given.clip or clip_of(values, given.pclip)
        low, high = -clip, clip
    else:
        low, high = range_of(values, max(given.pclip, 50.1))
        high = given.clip or high
    if given.minval is not None:
        low = given.minval
    if given.maxval is not None:
        high = given.maxval
    if low >= high:
        raise InputError(f"the colour scale would run from {low:g} to {high:g}; give minval= below maxval=")
    return replace(panel, limits=(low, high))
