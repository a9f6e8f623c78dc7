"""Deciding which picks to believe.

The best of many operators fits some of the noise, and would stack it into short false events. A pick's *evidence* is
its gain along its event, over the least gain that the thresholds accept. It enters the stack gradually as that
passes 1, so that no event is switched on or off.
"""

from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.kernels.search.picks import PICK_GAIN, Nodes
from sfcrs.kernels.search.smoothing import new_neighbours, smooth_events
from sfcrs.methods.common.block import Block, Measures, at_nodes, local, midpoints_of
from sfcrs.methods.common.noise import Trials, attainable, noise_gain
from sfcrs.methods.zo.crs_parameters import CrsStrategy
from sfcrs.methods.zo.halos import Halos

_WAVELET = 3  # nodes on either side of an event that its wavelet reaches
_GHOST = 0.06  # of the gain of an event nearby: what an operator gets that only grazes it
_CORE_APM, _CORE_APH = 1 / 3, 1 / 2  # the core of an aperture
_CORE_SHARE = 0.45  # of a stack's amplitude that its core must show
_CORE_DOUBT = 1.5  # standard deviations of its noise by which the core may fall short of that


def judge(
    block: Block, nodes: Nodes, strategy: CrsStrategy, halos: Halos, picks: Doubles, redundancy: float
) -> Doubles:
    """Smooth the picks if the strategy says so, and put their evidence in the place of their gain.

    Returns each pick's coherence over that of noise. That is less than its evidence where the fold is tiny.
    """
    nodes = at_nodes(nodes, halos.searched_nodes)
    searched, x = local(nodes, halos.refinements[-1].columns), midpoints_of(nodes)
    whole, core = block.measure(nodes, picks, x, searched), block.measure(_core_of(nodes), picks, x, searched)
    picks[_grazing(whole, core), PICK_GAIN] = 0
    picks[..., PICK_GAIN] *= whole.agreement

    of_noise = redundancy * noise_gain(Trials.GLOBAL if strategy.search == "global" else Trials.PRAGMATIC)
    threshold = attainable(of_noise, whole.fold[..., 0])
    columns, steps = halos.smoothing
    work = partial(smooth_events, nodes, picks.copy(), picks, threshold, steps, strategy.smooth)
    block.threads.each(local(nodes, columns), work, partial(new_neighbours, steps))

    gain = picks[:, :, 0, PICK_GAIN]
    gain /= np.maximum(threshold, _GHOST * largest_nearby(gain))
    return np.asarray(gain * threshold / of_noise)


def largest_nearby(values: Doubles) -> Doubles:
    """Within a wavelet of each node of [column, node]."""
    largest = values.copy()
    for shift in range(1, _WAVELET + 1):
        np.maximum(largest[:, shift:], values[:, :-shift], out=largest[:, shift:])
        np.maximum(largest[:, :-shift], values[:, shift:], out=largest[:, :-shift])
    return largest


def _core_of(nodes: Nodes) -> Nodes:
    apm = np.maximum(_CORE_APM * nodes.apm, np.minimum(nodes.apm, 1.0))
    aph = _CORE_APH * np.minimum(nodes.aph, nodes.widest_aph)
    return nodes._replace(apm=apm, aph=aph, widest_aph=float(aph.max()))


def _grazing(whole: Measures, core: Measures) -> Flags:
    """The operators that touch a strong event far from their own node, and would stack its ghost.

    The mean of N traces of semblance S holds noise of (1/S - 1) / (N - 1) times its own power.
    """
    noise_power = core.power * (1 / np.maximum(core.semblance, 1e-9) - 1) / np.maximum(core.fold - 1, 1e-9)
    at_most = np.sqrt(core.power) + _CORE_DOUBT * np.sqrt(noise_power)
    return np.asarray((core.fold >= 2) & (at_most < _CORE_SHARE * np.sqrt(whole.power)))
