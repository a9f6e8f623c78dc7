"""Laying the line's path through its midpoints: straight where that will do, and else smooth."""

from dataclasses import replace

import numpy as np

from sfcrs.core.arrays import Doubles, Points
from sfcrs.geometry.projection import Bends, Projection

_NORTH_SOUTH = 1e-3  # the x component of a direction that counts as none
_STRAIGHT = 0.25  # station spacings by which a path may leave the straight line, and still count as that
_MOST_OF_LINE = 0.9  # the share of the traces at which it must do so: the thin ends of a path wander
_SMOOTHING = 8.0  # station spacings on either side: bends shorter than a CRS aperture mean nothing to the stack
_SMOOTHING_BY_OFFSET = 0.25  # of the largest half-offset, if that is more: far midpoints scatter widely in a bend
_POINTS_PER_REACH = 4  # of the path, within that smoothing
_MOST_POINTS = 2000  # of the path, which every header records
_ROUNDS = 3  # of fitting the path, and measuring the midpoints along it


def straight_line_through(source: Points, receiver: Points) -> Projection:
    """The best straight line through the midpoints.

    It runs toward increasing x (y if it runs north-south), and its first midpoint keeps that coordinate as position.
    """
    midpoint = 0.5 * (source + receiver)
    centre = complex(midpoint.mean())
    # Squaring a complex number doubles its angle, so the sum of squares has twice the angle of the principal axis.
    midpoints_spread = np.ptp(np.abs(midpoint - centre)) != 0
    spread = np.sum((midpoint - centre) ** 2) if midpoints_spread else np.sum((receiver - source) ** 2)
    direction = complex(np.exp(0.5j * np.angle(spread)))
    direction = complex(round(direction.real, 12), round(direction.imag, 12))
    if _runs_north(direction) and direction.imag < 0:
        direction = -direction
    first = centre + direction * float(((midpoint - centre) / direction).real.min())
    return Projection(first - direction * _leading_coordinate(first, direction), direction)


def with_bends(straight: Projection, midpoint: Points, spacing: float, half_offset: float) -> Projection:
    """The straight line, or if the midpoints leave it, their principal curve (Hastie and Stuetzle).

    `spacing` is that of the stations, and `half_offset` the largest.
    """
    local = straight.local(midpoint)
    length = float(np.ptp(local.real))
    reach = max(_SMOOTHING * spacing, _SMOOTHING_BY_OFFSET * half_offset, _POINTS_PER_REACH * length / _MOST_POINTS)
    if not spacing or length < reach or np.abs(local.imag).max() <= _STRAIGHT * spacing:
        return straight
    path, position = straight, local.real
    for _ in range(_ROUNDS):
        points = _smoothed(position, midpoint, reach)
        along = straight.local(points).real
        points = points[along > np.maximum.accumulate(np.append(-np.inf, along[:-1]))]  # it never turns back
        if len(points) < 2:
            return straight
        arc = np.concatenate([[0], np.cumsum(np.abs(np.diff(points)))])
        path = replace(straight, bends=Bends(_leading_coordinate(points[0], straight.direction) + arc, points))
        position = path.local(midpoint).real
    departure = np.abs(straight.local(path.on_map(position)).imag)
    return path if np.quantile(departure, _MOST_OF_LINE) > _STRAIGHT * spacing else straight


def _runs_north(direction: complex) -> bool:
    return abs(direction.real) < _NORTH_SOUTH


def _leading_coordinate(point: complex, direction: complex) -> float:
    return point.imag if _runs_north(direction) else point.real


def _smoothed(position: Doubles, points: Points, reach: float) -> Points:
    """Local straight-line fits, at even steps of position. Every stretch counts alike, whatever its fold."""
    step = reach / _POINTS_PER_REACH
    _, stretch, fold = np.unique(np.round((position - position.min()) / step), return_inverse=True, return_counts=True)
    at = np.bincount(stretch, position) / fold
    centres = (np.bincount(stretch, points.real) + 1j * np.bincount(stretch, points.imag)) / fold
    fitted = []
    for place in np.linspace(position.min(), position.max(), int(np.ptp(position) / step) + 2):
        apart = at - place
        width = max(reach, 1.5 * np.sort(np.abs(apart))[:3].max())  # in a gap it takes in three stretches
        weight = np.clip(1 - np.abs(apart / width) ** 3, 0, None) ** 3
        mean_apart, mean = np.average(apart, weights=weight), np.average(centres, weights=weight)
        slope = np.sum(weight * (apart - mean_apart) * (centres - mean)) / np.sum(weight * (apart - mean_apart) ** 2)
        fitted.append(mean - slope * mean_apart)
    return np.array(fitted)
