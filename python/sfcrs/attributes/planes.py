"""Wavefront attributes: the planes of the attribute file, and their relation to the operator's coefficients."""

import numpy as np

from sfcrs.core.arrays import Doubles, Singles

PLANES = ("angle", "knip", "kn", "coherence", "vnmo")
ANGLE, K_NIP, K_N, COHERENCE, V_NMO = range(len(PLANES))

_PLANE_RADIUS = 1e4  # times R_NIP: what R_N reads where the normal wave is flat


def from_coefficients(time: Doubles, p: Doubles, X: Doubles, H: Doubles, coherence: Doubles, v0: Doubles) -> Singles:
    """The five planes, along a new first axis, from p = 2 sin a / v0, X = 2 cos²a K_N / v0, H = 2 cos²a K_NIP / v0."""
    sine = np.clip(0.5 * v0 * p, -0.99999, 0.99999)  # so that cos²a below is never zero
    to_curvature = 0.5 * v0 / (1 - sine**2)
    planes = np.degrees(np.arcsin(sine)), H * to_curvature, X * to_curvature, coherence, 2 / np.sqrt(time * H)
    return np.array(planes, np.float32)


def to_coefficients(planes: Doubles, v0: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    """p, X and H from planes along the first axis."""
    angle = np.radians(planes[ANGLE])
    per_curvature = 2 * np.cos(angle) ** 2 / v0
    return 2 * np.sin(angle) / v0, planes[K_N] * per_curvature, planes[K_NIP] * per_curvature


def radii(planes: Singles) -> tuple[Singles, Singles]:
    """R_NIP and R_N, both finite."""
    least = planes[K_NIP] / _PLANE_RADIUS
    return 1 / planes[K_NIP], 1 / np.copysign(np.maximum(np.abs(planes[K_N]), least), planes[K_N])
