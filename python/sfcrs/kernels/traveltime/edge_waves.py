"""The waves that the outline of a flat reflector diffracts, in constant velocity.

Points are (x, y, z). The unit of length is what a wave travels in one sample.
"""

import math

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.simd.jit import inline, kernel

_SMALL_TANGENT = 0.05  # below this, two terms of the arctangent's series are right to 1e-7


@kernel
def add_edge_waves(
    outline: Doubles,
    receiver: Doubles,
    axes: Doubles,
    length: Doubles,
    amplitude: Doubles,
    spikes: Doubles,
    turns: Doubles,
) -> None:
    """Add to `spikes` [trace, time] the second term of the Kirchhoff integral over the reflector, in Rubinowicz's form:

        u(t) = A·[χ·δ(t - L) - ∮ δ(t - r - s) · (r + s)·(L² - (r - s)²) / (4·L·r·s) · dφ / 2π]

    L is the `length` of the straight ray from the receiver to the source's mirror image. r and s are the distances of a
    point of the closed `outline` from those two, and φ is its angle around the ray. χ = ∮ dφ / 2π is put into `turns`:
    it is 0 if the ray misses the reflector. The factor r + s corrects the geometrical spreading.
    `axes` [trace, axis, (x, y, z)] has the direction of the ray, and two directions across it.
    """
    last = len(outline) - 1
    for trace in range(len(receiver)):
        frame, origin, path = axes[trace], receiver[trace], length[trace]
        before = _across(outline[last - 1], origin, frame)
        here = _across(outline[last], origin, frame)
        angle_before = _angle(before, here)
        total = 0.0
        for following in range(len(outline)):
            after = _across(outline[following], origin, frame)
            angle_after = _angle(here, after)
            total += angle_after
            along = _component(outline[following - 1], origin, frame[0])
            squared_radius = here.real**2 + here.imag**2
            r = math.sqrt(squared_radius + (path - along) ** 2)
            s = math.sqrt(squared_radius + along**2)
            if r + s < spikes.shape[1] - 1:
                share = (angle_before + angle_after) / (4 * math.pi)  # a point stands for half of each side beside it
                obliquity = (r + s) * (path**2 - (r - s) ** 2) / (4 * path * r * s)
                _add_spike(spikes[trace], r + s, -amplitude[trace] * share * obliquity)
            here = after
            angle_before = angle_after
        turns[trace] = round(total / (2 * math.pi))


@inline
def _component(point: Doubles, origin: Doubles, axis: Doubles) -> float:
    x, y, z = point[0] - origin[0], point[1] - origin[1], point[2] - origin[2]
    return float(x * axis[0] + y * axis[1] + z * axis[2])


@inline
def _across(point: Doubles, origin: Doubles, frame: Doubles) -> complex:
    """Where a point lies, seen along the ray."""
    return complex(_component(point, origin, frame[1]), _component(point, origin, frame[2]))


@inline
def _angle(first: complex, second: complex) -> float:
    """From one point to the other, between -π and π. Most are small, and the series is faster."""
    turn = second * first.conjugate()
    if abs(turn.imag) < _SMALL_TANGENT * turn.real:
        tangent = turn.imag / turn.real
        return tangent * (1 - tangent**2 * (1 / 3))
    return math.atan2(turn.imag, turn.real)


@inline
def _add_spike(trace: Doubles, time: float, size: float) -> None:
    before = int(time)
    later = size * (time - before)
    trace[before] += size - later
    trace[before + 1] += later
