"""The search for the operators of a block, step by step.

This is the pragmatic strategy of Jäger, Mann, Höcht and Hubral, "Common-reflection-surface stack: image and
attributes", with Mann's extension to conflicting dips. Soleimani and Mann describe both.

1. Scan each CMP gather for H, and stack it: the automatic CMP stack.
2. Scan that section for the slope p, and then for X.
3. Refine all attributes together on the prestack data, also starting from the operators of neighbours.
"""

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Points, Singles
from sfcrs.kernels.search import explore, refine, scans
from sfcrs.kernels.search.nodes import Nodes
from sfcrs.kernels.search.picks import Picks, new_picks, unmeasured
from sfcrs.kernels.traveltime.operators import LINE_ATTRIBUTES, H, P
from sfcrs.methods.common.background import background_of, departure
from sfcrs.methods.common.block import Block, at_nodes, local, midpoints_of
from sfcrs.methods.common.lattice import everywhere
from sfcrs.methods.common.noise import Trials, noise_score
from sfcrs.methods.zo.crs_parameters import TRIALS, CrsStrategy
from sfcrs.methods.zo.halos import Halos
from sfcrs.runtime.panels import section_panel

_NEWTON_STEPS = 2  # in each refinement: together they cover a quarter of a period, which is the scans' accuracy

# The background is one operator, and a pick is the best of hundreds, which in noise scores about this much more.
_FAVOURED = 1.5
_BEYOND_DOUBT = 12.0  # times the score of noise. Such a pick is an event, and a second start would only cost time
_ANOTHER_START = 0.2  # periods of `departure`. From nearer, Newton steps would lead back to the pick
_SAME_EVENT = 0.4  # periods of `departure`. A polished operator that moves farther has slid onto a stronger event
_SEEN_AS_RECORDED = 0.3  # of a later dip's score. With less on the recorded traces, the earlier dip hides it there


def cmp_nodes(nodes: Nodes, neighbours: float = 0) -> Nodes:
    """Nodes at every midpoint. Their aperture is their own gather, and those of so many neighbours on each side."""
    return nodes._replace(apm=np.full_like(nodes.apm, neighbours + 0.5), lattice=everywhere(nodes.lattice))


def automatic_cmp_stack(block: Block, nodes: Nodes, columns: Indices, neighbours: float) -> tuple[Picks, Singles]:
    """Step 1. At m = 0 the operator is t² = t0² + t0·H·h²: scan for H, and stack.

    Gives the picks and the section for the whole block, filled in at these columns.
    """
    x = midpoints_of(nodes)
    cmp_picks = new_picks(nodes)
    block.run(scans.scan_cmp, columns, block.coarse, cmp_nodes(nodes, neighbours), cmp_picks)
    section = np.zeros((len(x), block.time.axis.n), np.float32)
    section[columns] = block.even_stack(cmp_nodes(nodes), x[columns], cmp_picks.attributes[columns])
    return cmp_picks, section


def search(
    block: Block, nodes: Nodes, strategy: CrsStrategy, halos: Halos, cmp_picks: Picks, cmp_stack: Singles
) -> Picks:
    """Steps 2 and 3: the best operator that the data support at each node of the lattice."""
    nodes = at_nodes(nodes, halos.searched_nodes)
    scanned = local(nodes, halos.scans)
    picks = new_picks(nodes)

    # At h = 0 the operator is t² = (t0 + p·m)² + t0·X·m², which the CMP stack shows.
    section = block.coarsened(section_panel(cmp_stack, nodes.surface, block.time.origin))
    block.run(scans.scan_section, scanned, section, nodes, cmp_picks, picks)

    measure(block, nodes, scanned, picks)
    if strategy.search == "global":
        trials = strategy.trials or TRIALS
        block.run(explore.explore, scanned, block.coarse, nodes, picks, trials, strategy.seed or 0)
    for refinement in halos.refinements:
        is_last = refinement is halos.refinements[-1]
        if is_last and strategy.smooth:
            of_noise = noise_score(Trials.PRAGMATIC)
            try_background(block, nodes, local(nodes, halos.background), picks, of_noise, strategy.opt)
        columns = local(nodes, refinement.columns)
        try_neighbours(block, nodes, columns, picks, refinement.steps)
        if strategy.opt:
            optimise(block, nodes, columns, picks)
    return picks


