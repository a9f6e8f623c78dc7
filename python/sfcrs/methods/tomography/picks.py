"""The picks of the tomography, and their table."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcrs.attributes.attribute_file import AttributeFile
from sfcrs.core.arrays import Doubles, Flags, Indices
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.geometry.ground import GRADX, GRADZ, V0, Ground
from sfcrs.io.csv_table import CsvTable, table_lines, table_of_columns

# The columns of inpicks=, each with the other headings that it may have.
_HEADINGS = {"x": ("midpoint",), "time": ("t0", "t"), "angle": (), "knip": (), "coherence": (), "use": ()}
_REQUIRED = "x", "time", "angle", "knip"
_NO = ("n", "no", "0", "false")
_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3}

# Significant digits in the table.
_POSITION_DIGITS = 10  # map coordinates are large numbers
_ATTRIBUTE_DIGITS = 6
_RESULT_DIGITS = 5


@dataclass(frozen=True)
class NipPicks:
    """Events, with their attributes as the attribute file has them. Each array has one value for each pick."""

    x: Doubles
    time: Doubles  # two-way, in seconds
    angle: Doubles  # of emergence, in degrees
    knip: Doubles  # K_NIP = 1 / R_NIP
    coherence: Doubles

    def __len__(self) -> int:
        return len(self.x)

    def where(self, kept: Flags) -> "NipPicks":
        return NipPicks(*(getattr(self, each.name)[kept] for each in fields(self)))

    def derivatives(self, ground: Ground) -> tuple[Doubles, Doubles]:
        """p and M: the first and second derivatives of the NIP wave's one-way time along a level surface.

            p = sin a / v0
            M = cos²a·K_NIP / v0 - (∂v/∂x·sin a·(1 + cos²a) + ∂v/∂z·sin²a·cos a) / v0²

        They are what the data measure, so they do not depend on the v0 that the search assumed.
        """
        sites = ground.at(self.x).T
        v0 = sites[V0]
        sine, cosine = np.sin(np.radians(self.angle)), np.cos(np.radians(self.angle))
        gradient_term = (sites[GRADX] * sine * (1 + cosine**2) + sites[GRADZ] * sine**2 * cosine) / v0**2
        p = sine / v0
        M = cosine**2 * self.knip / v0 - gradient_term
        return p, M

    def velocity(self, ground: Ground) -> Doubles:
        """The NMO velocity without the effect of dip: 1/v² = t0·M/2 + p²."""
        p, M = self.derivatives(ground)
        slowness2 = 0.5 * self.time * M + p**2
        return np.asarray(np.maximum(slowness2, 1e-30) ** -0.5)

    def table(self, point_x: Doubles, point_z: Doubles, misfit: Doubles, status: NDArray[Any]) -> NDArray[Any]:
        """The rows of `picks=`: each pick, with what the inversion has made of it."""
        return table_of_columns(
            x=_rounded(self.x, _POSITION_DIGITS),
            time=_rounded(self.time, _ATTRIBUTE_DIGITS),
            angle=_rounded(self.angle, _ATTRIBUTE_DIGITS),
            knip=_rounded(self.knip, _ATTRIBUTE_DIGITS),
            coherence=_rounded(self.coherence, _ATTRIBUTE_DIGITS),
            use=np.full(len(self), "y"),
            point_x=_rounded(point_x, _POSITION_DIGITS),
            point_z=_rounded(point_z, _RESULT_DIGITS),
            misfit=_rounded(misfit, _RESULT_DIGITS),
            status=status,
        )


def nearest_index(axis: Axis, values: Doubles) -> Indices:
    """The point of the axis that lies nearest to each value."""
    return np.asarray(np.clip(np.round((values - axis.origin) / axis.step), 0, axis.n - 1), np.intp)


def _rounded(values: Doubles, digits: int) -> Doubles:
    return np.array([float(f"{each:.{digits}g}") for each in values])


def read_picks(given: Any, file: AttributeFile) -> NipPicks:
    """The picks of a CSV file or a structured array, without the rows whose `use` says no."""
    if isinstance(given, np.ndarray):
        name = "inpicks="
        columns = {each: given[each] for each in given.dtype.names or ()}
    else:
        name = f"inpicks={given}"
        columns = _columns_of_file(str(given), name)
    for each in _REQUIRED:
        if each not in columns:
            raise InputError(f"{name} has no column {each}; it needs x, time, angle and knip, as picks= writes them")
    columns.setdefault("coherence", np.ones(len(columns["x"])))

    picks = NipPicks(**{each.name: np.asarray(columns[each.name], np.float64) for each in fields(NipPicks)})
    _check_values(picks, name, file)
    if "use" not in columns:
        return picks
    is_left_out = np.isin(np.char.lower(columns["use"].astype(str)), _NO)
    return picks.where(~is_left_out)


def _columns_of_file(path: str, name: str) -> dict[str, NDArray[Any]]:
    """Times are converted to seconds."""
    table = CsvTable.of(table_lines(path, name), name, _HEADINGS)
    columns = {each: np.array(table.cells[each]) if each == "use" else table.numbers(each) for each in table.cells}
    if "time" in columns:
        unit = table.units["time"]
        if unit not in _SECONDS:
            raise InputError(f"the times of {name} are in {unit[:20]}; give them in s or ms")
        columns["time"] = columns["time"] * _SECONDS[unit]
    return columns


def _check_values(picks: NipPicks, name: str, file: AttributeFile) -> None:
    def require(is_valid: Flags, values: Doubles, fault: str) -> None:
        if not is_valid.all():
            row = np.flatnonzero(~is_valid)[0]
            raise InputError(f"pick {row + 1} of {name} has {fault}: {values[row]:g}; correct it, or remove it")

    low, high = sorted((file.x.origin, file.x.last))
    beyond_line = np.abs(picks.x - np.clip(picks.x, low, high))
    latest = 1.001 * file.time.last  # a table's times are rounded
    require(beyond_line <= abs(file.x.step), picks.x, f"x off the line ({file.x})")
    require((picks.time > 0) & (picks.time <= latest), picks.time, f"a time off the record ({file.time})")
    require(np.abs(picks.angle) < 90, picks.angle, "an angle of 90 degrees or more")
    require(picks.knip > 0, picks.knip, "a K_NIP that is not positive")
