"""The score that a search finds in pure noise. Every threshold between noise and events comes from here.

Along a fixed operator, the stack of noise is Gaussian. A window of length W and a bandwidth B hold 2·B·W independent
values: about 3, for the default window of 1.4 periods and a band as wide as its dominant frequency. So three times the
score follows the χ² distribution with three degrees of freedom, at any fold:

    P(score > g) = erfc(√(3g/2)) + √(6g/π)·exp(-3g/2)

A search keeps the best of many operators. With N independent ones, noise passes g at N·P of the nodes. The *noise
score* is the g that it passes at one node in a hundred. N is an effective count, since neighbouring trials share their
noise. It grows with the aperture, but g follows only its logarithm. tests/methods/test_noise.py checks each count.
"""

import math
from enum import IntEnum

import numpy as np

from sfcrs.core.arrays import Doubles

FALSE_ALARMS = 0.01
# The score over a threshold at which a pick starts to count, and counts fully. A hard switch would chop up weak events.
DOUBTED, BELIEVED = 0.8, 1.25


class Trials(IntEnum):
    """How many independent operators each search amounts to."""

    PRAGMATIC = 8  # few, because a score is averaged along its event before it is judged
    GLOBAL = 25
    AREA = 400  # eight attributes, in an aperture too narrow to tell dips apart. A wide one amounts to fewer
    ATTRIBUTE_FILE = 100  # either of those, judged sample by sample in a later program
    FINITE_OFFSET = 400  # five coefficients are refined
    DIFFRACTION = 200  # every radius at every angle, as far as both halves of the aperture agree


def chance_of(score: float) -> float:
    """The probability that noise has a higher score along one operator."""
    half_chi2 = 1.5 * score
    return math.erfc(math.sqrt(half_chi2)) + 2 * math.sqrt(half_chi2 / math.pi) * math.exp(-half_chi2)


def noise_score(trials: int) -> float:
    """The score that the best of so many operators seldom passes in noise, to the nearest tenth."""
    tenths = 0
    while trials * chance_of((tenths + 0.5) / 10) > FALSE_ALARMS:
        tenths += 1
    return tenths / 10


def attainable(score: float, fold: Doubles) -> Doubles:
    """A threshold that an event can pass: at low fold it is halfway from the score of noise, 1, to the highest."""
    return np.minimum(score, 0.5 * (fold + 1))
