"""A smooth migration velocity from the attributes of a survey."""

from dataclasses import replace

import numpy as np

from sfcrs.attributes.cube_attribute_file import CubeAttributeFile
from sfcrs.attributes.cube_attributes import CUBE_COHERENCE, CUBE_PLANES, HXX, HYY, PX, PY
from sfcrs.core.errors import InputError
from sfcrs.geometry.area.bin_grid import BinGrid
from sfcrs.geometry.survey import CHUNK_SAMPLES
from sfcrs.methods.common.velocity_smoothing import cell_of, smooth_velocity, smoothing_cells, velocity_weight
from sfcrs.methods.migration3.velocity_cube import VelocityCube


def velocity_of_attributes(file: CubeAttributeFile, vsmootht: float, vsmoothx: float) -> VelocityCube:
    """The coherence-weighted mean of 1/v², without the effect of dip.

    In constant velocity t0·H = (4/v²)·I - p·pᵀ. The mean over all azimuths gives 4/v² = (t0·(Hxx + Hyy) + |p|²) / 2.
    That velocity is counted at its event's migrated place, x - p·t0·v²/4 and t0·√(1 - |p|²·v²/4).
    """
    grid = file.grid
    time = smoothing_cells(file.time, vsmootht)
    x, y = (smoothing_cells(axis, vsmoothx) for axis in (grid.x, grid.y))
    t0 = np.maximum(file.time.values, file.time.step)
    noise = file.noise_coherence(t0)

    weight_sum, weighted_sum = np.zeros((2, y.n, x.n, time.n))
    step = max(CHUNK_SAMPLES // (len(CUBE_PLANES) * file.time.n), 1)
    for first in range(0, grid.count, step):
        bins = np.arange(first, min(first + step, grid.count))
        planes = file.planes(bins).astype(np.float64)
        slope2 = planes[PX] ** 2 + planes[PY] ** 2
        slowness2 = (t0 * (planes[HXX] + planes[HYY]) + slope2) / 8
        weight = velocity_weight(planes[CUBE_COHERENCE], noise)

        # Where the search has found nothing, or a slope that no wave of its velocity has, there is no migrated place.
        is_counted = (weight > 0) & (4 * slowness2 > slope2)
        in_chunk, sample = np.nonzero(is_counted)
        weight, slowness2, slope2 = weight[is_counted], slowness2[is_counted], slope2[is_counted]
        slope = planes[PX][is_counted] + 1j * planes[PY][is_counted]
        apex = grid.centres(bins)[in_chunk] - 0.25 * slope * t0[sample] / slowness2
        apex_time = t0[sample] * np.sqrt(1 - 0.25 * slope2 / slowness2)

        cell = (cell_of(apex.imag, y) * x.n + cell_of(apex.real, x)) * time.n + cell_of(apex_time, time)
        np.add.at(weight_sum.reshape(-1), cell, weight)
        np.add.at(weighted_sum.reshape(-1), cell, weight * slowness2)
    if not weight_sum.any():
        raise InputError(f"{file.header.name} has no coherent sample to take a velocity from; give vel=")

    velocity = smooth_velocity(weight_sum, weighted_sum, (vsmoothx / y.step, vsmoothx / x.step, vsmootht / time.step))
    cube = VelocityCube.of(velocity, time, BinGrid.counted_from_one(x, y, grid.rotation))
    return replace(cube, datum=file.datum, v0=file.v0)
