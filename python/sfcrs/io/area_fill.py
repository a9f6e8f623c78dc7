"""What the headers of a 3-D trace list lack, filled in on its way to SEG-Y or SU."""

import numpy as np

from sfcrs.core.arrays import Indices, Integers, Singles
from sfcrs.core.dataset import Dataset
from sfcrs.core.parameters import only
from sfcrs.geometry.area.own_grid import own_grid
from sfcrs.io.area_list import area_of
from sfcrs.io.head_file import head_file
from sfcrs.io.input_parameters import AreaInput, PrestackInput
from sfcrs.io.prestack import Opener
from sfcrs.io.trace_table import COLUMN, DEAD, columns_in

_BIN_WORDS = ("cdp", "iline", "xline")


class AreaFill:
    """A word is filled in only if it is zero in all traces."""

    def __init__(self, data: Dataset, given: PrestackInput, open_file: Opener) -> None:
        self._area = area_of(data, only(AreaInput, given), open_file)
        table = open_file(head_file(data.header, given.head) or "", "head")
        self._lacking = {
            name for name, values in columns_in(table, ("offset", *_BIN_WORDS)).items() if not values.any()
        }
        self._grid = own_grid(self._area)[0] if self._lacking.intersection(_BIN_WORDS) else None

    def fill(self, table: Integers, numbers: Indices, samples: Singles) -> None:
        """Also marks blank and masked traces as dead."""
        area, grid = self._area, self._grid
        usable, source, receiver = area.usable[numbers], area.source[numbers], area.receiver[numbers]
        trid = table[:, COLUMN["trid"]]
        trid[~(usable & samples.any(axis=1)) & (trid <= 1)] = DEAD
        words = {"offset": np.abs(receiver - source)}
        if grid:
            bins = grid.bins_of(grid.local(0.5 * (source + receiver)))
            centre = grid.centres(bins)
            words |= {"cdp": bins + 1, "iline": grid.inline.at(centre), "xline": grid.crossline.at(centre)}
        for name in self._lacking:
            table[usable, COLUMN[name]] = np.round(words[name][usable])
