"""Telling the picks on multiples from those on primaries, by their NMO velocity."""

import math

import numpy as np

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.methods.tomography.picks import NipPicks

# A pick is compared with the primaries above it and near it.
_EARLIEST_ABOVE = 0.4  # of the pick's time. It includes the primary of a first multiple, which comes at half that time
_REACH = 2.5  # steps between picked midpoints: its own midpoint, and two on either side

# Both are fractions of the NMO velocity of such a primary. Higher values would reject a real slow layer
# (test_a_real_slow_layer_is_not_taken_for_multiples), and lower ones would keep multiples (test_a_tenth_of_multiples).
_SLOWER = 0.94  # the NMO velocity of a multiple is below this
_SLOWEST_LAYER = 0.75  # and so is Dix's interval velocity between the two, below this

# So many of those primaries must contradict the pick, since one of them may be wrong itself.
_FEWEST_AGAINST = 3
_LEAST_SHARE_AGAINST = 0.25


def multiples_among(picks: NipPicks, velocity: Doubles, step: float) -> Flags:
    """Mark the picks that are so much slower than the primaries above them that no layer could explain it.

    `velocity` is the NMO velocity of each pick, and `step` is the distance between the picked midpoints.
    The interval velocity between two picks is Dix's: v² = (t₂·v₂² - t₁·v₁²) / (t₂ - t₁).
    """
    by_x = np.argsort(picks.x, kind="stable")
    first_near = np.searchsorted(picks.x[by_x], picks.x - _REACH * step)
    end_near = np.searchsorted(picks.x[by_x], picks.x + _REACH * step)

    is_multiple = np.zeros(len(picks), bool)
    for k in np.argsort(picks.time, kind="stable"):  # from the top down, so that the picks above are already judged
        near = by_x[first_near[k] : end_near[k]]
        time_ratio = picks.time[near] / picks.time[k]
        above = near[(time_ratio > _EARLIEST_ABOVE) & (time_ratio < 1) & ~is_multiple[near]]

        dix_numerator = picks.time[k] * velocity[k] ** 2 - picks.time[above] * velocity[above] ** 2
        interval_time = picks.time[k] - picks.time[above]
        layer_is_too_slow = dix_numerator < interval_time * (_SLOWEST_LAYER * velocity[above]) ** 2
        pick_is_slower = velocity[k] < _SLOWER * velocity[above]

        against = np.count_nonzero(layer_is_too_slow & pick_is_slower)
        is_multiple[k] = against >= max(_FEWEST_AGAINST, math.ceil(_LEAST_SHARE_AGAINST * len(above)))
    return is_multiple
