"""Reading the trace lists and cubes of the 3-D chapter."""

from typing import NamedTuple

from sfcrs.core.arrays import Doubles, Integers, Points
from sfcrs.core.dataset import Dataset, whole
from sfcrs.io.reader import RsfInput
from sfcrs.io.trace_table import COLUMN, lengths_in


class ListedTraces(NamedTuple):
    data: Dataset
    table: Integers

    @classmethod
    def of(cls, data: Dataset) -> "ListedTraces":
        return cls(data, whole(RsfInput.open(data.header.text("head"))))

    def word(self, name: str) -> Integers:
        return self.table[:, COLUMN[name]]

    @property
    def source(self) -> Points:
        return lengths_in(self.table, "sx") + 1j * lengths_in(self.table, "sy")

    @property
    def receiver(self) -> Points:
        return lengths_in(self.table, "gx") + 1j * lengths_in(self.table, "gy")


def cube_of(data: Dataset) -> Doubles:
    """[inline, crossline, time]"""
    times, crosslines, inlines = data.header.shape[:3]
    return whole(data).reshape(inlines, crosslines, times).astype(float)
