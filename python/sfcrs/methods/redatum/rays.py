"""Continuing normal rays and their wavefronts through the filling layer to the datum.

The first and second derivatives of traveltime along the surface are the same on both of its sides. That gives the
angle and the curvatures in the layer, where the rays are straight and the wavefronts are circles.
"""

from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags

STEEPEST = np.radians(80)  # in the layer; a flatter ray counts as post-critical

_NEAREST_FOCUS = 0.05  # |1 + L·K| is kept above this


class Continued(NamedTuple):
    """On the datum."""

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
    sine, cosine, tilt = np.sin(angle), np.cos(angle), np.arctan(slope)
    along, across = sine + slope * cosine, cosine - slope * sine
    to_normal = along * np.cos(tilt) * vf / v0
    new_angle = np.arcsin(np.clip(to_normal, -1, 1)) - tilt
    arrives = (np.abs(to_normal) < np.sin(STEEPEST)) & (np.abs(new_angle) < STEEPEST)
    new_angle = np.where(arrives, new_angle, 0.0)
    new_cosine = np.cos(new_angle)
    new_across, length = new_cosine - slope * np.sin(new_angle), (datum - elevation) / new_cosine
    gradient = along * ((gradx * sine - gradz * cosine) * along + 2 * (gradx * cosine + gradz * sine) * across)

    def on_datum(k: Doubles) -> Doubles:
        second_derivative = (k * across**2 + bend * cosine) / v0 - gradient / v0**2
        in_layer = (vf * second_derivative - bend * new_cosine) / new_across**2
        spread = 1 + length * in_layer
        return np.asarray(in_layer / np.copysign(np.maximum(np.abs(spread), _NEAREST_FOCUS), spread))

    return Continued(length * np.sin(new_angle), 2 * length / vf, new_angle, on_datum(k_nip), on_datum(k_n), arrives)
