"""The normal ray of a pick, the NIP wave along it, and how that changes with the model.

A pick is (x0, τ = t0/2, p = sin a / v0, M = cos²a K_NIP / v0); M is the second derivative of the NIP wave's time along
the surface. Its ray is traced down for the time τ, at the angle θ from the vertical, with v_n and v_nn the derivatives
of the velocity across it:

    dx/dτ = v sin θ      dz/dτ = v cos θ      dθ/dτ = -v_n      dQ/dτ = v²·P      dP/dτ = -(v_nn / v)·Q

From (Q1, P1) = (1, 0) and (Q2, P2) = (0, 1) at the surface, and with the gradient g there,

    M = (Q1/Q2)·cos²a - ((g·u) sin²a + 2 (g·n) sin a cos a) / v²

Duveneck, "Velocity model estimation with data-derived wavefront attributes".

The NIP wave's own (Q, P) has Q = 1 at the surface and 0 at the ray's end. A change δv changes Q1/Q2 by

    ∫ (A·δv + B·δv_nn) dτ        A = -2 v P² + Q² v_nn / v²        B = -Q² / v

The ray moves as well, into other velocities. The adjoint λ of (x, z, θ), integrated back up the ray, allows for that;
only the third derivatives of the velocity are left out.
"""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Integers
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.tomography.spline import Medium, Spline, bases_at, medium_at

START_X, START_Z, TIME, SLOWNESS = range(4)  # of a pick
MODELLED, END_X, END_Z, RESULTS = range(4)  # M is NaN where the ray turns, or passes a focus

_X, _Z, _ANGLE, _Q1, _P1, _Q2, _P2, _STATE = range(8)
_STEPS_PER_KNOT, _FEWEST_STEPS, _MOST_STEPS = 2.0, 8, 200
_FLATTEST = 0.1  # the cosine of a ray that still goes down


class Derivatives(NamedTuple):
    """A row for each pick, with the flat indices of its coefficients. Unused entries have the value 0."""

    coefficient: Integers
    of_M: Doubles
    length: Doubles  # of the ray under each spline


class Room(NamedTuple):
    path: Doubles  # [step, state]
    stages: Doubles  # of Runge and Kutta's step
    entry: Integers  # in the current row, for each coefficient; negative where it has none


def new_room(spline: Spline) -> tuple[Room]:
    entry = np.full(spline.coefficients.size, -1, np.int32)
    return (Room(np.zeros((_MOST_STEPS + 1, _STATE)), np.zeros((5, _STATE)), entry),)


@kernel
def trace_picks(
    spline: Spline, picks: Doubles, results: Doubles, derivatives: Derivatives, first: int, end: int, room: Room
) -> None:
    """Fill `results` [pick, RESULTS], and the derivatives if they have any rows."""
    for k in range(first, end):
        x, z, time = picks[k, START_X], picks[k, START_Z], picks[k, TIME]
        top = medium_at(spline, x, z)
        sine = picks[k, SLOWNESS] * top.v
        steps = min(int(_STEPS_PER_KNOT * top.v * time / min(spline.dx, spline.dz)) + _FEWEST_STEPS, _MOST_STEPS)
        results[k, MODELLED], results[k, END_X], results[k, END_Z] = math.nan, x, z
        if not abs(sine) < 1.0 or not _trace(spline, x, z, -math.asin(sine), time / steps, steps, room):
            continue
        last, cosine = room.path[steps], math.sqrt(1.0 - sine * sine)
        by_gradx, by_gradz = sine * (1.0 + cosine * cosine) / top.v**2, sine * sine * cosine / top.v**2
        across_ray = last[_Q1] / last[_Q2]
        results[k, MODELLED] = across_ray * cosine * cosine - top.vx * by_gradx - top.vz * by_gradz
        results[k, END_X], results[k, END_Z] = last[_X], last[_Z]
        if len(derivatives.coefficient):
            used, by_angle = _differentiate(spline, time / steps, steps, cosine * cosine, derivatives, k, room)
            by_v = (-by_angle * sine / cosine - 2.0 * across_ray * sine * sine) / top.v
            used = _add(
                spline, x, z, Medium(by_v, -by_gradx, -by_gradz, 0.0, 0.0, 0.0), 0.0, derivatives, k, used, room
            )
            for entry in range(used):
                room.entry[derivatives.coefficient[k, entry]] = -1


@inline
def _across(medium: Medium, sine: float, cosine: float) -> float:
    """v_nn."""
    return medium.vxx * cosine * cosine - 2.0 * medium.vxz * sine * cosine + medium.vzz * sine * sine


