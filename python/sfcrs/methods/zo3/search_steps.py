"""The search of a 3-D survey, as the work of each stage on one tile.

The steps are those of `zo/search.py`. There they follow one another in one block, whose halo must then be as wide as
all their reaches together. Around a tile that would hold many times its own traces. So here each stage runs over the
whole survey, and leaves a *record* of each column on disk for the next.
"""

import math
from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.geometry.area.tiles import Tile
from sfcrs.kernels.search import area_scans
from sfcrs.kernels.search.nodes import Nodes
from sfcrs.kernels.search.picks import Picks, new_picks, unmeasured
from sfcrs.kernels.search.refine import MOST_BORROWED
from sfcrs.kernels.traveltime.operators import AREA_ATTRIBUTES, H
from sfcrs.methods.common.block import Block, at_nodes
from sfcrs.methods.common.noise import Trials, noise_score
from sfcrs.methods.common.tile_traces import TileTraces, cube_traces
from sfcrs.methods.zo import search
from sfcrs.methods.zo.evidence import discount_ghosts
from sfcrs.methods.zo3.area_space import AreaSpace
from sfcrs.runtime.method import Results
from sfcrs.runtime.panels import unit_free
from sfcrs.runtime.threads import Threads

RECORD = "record"
_SCORE, _FOLD, PICK_FIELDS = range(
    AREA_ATTRIBUTES, AREA_ATTRIBUTES + 3
)  # of each node in a record, after its attributes

# In steps of the lattice. The second refinement looks farther and along the diagonals, so good operators spread.
FIRST_DONORS = np.array([-1, 1, -1j, 1j, 0])
SECOND_DONORS = np.array([-2 - 2j, 2 + 2j, 2 - 2j, -2 + 2j, 0])

# Traces of all offsets around the column where the moveout is scanned. An event stands out there, among the nearer
# third of them, if it has half the noise's amplitude.
_MOVEOUT_FOLD = 250
_NEAR_MOVEOUT = 4.0  # periods, in v0. An anisotropy of a tenth then moves an event by less than half a period


