"""Operators for the nodes at which the search found only noise."""

import numpy as np

from sfcrs.arrays import Doubles
from sfcrs.kernels.picks import PICK_H, PICK_P, Nodes

REACH = 6  # columns on either side

_FADE = 8.0  # nodes over which an event's influence halves


def background_of(nodes: Nodes, picks: Doubles, standing: Doubles) -> Doubles:
    """Picks of one dip with the mean slope and NMO velocity of the believed ones around them, and no X.

    `standing` is how far each first dip stands above noise.
    """
    first = picks[:, :, 0]
    trust = np.clip(standing - 1.25, 0, 3) ** 2
    voice = np.clip(standing, 0.01, 4) ** 4  # far from any event, the velocities of all picks average out
    weight, slope, velocity_weight, slowness2 = _spread(
        np.stack([trust, trust * first[..., PICK_P], voice, voice * first[..., PICK_H] * nodes.time])
    )
    p = np.clip(slope / (weight + 3), nodes.p_limits[:, :1], nodes.p_limits[:, 1:])
    H = np.clip(slowness2 / velocity_weight / nodes.time, nodes.H_limits[..., 0], nodes.H_limits[..., 1])
    return np.stack([p, np.zeros_like(p), H, np.ones_like(p)], axis=-1)[:, :, None].copy()


def _spread(values: Doubles) -> Doubles:
    """Sum over nearby columns, and over all nodes with exponentially fading weights. The order of sums is fixed."""
    columns = values.shape[1]
    padded = np.pad(values, ((0, 0), (REACH, REACH), (0, 0)))
    near = np.zeros_like(values)
    for shift in range(2 * REACH + 1):
        near += padded[:, shift : shift + columns] * (1 - abs(shift - REACH) / (REACH + 1))
    down = np.ascontiguousarray(near.transpose(2, 0, 1))
    up, keep = down.copy(), 0.5 ** (1 / _FADE)
    for node in range(1, len(down)):
        down[node] += keep * down[node - 1]
        up[-1 - node] += keep * up[-node]
    return np.asarray((down + up).transpose(1, 2, 0) - near)
