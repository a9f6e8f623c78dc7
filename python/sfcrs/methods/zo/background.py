"""Operators for the nodes at which the search found only noise."""

import numpy as np

from sfcrs.arrays import Doubles
from sfcrs.kernels.picks import PICK_GAIN, PICK_H, PICK_P, PICK_X, Nodes

REACH = 4  # columns on either side

_NOISE_GAIN = 9.0  # the search seldom raises pure noise above this
_FADE = 8.0  # nodes over which an event's influence halves


def noise_gain(fold: Doubles) -> Doubles:
    """The gain below which a pick is not believed. A gain cannot exceed the fold, so a small fold lowers it."""
    return np.minimum(_NOISE_GAIN, 0.5 * (fold + 1))


def fill_background(nodes: Nodes, picks: Doubles, noise: Doubles) -> None:
    """Give each doubtful first dip the mean slope and NMO velocity of the believed picks around it, and no X."""
    first = picks[:, :, 0]
    excess = first[..., PICK_GAIN] / noise - 1
    trust = np.clip(excess, 0, 3) ** 2
    voice = trust + 1e-6  # where nothing is believed, the velocities of all picks average out
    weight, slope, velocity_weight, slowness2 = _spread(
        np.stack([trust, trust * first[..., PICK_P], voice, voice * first[..., PICK_H] * nodes.time])
    )
    p = np.clip(slope / (weight + 0.05), nodes.p_min, nodes.p_max)
    H = np.clip(slowness2 / velocity_weight / nodes.time, nodes.H_limits[..., 0], nodes.H_limits[..., 1])
    for field, value in ((PICK_P, p), (PICK_X, 0.0), (PICK_H, H)):
        first[..., field] = np.where(excess < 0, value, first[..., field])


def _spread(values: Doubles) -> Doubles:
    """Sum over nearby columns, and over all nodes with exponentially fading weights. The order of sums is fixed."""
    columns = values.shape[1]
    padded = np.pad(values, ((0, 0), (REACH, REACH), (0, 0)))
    near = np.zeros_like(values)
    for shift in range(2 * REACH + 1):
        near += padded[:, shift : shift + columns]
    down = np.ascontiguousarray(near.transpose(2, 0, 1))
    up, keep = down.copy(), 0.5 ** (1 / _FADE)
    for node in range(1, len(down)):
        down[node] += keep * down[node - 1]
        up[-1 - node] += keep * up[-node]
    return np.asarray((down + up).transpose(1, 2, 0) - near)
