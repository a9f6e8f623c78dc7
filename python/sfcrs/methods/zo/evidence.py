"""Deciding which picks to believe.

The best of many operators fits some of the noise, and would stack it into short false events. A pick's *evidence* is
its gain along its event, over the least gain that the thresholds accept. It enters the stack gradually as that
passes 1, so that no event is switched on or off.
"""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.kernels.search.picks import PICK_GAIN, Nodes
from sfcrs.kernels.search.smoothing import new_neighbours, smooth_events
from sfcrs.methods.common.block import Block, Measures
from sfcrs.methods.common.noise import Trials, attainable, noise_gain
from sfcrs.methods.zo.crs_parameters import CrsStrategy
from sfcrs.methods.zo.halos import Halos

_WAVELET = 3  # nodes on either side of an event that its wavelet reaches
_CORE_APM, _CORE_APH = 1 / 3, 1 / 2  # the core of an aperture
_CORE_SHARE = 0.45  # of a stack's amplitude that its core must show
_CORE_DOUBT = 1.5  # standard deviations of its noise by which the core may fall short of that


def judge(
    block: Block, nodes: Nodes, strategy: CrsStrategy, halos: Halos, picks: Doubles, redundancy: float
) -> Doubles:
    """Smooth the picks if the strategy says so, and put their evidence in the place of their gain.

    Returns each first dip's coherence over that of noise. That is less than its evidence where the fold is tiny.
    """
    searched = halos.local(halos.refinements[-1].columns)
    whole = block.measure(nodes, picks, halos.x, searched)
    core = block.measure(_core_of(nodes), picks, halos.x, searched)
    picks[_grazing(whole, core), PICK_GAIN] = 0
    picks[..., PICK_GAIN] *= whole.agreement

    fold = whole.fold.max(axis=2)
    of_noise = redundancy * noise_gain(Trials.GLOBAL if strategy.search == "global" else Trials.PRAGMATIC)
    threshold = attainable(of_noise, fold)
    columns, distances = halos.smoothing
    work = partial(smooth_events, nodes, picks.copy(), picks, threshold, distances, strategy.smooth)
    block.threads.each(halos.local(columns), work, partial(new_neighbours, distances))

    if strategy.ndip > 1:
        picks[:] = np.take_along_axis(picks, np.argsort(-picks[..., PICK_GAIN:], axis=2, kind="stable"), axis=2)
    gain = picks[..., PICK_GAIN]
    nearby = sliding_window_view(np.pad(gain[..., 0], ((0, 0), (_WAVELET, _WAVELET))), 2 * _WAVELET + 1, axis=1)
    least_first = np.maximum(threshold, strategy.crel * nearby.max(axis=2))
    gain[..., 1:] /= np.maximum(least_first, strategy.cmin * fold)[..., None]
    gain[..., 0] /= least_first
    return np.asarray(gain[..., 0] * threshold / of_noise)


def _core_of(nodes: Nodes) -> Nodes:
    apm = np.maximum(_CORE_APM * nodes.apm, np.minimum(nodes.apm, 1.0))
    aph = _CORE_APH * np.minimum(nodes.aph, nodes.widest_aph)
    return nodes._replace(apm=apm, aph=aph, widest_apm=float(apm.max()), widest_aph=float(aph.max()))


def _grazing(whole: Measures, core: Measures) -> Flags:
    """The operators that touch a strong event far from their own node, and would stack its ghost.

    The mean of N traces of semblance S holds noise of (1/S - 1) / (N - 1) times its own power.
    """
    noise_power = core.power * (1 / np.maximum(core.semblance, 1e-9) - 1) / np.maximum(core.fold - 1, 1e-9)
    at_most = np.sqrt(core.power) + _CORE_DOUBT * np.sqrt(noise_power)
    return np.asarray((core.fold >= 2) & (at_most < _CORE_SHARE * np.sqrt(whole.power)))