@dataclass(frozen=True)
class SearchSteps:
    """All that a tile needs besides its traces and records. Each method gives the records of the tile's columns."""

    space: AreaSpace
    searched_nodes: range

    @property
    def slope_aperture(self) -> float:
        """The widest in which slopes are scanned, in columns."""
        space = self.space
        widest = area_scans.MOST_SLOPE_STEPS * area_scans.SLOPE_STEP * space.time.period / max(space.steepest, 1e-9)
        return min(widest, space.widest_apm)

    def cmp_search(self, cells: Tile, traces: TileTraces, threads: Threads) -> Results:
        """Step 1, for each cell: the best H at each node, and then the samples of the automatic CMP stack."""
        space = self.space.on_cells
        nodes = at_nodes(space.nodes(cells), self.searched_nodes)
        block = Block(space.panel(traces), space.time, nodes.formula, threads, 1)
        picks, cube = search.automatic_cmp_stack(block, nodes, np.arange(cells.size), space.cmp_reach)
        return {RECORD: np.hstack([picks.attributes[..., H], cube], dtype=np.float32)}

    def scans(self, tile: Tile, cells: Tile, cmp_records: Singles, traces: TileTraces, threads: Threads) -> Results:
        """Step 2: scan the CMP stack of these cells for the slopes, and the traces for H. Then take Newton steps."""
        space = self.space
        block, nodes = self._block(tile, traces, threads)
        columns = np.arange(tile.size)
        picks = new_picks(nodes)
        cmp_H, cube = np.split(cmp_records, [len(nodes.time)], axis=1)
        own_cells = cells.nearest(tile.points() * space.cells_in_a_step)
        picks.attributes[..., H] = cmp_H[own_cells] * space.cells_in_a_step**2

        stack = block.coarsened(space.panel(cube_traces(cube, cells)))
        block.run(area_scans.scan_slopes, columns, stack, _narrowed(nodes, self.slope_aperture), picks)

        near = self._at_near_offsets(nodes)
        radius = math.sqrt(_MOVEOUT_FOLD / (math.pi * space.fold)) / space.cells_in_a_step
        block.run(area_scans.scan_moveouts, columns, block.coarse, _narrowed(near, radius), picks)
        search.measure(block, near, columns, picks)
        search.optimise(block, near, columns, picks)

        picks = unmeasured(picks.attributes, picks.is_open)
        search.measure(block, nodes, columns, picks)
        return _records(picks, columns)

    def _at_near_offsets(self, nodes: Nodes) -> Nodes:
        """At far offsets, anisotropy spreads an event over several periods, and a scan would follow one azimuth."""
        space = self.space
        v0 = space.v0 * space.time.axis.step / space.step
        latest = nodes.time + _NEAR_MOVEOUT * nodes.period
        near = np.maximum(0.5 * v0 * np.sqrt(latest**2 - nodes.time**2), space.nearer_third / space.step)
        aph = unit_free(np.minimum(nodes.aph, near))
        return nodes._replace(aph=aph, widest_aph=min(nodes.widest_aph, float(aph.max())))

    def first_refinement(
        self, tile: Tile, halo: Tile, records: Singles, traces: TileTraces, threads: Threads
    ) -> Results:
        """Step 3: start from the neighbours' operators too. The records are those of the tile with its halo."""
        block, nodes = self._block(halo, traces, threads)
        columns = tile.numbers_in(halo)
        picks, _ = picks_in(records)
        search.try_neighbours(block, nodes, columns, picks, FIRST_DONORS)
        search.optimise(block, nodes, columns, picks)
        return _records(picks, columns)

    def second_refinement(
        self, tile: Tile, halo: Tile, records: Singles, traces: TileTraces, threads: Threads
    ) -> Results:
        """Start from the background and from farther neighbours, and then discount the scores of ghosts."""
        block, nodes = self._block(halo, traces, threads)
        columns = tile.numbers_in(halo)
        picks, _ = picks_in(records)
        previous = picks.copy()  # which is all that a column may read of others, since those of the halo stay behind
        search.try_background(block, nodes, columns, picks, noise_score(Trials.AREA), True)
        search.try_neighbours(block, nodes, columns, picks, SECOND_DONORS, previous)
        search.optimise(block, nodes, columns, picks, always=True)
        fold = discount_ghosts(block, nodes, columns, picks)
        return _records(picks, columns, fold)

    def _block(self, columns: Tile, traces: TileTraces, threads: Threads) -> tuple[Block, Nodes]:
        nodes = at_nodes(self.space.nodes(columns), self.searched_nodes)
        return Block(self.space.panel(traces), self.space.time, nodes.formula, threads, MOST_BORROWED), nodes


def picks_in(records: Singles) -> tuple[Picks, Doubles]:
    """The picks of some columns, and their fold, which only the last stage measures."""
    fields = records.reshape(len(records), -1, PICK_FIELDS)
    attributes, score, fold = (
        np.ascontiguousarray(each, np.float64)
        for each in (fields[..., :AREA_ATTRIBUTES], fields[..., _SCORE], fields[..., _FOLD])
    )
    return Picks(attributes, score, np.ones(score.shape, bool)), fold


def _records(picks: Picks, columns: Indices, fold: Doubles | None = None) -> Results:
    fields = np.zeros((len(columns), picks.score.shape[1], PICK_FIELDS), np.float32)
    fields[..., :AREA_ATTRIBUTES] = picks.attributes[columns]
    fields[..., _SCORE] = picks.score[columns]
    if fold is not None:
        fields[..., _FOLD] = fold[columns]
    return {RECORD: fields.reshape(len(columns), -1)}


def _narrowed(nodes: Nodes, apm: float) -> Nodes:
    return nodes._replace(apm=np.minimum(nodes.apm, apm))
