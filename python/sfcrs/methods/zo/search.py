"""The search for the operators of a block, stage by stage."""

from dataclasses import dataclass

import numpy as np

from sfcrs.arrays import Doubles
from sfcrs.blocks.panels import padded_rows, panel_of
from sfcrs.kernels import refine, scans, smoothing
from sfcrs.kernels.gather import PAD
from sfcrs.kernels.picks import Nodes
from sfcrs.methods.block import Block
from sfcrs.methods.space import SearchSpace
from sfcrs.methods.zo import background
from sfcrs.methods.zo.parameters import CrsStrategy

_FARTHEST = 8  # columns that one stage reaches, however wide the aperture


@dataclass(frozen=True)
class Stages:
    """The columns that each stage must do, so that the next finds its neighbours ready. Widest first."""

    cmp: range
    scans: range
    passes: list[tuple[range, Doubles]]  # with the distances to borrow from
    smoothing: tuple[range, Doubles]


def stages_for(space: SearchSpace, strategy: CrsStrategy, wanted: range) -> Stages:
    """Work back from the columns whose final picks are wanted."""
    far = int(np.clip(round(space.widest_apm / 2), 2, _FARTHEST))
    window = np.unique(np.round(np.linspace(-far, far, 7)))
    smoothed = space.widen(wanted, background.REACH if strategy.smooth else 0)
    columns = space.widen(smoothed, far if strategy.smooth else 0)
    passes = []
    for near, further in ((2, far), (1, (far + 2) // 2)):
        passes.insert(0, (columns, np.array([-near, near, -further, further, 0.0])))
        columns = space.widen(columns, further)
    return Stages(space.widen(columns, space.widest_apm + 1), columns, passes, (smoothed, window))


def cmp_nodes(nodes: Nodes) -> Nodes:
    """The same nodes with each midpoint's own gather as the aperture."""
    return nodes._replace(apm=np.full_like(nodes.apm, scans.CMP_APERTURE), widest_apm=scans.CMP_APERTURE)


def search(block: Block, nodes: Nodes, strategy: CrsStrategy, stages: Stages) -> tuple[Doubles, Doubles]:
    """The picks of the automatic CMP stack and those of the CRS stack, on the columns of `stages.cmp`."""

    def local(columns: range) -> range:
        return range(columns.start - nodes.first_column, columns.stop - nodes.first_column)

    x = np.array(stages.cmp, np.float64)
    cmp, picks = (np.zeros((len(x), len(nodes.time), dips, 4)) for dips in (1, strategy.ndip))
    block.run(scans.scan_cmp, range(len(x)), 0.15, block.coarse, nodes, cmp)

    rows = padded_rows(len(x), block.time.axis.n)
    rows[:, PAD:-PAD] = block.stack(cmp_nodes(nodes), cmp, np.ones((1, *cmp.shape[:3])), x, 0.0, 0.02)[0]
    section = block.coarsened(panel_of(rows, x, np.zeros_like(x), block.time.origin))
    block.run(scans.scan_section, local(stages.scans), 0.1, section, nodes, cmp, picks)
    block.run(refine.adopt, local(stages.scans), 0.03, block.coarse, nodes, picks)

    for number, (columns, distances) in enumerate(stages.passes):
        block.run(refine.borrow, local(columns), 0.08, block.coarse, nodes, picks.copy(), picks, distances)
        if strategy.opt:
            block.run(refine.polish, local(columns), 0.17, block.coarse, nodes, picks, 2)

    if strategy.smooth:
        columns, window = stages.smoothing
        noise = background.noise_gain(block.measure(nodes, picks, x, local(columns), 0.04)[1][..., 0])
        previous = picks.copy()

        def smooth(first: int, end: int, votes: Doubles) -> None:
            smoothing.smooth_events(nodes, previous, picks, noise, window, first, end, votes)

        block.threads.each(local(columns), smooth, lambda: np.zeros((4, 3 * len(window))), 0.02)
        background.fill_background(nodes, picks, noise)
    return cmp, picks
