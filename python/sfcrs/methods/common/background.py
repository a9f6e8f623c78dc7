"""The background operators of a block."""

from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Points
from sfcrs.kernels.search.background import WEIGHTS, fill_background
from sfcrs.kernels.search.lattice import Lattice
from sfcrs.kernels.search.nodes import Nodes
from sfcrs.kernels.traveltime.operators import P_Y, H, P
from sfcrs.methods.common.noise import BELIEVED
from sfcrs.runtime.threads import Threads

_MEAN_MOVEOUT = 1 / 3  # of a parabola, over that at its edge


def background_of(
    lattice: Lattice,
    time: Doubles,
    x: Doubles | Points,
    attributes: Doubles,
    coherence_over_noise: Doubles,
    threads: Threads,
    columns: Indices | None = None,
) -> Doubles:
    """Attributes [column, node, attribute] on the lattice, from those of the picks and their coherence over noise's.

    They are found for all columns, unless some are named.
    """
    if columns is None:
        columns = np.arange(len(x))
    width = int(np.sum(x.imag == x.imag[0]))
    background = np.zeros(attributes.shape)
    attributes = np.ascontiguousarray(attributes)
    coherence = np.ascontiguousarray(coherence_over_noise)
    work = partial(fill_background, lattice, time, x, width, attributes, coherence, BELIEVED, background, columns)
    threads.each(range(len(columns)), work, lambda: (np.zeros((len(time), attributes.shape[2] + WEIGHTS)),))
    return background


def departure(nodes: Nodes, ours: Doubles, theirs: Doubles) -> Doubles:
    """[column, node]: by how many periods two operators part at the aperture's edge, in slope and in moveout."""
    time = nodes.time
    per_H = time * np.minimum(nodes.aph, nodes.widest_aph) ** 2
    moveout = np.sqrt(time**2 + per_H * ours[..., H]) - np.sqrt(time**2 + per_H * theirs[..., H])
    slope = ours[..., P] - theirs[..., P]
    if ours.shape[-1] > P_Y:
        slope = np.hypot(slope, ours[..., P_Y] - theirs[..., P_Y])
    tilt = slope * nodes.apm
    return np.asarray(np.sqrt(tilt**2 + (_MEAN_MOVEOUT * moveout) ** 2) / nodes.period)
