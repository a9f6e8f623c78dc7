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

START_X, START_Z, TIME, SLOWNESS = range(4)  # the fields of a pick
MODELLED, END_X, END_Z, RESULTS = range(4)  # the fields of a result. M is NaN where the ray turns, or passes a focus

_X, _Z, _ANGLE, _Q1, _P1, _Q2, _P2, _STATE = range(8)  # the fields of a point on a ray, and their number

# Steps along a ray: more of them are more accurate, and cost time in proportion.
_STEPS_PER_KNOT = 2.0  # counted at the surface's velocity
_FEWEST_STEPS, _MOST_STEPS = 8, 200
_FLATTEST = 0.1  # the cosine of the angle from the vertical, 84°, beyond which a ray counts as turning


class Derivatives(NamedTuple):
    """A row for each pick, with the flat indices of its coefficients. Unused entries have the value 0."""

    coefficient: Integers
    of_M: Doubles
    length: Doubles  # of the ray under each spline


class NipRayScratch(NamedTuple):
    """The scratch arrays of one thread."""

    path: Doubles  # [step, state]
    stages: Doubles  # [stage, state]: the four rates of a Runge-Kutta step
    trial: Doubles  # the state at which the next of those is found
    entry: Integers  # for each coefficient, its place in the current row of derivatives; -1 where it has none


def new_scratch(spline: Spline) -> tuple[NipRayScratch]:
    scratch = NipRayScratch(
        path=np.zeros((_MOST_STEPS + 1, _STATE)),
        stages=np.zeros((4, _STATE)),
        trial=np.zeros(_STATE),
        entry=np.full(spline.coefficients.size, -1, np.int32),
    )
    return (scratch,)


@kernel
def trace_picks(
    spline: Spline,
    picks: Doubles,
    results: Doubles,
    derivatives: Derivatives,
    first: int,
    end: int,
    scratch: NipRayScratch,
) -> None:
    """Fill `results` [pick, RESULTS], and the derivatives if they have any rows."""
    for k in range(first, end):
        x, z = picks[k, START_X], picks[k, START_Z]
        results[k, MODELLED] = math.nan
        results[k, END_X], results[k, END_Z] = x, z

        top = medium_at(spline, x, z)
        sine = picks[k, SLOWNESS] * top.v
        if not abs(sine) < 1.0:
            continue
        time = picks[k, TIME]
        steps = min(int(_STEPS_PER_KNOT * top.v * time / min(spline.dx, spline.dz)) + _FEWEST_STEPS, _MOST_STEPS)
        step = time / steps
        arrives = _trace(spline, x, z, -math.asin(sine), step, steps, scratch)
        if not arrives:
            continue

        last = scratch.path[steps]
        cosine = math.sqrt(1.0 - sine * sine)
        ratio = last[_Q1] / last[_Q2]
        by_gradx = sine * (1.0 + cosine * cosine) / top.v**2
        by_gradz = sine * sine * cosine / top.v**2
        results[k, MODELLED] = ratio * cosine * cosine - top.vx * by_gradx - top.vz * by_gradz
        results[k, END_X], results[k, END_Z] = last[_X], last[_Z]
        if len(derivatives.coefficient) == 0:
            continue

        used, by_angle = _differentiate(spline, step, steps, cosine * cosine, derivatives, k, scratch)
        # The velocity at the surface also sets the starting angle, and the factor cos²a.
        by_v = (-by_angle * sine / cosine - 2.0 * ratio * sine * sine) / top.v
        by_top = Medium(v=by_v, vx=-by_gradx, vz=-by_gradz, vxx=0.0, vxz=0.0, vzz=0.0)
        used = _add(spline, x, z, by_top, 0.0, derivatives, k, used, scratch)
        for entry in range(used):  # clear the scratch for the next pick
            scratch.entry[derivatives.coefficient[k, entry]] = -1


@inline
def _v_nn(medium: Medium, sine: float, cosine: float) -> float:
    """The second derivative of the velocity across a ray, whose angle has this sine and cosine."""
    return medium.vxx * cosine * cosine - 2.0 * medium.vxz * sine * cosine + medium.vzz * sine * sine


@helper
def _rates(spline: Spline, state: Doubles, rates: Doubles) -> None:
    """Fill `rates` with the derivative of the state by τ."""
    medium = medium_at(spline, state[_X], state[_Z])
    sine, cosine = math.sin(state[_ANGLE]), math.cos(state[_ANGLE])
    focusing = _v_nn(medium, sine, cosine) / medium.v
    rates[_X] = medium.v * sine
    rates[_Z] = medium.v * cosine
    rates[_ANGLE] = medium.vz * sine - medium.vx * cosine
    rates[_Q1] = medium.v**2 * state[_P1]
    rates[_P1] = -focusing * state[_Q1]
    rates[_Q2] = medium.v**2 * state[_P2]
    rates[_P2] = -focusing * state[_Q2]


