"""A smooth migration velocity from the attributes of the CRS stack."""

from typing import NamedTuple

import numpy as np

from sfcrs.attributes.planes import ANGLE, COHERENCE, V_NMO
from sfcrs.core.arrays import Doubles, Indices
from sfcrs.core.axis import Axis, Table
from sfcrs.core.errors import InputError
from sfcrs.geometry.ground import ELEVATION, V0
from sfcrs.methods.common.known_attributes import MIDPOINTS_AT_A_TIME, KnownAttributes
from sfcrs.methods.common.velocity_smoothing import cell_of, smooth_velocity, smoothing_cells, velocity_weight


class _VelocitySamples(NamedTuple):
    """Each array is [dip, midpoint, sample]."""

    x: Doubles  # where the velocity is counted
    time: Doubles
    slowness2: Doubles  # 1/v²
    weight: Doubles


def velocity_from(
    known: KnownAttributes, dip_free: bool, radii: tuple[float, float], datum: float | None, vf: float
) -> Table:
    """The coherence-weighted mean of 1/v², with smoothing radii in time and along the line.

    A dip-free velocity, v² = v_NMO² / (1 + v_NMO² sin²a / v0²), is counted at its event's migrated place:
    the apex of the diffraction that has the slope p there, x - p·t·v²/4 and t·√(1 - p²·v²/4).
    """
    file = known.file
    time = smoothing_cells(file.time, radii[0])
    ascending = Axis(file.x.n, min(file.x.origin, file.x.last), abs(file.x.step), unit=file.x.unit)
    x = smoothing_cells(ascending, radii[1])

    cells = x.n * time.n
    weight_sum, weighted_sum = np.zeros(cells), np.zeros(cells)
    for first in range(0, file.x.n, MIDPOINTS_AT_A_TIME):
        numbers = np.arange(first, min(first + MIDPOINTS_AT_A_TIME, file.x.n))
        samples = _velocity_samples(known, numbers, dip_free, datum, vf)
        cell = (cell_of(samples.x, x) * time.n + cell_of(samples.time, time)).ravel()
        weight_sum += np.bincount(cell, samples.weight.ravel(), cells)
        weighted_sum += np.bincount(cell, (samples.weight * samples.slowness2).ravel(), cells)
    if not weight_sum.any():
        raise InputError(f"{file.header.name} has no coherent sample to take a velocity from; give vel=")
    reach = radii[1] / x.step, radii[0] / time.step
    return Table(smooth_velocity(weight_sum.reshape(x.n, time.n), weighted_sum.reshape(x.n, time.n), reach), time, x)


def _velocity_samples(
    known: KnownAttributes, numbers: Indices, dip_free: bool, datum: float | None, vf: float
) -> _VelocitySamples:
    """What the attributes at these midpoints say."""
    file = known.file
    t = np.maximum(file.time.values, file.time.step)
    planes = file.read(numbers).swapaxes(0, 1).astype(np.float64)
    sites = known.ground.sites[numbers, :, None]
    if planes[V_NMO].min() <= 0:
        raise InputError(f"{file.header.name} holds a velocity that is not positive; make it again with sfcrszo")

    p = 2 * np.sin(np.radians(planes[ANGLE])) / sites[:, V0] if dip_free else np.zeros_like(planes[ANGLE])
    slowness2 = 1 / planes[V_NMO] ** 2 + 0.25 * p**2
    apex_x = file.x.values[numbers, None] - 0.25 * p * t / slowness2
    apex_time = t * np.sqrt(1 - 0.25 * p**2 / slowness2)
    if datum is not None:  # rays start at the stations, so the filling layer moves the time but not the velocity
        apex_time = apex_time + 2 * (datum - sites[:, ELEVATION]) / vf

    weight = velocity_weight(planes[COHERENCE], file.noise_coherence(t, numbers))
    return _VelocitySamples(x=apex_x, time=apex_time, slowness2=slowness2, weight=weight)
