"""The panels of a 3-D survey's cube, and of its attribute file."""

import math
from dataclasses import replace

import numpy as np

from sfcrs.attributes.cube_attributes import (
    CUBE_COHERENCE,
    CUBE_PLANES,
    dip_azimuth_of,
    dip_of,
    is_cube_attribute_file,
    nmo_ellipse_of,
)
from sfcrs.attributes.noise_levels import recorded_noise
from sfcrs.core.arrays import Floats
from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError
from sfcrs.geometry.area.bin_grid import BinGrid
from sfcrs.plots.cube_cuts import blank_cuts
from sfcrs.plots.panel import CYCLIC, PlotPanel, bar_of, default_colours, range_of
from sfcrs.plots.plot_parameters import PlotParameters

_FULL_TURNS = {"dipazimuth": 360.0, "vazimuth": 180.0}  # degrees after which each kind of azimuth repeats
_VELOCITIES = ("vfast", "vslow", "ovel")
_FLAT = 0.5  # degrees of dip, below which its azimuth is mostly noise


def cube_panels(cube: Dataset, name: str, given: PlotParameters) -> list[PlotPanel]:
    """Three for each quantity."""
    header = cube.header
    if is_cube_attribute_file(header):
        return _attribute_panels(cube, name, given)
    if math.prod(header.shape[3:]) > 1:
        raise InputError(f"{header.name} holds several cubes; select one")
    quantity = header.text("crs_quantity")
    panels = []
    for panel, cut in blank_cuts(header, given):
        values = cut.read(cube, with_gain=not quantity)
        if quantity in _VELOCITIES:
            values = np.where(values > 0, values, np.nan)  # zero stands for no estimate
        title = f"{name}\n{panel.title}".strip()
        panels.append(replace(panel, values=values, title=title, note="" if quantity else cut.note()))
    if quantity in _FULL_TURNS:
        colours, limits = CYCLIC, (0.0, _FULL_TURNS[quantity])
    else:
        signed = not quantity or any((panel.values < 0).any() for panel in panels)
        colours, limits = default_colours("velocity" if quantity in _VELOCITIES else quantity, signed), None
    return [replace(panel, colours=given.color or colours, limits=limits, bar=bar_of(cube)) for panel in panels]


def _attribute_panels(cube: Dataset, name: str, given: PlotParameters) -> list[PlotPanel]:
    header = cube.header
    if given.dip > 1:
        raise InputError(f"dip={given.dip}, but {header.name} has only 1; give a smaller dip=")
    grid = BinGrid.recorded_in(header)
    v0 = header.number("crs_v0" if header.text("crs_v0") else "v0")
    blanks = blank_cuts(header, given)
    cuts = [np.array([cut.read(cube, plane=k) for k in range(len(CUBE_PLANES))]) for _, cut in blanks]
    coherences = [planes[CUBE_COHERENCE] for planes in cuts]

    dips, azimuths, velocities = [], [], []
    for planes, (_, cut) in zip(cuts, blanks, strict=True):
        of_noise = recorded_noise(header, cut.seconds, np.zeros(1))
        is_shown = planes[CUBE_COHERENCE] > (of_noise if given.cmin is None else given.cmin)
        dip = np.where(is_shown, dip_of(planes, v0), np.nan)
        ellipse = nmo_ellipse_of(planes, cut.seconds, grid.rotation)
        dips.append(dip)
        azimuths.append(np.where(dip > _FLAT, dip_azimuth_of(planes, grid.rotation), np.nan))
        velocities.append(np.where(is_shown & (ellipse.fast > 0), 0.5 * (ellipse.fast + ellipse.slow), np.nan))

    speed = f" ({grid.x.unit}/s)" if grid.x.unit else ""
    # Scales end at percentiles, so that a few wrong picks do not set them.
    rows = (
        ("Dip", dips, "plasma", "degrees", (0.0, range_of(_joined(dips), 98)[1])),
        ("Dip azimuth", azimuths, CYCLIC, "degrees from map x toward y", (0.0, 360.0)),
        ("NMO velocity", velocities, "viridis", f"mean of fast and slow{speed}", range_of(_joined(velocities), 97)),
        ("Coherence", coherences, "magma", "", (0.0, range_of(_joined(coherences), 99.7)[1])),
    )
    return [
        replace(
            panel,
            values=values,
            title=f"{name} {label}\n{panel.title}".strip(),
            colours=colours,
            bar=bar,
            limits=limits,
        )
        for label, row, colours, bar, limits in rows
        for (panel, _), values in zip(blanks, row, strict=True)
    ]


def _joined(cuts: list[Floats]) -> Floats:
    return np.concatenate([each.ravel() for each in cuts])
