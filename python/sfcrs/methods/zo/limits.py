"""Noticing when the events lie beyond the limits of the search."""

import numpy as np

from sfcrs.core.arrays import Indices, Singles
from sfcrs.core.errors import warn
from sfcrs.kernels.search.nodes import Nodes
from sfcrs.kernels.traveltime.operators import P_Y, H, P
from sfcrs.methods.common.noise import BELIEVED
from sfcrs.methods.common.search_limits import Limits
from sfcrs.methods.zo.dips import Dip

_AT_LIMIT = 0.02  # of H, or of the range of slopes: smoothing moves a pick this far from the limit that it lay on
_PILED_UP = 0.25  # of the believed picks. Some always lie at a limit, on the flanks of diffractions and on slow noise
_FEWEST = 50  # picks that can be said to pile up: more than one short event has


def tally_limits(nodes: Nodes, dip: Dip, columns: Indices) -> Singles:
    """How many picks of these columns are believed, and how many of those lie at vmin, vmax, amin and amax."""
    worked = slice(nodes.lattice.first_node, nodes.lattice.end_node)
    attributes = dip.attributes[columns, worked]
    least_H, most_H = np.moveaxis(nodes.H_limits[columns, worked], -1, 0)
    least_p, most_p = nodes.p_limits[columns].T[..., None]
    slope = attributes[..., P]
    if attributes.shape[-1] > P_Y:
        slope = np.hypot(slope, attributes[..., P_Y])
    near_p = _AT_LIMIT * (most_p - least_p)
    has_range = most_H > (1 + 2 * _AT_LIMIT) * least_H
    at_limits = (
        has_range & (attributes[..., H] > (1 - _AT_LIMIT) * most_H),
        has_range & (attributes[..., H] < (1 + _AT_LIMIT) * least_H),
        slope < least_p + near_p,
        slope > most_p - near_p,
    )
    # A pick stands for all the columns of its stride.
    counts = np.where(dip.evidence[columns, worked] > BELIEVED, nodes.lattice.stride[worked], 0)
    return np.array([counts.sum(), *(counts[each].sum() for each in at_limits)], np.float32)


def warn_of_limits(limits: Limits, tally: Singles) -> None:
    """Warn if many picks lie at one limit. `tally` is the sum of every block's."""
    believed, at_limits = tally[0], tally[1:]
    if believed < _FEWEST or at_limits.max() < _PILED_UP * believed:
        return
    is_guided = limits.guide is not None
    names_and_cures = (
        ("lowest NMO velocity", "raise vtol= or lower vguide=" if is_guided else "lower vmin=, unless they are noise"),
        ("highest NMO velocity", "raise vtol= or vguide=" if is_guided else "raise vmax=; by default it is 4 times v0"),
        (f"lowest angle, {limits.amin:g}", "lower amin=, unless they are noise, or v0 is too high"),
        (f"highest angle, {limits.amax:g}", "raise amax=, unless they are noise, or v0 is too high"),
    )
    name, cure = names_and_cures[at_limits.argmax()]
    warn(f"{at_limits.max() / believed:.0%} of the events' picks lie at the search's {name}; {cure}")
