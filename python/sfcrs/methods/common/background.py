"""The background operators of a block."""

from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.search.background import SUMS, fill_background
from sfcrs.kernels.search.lattice import Lattice
from sfcrs.kernels.search.picks import PICK_FIELDS, PICK_H, PICK_P, Nodes
from sfcrs.methods.common.noise import BELIEVED
from sfcrs.runtime.threads import Threads

_MEAN_MOVEOUT = 1 / 3  # of a parabola, over that at its edge


def background_of(
    lattice: Lattice, time: Doubles, x: Doubles, picks: Doubles, coherence_over_noise: Doubles, threads: Threads
) -> Doubles:
    """Picks of one dip on the lattice, from the first dips and their coherence over that of noise [column, node]."""
    background = np.zeros((*picks.shape[:2], 1, PICK_FIELDS))
    coherence = np.ascontiguousarray(coherence_over_noise)
    work = partial(fill_background, lattice, time, x, picks, coherence, BELIEVED, background)
    threads.each(range(len(x)), work, lambda: (np.zeros((len(time), SUMS)),))
    return background


def departure(nodes: Nodes, picks: Doubles, background: Doubles) -> Doubles:
    """[column, node]: by how many periods a pick leaves the background, in slope and in moveout."""
    ours, theirs, time = picks[:, :, 0], background[:, :, 0], nodes.time
    per_H = time * np.minimum(nodes.aph, nodes.widest_aph) ** 2
    moveout = np.sqrt(time**2 + per_H * ours[..., PICK_H]) - np.sqrt(time**2 + per_H * theirs[..., PICK_H])
    tilt = (ours[..., PICK_P] - theirs[..., PICK_P]) * nodes.apm
    return np.asarray(np.sqrt(tilt**2 + (_MEAN_MOVEOUT * moveout) ** 2) / nodes.period)
