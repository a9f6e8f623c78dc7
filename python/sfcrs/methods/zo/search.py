"""The search for the operators of a block, step by step.

This is the pragmatic strategy of Jäger, Mann, Höcht and Hubral, "Common-reflection-surface stack: image and
attributes", with Mann's extension to conflicting dips. Soleimani and Mann describe both.
"""

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.search import explore, refine, scans
from sfcrs.kernels.search.picks import PICK_FIELDS, PICK_GAIN, PICK_H, PICK_P, Nodes
from sfcrs.methods.common.background import background_of, departure
from sfcrs.methods.common.block import Block, Stacking, at_nodes, local, midpoints_of
from sfcrs.methods.common.lattice import everywhere
from sfcrs.methods.common.noise import Trials, noise_gain
from sfcrs.methods.zo.crs_parameters import TRIALS, CrsStrategy
from sfcrs.methods.zo.halos import Halos
from sfcrs.runtime.panels import section_panel

_NEWTON_STEPS = 2  # in each refinement
_FAVOURED = 1.5  # the factor on the gain that the background's start leads to
_BEYOND_DOUBT = 12.0  # times the gain of noise: such a pick needs no other start
_ANOTHER_START = 0.2  # periods, by `departure`
_SAME_EVENT = 0.4  # and within which a refined operator has not slid onto a stronger event
_SEEN_AS_RECORDED = 0.3  # of its gain in the residual


def cmp_nodes(nodes: Nodes, neighbours: int = 0) -> Nodes:
    """Nodes at every midpoint, with its own gather, and those of so many neighbours on each side, as the aperture."""
    return nodes._replace(apm=np.full_like(nodes.apm, neighbours + 0.5), lattice=everywhere(nodes.lattice))


def automatic_cmp_stack(block: Block, nodes: Nodes, columns: range, neighbours: int) -> tuple[Doubles, Singles]:
    """Step 1. At m = 0 the operator is t² = t0² + t0·H·h²: scan for H, and stack. Gives the picks and the section."""
    x, own = midpoints_of(nodes), local(nodes, columns)
    cmp_picks = np.zeros((len(x), len(nodes.time), 1, PICK_FIELDS))
    block.run(scans.scan_cmp, own, block.coarse, cmp_nodes(nodes, neighbours), cmp_picks)
    section, part = np.zeros((len(x), block.time.axis.n), np.float32), slice(own.start, own.stop)
    section[part] = block.plain_stack(cmp_nodes(nodes), x[part], cmp_picks[part], Stacking.evenly(cmp_picks[part]))[0]
    return cmp_picks, section


def search(
    block: Block, nodes: Nodes, strategy: CrsStrategy, halos: Halos, cmp_picks: Doubles, cmp_stack: Singles
) -> Doubles:
    """The best operator that the data support at each node of the lattice, starting from the automatic CMP stack."""
    picks, nodes = np.zeros_like(cmp_picks), at_nodes(nodes, halos.searched_nodes)
    scanned, prestack = local(nodes, halos.scans), block.coarse

    # Step 2. At h = 0 the operator is t² = (t0 + p·m)² + t0·X·m²: scan the CMP stack for p, and then for X.
    section = block.coarsened(section_panel(cmp_stack, nodes.surface, block.time.origin))
    block.run(scans.scan_section, scanned, section, nodes, cmp_picks, picks)

    # Step 3, on the prestack data. Where the scans have picked noise, a neighbour's operator is the better start.
    _measure(block, nodes, scanned, picks)
    if strategy.search == "global":
        block.run(explore.explore, scanned, prestack, nodes, picks, strategy.trials or TRIALS, strategy.seed or 0)
    for refinement in halos.refinements:
        own = local(nodes, refinement.columns)
        if refinement is halos.refinements[-1] and strategy.smooth:
            _try_background(block, nodes, strategy, local(nodes, halos.background), picks)
        block.run(refine.try_neighbours, own, prestack, nodes, picks.copy(), picks, refinement.steps)
        if strategy.opt:
            block.run(refine.optimise, own, prestack, nodes, picks, _NEWTON_STEPS)
    return picks


def polish_on(recorded: Block, nodes: Nodes, halos: Halos, picks: Doubles) -> None:
    """Refine a later dip on the traces as they were recorded, where it is strong enough to be seen there.

    Near a crossing, taking out the earlier dip has also taken a part of this one, which bends its operator.
    """
    nodes, columns = at_nodes(nodes, halos.searched_nodes), local(nodes, halos.refinements[-1].columns)
    trial, gain = picks.copy(), picks[..., PICK_GAIN]
    trial[..., PICK_GAIN] = np.where(gain > noise_gain(Trials.PRAGMATIC), 0, -1)
    _measure(recorded, nodes, columns, trial)
    trial[trial[..., PICK_GAIN] < _SEEN_AS_RECORDED * gain, PICK_GAIN] = -1
    recorded.run(refine.optimise, columns, recorded.coarse, nodes, trial, _NEWTON_STEPS)
    is_better = (trial[..., PICK_GAIN] > 0) & (departure(nodes, trial, picks)[..., None] < _SAME_EVENT)
    picks[is_better, :PICK_GAIN] = trial[is_better, :PICK_GAIN]


def _measure(block: Block, nodes: Nodes, columns: range, picks: Doubles) -> None:
    """Give a gain to the picks that have none."""
    block.run(refine.try_neighbours, columns, block.coarse, nodes, picks, picks, np.zeros(0, np.intp))


def _try_background(block: Block, nodes: Nodes, strategy: CrsStrategy, columns: range, picks: Doubles) -> None:
    """A weak event has the velocity of those around it far more often than not, so that start is favoured."""
    over_noise = picks[:, :, 0, PICK_GAIN] / noise_gain(Trials.PRAGMATIC)
    starts = background_of(nodes.lattice, nodes.time, midpoints_of(nodes), picks, over_noise, block.threads)
    in_doubt = (over_noise < _BEYOND_DOUBT) & (departure(nodes, picks, starts) > _ANOTHER_START)
    starts[:, :, 0, PICK_GAIN] = np.where(in_doubt, 0, -1)
    starts[..., PICK_H] = np.clip(starts[..., PICK_H], nodes.H_limits[..., :1], nodes.H_limits[..., 1:])
    starts[..., PICK_P] = np.clip(starts[..., PICK_P], nodes.p_limits[:, :1, None], nodes.p_limits[:, 1:, None])
    _measure(block, nodes, columns, starts)
    if strategy.opt:
        block.run(refine.optimise, columns, block.coarse, nodes, starts, _NEWTON_STEPS)
    np.copyto(picks, starts, where=_FAVOURED * starts[..., PICK_GAIN:] > picks[..., PICK_GAIN:])