def measure(block: Block, nodes: Nodes, columns: Indices, picks: Picks) -> None:
    """Give a score to the open picks that have none."""
    is_line = picks.attributes.shape[-1] == LINE_ATTRIBUTES
    no_neighbours = np.zeros(0, np.intp if is_line else np.complex128)  # of the usual type, so that one kernel serves
    block.run(refine.try_neighbours, columns, block.coarse, nodes, picks, picks, no_neighbours)


def try_neighbours(
    block: Block, nodes: Nodes, columns: Indices, picks: Picks, steps: Indices | Points, donors: Picks | None = None
) -> None:
    """Where the scans have picked noise, the operator of a column so many steps away is the better start.

    Those operators are taken from the picks as they are now, unless other `donors` are given.
    """
    block.run(refine.try_neighbours, columns, block.coarse, nodes, donors or picks.copy(), picks, steps)


def optimise(block: Block, nodes: Nodes, columns: Indices, picks: Picks, always: bool = False) -> None:
    """Take Newton steps from the open picks. Unless they are `always` taken, they must raise the score."""
    block.run(refine.optimise, columns, block.coarse, nodes, picks, _NEWTON_STEPS, always)


def try_background(
    block: Block, nodes: Nodes, columns: Indices, picks: Picks, of_noise: float, with_newton_steps: bool
) -> None:
    """Start once more from the background, where a pick is weak and far from it.

    A weak event has the velocity of those around it far more often than not, so that start is favoured.
    `of_noise` is the score that the search reaches in noise.
    """
    over_noise = picks.score / of_noise
    x = midpoints_of(nodes)
    background = background_of(nodes.lattice, nodes.time, x, picks.attributes, over_noise, block.threads, columns)
    is_weak = over_noise < _BEYOND_DOUBT
    is_far = departure(nodes, picks.attributes, background) > _ANOTHER_START

    starts = unmeasured(_within_limits(nodes, background), is_weak & is_far)
    measure(block, nodes, columns, starts)
    if with_newton_steps:
        optimise(block, nodes, columns, starts)
    is_better = _FAVOURED * starts.score > picks.score
    picks.attributes[is_better] = starts.attributes[is_better]
    picks.score[is_better] = starts.score[is_better]


def polish_on(recorded: Block, nodes: Nodes, halos: Halos, picks: Picks) -> None:
    """Refine a later dip on the traces as they were recorded, where it is strong enough to be seen there.

    Near a crossing, taking out the earlier dip has also taken a part of this one, which bends its operator.
    """
    nodes = at_nodes(nodes, halos.searched_nodes)
    columns = local(nodes, halos.refinements[-1].columns)
    is_event: Flags = picks.score > noise_score(Trials.PRAGMATIC)
    polished = unmeasured(picks.attributes.copy(), is_event)
    measure(recorded, nodes, columns, polished)

    is_hidden = polished.score < _SEEN_AS_RECORDED * picks.score
    polished.is_open[is_hidden] = False
    optimise(recorded, nodes, columns, polished)

    has_stayed = departure(nodes, polished.attributes, picks.attributes) < _SAME_EVENT
    is_better = polished.is_open & (polished.score > 0) & has_stayed
    picks.attributes[is_better] = polished.attributes[is_better]


def _within_limits(nodes: Nodes, background: Doubles) -> Doubles:
    limited = background.copy()
    limited[..., H] = np.clip(background[..., H], nodes.H_limits[..., 0], nodes.H_limits[..., 1])
    limited[..., P] = np.clip(background[..., P], nodes.p_limits[:, :1], nodes.p_limits[:, 1:])
    return limited