@helper
def _trace(spline: Spline, x: float, z: float, angle: float, step: float, steps: int, scratch: NipRayScratch) -> bool:
    """Fill the path by the fourth-order Runge-Kutta rule. False if the ray turns, or passes a focus."""
    path, stages, trial = scratch.path, scratch.stages, scratch.trial
    path[0, _X], path[0, _Z] = x, z
    path[0, _ANGLE] = angle
    path[0, _Q1], path[0, _P1] = 1.0, 0.0
    path[0, _Q2], path[0, _P2] = 0.0, 1.0
    for n in range(steps):
        _rates(spline, path[n], stages[0])
        for stage, share in ((1, 0.5), (2, 0.5), (3, 1.0)):
            for field in range(_STATE):
                trial[field] = path[n, field] + share * step * stages[stage - 1, field]
            _rates(spline, trial, stages[stage])
        for field in range(_STATE):
            mean = (stages[0, field] + 2.0 * (stages[1, field] + stages[2, field]) + stages[3, field]) / 6.0
            path[n + 1, field] = path[n, field] + step * mean
        goes_down = math.cos(path[n + 1, _ANGLE]) > _FLATTEST
        is_before_focus = path[n + 1, _Q2] > 0.0
        if not (goes_down and is_before_focus):
            return False
    return True


@helper
def _differentiate(
    spline: Spline, step: float, steps: int, factor: float, derivatives: Derivatives, k: int, scratch: NipRayScratch
) -> tuple[int, float]:
    """Add the derivatives of factor·Q1/Q2 to row k, by the trapezoidal rule from the ray's end up to its start.

    A name `by_q` is the derivative by q. Returns the number of entries used, and the derivative by the starting angle.
    """
    ratio = scratch.path[steps, _Q1] / scratch.path[steps, _Q2]
    by_x, by_z, by_angle = 0.0, 0.0, 0.0  # the adjoint λ
    used = 0
    for n in range(steps, -1, -1):
        state = scratch.path[n]
        weight = step * (0.5 if n == 0 or n == steps else 1.0)
        medium = medium_at(spline, state[_X], state[_Z])
        sin, cos = math.sin(state[_ANGLE]), math.cos(state[_ANGLE])

        # The NIP wave, and its sensitivity to v and to v_nn on a ray that stays in place.
        Q = state[_Q1] - ratio * state[_Q2]
        P = state[_P1] - ratio * state[_P2]
        A = factor * (Q * Q * _v_nn(medium, sin, cos) / medium.v**2 - 2.0 * medium.v * P * P)
        B = -factor * Q * Q / medium.v

        # The rates at which λ changes up the ray.
        by_v = A + by_x * sin + by_z * cos
        rate_x = by_v * medium.vx - by_angle * (medium.vxx * cos - medium.vxz * sin)
        rate_z = by_v * medium.vz - by_angle * (medium.vxz * cos - medium.vzz * sin)
        rate_angle = medium.v * (by_x * cos - by_z * sin) + by_angle * (medium.vx * sin + medium.vz * cos)
        rate_angle += 2.0 * B * (sin * cos * (medium.vzz - medium.vxx) - medium.vxz * (cos * cos - sin * sin))

        # So far λ has come only halfway from the point below.
        rest_of_step = 0.5 * step if n < steps else 0.0
        by_v = by_v + rest_of_step * (rate_x * sin + rate_z * cos)
        by_turning = by_angle + rest_of_step * rate_angle
        by_v_nn = B * weight
        by_medium = Medium(
            v=weight * by_v,
            vx=-weight * by_turning * cos,
            vz=weight * by_turning * sin,
            vxx=by_v_nn * cos * cos,
            vxz=-2.0 * by_v_nn * sin * cos,
            vzz=by_v_nn * sin * sin,
        )
        used = _add(spline, state[_X], state[_Z], by_medium, weight * medium.v, derivatives, k, used, scratch)

        by_x += weight * rate_x
        by_z += weight * rate_z
        by_angle += weight * rate_angle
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
    scratch: NipRayScratch,
) -> int:
    """Convert the derivatives of M `by` the medium at one point to those by the coefficients, and add them to row k.

    `length` is the piece of the ray that the point stands for. Returns the new number of entries `used`.
    """
    across, down = bases_at(spline, x, z)
    for i in range(4):
        # The factors on the value, the slope and the second derivative of a spline in depth.
        of_value = by.v * across.values[i] + by.vx * across.slopes[i] + by.vxx * across.bends[i]
        of_slope = by.vz * across.values[i] + by.vxz * across.slopes[i]
        of_bend = by.vzz * across.values[i]
        for j in range(4):
            index = (across.first + i) * spline.coefficients.shape[1] + down.first + j
            if scratch.entry[index] < 0:
                if used == derivatives.coefficient.shape[1]:  # the row is full
                    continue
                scratch.entry[index] = used
                derivatives.coefficient[k, used] = index
                used += 1
            entry = scratch.entry[index]
            by_coefficient = of_value * down.values[j] + of_slope * down.slopes[j] + of_bend * down.bends[j]
            derivatives.of_M[k, entry] += by_coefficient
            derivatives.length[k, entry] += length * across.values[i] * down.values[j]
    return used
