"""Operators for the nodes at which the search found only noise.

The best operator there fits the noise, and would stack it into false events. The *background* operator takes its place:
a plane with the mean slope and the mean NMO velocity of the events around the node.
"""

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.search.picks import PICK_FIELDS, PICK_GAIN, PICK_H, PICK_P
from sfcrs.methods.common.noise import BELIEVED
from sfcrs.methods.common.weighing import faded_sums, sums_across

REACH = 6  # columns on either side

# Noise that is stacked along a slope looks like beds. So only a believed event lends its slope, and only nearby.
_SLOPE_FADE = 2.0  # nodes over which its weight halves
_FULL_SLOPE_WEIGHT = 1.5  # past BELIEVED: no event counts for more than one of this coherence
_WEIGHT_OF_NO_SLOPE = 3.0  # about that of one strong pick: with less around it, the background lies flat

# Any velocity is better than none. So every pick lends its own, and far from all events those of noise average out.
_VELOCITY_COHERENCES = 0.01, 4.0  # the range over which its weight grows
_VELOCITY_POWER = 4  # so steeply that one event outweighs hundreds of noise picks


def background_of(time: Doubles, picks: Doubles, coherence_over_noise: Doubles) -> Doubles:
    """Picks of one dip at every node, from the first dips and their coherence over that of noise [column, node].

    Velocities are averaged as 4 / v_NMO² = t0·H.
    """
    first = picks[:, :, 0]
    slope_weight = np.clip(coherence_over_noise - BELIEVED, 0, _FULL_SLOPE_WEIGHT) ** 2
    velocity_weight = np.clip(coherence_over_noise, *_VELOCITY_COHERENCES) ** _VELOCITY_POWER

    by_slope = np.stack([slope_weight, slope_weight * first[..., PICK_P]])
    slope_weights, slopes = faded_sums(sums_across(by_slope, REACH), _SLOPE_FADE)
    by_velocity = np.stack([velocity_weight, velocity_weight * first[..., PICK_H] * time])
    velocity_weights, squared_slownesses = faded_sums(sums_across(by_velocity, REACH))

    background = np.zeros((*first.shape[:2], 1, PICK_FIELDS))
    background[:, :, 0, PICK_P] = slopes / (slope_weights + _WEIGHT_OF_NO_SLOPE)
    background[:, :, 0, PICK_H] = squared_slownesses / velocity_weights / time
    background[:, :, 0, PICK_GAIN] = 1
    return background
