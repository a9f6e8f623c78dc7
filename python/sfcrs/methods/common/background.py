"""Operators for the nodes at which the search found only noise."""

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.search.picks import PICK_H, PICK_P
from sfcrs.methods.common.weighing import faded_sums, sums_across

REACH = 6  # columns on either side

_SLOPE_FADE = 2.0  # nodes. Noise stacked along a slope looks like beds, so an event lends its own only nearby.


def background_of(time: Doubles, picks: Doubles, standing: Doubles) -> Doubles:
    """Picks of one dip with the mean slope and NMO velocity of the believed ones around them, and no X.

    `standing` is how far each first dip stands above noise.
    """
    first = picks[:, :, 0]
    trust = np.clip(standing - 1.25, 0, 1.5) ** 2
    voice = np.clip(standing, 0.01, 4) ** 4  # far from any event, the velocities of all picks average out
    weight, slope = faded_sums(sums_across(np.stack([trust, trust * first[..., PICK_P]]), REACH), _SLOPE_FADE)
    velocity_weight, slowness2 = faded_sums(sums_across(np.stack([voice, voice * first[..., PICK_H] * time]), REACH))
    p, H = slope / (weight + 3), slowness2 / velocity_weight / time
    return np.stack([p, np.zeros_like(p), H, np.ones_like(p)], axis=-1)[:, :, None].copy()
