"""One pass over a 3-D survey, as a method whose blocks are tiles."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from sfcrs.core.arrays import Indices
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Product
from sfcrs.geometry.area.tiles import Tile, tiles_of
from sfcrs.runtime.block_progress import Pass
from sfcrs.runtime.method import Work
from sfcrs.runtime.resources import Resources
from sfcrs.runtime.run import budget_of

# The side of a tile, in apertures. Its halo then adds half to its traces, and a larger tile would save little time.
_SIDE = 8.0
_FEWEST_ON_A_SIDE = 2  # tiles, where they are shared among workers or kept as checkpoints


class TileWork(NamedTuple):
    """What a stage does with a tile."""

    load: Callable[[Tile], Work]
    memory: Callable[[Tile], float]
    passes: Sequence[Pass]


def tiles_for(
    region: Tile, aperture: tuple[float, float], memory: Callable[[Tile], float], resources: Resources
) -> list[Tile]:
    """The tiles of a stage."""
    longest = [math.ceil(_SIDE * each) for each in aperture]
    if resources.scheduler or resources.checkpoint:
        longest = [min(n, math.ceil(len(side) / _FEWEST_ON_A_SIDE)) for n, side in zip(longest, region, strict=True)]
    return list(tiles_of(region, (longest[0], longest[1]), memory, budget_of(resources)))


class TiledStage:
    """Its outputs are the points of a region of a grid, counted tile by tile. Its products have a trace for each."""

    def __init__(
        self, grid: Tile, region: Tile, aperture: tuple[float, float], work: TileWork, resources: Resources
    ) -> None:
        """`aperture` is the width of a tile's halo of traces along x and y, in steps of the grid."""
        self._grid, self._work = grid, work
        self.count = region.size
        self.passes = work.passes
        self.products: dict[str, Product] = {}
        self.chosen: dict[str, object] = {}

        self._tiles: dict[range, Tile] = {}
        first = 0
        for tile in tiles_for(region, aperture, work.memory, resources):
            self._tiles[range(first, first + tile.size)] = tile
            first += tile.size
        self.blocks = list(self._tiles)

    def with_records(self, name: str, length: int) -> "TiledStage":
        """Let it give so many numbers for each point."""
        self.products[name] = Product((Axis(length), Axis(self._grid.size)), traces_of=self.numbers)
        return self

    def tile_of(self, outputs: range) -> Tile:
        return self._tiles[outputs]

    def numbers(self, outputs: range) -> Indices:
        """Where a block's outputs lie in the grid."""
        return self._tiles[outputs].numbers_in(self._grid)

    def memory(self, outputs: range) -> float:
        return self._work.memory(self._tiles[outputs])

    def load(self, outputs: range) -> Work:
        return self._work.load(self._tiles[outputs])
