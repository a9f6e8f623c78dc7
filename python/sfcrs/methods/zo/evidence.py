"""Deciding which picks to believe.

The best of many operators fits some of the noise, and would stack it into short false events. A pick's *evidence* is
its score along its event, over the least score that the thresholds accept. It enters the stack gradually as that
passes 1, so that no event is switched on or off.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Points
from sfcrs.kernels.imaging.render import Measured
from sfcrs.kernels.search.nodes import Nodes
from sfcrs.kernels.search.picks import Picks
from sfcrs.kernels.search.smoothing import new_neighbours, smooth_events
from sfcrs.methods.common.block import Block, agreement_of, midpoints_of
from sfcrs.methods.common.noise import attainable
from sfcrs.runtime.threads import Threads

_WAVELET = 3  # nodes on either side of an event that its wavelet reaches
_GHOST = 0.06  # of the score of an event nearby: an operator that grazes it on a quarter of the traces gets this much

# An event shows in the core of an aperture, and one that an operator only grazes at the edge does not.
_CORE_APM, _CORE_APH = 1 / 3, 1 / 2  # the size of that core
_CORE_SHARE = 0.45  # of a stack's amplitude that its core must show: under half, as amplitudes may grow with offset
_CORE_DOUBT = 1.5  # standard deviations of its noise by which the core may fall short of that


class Judged(NamedTuple):
    """What is known of each pick [column, node] after it has been compared with noise and with its neighbours."""

    evidence: Doubles
    coherence_over_noise: Doubles  # less than the evidence where the fold is tiny


def discount_ghosts(block: Block, nodes: Nodes, columns: Indices, picks: Picks) -> Doubles:
    """Lower the scores that come from events elsewhere in the aperture. Returns the fold of each pick."""
    x = midpoints_of(nodes)
    has_score = picks.score > 0
    whole = block.measure(nodes, x, picks.attributes, has_score, columns)
    core = block.measure(_core_of(nodes), x, picks.attributes, has_score, columns)
    picks.score[_is_grazing(whole, core)] = 0
    picks.score[:] *= agreement_of(whole)
    return whole.fold


def judge(
    nodes: Nodes,
    picks: Picks,
    fold: Doubles,
    noise_score: float,
    columns: Indices,
    steps: Indices | Points,
    smooth: bool,
    threads: Threads,
) -> Judged:
    """Average the scores along the events, over neighbours so many steps away, and compare them with that of noise.

    With `smooth`, the picks' attributes are averaged too.
    """
    threshold = attainable(noise_score, fold)
    work = partial(smooth_events, nodes, picks.copy(), picks, threshold, steps, smooth, columns)
    threads.each(range(len(columns)), work, partial(new_neighbours, steps))

    evidence = picks.score / np.maximum(threshold, _GHOST * largest_nearby(picks.score))
    return Judged(evidence, evidence * threshold / noise_score)


def largest_nearby(values: Doubles) -> Doubles:
    """The largest value within a wavelet of each [column, node]."""
    largest = values.copy()
    for shift in range(1, _WAVELET + 1):
        np.maximum(largest[:, shift:], values[:, :-shift], out=largest[:, shift:])
        np.maximum(largest[:, :-shift], values[:, shift:], out=largest[:, :-shift])
    return largest


def _core_of(nodes: Nodes) -> Nodes:
    apm = np.maximum(_CORE_APM * nodes.apm, np.minimum(nodes.apm, 1.0))
    aph = _CORE_APH * np.minimum(nodes.aph, nodes.widest_aph)
    return nodes._replace(apm=apm, aph=aph, widest_aph=float(aph.max()))


def _is_grazing(whole: Measured, core: Measured) -> Flags:
    """The operators that touch a strong event far from their own node, and would stack its ghost.

    The mean of N traces of semblance S holds noise of (1/S - 1) / (N - 1) times its own power.
    """
    noise_power = core.power * (1 / np.maximum(core.semblance, 1e-9) - 1) / np.maximum(core.fold - 1, 1e-9)
    core_at_most = np.sqrt(core.power) + _CORE_DOUBT * np.sqrt(noise_power)
    return np.asarray((core.fold >= 2) & (core_at_most < _CORE_SHARE * np.sqrt(whole.power)))
