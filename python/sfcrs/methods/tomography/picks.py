"""The picks of the tomography, and their table."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcrs.attributes.attribute_file import AttributeFile
from sfcrs.core.arrays import Doubles, Flags
from sfcrs.core.errors import InputError
from sfcrs.geometry.ground import GRADX, GRADZ, V0, Ground
from sfcrs.io.csv_table import CsvTable, table_lines, table_of_columns

_HEADINGS = {"x": ("midpoint",), "time": ("t0", "t"), "angle": (), "knip": (), "coherence": (), "use": ()}
_NO = ("n", "no", "0", "false")
_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3}


@dataclass(frozen=True)
class Picks:
    """As the attribute file has them."""

    x: Doubles
    time: Doubles  # two-way
    angle: Doubles  # degrees
    knip: Doubles
    coherence: Doubles

    def __len__(self) -> int:
        return len(self.x)

    def where(self, kept: Flags) -> "Picks":
        return Picks(*(getattr(self, each.name)[kept] for each in fields(self)))

    def derivatives(self, ground: Ground) -> tuple[Doubles, Doubles]:
        """p and M: the derivatives of the NIP wave's time along a level surface, free of the assumed v0."""
        sites, sine, cosine = ground.at(self.x).T, np.sin(np.radians(self.angle)), np.cos(np.radians(self.angle))
        gradient = (sites[GRADX] * sine * (1 + cosine**2) + sites[GRADZ] * sine**2 * cosine) / sites[V0] ** 2
        return sine / sites[V0], cosine**2 * self.knip / sites[V0] - gradient

    def velocity(self, ground: Ground) -> Doubles:
        """The NMO velocity, freed of dip."""
        p, M = self.derivatives(ground)
        return np.asarray(np.maximum(0.5 * self.time * M + p**2, 1e-30) ** -0.5)

    def table(self, **results: NDArray[Any]) -> NDArray[Any]:
        own = {each.name: _rounded(getattr(self, each.name), 10 if each.name == "x" else 6) for each in fields(self)}
        more = {
            name: _rounded(each, 10 if name == "point_x" else 5) if each.dtype.kind == "f" else each
            for name, each in results.items()
        }
        return table_of_columns(**own, use=np.full(len(self), "y"), **more)


def _rounded(values: Doubles, digits: int) -> Doubles:
    return np.array([float(f"{each:.{digits}g}") for each in values])


def read_picks(given: Any, file: AttributeFile) -> Picks:
    """From a CSV file or a structured array, without the rows whose `use` says no."""
    if isinstance(given, np.ndarray):
        name, columns = "inpicks=", {each: given[each] for each in given.dtype.names or ()}
    else:
        table = CsvTable.of(table_lines(str(given), name := f"inpicks={given}"), name, _HEADINGS)
        columns = {each: np.array(table.cells[each]) if each == "use" else table.numbers(each) for each in table.cells}
        if "time" in columns:
            if table.units["time"] not in _SECONDS:
                raise InputError(f"the times of {name} are in {table.units['time'][:20]}; give them in s or ms")
            columns["time"] = columns["time"] * _SECONDS[table.units["time"]]
    if missing := [each for each in ("x", "time", "angle", "knip") if each not in columns]:
        raise InputError(f"{name} has no column {missing[0]}; it needs x, time, angle and knip, as picks= writes them")
    picks = Picks(
        *(np.asarray(columns.get(each.name, np.ones(len(columns["x"]))), np.float64) for each in fields(Picks))
    )
    low, high = sorted((file.x.origin, file.x.last))
    for what, values, fits in (
        (f"x off the line ({file.x})", picks.x, np.abs(picks.x - np.clip(picks.x, low, high)) <= abs(file.x.step)),
        (f"a time off the record ({file.time})", picks.time, (picks.time > 0) & (picks.time <= 1.001 * file.time.last)),
        ("an angle of 90 degrees or more", picks.angle, np.abs(picks.angle) < 90),
        ("a K_NIP that is not positive", picks.knip, picks.knip > 0),
    ):
        for row in np.flatnonzero(~fits)[:1]:
            raise InputError(f"pick {row + 1} of {name} has {what}: {values[row]:g}; correct it, or remove it")
    return picks.where(~np.isin(np.char.lower(columns["use"].astype(str)), _NO)) if "use" in columns else picks
