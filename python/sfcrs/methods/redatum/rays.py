"""Continuing normal rays and their wavefronts through the filling layer to the datum.

The first and second derivatives of traveltime along the surface are the same on both of its sides. That gives the
angle and the curvatures in the layer, where the rays are straight and the wavefronts are circles.
"""

from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags

STEEPEST = np.radians(80)  # from the vertical, in the layer. A ray beyond it counts as post-critical

_NEAREST_FOCUS = 0.05  # the least |1 + L·K|. At a focus on the datum it is zero, and the curvature infinite


class Continued(NamedTuple):
    """A ray and its two wavefronts, where they reach the datum."""

    shift: Doubles  # along the line
    delay: Doubles  # two-way
    angle: Doubles  # radians
    k_nip: Doubles
    k_n: Doubles
    arrives: Flags


def continued(angle: Doubles, k_nip: Doubles, k_n: Doubles, sites: Doubles, datum: float, vf: float) -> Continued:
    """Angles are in radians. `sites` have the fields of `ground.SITE_FIELDS` along their first axis.

    With Δz the datum's height above the surface, a' and K_f the angle and a curvature in the layer, L = Δz / cos a':

        shift = Δz tan a'        delay = 2 L / vf        K' = K_f / (1 + L·K_f)

    Heilmann, equations 15 and 17 to 20, with the corrections listed in docs/topography.md.
    """
    elevation, slope, bend, v0, gradx, gradz = sites
    sine, cosine = np.sin(angle), np.cos(angle)
    # The ray's direction along the surface and across it, per unit of x.
    along = sine + slope * cosine
    across = cosine - slope * sine

    # Snell's law, with angles from the normal of the surface.
    tilt = np.arctan(slope)
    sine_in_layer = along * np.cos(tilt) * vf / v0
    new_angle = np.arcsin(np.clip(sine_in_layer, -1, 1)) - tilt
    arrives = (np.abs(sine_in_layer) < np.sin(STEEPEST)) & (np.abs(new_angle) < STEEPEST)
    new_angle = np.where(arrives, new_angle, 0.0)
    new_sine, new_cosine = np.sin(new_angle), np.cos(new_angle)
    new_across = new_cosine - slope * new_sine
    length = (datum - elevation) / new_cosine

    gradient_along_ray = gradx * sine - gradz * cosine
    gradient_across_ray = gradx * cosine + gradz * sine
    gradient = along * (gradient_along_ray * along + 2 * gradient_across_ray * across)

    def on_datum(k: Doubles) -> Doubles:
        second_derivative = (k * across**2 + bend * cosine) / v0 - gradient / v0**2
        in_layer = (vf * second_derivative - bend * new_cosine) / new_across**2
        spread = 1 + length * in_layer
        return np.asarray(in_layer / np.copysign(np.maximum(np.abs(spread), _NEAREST_FOCUS), spread))

    return Continued(
        shift=length * new_sine,
        delay=2 * length / vf,
        angle=new_angle,
        k_nip=on_datum(k_nip),
        k_n=on_datum(k_n),
        arrives=arrives,
    )
