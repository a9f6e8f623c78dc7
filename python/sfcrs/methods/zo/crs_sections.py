"""From the traces of a block to its stacks and attributes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.search.nodes import Nodes
from sfcrs.kernels.search.picks import Picks
from sfcrs.kernels.search.refine import MOST_BORROWED
from sfcrs.kernels.search.reversal import follow_reversals
from sfcrs.kernels.sweeps.gather import Panel
from sfcrs.kernels.traveltime.operators import H, X
from sfcrs.methods.common.background import background_of
from sfcrs.methods.common.blending import Blend
from sfcrs.methods.common.block import Block, Stacking, at_nodes, local, midpoints_of, moved
from sfcrs.methods.common.lattice import lattice_columns, line_shares
from sfcrs.methods.common.noise import BELIEVED, DOUBTED, Trials, noise_score
from sfcrs.methods.common.space import SearchSpace
from sfcrs.methods.common.weighing import ramp
from sfcrs.methods.zo.attribute_sections import ATTRIBUTES, attribute_sections
from sfcrs.methods.zo.crs_parameters import CrsStrategy
from sfcrs.methods.zo.dips import FAVOUR_AMONG_DIPS, SURPRISING, SURPRISING_AMONG_DIPS, Dip, Reported, report_later_dip
from sfcrs.methods.zo.evidence import discount_ghosts, judge
from sfcrs.methods.zo.halos import Halos, halos_for
from sfcrs.methods.zo.limits import tally_limits
from sfcrs.methods.zo.residual import without_events
from sfcrs.methods.zo.search import automatic_cmp_stack, cmp_nodes, polish_on, search
from sfcrs.runtime.method import TALLY, Results
from sfcrs.runtime.threads import Threads

# |K_N / K_NIP - 1| at which an event starts to count as a diffraction, halfway from a plane's 1, and counts fully.
_DIFFRACTION = 0.5, 0.2


class DipSearch(NamedTuple):
    """The search for one dip, and its results."""

    block: Block  # with the traces that it was made on
    nodes: Nodes
    halos: Halos
    cmp_picks: Picks
    dip: Dip
    reported: list[Reported]  # this dip and those before it


@dataclass(frozen=True)
class CrsPlan:
    """All that a block needs besides its traces."""

    space: SearchSpace
    strategy: CrsStrategy
    taper: float
    blend: bool
    scale: float  # by which the traces were multiplied
    share: float = 1.0  # of the line's traces that are stacked, and so of the evidence that an event has

    def halos(self, outputs: range) -> list[Halos]:
        """For each dip, the columns on which the steps of its search must be done."""
        return halos_for(self.space, self.strategy, self.space.nearest_columns(outputs))

    def searches(
        self, all_halos: list[Halos], recorded: Panel, threads: Threads, reporting: bool
    ) -> Iterator[DipSearch]:
        """One search for each dip, on what the dips before it leave of the traces."""
        space = self.space
        nodes = space.nodes(all_halos[0].cmp)
        reported: list[Reported] = []
        panel = recorded
        for halos in all_halos:
            is_first = halos is all_halos[0]
            block = Block(panel, space.time, nodes.formula, threads, MOST_BORROWED)
            cmp_picks, cmp_stack = automatic_cmp_stack(block, nodes, local(nodes, halos.cmp), space.cmp_reach)
            picks = search(block, nodes, self.strategy, halos, cmp_picks, cmp_stack)
            if self.strategy.opt and not is_first:
                polish_on(Block(recorded, space.time, nodes.formula, threads, 1), nodes, halos, picks)

            dip = self._judged(block, nodes, halos, picks, is_first)
            if reporting or len(all_halos) > 1:  # later dips are compared with the reports of earlier ones
                reported.append(self._reported(block, nodes, halos, dip, reported))
            yield DipSearch(block, at_nodes(nodes, halos.stacked_nodes), halos, cmp_picks, dip, reported)
            if halos is not all_halos[-1]:
                panel = without_events(block, nodes, dip, halos.final, space.fold, self.taper)

    def sections(self, names: tuple[str, ...], outputs: range, panel: Panel, threads: Threads) -> Results:
        """The named products at these outputs."""
        space = self.space
        wants_attributes = any(name in ATTRIBUTES for name in names)
        ascending = space.ascending
        x = space.positions(outputs)[ascending].copy()
        sections: Results = {}
        for found in self.searches(self.halos(outputs), panel, threads, wants_attributes):
            block, nodes, dip = found.block, found.nodes, found.dip
            for name, section in self._stacks(block, nodes, dip, names, x).items():
                sections[name] = section if dip.is_first else sections[name] + section
            if not dip.is_first:
                continue
            tally = tally_limits(nodes, dip, local(nodes, space.nearest_columns(outputs)))
            if "cmpstack" in names:
                sections["cmpstack"] = _cmp_stack(block, nodes, found.cmp_picks, x)
            if "core" in names:
                sections["core"] = self._core(block, nodes, dip, x)

        results = {name: space.time.restored(section, self.scale) for name, section in sections.items()}
        if wants_attributes:
            results |= attribute_sections(space, nodes, found.reported, names, x, threads)
        return {name: results[name][..., ascending, :] for name in names} | {TALLY: tally}

    def _judged(self, block: Block, nodes: Nodes, halos: Halos, picks: Picks, is_first: bool) -> Dip:
        """Weigh the picks against noise, and find their background."""
        strategy, redundancy = self.strategy, self.space.redundancy
        nodes = at_nodes(nodes, halos.searched_nodes)
        fold = discount_ghosts(block, nodes, local(nodes, halos.refinements[-1].columns), picks)
        of_noise = redundancy * noise_score(Trials.GLOBAL if strategy.search == "global" else Trials.PRAGMATIC)
        columns, steps = local(nodes, halos.smoothing.columns), halos.smoothing.steps
        judged = judge(nodes, picks, fold, of_noise, columns, steps, strategy.smooth, block.threads)
        background = background_of(
            nodes.lattice, nodes.time, midpoints_of(nodes), picks.attributes, judged.coherence_over_noise, block.threads
        )
        has_one_dip = strategy.ndip == 1
        surprising = SURPRISING if has_one_dip else SURPRISING_AMONG_DIPS
        return Dip(
            attributes=picks.attributes,
            evidence=judged.evidence,
            background=background,
            is_first=is_first,
            always=is_first and not strategy.smooth,
            surprising=max(self.share * surprising / redundancy, BELIEVED),
            favour=1.0 if has_one_dip else FAVOUR_AMONG_DIPS,
        )

    def _reported(self, block: Block, nodes: Nodes, halos: Halos, dip: Dip, earlier: list[Reported]) -> Reported:
        """The dip as the attribute file gets it. Its coherence is measured on the amplitudes as they are."""
        block.drop_balancing()
        nodes = at_nodes(nodes, halos.searched_nodes)
        x = midpoints_of(nodes)
        columns = local(nodes, halos.final)
        if not dip.is_first:
            measured = block.measure(nodes, x, dip.attributes, dip.evidence > DOUBTED, columns)
            return report_later_dip(dip, nodes, measured, earlier, self.strategy)

        is_believed = dip.is_believed(nodes)
        attributes = dip.attributes_where(is_believed)
        every_node = np.ones_like(is_believed)
        measured = block.measure(nodes, x, attributes, every_node, columns)

        of_reversals = np.zeros(is_believed.shape)
        arguments = nodes, attributes, is_believed, of_reversals
        block.run(follow_reversals, columns, block.coarse, *arguments, scratch=lambda: (every_node[0].copy(),))
        coherence = np.where(of_reversals > 0, of_reversals, measured.semblance)

        fold = measured.fold
        if self.strategy.fresnel:
            zones = _fresnel_zones(nodes, attributes[:, :, None])
            fold = block.measure(nodes, x, attributes, every_node, columns, zones).fold
        return Reported(attributes, coherence, fold, measured.power, is_believed)

    def _stacks(self, block: Block, nodes: Nodes, dip: Dip, names: tuple[str, ...], x: Doubles) -> Results:
        """One dip's part of the stack, and of the stack of diffractions."""
        reach = nodes.lattice.reach.max()
        near = range(max(math.ceil(x[0] - reach), 0), min(math.floor(x[-1] + reach) + 1, self.space.columns.n))
        anchors = lattice_columns(nodes.lattice, near)
        if self.blend:
            dip = dip.at_columns(anchors - nodes.surface.first_column)
        else:
            dip = dip.moved_to(nodes, x, block.threads)
        attributes, counts = dip.to_stack(nodes)
        if self.blend and not self.strategy.fresnel:  # Fresnel zones may overlap far less than the apertures
            counts *= line_shares(nodes.lattice, nodes.apm, anchors.astype(np.float64))[..., None]

        weights = {"stack": counts.copy()}
        if not dip.is_first:  # where a later dip has no event, its background adds nothing
            weights["stack"][..., 1] = 0
        if "diffr" in names:
            mismatch = np.abs(attributes[..., X] / np.maximum(attributes[..., H], 1e-30) - 1)
            weights["diffr"] = weights["stack"] * ramp(mismatch, *_DIFFRACTION)
        zones = _fresnel_zones(nodes, attributes) if self.strategy.fresnel else None
        how = Stacking(self.taper, np.stack(list(weights.values())), counts, zones)

        if self.blend:
            blend = Blend(block.time, True, len(x), len(weights))
            block.stack(nodes, anchors.astype(np.float64), attributes, how, blend, x)
            sections = blend.finished()
        else:
            sections = block.plain_stack(nodes, x, attributes, how)
        return dict(zip(weights, sections, strict=True))

    def _core(self, block: Block, nodes: Nodes, dip: Dip, x: Doubles) -> Singles:
        """The stack along the same operators, but of each midpoint's own gather alone."""
        attributes, counts = dip.moved_to(nodes, x, block.threads).to_stack(nodes)
        blend = Blend(block.time, self.blend, len(x))
        block.stack(cmp_nodes(nodes), x, attributes, Stacking(0.0, counts[None], counts), blend, x)
        return np.asarray(blend.finished()[0])


def _cmp_stack(block: Block, nodes: Nodes, cmp_picks: Picks, x: Doubles) -> Singles:
    """The automatic CMP stack at any midpoints."""
    nodes = cmp_nodes(nodes)
    there = moved(nodes, x, block.threads, cmp_picks.attributes, cmp_picks.score)
    return block.even_stack(nodes, x, there.attributes)


def _fresnel_zones(nodes: Nodes, attributes: Doubles) -> Doubles:
    """How far the reflection stays within half a period of the diffraction from its reflection point, up to apm.

    The two part by ½·|H - X|·m², so this projected Fresnel zone is √(period / |H - X|). It is [column, node, dip].
    """
    zone = np.sqrt(nodes.period / (np.abs(attributes[..., H] - attributes[..., X]) + 1e-30))
    return np.asarray(np.minimum(np.maximum(zone, 1.0), nodes.apm[:, None]))
