"""The search for the operators of a block, stage by stage."""

from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.search import explore, refine, scans
from sfcrs.kernels.search.picks import Nodes
from sfcrs.methods.common import background
from sfcrs.methods.common.block import Block
from sfcrs.methods.common.space import SearchSpace
from sfcrs.methods.zo.crs_parameters import TRIALS, CrsStrategy
from sfcrs.runtime.panels import section_panel

_FARTHEST = 8  # columns that one stage reaches, however wide the aperture
_MOVEOUT_TRACES = 96.0  # on which each conflicting dip is scanned for its own H


@dataclass(frozen=True)
class Stages:
    """The columns that each stage must do, so that the next finds its neighbours ready. Widest first."""

    cmp: range
    scans: range
    passes: list[tuple[range, Doubles]]  # with the distances to borrow from
    smoothing: tuple[range, Doubles]  # with the distances that vote

    @property
    def x(self) -> Doubles:
        """The midpoints of all columns."""
        return np.array(self.cmp, np.float64)

    def local(self, columns: range) -> range:
        """Columns as indices into the block's arrays."""
        return range(columns.start - self.cmp.start, columns.stop - self.cmp.start)


def stages_for(space: SearchSpace, strategy: CrsStrategy, wanted: range) -> Stages:
    """Work back from the columns whose final picks are wanted."""
    far = int(np.clip(round(0.7 * space.widest_apm), 2, _FARTHEST))
    voting = int(np.clip(round(1.25 * space.widest_apm), 2, 2 * _FARTHEST))  # past the aperture, to hear other traces
    window = np.unique(np.round(np.linspace(-voting, voting, 9)))
    smoothed = space.widen(wanted, background.REACH)
    columns = space.widen(smoothed, voting)
    passes: list[tuple[range, Doubles]] = []
    for near, further in ((2, far), (1, (far + 2) // 2), (1, 3))[: 3 if strategy.search == "global" else 2]:
        passes.insert(0, (columns, np.array([-near, near, -further, further, 0.0])))
        columns = space.widen(columns, further)
    return Stages(space.widen(columns, space.widest_apm + 1), columns, passes, (smoothed, window))


def cmp_nodes(nodes: Nodes, reach: int = 0) -> Nodes:
    """The same nodes with a column's own gather, and those of so many neighbours, as the aperture."""
    return nodes._replace(apm=np.full_like(nodes.apm, reach + 0.5), widest_apm=reach + 0.5)


def cmp_search(block: Block, nodes: Nodes, reach: int, share: float) -> tuple[Doubles, Singles]:
    """The picks and the section of the automatic CMP stack, on all columns."""
    x = nodes.surface.first_column + np.arange(len(nodes.p_limits), dtype=np.float64)
    cmp = np.zeros((len(x), len(nodes.time), 1, 4))
    block.run(scans.scan_cmp, range(len(x)), 0.8 * share, block.coarse, cmp_nodes(nodes, reach), cmp)
    return cmp, block.stack(cmp_nodes(nodes), cmp, x, 0.0, 0.2 * share)[0]


def search(
    block: Block, nodes: Nodes, strategy: CrsStrategy, stages: Stages, cmp: Doubles, cmp_stack: Singles, share: float
) -> Doubles:
    """The best operators that the data support, starting from the automatic CMP stack."""
    picks, scanned = np.zeros((len(cmp), len(nodes.time), strategy.ndip, 4)), stages.local(stages.scans)
    if strategy.search == "global":
        share, exploring = 0.1 * share, 0.9 * share
    section = block.coarsened(section_panel(cmp_stack, nodes.surface, block.time.origin))
    block.run(scans.scan_section, scanned, 0.3 * share, section, nodes, cmp, picks)
    if strategy.ndip > 1:
        block.run(scans.scan_moveouts, scanned, 0.0, block.coarse, nodes, picks, _MOVEOUT_TRACES)
    block.run(refine.adopt, scanned, 0.1 * share, block.coarse, nodes, picks)
    if strategy.search == "global":
        trials, seed = strategy.trials or TRIALS, strategy.seed or 0
        block.run(explore.explore, scanned, exploring, block.coarse, nodes, picks, trials, seed)

    each = 0.3 * share / len(stages.passes)
    for columns, distances in stages.passes:
        block.run(refine.borrow, stages.local(columns), each, block.coarse, nodes, picks.copy(), picks, distances)
        if strategy.opt:
            block.run(refine.polish, stages.local(columns), each, block.coarse, nodes, picks, 2)
    return picks
