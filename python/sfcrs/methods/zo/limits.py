"""Noticing when the events lie beyond the limits of the search."""

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.errors import warn
from sfcrs.kernels.search.picks import PICK_GAIN, PICK_H, PICK_P, Nodes
from sfcrs.methods.common.noise import BELIEVED
from sfcrs.methods.common.space import SearchSpace

_AT_LIMIT = 0.02  # of H, or of the range of slopes
_PILED_UP = 0.25  # of the believed picks
_FEWEST = 50  # picks that can be said to pile up


def tally_limits(nodes: Nodes, picks: Doubles, columns: range) -> Singles:
    """How many picks are believed, and how many of those lie at vmin, vmax, amin and amax."""
    own = slice(columns.start, columns.stop), slice(nodes.lattice.first_node, nodes.lattice.end_node)
    pick, (least_H, most_H) = picks[own][:, :, 0], np.moveaxis(nodes.H_limits[own], -1, 0)
    least_p, most_p = nodes.p_limits[own[0]].T[..., None]
    p, H, near = pick[..., PICK_P], pick[..., PICK_H], _AT_LIMIT * (most_p - least_p)
    believed, has_range = pick[..., PICK_GAIN] > BELIEVED, most_H > (1 + 2 * _AT_LIMIT) * least_H
    at_limits = (
        has_range & ((1 - _AT_LIMIT) * most_H < H),
        has_range & ((1 + _AT_LIMIT) * least_H > H),
        p < least_p + near,
        p > most_p - near,
    )
    stride = nodes.lattice.stride[own[1]]
    return np.array([np.sum(stride * (believed & each)) for each in (True, *at_limits)], np.float32)


def warn_of_limits(space: SearchSpace, tally: Singles) -> None:
    """From the sum of every block's tally."""
    if tally[0] < _FEWEST or tally[1:].max() < _PILED_UP * tally[0]:
        return
    worst, guided = int(tally[1:].argmax()), space.guide is not None
    limit, cure = (
        ("lowest NMO velocity", "raise vtol= or lower vguide=" if guided else "lower vmin=, unless they are noise"),
        ("highest NMO velocity", "raise vtol= or vguide=" if guided else "raise vmax=; by default it is 4 times v0"),
        (f"lowest angle, {space.amin:g}", "lower amin=, unless they are noise, or v0 is too high"),
        (f"highest angle, {space.amax:g}", "raise amax=, unless they are noise, or v0 is too high"),
    )[worst]
    warn(f"{tally[1 + worst] / tally[0]:.0%} of the events' picks lie at the search's {limit}; {cure}")