@helper
def _rates(spline: Spline, state: Doubles, rates: Doubles) -> None:
    medium, sine, cosine = medium_at(spline, state[_X], state[_Z]), math.sin(state[_ANGLE]), math.cos(state[_ANGLE])
    focusing = _across(medium, sine, cosine) / medium.v
    rates[_X], rates[_Z], rates[_ANGLE] = medium.v * sine, medium.v * cosine, medium.vz * sine - medium.vx * cosine
    rates[_Q1], rates[_P1] = medium.v**2 * state[_P1], -focusing * state[_Q1]
    rates[_Q2], rates[_P2] = medium.v**2 * state[_P2], -focusing * state[_Q2]


@helper
def _trace(spline: Spline, x: float, z: float, angle: float, step: float, steps: int, room: Room) -> bool:
    """Fill the path by Runge and Kutta's fourth-order rule. False if the ray turns, or passes a focus."""
    path, stages, trial = room.path, room.stages, room.stages[4]
    for field, value in enumerate((x, z, angle, 1.0, 0.0, 0.0, 1.0)):
        path[0, field] = value
    for n in range(steps):
        _rates(spline, path[n], stages[0])
        for stage, share in ((1, 0.5), (2, 0.5), (3, 1.0)):
            for field in range(_STATE):
                trial[field] = path[n, field] + share * step * stages[stage - 1, field]
            _rates(spline, trial, stages[stage])
        for field in range(_STATE):
            mean = (stages[0, field] + 2.0 * (stages[1, field] + stages[2, field]) + stages[3, field]) / 6.0
            path[n + 1, field] = path[n, field] + step * mean
        if not (math.cos(path[n + 1, _ANGLE]) > _FLATTEST and path[n + 1, _Q2] > 0.0):
            return False
    return True


@helper
def _differentiate(
    spline: Spline, step: float, steps: int, factor: float, derivatives: Derivatives, k: int, room: Room
) -> tuple[int, float]:
    """The integral for Q1/Q2, times a factor. Returns the entries used, and the derivative by the starting angle."""
    ratio = room.path[steps, _Q1] / room.path[steps, _Q2]
    by_x, by_z, by_angle, used = 0.0, 0.0, 0.0, 0  # λ
    for n in range(steps, -1, -1):
        state, weight = room.path[n], step * (0.5 if n == 0 or n == steps else 1.0)
        m, s, c = medium_at(spline, state[_X], state[_Z]), math.sin(state[_ANGLE]), math.cos(state[_ANGLE])
        Q, P = state[_Q1] - ratio * state[_Q2], state[_P1] - ratio * state[_P2]
        A, B = factor * (Q * Q * _across(m, s, c) / m.v**2 - 2.0 * m.v * P * P), -factor * Q * Q / m.v
        by_v = A + by_x * s + by_z * c
        rate_x = by_v * m.vx - by_angle * (m.vxx * c - m.vxz * s)
        rate_z = by_v * m.vz - by_angle * (m.vxz * c - m.vzz * s)
        rate_angle = m.v * (by_x * c - by_z * s) + by_angle * (m.vx * s + m.vz * c)
        rate_angle += 2.0 * B * (s * c * (m.vzz - m.vxx) - m.vxz * (c * c - s * s))
        here = 0.5 * step * (n < steps)  # λ has come only halfway from the point below
        by_v, turning = by_v + here * (rate_x * s + rate_z * c), by_angle + here * rate_angle
        B *= weight
        by = Medium(weight * by_v, -weight * turning * c, weight * turning * s, B * c * c, -2.0 * B * s * c, B * s * s)
        used = _add(spline, state[_X], state[_Z], by, weight * m.v, derivatives, k, used, room)
        by_x, by_z, by_angle = by_x + weight * rate_x, by_z + weight * rate_z, by_angle + weight * rate_angle
    return used, by_angle


@helper
def _add(
    spline: Spline,
    x: float,
    z: float,
    by: Medium,
    length: float,
    derivatives: Derivatives,
    k: int,
    used: int,
    room: Room,
) -> int:
    """Add the derivatives of M `by` the medium at one point to those by the coefficients."""
    across, down = bases_at(spline, x, z)
    for i in range(4):
        of_value = by.v * across.values[i] + by.vx * across.slopes[i] + by.vxx * across.bends[i]
        of_slope, of_bend = by.vz * across.values[i] + by.vxz * across.slopes[i], by.vzz * across.values[i]
        for j in range(4):
            index = (across.first + i) * spline.coefficients.shape[1] + down.first + j
            if room.entry[index] < 0 and used < derivatives.coefficient.shape[1]:
                room.entry[index], derivatives.coefficient[k, used], used = used, index, used + 1
            entry = room.entry[index]
            if entry >= 0:
                derivatives.of_M[k, entry] += (
                    of_value * down.values[j] + of_slope * down.slopes[j] + of_bend * down.bends[j]
                )
                derivatives.length[k, entry] += length * across.values[i] * down.values[j]
    return used
