"""The background operators of a block."""

from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.search.background import SUMS, fill_background
from sfcrs.kernels.search.lattice import Lattice
from sfcrs.kernels.search.nodes import Nodes
from sfcrs.kernels.traveltime.operators import H, P
from sfcrs.methods.common.noise import BELIEVED
from sfcrs.runtime.threads import Threads

_MEAN_MOVEOUT = 1 / 3  # of a parabola, over that at its edge


def background_of(
    lattice: Lattice, time: Doubles, x: Doubles, attributes: Doubles, coherence_over_noise: Doubles, threads: Threads
) -> Doubles:
    """Attributes [column, node, attribute] on the lattice, from those of the picks and their coherence over noise's."""
    background = np.zeros(attributes.shape)
    attributes = np.ascontiguousarray(attributes)
    coherence = np.ascontiguousarray(coherence_over_noise)
    work = partial(fill_background, lattice, time, x, attributes, coherence, BELIEVED, background)
    threads.each(range(len(x)), work, lambda: (np.zeros((len(time), SUMS)),))
    return background


def departure(nodes: Nodes, ours: Doubles, theirs: Doubles) -> Doubles:
    """[column, node]: by how many periods two operators part at the aperture's edge, in slope and in moveout."""
    time = nodes.time
    per_H = time * np.minimum(nodes.aph, nodes.widest_aph) ** 2
    moveout = np.sqrt(time**2 + per_H * ours[..., H]) - np.sqrt(time**2 + per_H * theirs[..., H])
    tilt = (ours[..., P] - theirs[..., P]) * nodes.apm
    return np.asarray(np.sqrt(tilt**2 + (_MEAN_MOVEOUT * moveout) ** 2) / nodes.period)
