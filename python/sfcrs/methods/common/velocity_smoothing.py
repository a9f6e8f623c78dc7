"""Smoothing the velocities that the attributes give, on a line or in a survey."""

import math

import numpy as np

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.core.axis import Axis

_CELLS_PER_RADIUS = 3  # of the grid on which the velocity is smoothed. Finer cells would only cost time
_SCALES = 6  # of smoothing, each twice as wide as the last. The wider ones fill the places that have no events
_WIDER_WEIGHT = 0.05  # of each scale, against the one before: small, so that it hardly blurs where there are events
_OUTLIER = 0.15  # the relative difference in 1/v² from the smooth value, at which a cell loses half its weight
_NOISIEST = 0.5  # where noise alone reaches this coherence, the fold is too low to tell a velocity
_BELL_REACH = 2.5  # radii, where the smoothing bell is cut off at 0.2% of its height
_SMOOTHING_PERIODS = 3  # the default vsmootht: it must bridge the gaps between events


def default_radii(time: Axis, frequency: float, v0: float) -> tuple[float, float]:
    """vsmootht, and vsmoothx: the width of the Fresnel zone at the middle of the record."""
    middle_time = 0.5 * time.last
    return _SMOOTHING_PERIODS / frequency, v0 * math.sqrt(middle_time / frequency)


def smoothing_cells(axis: Axis, radius: float) -> Axis:
    """A coarser axis, on which to smooth with this radius."""
    step = axis.step * max(math.floor(radius / _CELLS_PER_RADIUS / axis.step), 1)
    return Axis(math.ceil((axis.last - axis.origin) / step) + 1, axis.origin, step, unit=axis.unit)


def cell_of(values: Doubles, axis: Axis) -> Indices:
    """The nearest on that axis."""
    return np.asarray(np.clip(np.round((values - axis.origin) / axis.step), 0, axis.n - 1), np.intp)


def velocity_weight(coherence: Doubles, noise: Doubles) -> Doubles:
    """The weight of a sample's velocity. `noise` is the coherence that the search can find in noise."""
    above_noise = np.where(noise < _NOISIEST, np.maximum(coherence - noise, 0), 0.0)
    return np.asarray(above_noise**2 + 1e-6 * coherence)  # the second term counts only where nothing exceeds the noise


def smooth_velocity(weight: Doubles, weighted_slowness2: Doubles, reach: tuple[float, ...]) -> Doubles:
    """From each cell's sums of the weights and of the weighted 1/v². `reach` is the radius in cells along each axis.

    It smooths twice: the second time with less weight on the cells that are far from the first result.
    """
    slowness2 = weighted_slowness2 / np.maximum(weight, 1e-300)
    first_mean = _filled_mean(slowness2, weight, reach)
    robust_weight = weight / (1 + ((slowness2 / first_mean - 1) / _OUTLIER) ** 4)
    return np.asarray(_filled_mean(slowness2, robust_weight, reach) ** -0.5)


def _filled_mean(values: Doubles, weight: Doubles, reach: tuple[float, ...]) -> Doubles:
    """The weighted mean within `reach` cells. Where those have no weight, wider means fill in."""
    sums = np.stack([weight, weight * values])
    axes = tuple(range(1, sums.ndim))
    total = 1e-9 * sums.mean(axis=axes, keepdims=True) + np.zeros_like(sums)  # the last resort: the mean of all
    for scale in range(_SCALES):
        blurred = sums
        for axis, radius in zip(axes, reach, strict=True):
            blurred = _blurred(blurred, radius * 2**scale, axis)
        total += blurred * _WIDER_WEIGHT**scale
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
