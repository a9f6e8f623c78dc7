"""Rectangles of bins or of columns, and cutting them into tiles that fit in memory."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Indices, Points

_HALO_ALLOWANCE = 1.25  # a tile whose halo alone is over the budget is not cut further for less than this factor


class Tile(NamedTuple):
    """The points of a grid with these numbers along each axis. They are counted along x, row by row."""

    x: range
    y: range

    @property
    def size(self) -> int:
        return len(self.x) * len(self.y)

    def numbers_in(self, outer: "Tile") -> Indices:
        """How a tile that holds this one counts its points."""
        rows = (np.array(self.y, np.intp) - outer.y.start) * len(outer.x)
        return np.asarray(np.add.outer(rows, np.array(self.x, np.intp) - outer.x.start).ravel())

    def count_of(self, starts: Indices, outer: "Tile") -> int:
        """How many members this tile has of a list that is sorted by the points of `outer`, each from its start."""
        first, end = self._ends_of_rows(starts, outer)
        return int(np.sum(end - first))

    def members_of(self, starts: Indices, outer: "Tile") -> Indices:
        """Their places in that list."""
        ends = zip(*self._ends_of_rows(starts, outer), strict=True)
        return np.concatenate([np.arange(first, end) for first, end in ends])

    def _ends_of_rows(self, starts: Indices, outer: "Tile") -> tuple[Indices, Indices]:
        firsts = Tile(self.x[:1], self.y).numbers_in(outer)
        return starts[firsts], starts[firsts + len(self.x)]

    def nearest(self, points: Points) -> Indices:
        """The numbers of its points that lie nearest to these."""
        column = np.clip(np.floor(points.real + 0.5) - self.x.start, 0, len(self.x) - 1)
        row = np.clip(np.floor(points.imag + 0.5) - self.y.start, 0, len(self.y) - 1)
        return np.asarray(row * len(self.x) + column, np.intp)

    def points(self) -> Points:
        """Its points as x + iy."""
        return np.asarray(np.add.outer(1j * np.array(self.y), np.array(self.x)).ravel())

    def corners(self) -> Points:
        return np.array([complex(self.x[0], self.y[0]), complex(self.x[-1], self.y[-1])])

    def around(self, corners: Points, reach: float = 0.0) -> "Tile":
        """The part of this tile that surrounds two corners, with `reach` to spare. It is never empty."""
        return Tile(_around(self.x, corners.real, reach), _around(self.y, corners.imag, reach))


def _around(whole: range, ends: np.ndarray, reach: float) -> range:
    first = min(max(math.floor(ends.min() - reach), whole.start), whole.stop - 1)
    last = min(max(math.ceil(ends.max() + reach), whole.start), whole.stop - 1)
    return range(first, last + 1)


def tiles_of(region: Tile, longest: tuple[int, int], memory: Callable[[Tile], float], budget: float) -> Iterator[Tile]:
    """Even tiles of at most so many points along x and y, each halved until it fits the budget in bytes."""
    for y in _pieces(region.y, math.ceil(len(region.y) / longest[1])):
        for x in _pieces(region.x, math.ceil(len(region.x) / longest[0])):
            yield from _fitting(Tile(x, y), memory, budget)


def _pieces(whole: range, count: int) -> list[range]:
    edges = np.linspace(whole.start, whole.stop, count + 1).round().astype(int).tolist()
    return [range(start, end) for start, end in pairwise(edges)]


def _fitting(tile: Tile, memory: Callable[[Tile], float], budget: float) -> Iterator[Tile]:
    needed = memory(tile)
    if needed <= budget or tile.size == 1:
        yield tile
        return
    if len(tile.x) > len(tile.y):
        halves = [Tile(x, tile.y) for x in _pieces(tile.x, 2)]
    else:
        halves = [Tile(tile.x, y) for y in _pieces(tile.y, 2)]
    if needed < _HALO_ALLOWANCE * min(memory(half) for half in halves):
        yield tile
        return
    for half in halves:
        yield from _fitting(half, memory, budget)
