"""A smooth migration velocity from the attributes of the CRS stack."""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.attributes.planes import ANGLE, COHERENCE, V_NMO
from sfcrs.core.arrays import Doubles, Indices
from sfcrs.core.axis import Axis, Table
from sfcrs.core.errors import InputError
from sfcrs.geometry.ground import ELEVATION, V0
from sfcrs.methods.common.known_attributes import MIDPOINTS_AT_A_TIME, KnownAttributes

_CELLS_PER_RADIUS = 3  # of the grid on which the velocity is smoothed. Finer cells would only cost time
_SCALES = 6  # of smoothing, each twice as wide as the last. The wider ones fill the places that have no events
_WIDER_WEIGHT = 0.05  # of each scale, against the one before: small, so that it hardly blurs where there are events
_OUTLIER = 0.15  # the relative difference in 1/v² from the smooth value, at which a cell loses half its weight
_NOISIEST = 0.5  # where noise alone reaches this coherence, the fold is too low to tell a velocity
_BELL_REACH = 2.5  # radii, where the smoothing bell is cut off at 0.2% of its height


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
    time = _cells(file.time, radii[0])
    ascending = Axis(file.x.n, min(file.x.origin, file.x.last), abs(file.x.step), unit=file.x.unit)
    x = _cells(ascending, radii[1])

    cells = x.n * time.n
    weight_sum, weighted_sum = np.zeros(cells), np.zeros(cells)
    for first in range(0, file.x.n, MIDPOINTS_AT_A_TIME):
        numbers = np.arange(first, min(first + MIDPOINTS_AT_A_TIME, file.x.n))
        samples = _velocity_samples(known, numbers, dip_free, datum, vf)
        cell = (_cell_of(samples.x, x) * time.n + _cell_of(samples.time, time)).ravel()
        weight_sum += np.bincount(cell, samples.weight.ravel(), cells)
        weighted_sum += np.bincount(cell, (samples.weight * samples.slowness2).ravel(), cells)
    if not weight_sum.any():
        raise InputError(f"{file.header.name} has no coherent sample to take a velocity from; give vel=")
    weight = weight_sum.reshape(x.n, time.n)
    slowness2 = weighted_sum.reshape(x.n, time.n) / np.maximum(weight, 1e-300)

    # Smooth twice: the second time with less weight on the cells that are far from the first result.
    reach = radii[1] / x.step, radii[0] / time.step
    first_mean = _filled_mean(slowness2, weight, reach)
    robust_weight = weight / (1 + ((slowness2 / first_mean - 1) / _OUTLIER) ** 4)
    return Table(_filled_mean(slowness2, robust_weight, reach) ** -0.5, time, x)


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
    slowness2 = planes[V_NMO] ** -2 + 0.25 * p**2
    apex_x = file.x.values[numbers, None] - 0.25 * p * t / slowness2
    apex_time = t * np.sqrt(1 - 0.25 * p**2 / slowness2)
    if datum is not None:  # rays start at the stations, so the filling layer moves the time but not the velocity
        apex_time = apex_time + 2 * (datum - sites[:, ELEVATION]) / vf

    noise = file.noise_coherence(t, numbers)
    above_noise = np.where(noise < _NOISIEST, np.maximum(planes[COHERENCE] - noise, 0), 0.0)
    weight = above_noise**2 + 1e-6 * planes[COHERENCE]  # the second term counts only where nothing exceeds the noise
    return _VelocitySamples(x=apex_x, time=apex_time, slowness2=slowness2, weight=weight)


def _cells(axis: Axis, radius: float) -> Axis:
    step = axis.step * max(math.floor(radius / _CELLS_PER_RADIUS / axis.step), 1)
    return Axis(math.ceil((axis.last - axis.origin) / step) + 1, axis.origin, step, unit=axis.unit)


def _cell_of(values: Doubles, axis: Axis) -> Indices:
    return np.asarray(np.clip(np.round((values - axis.origin) / axis.step), 0, axis.n - 1), np.intp)


def _filled_mean(values: Doubles, weight: Doubles, reach: tuple[float, float]) -> Doubles:
    """The weighted mean within `reach` cells. Where those have no weight, wider means fill in."""
    sums = np.stack([weight, weight * values])
    total = 1e-9 * sums.mean(axis=(1, 2), keepdims=True) + np.zeros_like(sums)  # the last resort: the mean of all
    for scale in range(_SCALES):
        along_line = _blurred(sums, reach[0] * 2**scale, axis=1)
        total += _blurred(along_line, reach[1] * 2**scale, axis=2) * _WIDER_WEIGHT**scale
    total_weight, weighted_total = total
    return np.asarray(weighted_total / total_weight)


def _blurred(values: Doubles, radius: float, axis: int) -> Doubles:
    """Smooth along one axis, with a Gaussian that has fallen to 1/e at the radius."""
    rows = np.moveaxis(values, axis, 0)
    half = min(math.ceil(_BELL_REACH * radius), values.shape[axis] - 1)
    blurred = rows.copy()
    for shift in range(1, half + 1):
        height = math.exp(-((shift / radius) ** 2))
        blurred[shift:] += height * rows[:-shift]
        blurred[:-shift] += height * rows[shift:]
    return np.asarray(np.moveaxis(blurred, 0, axis) / max(radius, 1))
