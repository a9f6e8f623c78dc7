"""From the picks and the traces around a tile of bins to its stacks and attributes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sfcrs.attributes import cube_attributes as file_planes
from sfcrs.core.arrays import Doubles, Indices, Points, Singles
from sfcrs.geometry.area.tiles import Tile
from sfcrs.kernels.search.nodes import Nodes
from sfcrs.kernels.traveltime.operators import AREA_ATTRIBUTES, H
from sfcrs.methods.common.background import background_of
from sfcrs.methods.common.blending import Blend
from sfcrs.methods.common.block import Block, Stacking, at_nodes, midpoints_of, moved
from sfcrs.methods.common.lattice import node_shares
from sfcrs.methods.common.noise import BELIEVED, DOUBTED, Trials, noise_score
from sfcrs.methods.common.tile_traces import TileTraces
from sfcrs.methods.common.weighing import ramp
from sfcrs.methods.zo.attribute_sections import at_every_sample, fold_section
from sfcrs.methods.zo.dips import SURPRISING, Dip
from sfcrs.methods.zo.evidence import judge
from sfcrs.methods.zo.limits import tally_limits
from sfcrs.methods.zo.search import cmp_nodes
from sfcrs.methods.zo3.area_space import AreaSpace
from sfcrs.methods.zo3.search_steps import picks_in
from sfcrs.runtime.method import TALLY, Results
from sfcrs.runtime.threads import Threads

ATTRIBUTES = ("attr", "dip", "dipazimuth", "vfast", "vslow", "vazimuth", "coher", "fold")

# Steps of the lattice to the neighbours over which a score is averaged. The outer ones lie past the aperture, where the
# noise is another.
SMOOTHED_OVER = np.array([0, -2, 2, -2j, 2j, -2 - 2j, 2 + 2j, 2 - 2j, -2 + 2j, -4, 4, -4j, 4j])

# A stack without an event is tapered where it has fewer traces than this share of a full aperture, and than this count.
# Its noise is then at most three times that of a full aperture, or a tenth of that of one trace.
_THIN_SHARE, _THIN_FOLD = 0.1, 100


class TileHalos(NamedTuple):
    """The columns that a tile of bins needs, from the narrowest to the widest."""

    stacked: Tile  # whose patches and picks reach its bins
    judged: Tile  # from which those take their background
    read: Tile  # along which the scores of those are averaged


def halos_around(space: AreaSpace, corners: Points) -> TileHalos:
    """For the bins between two corners, which are given in columns."""
    lattice, columns = space.lattice, space.columns
    stacked = columns.around(corners, max(lattice.reach.max() - 1, lattice.stride.max() - 1))
    judged = columns.around(stacked.corners(), lattice.neighbourhood)
    return TileHalos(stacked, judged, columns.around(judged.corners(), lattice.step.max() * SMOOTHED_OVER.real.max()))


@dataclass(frozen=True)
class CubePlan:
    """All that a tile needs besides its traces and picks."""

    space: AreaSpace
    names: tuple[str, ...]  # of the products
    searched_nodes: range
    taper: float
    scale: float  # by which the traces were multiplied
    rotation: float  # of the grid
    share: float = 1.0  # of the survey's traces that are stacked, and so of the evidence that an event has

    def sections(
        self, x: Points, halos: TileHalos, records: Singles, cmp_H: Singles | None, traces: TileTraces, threads: Threads
    ) -> Results:
        """The products at the midpoints x, from the records of the columns `halos.read`.

        `cmp_H` [midpoint, node] are the moveouts of the CMP search, if its stack is wanted.
        """
        space, time = self.space, self.space.time
        nodes = at_nodes(space.nodes(halos.read), self.searched_nodes)
        columns = halos.stacked.numbers_in(halos.read)
        dip, loudness = self._judged(nodes, halos, records, threads)
        block = Block(space.panel(traces), time, nodes.formula, threads, 1, balance=False)

        results = {"stack": time.restored(self._stack(block, nodes, dip, loudness, columns, x), self.scale)}
        if cmp_H is not None:
            results["cmpstack"] = time.restored(self._cmp_stack(block, nodes, cmp_H, x), self.scale)
        if any(name in ATTRIBUTES for name in self.names):
            results |= self._attributes(block, nodes, dip, columns, x)
        return results | {TALLY: tally_limits(nodes, dip, columns)}

    def _judged(self, nodes: Nodes, halos: TileHalos, records: Singles, threads: Threads) -> tuple[Dip, Doubles]:
        """The picks with their evidence and background, and the factor on the amplitude of each node's stack."""
        picks, fold = picks_in(records)
        picks.is_open[:] = fold > 0  # beside a swath there are no traces, which says nothing against an event in it
        columns = halos.judged.numbers_in(halos.read)
        judged = judge(nodes, picks, fold, noise_score(Trials.AREA), columns, SMOOTHED_OVER, True, threads)
        background = background_of(
            nodes.lattice,
            nodes.time,
            midpoints_of(nodes),
            picks.attributes,
            judged.coherence_over_noise,
            threads,
            halos.stacked.numbers_in(halos.read),
        )
        surprising = max(self.share * SURPRISING, BELIEVED)
        dip = Dip(picks.attributes, judged.evidence, background, is_first=True, always=False, surprising=surprising)

        # At the mute and beside the survey, the mean of a few traces would be louder than any event, and only noise.
        space = self.space
        full_fold = float(space.fold_within(np.asarray(np.median(nodes.apm) * space.cells_in_a_step)))
        by_fold = np.minimum(fold / min(_THIN_SHARE * full_fold, _THIN_FOLD), 1)
        return dip, np.maximum(by_fold, ramp(judged.coherence_over_noise, DOUBTED, BELIEVED))

    def _stack(self, block: Block, nodes: Nodes, dip: Dip, loudness: Doubles, columns: Indices, x: Points) -> Singles:
        time = self.space.time
        travel = nodes.steepest * (nodes.lattice.reach.max() + 1) + 2 * (time.period + time.spacing)
        nodes = at_nodes(nodes, time.nodes_within(travel))
        attributes, counts = dip.at_columns(columns).to_stack(nodes)
        midpoints = midpoints_of(nodes)[columns]
        counts *= node_shares(nodes.lattice, nodes.apm, midpoints)[..., None]
        blend = Blend(time, True, len(x))
        how = Stacking(self.taper, (counts * loudness[columns, :, None])[None], counts)
        block.stack(nodes, midpoints, attributes, how, blend, x)
        return np.asarray(blend.finished()[0])

    def _cmp_stack(self, block: Block, nodes: Nodes, cmp_H: Singles, x: Points) -> Singles:
        cells = self.space.cells_in_a_step
        attributes = np.zeros((*cmp_H.shape, AREA_ATTRIBUTES))
        attributes[..., H] = cmp_H * cells**2
        own_cell = cmp_nodes(nodes)._replace(apm=np.full_like(nodes.apm, 0.5 / cells))
        return block.even_stack(own_cell, x, attributes)

    def _attributes(self, block: Block, nodes: Nodes, dip: Dip, columns: Indices, x: Points) -> Results:
        """Coherence is measured on the amplitudes as they are."""
        time = self.space.time
        attributes = dip.attributes_where(dip.is_believed(nodes))
        measured = block.measure(nodes, midpoints_of(nodes), attributes, np.ones(dip.evidence.shape, bool), columns)
        at_outputs = moved(nodes, x, block.threads, attributes, measured.semblance, measured.fold)

        names = [name for name in self.names if name in ATTRIBUTES and name != "fold"]
        shapes = {name: (len(file_planes.CUBE_PLANES),) if name == "attr" else () for name in names}
        cubes = {name: np.empty((*planes, len(x), time.axis.n), np.float32) for name, planes in shapes.items()}

        def convert(first: int, end: int) -> None:
            part = slice(first, end)
            planes = self._physical(at_every_sample(nodes, time, at_outputs, part))
            for name, values in self._derived(planes, names).items():
                cubes[name][..., part, :] = values

        block.threads.each(range(len(x)), convert)
        if "fold" in self.names:
            cubes["fold"] = fold_section(time, at_outputs.fold)
        return cubes

    def _physical(self, spread: Doubles) -> Doubles:
        """The planes of the attribute file, from the kernels' attributes and the coherence."""
        per_length = self.space.time.axis.step / self.space.step
        p, X, H, p_y, X_cos, X_sin, H_cos, H_sin, coherence = spread
        slopes = np.array([p, p_y]) * per_length
        curvatures = np.array([X + X_cos, X_sin, X - X_cos, H + H_cos, H_sin, H - H_cos]) * (
            per_length / self.space.step
        )
        return np.concatenate([slopes, curvatures, coherence[None]])

    def _derived(self, planes: Doubles, names: list[str]) -> dict[str, np.ndarray]:
        axis = self.space.time.axis
        cubes = {"attr": planes, "coher": planes[file_planes.CUBE_COHERENCE]}
        if "dip" in names:
            cubes["dip"] = file_planes.dip_of(planes, self.space.v0)
        if "dipazimuth" in names:
            cubes["dipazimuth"] = file_planes.dip_azimuth_of(planes, self.rotation)
        if {"vfast", "vslow", "vazimuth"} & set(names):
            ellipse = file_planes.nmo_ellipse_of(planes, np.maximum(axis.values, axis.step), self.rotation)
            cubes |= {"vfast": ellipse.fast, "vslow": ellipse.slow, "vazimuth": ellipse.azimuth}
        is_wanted = np.zeros(axis.n, bool)
        is_wanted[self.space.time.wanted] = True
        return {name: np.where(is_wanted, cubes[name], 0) for name in names}
