"""A smooth migration velocity from the attributes of the CRS stack."""

import math

import numpy as np

from sfcrs.attributes.planes import ANGLE, COHERENCE, V_NMO
from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis, Table
from sfcrs.core.errors import InputError
from sfcrs.geometry.ground import ELEVATION, V0
from sfcrs.methods.common.known_attributes import MIDPOINTS_AT_A_TIME, KnownAttributes

_CELLS_PER_RADIUS = 3
_SCALES = 6  # of smoothing, each twice the last: a wider one speaks only where the narrower ones have nothing
_WIDER_WEIGHT = 0.05  # of each scale, against the one before
_OUTLIER = 0.15  # relative difference in 1/v² at which a cell loses half its weight


def velocity_from(
    known: KnownAttributes, dip_free: bool, radii: tuple[float, float], datum: float | None, vf: float
) -> Table:
    """The coherence-weighted mean of 1/v², with smoothing radii in time and along the line.

    A dip-free velocity, v² = v_NMO² / (1 + v_NMO² sin²a / v0²), is counted at its event's migrated place:
    the apex of the diffraction that has the slope p there, x - p·t·v²/4 and t·√(1 - p²·v²/4).
    """
    file = known.file
    time = _cells(file.time, radii[0])
    x = _cells(Axis(file.x.n, min(file.x.origin, file.x.last), abs(file.x.step), unit=file.x.unit), radii[1])
    sums, t = np.zeros((2, x.n * time.n)), np.maximum(file.time.values, file.time.step)
    for first in range(0, file.x.n, MIDPOINTS_AT_A_TIME):
        numbers = np.arange(first, min(first + MIDPOINTS_AT_A_TIME, file.x.n))
        planes, sites = file.read(numbers).swapaxes(0, 1).astype(np.float64), known.ground.sites[numbers, :, None]
        if planes[V_NMO].min() <= 0:
            raise InputError(f"{file.header.name} holds a velocity that is not positive; make it again with sfcrszo")
        p = 2 * np.sin(np.radians(planes[ANGLE])) / sites[:, V0] * dip_free
        slowness2 = planes[V_NMO] ** -2 + 0.25 * p**2
        place = file.x.values[numbers, None] - 0.25 * p * t / slowness2
        apex = t * np.sqrt(1 - 0.25 * p**2 / slowness2)
        if datum is not None:  # rays start at the stations, so the filling layer moves the time but not the velocity
            apex = apex + 2 * (datum - sites[:, ELEVATION]) / vf
        noise = file.noise_coherence(t, numbers)
        weight = np.maximum(planes[COHERENCE] - noise, 0) ** 2 * (noise < 0.5) + 1e-6 * planes[COHERENCE]
        cell = _cell_of(place, x) * time.n + _cell_of(apex, time)
        for k, values in enumerate((weight, weight * slowness2)):
            sums[k] += np.bincount(cell.ravel(), values.ravel(), len(sums[k]))
    weight, weighted = sums.reshape(2, x.n, time.n)
    if not weight.any():
        raise InputError(f"{file.header.name} has no coherent sample to take a velocity from; give vel=")
    own, reach = weighted / np.maximum(weight, 1e-300), (radii[1] / x.step, radii[0] / time.step)
    mean = _filled_mean(own, weight, reach)
    return Table(_filled_mean(own, weight / (1 + ((own / mean - 1) / _OUTLIER) ** 4), reach) ** -0.5, time, x)


def _cells(axis: Axis, radius: float) -> Axis:
    step = axis.step * max(math.floor(radius / _CELLS_PER_RADIUS / axis.step), 1)
    return Axis(math.ceil((axis.last - axis.origin) / step) + 1, axis.origin, step, unit=axis.unit)


def _cell_of(values: Doubles, axis: Axis) -> np.typing.NDArray[np.intp]:
    return np.asarray(np.clip(np.round((values - axis.origin) / axis.step), 0, axis.n - 1), np.intp)


def _filled_mean(values: Doubles, weight: Doubles, reach: tuple[float, float]) -> Doubles:
    sums = np.stack([weight, weight * values])
    total = 1e-9 * sums.mean(axis=(1, 2), keepdims=True) + np.zeros_like(sums)
    for scale in range(_SCALES):
        total += _blurred(_blurred(sums, reach[0] * 2**scale, 1), reach[1] * 2**scale, 2) * _WIDER_WEIGHT**scale
    return np.asarray(total[1] / total[0])


def _blurred(values: Doubles, radius: float, axis: int) -> Doubles:
    """With a bell that has fallen to 1/e at the radius."""
    rows, half = np.moveaxis(values, axis, 0), min(math.ceil(2.5 * radius), values.shape[axis] - 1)
    blurred = rows.copy()
    for shift in range(1, half + 1):
        height = math.exp(-((shift / radius) ** 2))
        blurred[shift:] += height * rows[:-shift]
        blurred[:-shift] += height * rows[shift:]
    return np.asarray(np.moveaxis(blurred, 0, axis) / max(radius, 1))
