"""The search for the operators of a block, step by step.

This is the pragmatic strategy of Jäger, Mann, Höcht and Hubral, "Common-reflection-surface stack: image and
attributes", with Mann's extension to conflicting dips. Soleimani and Mann describe both.
"""

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.search import explore, refine, scans
from sfcrs.kernels.search.picks import PICK_FIELDS, Nodes
from sfcrs.methods.common.block import Block
from sfcrs.methods.zo.crs_parameters import TRIALS, CrsStrategy
from sfcrs.methods.zo.halos import Halos
from sfcrs.runtime.panels import section_panel

_MOVEOUT_TRACES = 96.0  # on which each conflicting dip is scanned for its own H
_NEWTON_STEPS = 2  # in each refinement


def cmp_nodes(nodes: Nodes, neighbours: int = 0) -> Nodes:
    """The same nodes with a column's own gather, and those of so many neighbours on each side, as the aperture."""
    return nodes._replace(apm=np.full_like(nodes.apm, neighbours + 0.5), widest_apm=neighbours + 0.5)


def automatic_cmp_stack(block: Block, nodes: Nodes, neighbours: int) -> tuple[Doubles, Singles]:
    """Step 1. At m = 0 the operator is t² = t0² + t0·H·h²: scan for H, and stack. Gives the picks and the section."""
    x = nodes.surface.first_column + np.arange(len(nodes.p_limits), dtype=np.float64)
    cmp_picks = np.zeros((len(x), len(nodes.time), 1, PICK_FIELDS))
    block.run(scans.scan_cmp, range(len(x)), block.coarse, cmp_nodes(nodes, neighbours), cmp_picks)
    return cmp_picks, block.stack(cmp_nodes(nodes), cmp_picks, x, taper=0.0)[0]


def search(
    block: Block, nodes: Nodes, strategy: CrsStrategy, halos: Halos, cmp_picks: Doubles, cmp_stack: Singles
) -> Doubles:
    """The best operators that the data support, starting from the automatic CMP stack."""
    picks = np.zeros((len(cmp_picks), len(nodes.time), strategy.ndip, PICK_FIELDS))
    scanned, prestack = halos.local(halos.scans), block.coarse

    # Step 2. At h = 0 the operator is t² = (t0 + p·m)² + t0·X·m²: scan the CMP stack for p, and then for X.
    section = block.coarsened(section_panel(cmp_stack, nodes.surface, block.time.origin))
    block.run(scans.scan_section, scanned, section, nodes, cmp_picks, picks)

    # Step 3. Back on the prestack data. The CMP stack saw only the strongest event, so each dip needs its own H.
    if strategy.ndip > 1:
        block.run(scans.scan_moveouts, scanned, prestack, nodes, picks, _MOVEOUT_TRACES)
    block.run(refine.measure_on_prestack, scanned, prestack, nodes, picks)
    if strategy.search == "global":
        block.run(explore.explore, scanned, prestack, nodes, picks, strategy.trials or TRIALS, strategy.seed or 0)

    # Step 4. Where the scans have picked noise, a neighbour's operator is the better start for the optimisation.
    for columns, distances in halos.refinements:
        block.run(refine.try_neighbours, halos.local(columns), prestack, nodes, picks.copy(), picks, distances)
        if strategy.opt:
            block.run(refine.optimise, halos.local(columns), prestack, nodes, picks, _NEWTON_STEPS)
    return picks
