"""The headers that the cube of a 3-D survey gets on its way to SEG-Y or SU."""

import math
from collections.abc import Iterator

import numpy as np

from sfcrs.core.arrays import Integers, Singles
from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError
from sfcrs.core.parameters import declared
from sfcrs.core.units import length_unit
from sfcrs.geometry.area.bin_grid import BinGrid
from sfcrs.geometry.survey import CHUNK_SAMPLES
from sfcrs.io.depth_as_time import SMALLER_UNIT
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.io.tapes.reel import recorded_reel
from sfcrs.io.tapes.text_header import CUBE_CARD
from sfcrs.io.trace_headers import Scalars, area_headers, put_delays
from sfcrs.io.trace_table import COLUMN, DEAD, delays_in, first_byte


class CubeExport:
    """One trace for each bin, inline after inline. It serves a `TapeWriter` as an `Export` does."""

    depth = None
    fold = 1

    def __init__(self, data: Dataset, given: PrestackInput, su: bool, fill: bool | None) -> None:
        header = data.header
        if header.text("label4") == "Attribute" and header.shape[3] > 1:
            raise InputError(
                f"{header.name} holds all attributes, and a SEG-Y cube holds one quantity; "
                "write the cubes dip=, dipazimuth=, vfast=, vslow=, vazimuth= or coher= of sfcrszo3"
            )
        if math.prod(header.shape[3:]) > 1:
            raise InputError(f"{header.name} holds several cubes; select one")
        if fill is False:
            raise InputError("fill=n keeps the headers of a trace list, and this is a 3-D cube; leave it out")
        for name, each in declared(PrestackInput).items():
            if getattr(given, name) != each.default:
                raise InputError(f"{name}= describes prestack data, and this is a 3-D cube; leave it out")
        self._data, self._su = data, su
        self.time = header.time_axis()
        self.reel = recorded_reel(header)

        grid = BinGrid.recorded_in(header).with_whole_numbers()
        unit = length_unit(grid.x.unit)
        factor = 1000.0 if unit in SMALLER_UNIT else 1.0
        self.unit = SMALLER_UNIT.get(unit, unit)
        self._grid = grid.scaled(factor, self.unit)
        self._datum = factor * header.number("crs_datum") if header.text("crs_datum") else None
        self._scalars = Scalars.to_hold(float(np.abs(self._grid.corners).max()), abs(self._datum or 0.0))

    @property
    def cards(self) -> list[str]:
        """For the textual header: all that one types to load a cube into an interpretation system."""
        grid, header = self._grid, self._data.header
        quantity = header.text("label") or header.text("crs_quantity")
        values = f"{quantity} {header.text('unit')}" if header.text("crs_quantity") else "seismic amplitudes"
        cards = [
            f"SAMPLES HOLD {values}",
            "BYTES: INLINE {}, CROSSLINE {}, CDP X {}, CDP Y {}, SCALAR {}".format(
                *map(first_byte, ("iline", "xline", "cdpx", "cdpy", "scalco"))
            ),
            f"{grid.y.n} INLINES {grid.y.step:g} APART, {grid.x.n} CROSSLINES {grid.x.step:g} APART {self.unit}",
            f"INLINES RUN {grid.rotation:g} DEGREES ANTICLOCKWISE FROM THE MAP'S X AXIS",
        ]
        for corner in grid.corners[:, None]:
            place = grid.on_map(corner)[0]
            numbers = f"INLINE {round(grid.inline.at(corner)[0])} CROSSLINE {round(grid.crossline.at(corner)[0])}"
            cards.append(f"CORNER {numbers} X {place.real:.2f} Y {place.imag:.2f}")
        if header.text("crs_quantity").endswith("azimuth"):
            cards.append("AZIMUTHS ARE ANTICLOCKWISE FROM THE MAP'S X AXIS, NOT FROM NORTH")
        if self._datum is not None:
            cards.append(f"TIME ZERO IS AT ELEVATION {self._datum:.10g} {self.unit}")
        return [CUBE_CARD + each.upper() for each in cards]

    def chunks(self) -> Iterator[tuple[Integers, Singles]]:
        """The headers and samples, some traces at a time."""
        grid, step = self._grid, max(CHUNK_SAMPLES // self.time.n, 1)
        for first in range(0, grid.count, step):
            bins = np.arange(first, min(first + step, grid.count))
            samples = self._data.rows(bins).astype(np.float32)
            centre, datum = grid.on_map(grid.centres(bins)), np.full(len(bins), self._datum or 0.0)
            table = area_headers(bins, bins, grid, (centre, centre), (datum, datum), self._scalars, self.time)
            # SU has no words for inline and crossline, and many older systems look for them in fldr and tracf.
            for word, copied in (("fldr", "iline"), ("tracf", "xline"), ("gdel", "gelev"), ("sdel", "selev")):
                table[:, COLUMN[word]] = table[:, COLUMN[copied]]
            table[:, COLUMN["cdpt"]] = 1
            if not self._data.header.text("crs_quantity"):  # a dip or a fold of zero is a value like any other
                table[~samples.any(axis=1), COLUMN["trid"]] = DEAD
            if self._su:
                put_delays(table, delays_in(table), whole_milliseconds=True)
            yield table, samples
