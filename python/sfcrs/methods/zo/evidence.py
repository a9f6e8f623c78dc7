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
from sfcrs.kernels.search.smoothing import smooth_events
from sfcrs.methods.common.block import Block, Measures
from sfcrs.methods.zo.crs_parameters import CrsStrategy
from sfcrs.methods.zo.search import Stages

DOUBTED, BELIEVED = 0.8, 1.25  # the evidence at which a pick starts to count, and counts fully

_NOISE_GAIN = {"pragmatic": 6.5, "global": 6.8}  # a search seldom raises pure noise above this
_WAVELET = 3  # nodes on either side of an event that its wavelet reaches
_CORE = 1 / 3, 1 / 2  # of the midpoint and the offset aperture
_CORE_SHARE = 0.45  # of a stack's amplitude that its core must show


def judge(
    block: Block, nodes: Nodes, strategy: CrsStrategy, stages: Stages, picks: Doubles, redundancy: float, share: float
) -> Doubles:
    """Smooth the picks if the strategy says so, and put their evidence in the place of their gain.

    Returns how far each first dip stands above noise. That is less than its evidence where the fold is tiny.
    """
    searched = stages.local(stages.passes[-1][0])
    whole = block.measure(nodes, picks, stages.x, searched, 0.5 * share)
    apm = np.maximum(_CORE[0] * nodes.apm, np.minimum(nodes.apm, 1.0))
    aph = _CORE[1] * np.minimum(nodes.aph, nodes.widest_aph)
    core_nodes = nodes._replace(apm=apm, aph=aph, widest_apm=float(apm.max()), widest_aph=float(aph.max()))
    picks[_grazing(whole, block.measure(core_nodes, picks, stages.x, searched, 0.2 * share)), PICK_GAIN] = 0
    picks[..., PICK_GAIN] *= whole.agreement

    fold, noise_gain = whole.fold.max(axis=2), redundancy * _NOISE_GAIN[strategy.search]
    noise = np.minimum(noise_gain, 0.5 * (fold + 1))  # a gain cannot exceed the fold
    columns, window = stages.smoothing
    work = partial(smooth_events, nodes, picks.copy(), picks, noise, window, strategy.smooth)
    block.threads.each(stages.local(columns), 0.3 * share, work, lambda: (np.zeros((5, 3 * len(window))),))

    if strategy.ndip > 1:
        picks[:] = np.take_along_axis(picks, np.argsort(-picks[..., PICK_GAIN:], axis=2, kind="stable"), axis=2)
    gain = picks[..., PICK_GAIN]
    nearby = sliding_window_view(np.pad(gain[..., 0], ((0, 0), (_WAVELET, _WAVELET))), 2 * _WAVELET + 1, axis=1)
    least_first = np.maximum(noise, strategy.crel * nearby.max(axis=2))
    gain[..., 1:] /= np.maximum(least_first, strategy.cmin * fold)[..., None]
    gain[..., 0] /= least_first
    return np.asarray(gain[..., 0] * noise / noise_gain)


def _grazing(whole: Measures, core: Measures) -> Flags:
    """The operators that touch a strong event far from their own node, and would stack its ghost."""
    noise_power = core.power * (1 / np.maximum(core.semblance, 1e-9) - 1) / np.maximum(core.fold - 1, 1e-9)
    generous = np.sqrt(core.power) + 1.5 * np.sqrt(noise_power)
    return np.asarray((core.fold >= 2) & (generous < _CORE_SHARE * np.sqrt(whole.power)))
