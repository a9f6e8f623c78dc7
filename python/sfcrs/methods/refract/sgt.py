"""pyGIMLi's format for traveltimes: a list of points, and then a list of shot, geophone and time.

Each list starts with its length and a comment that names its columns. Points are counted from 1.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from sfcrs.core.arrays import Doubles
from sfcrs.core.errors import InputError, warn
from sfcrs.core.text import number_in
from sfcrs.geometry.line import Line
from sfcrs.geometry.profiles import Profile

_SAME_STATION = 0.25  # of the usual distance between receivers: it allows for rounding, and never reaches a neighbour


def is_sgt(lines: list[str]) -> bool:
    """Whether the first line that is no comment holds one whole number."""
    for line in lines:
        content = line.partition("#")[0].strip()
        if content:
            return content.isdecimal()
    return False


def sgt_text(table: NDArray[Any]) -> str:
    """From the table of breaks. The format knows no trigger, so the times are corrected."""
    picked = table[np.isfinite(table["time"])]
    ends = np.concatenate([picked["source"] + 1j * picked["selev"], picked["receiver"] + 1j * picked["gelev"]])
    points, number = np.unique(ends, return_inverse=True)
    shot, geophone = number.reshape(2, -1) + 1
    times = picked["time"] - picked["trigger"]
    lines = [f"{len(points)} # shot/geophone points", "#x y", *(f"{p.real:.12g} {p.imag:.12g}" for p in points)]
    lines += [f"{len(picked)} # measurements", "#s g t"]
    lines += [f"{s} {g} {t:.6f}" for s, g, t in zip(shot, geophone, times, strict=True)]
    return "\n".join(lines) + "\n"


def read_sgt(lines: list[str], name: str, line: Line) -> tuple[dict[str, Doubles], Profile]:
    """The columns `trace` and `time`, and the elevations. Stations are found by their position along the line."""
    numbered = iter(enumerate(lines, 1))
    points = _list(numbered, name, "points", ("x", "y", "z"))
    picks = _list(numbered, name, "measurements", ("s", "g", "t"))
    if "x" not in points or not {"s", "g", "t"} <= set(picks):
        raise InputError(f"{name} needs the columns x for its points, and s, g and t for its measurements")
    is_valid = picks.get("valid", np.ones(len(picks["t"]))) != 0
    ends = np.column_stack([picks["s"], picks["g"]])[is_valid]
    is_a_point = (ends >= 1) & (ends <= len(points["x"])) & (ends % 1 == 0)
    if not len(ends) or not is_a_point.all():
        raise InputError(f"the measurements of {name} must name its points, which are numbered 1 to {len(points['x'])}")

    ours = np.nan_to_num(np.column_stack(line.station_positions()))
    receivers = np.unique(ours[line.usable, 1].round(6))
    tolerance = _SAME_STATION * float(np.median(np.diff(receivers))) if len(receivers) > 1 else np.inf
    # Traces look for their picks, so that repeated blows at one place all get them.
    distance, row = KDTree(points["x"][ends.astype(np.intp) - 1]).query(ours, p=np.inf)
    has_pick = (distance <= tolerance) & line.usable
    unused = len(ends) - len(np.unique(row[has_pick]))
    if unused > len(ends) / 2:
        raise InputError(
            f"{unused} of the {len(ends)} picks in {name} belong to no trace: its points run from "
            f"{points['x'].min():g} to {points['x'].max():g}, and the receivers from {receivers[0]:.8g} to "
            f"{receivers[-1]:.8g}; give positions along the line, in its unit"
        )
    if unused:
        warn(f"{unused} of the {len(ends)} picks in {name} are repeated or belong to no live trace, and are left out")
    # Files of 2-D lines have the elevation in y, unless they use z.
    has_z = "z" in points and points["z"].any()
    height = points["z"] if has_z else points.get("y", np.zeros(len(points["x"])))
    columns = {"trace": np.flatnonzero(has_pick) + 1.0, "time": picks["t"][is_valid][row[has_pick]]}
    return columns, Profile.through(points["x"], height, 1e-3 * tolerance)


def _list(lines: Iterator[tuple[int, str]], name: str, what: str, usual: tuple[str, ...]) -> dict[str, Doubles]:
    """The next list, by column. Without a comment that names them, the columns are the usual ones."""
    count = None
    titles = list(usual)
    rows: list[list[float | None]] = []
    for number, text in lines:
        content, _, comment = text.partition("#")
        words = content.split()
        if not words:
            named = comment.lower().split()
            is_before_rows = count is not None and not rows
            if is_before_rows and usual[0] in named:
                titles = named
        elif count is None:
            is_a_count = len(words) == 1 and words[0].isdecimal() and int(words[0]) > 0
            if not is_a_count:
                raise InputError(f"line {number} of {name} should hold the number of its {what}; correct that count")
            count = int(words[0])
        else:
            row = [number_in(each.replace(",", ".")) for each in words]
            rows.append(row)
            is_whole = len(row) > 1 and len(row) == len(rows[0])
            has_only_numbers = all(each is not None and np.isfinite(each) for each in row)
            if not (is_whole and has_only_numbers):
                raise InputError(f"line {number} of {name} is not one of its {count} {what}; correct it, or the count")
            if len(rows) == count:
                return _columns(titles, np.array(rows, float), name)
    raise InputError(f"{name} ends after {len(rows)} of its {what}; correct their count")


def _columns(titles: list[str], rows: Doubles, name: str) -> dict[str, Doubles]:
    """A title may carry a unit, as in t/ms."""
    columns = {}
    for title, values in zip(titles, rows.T, strict=False):
        column, *after = re.split(r"[/(\[]", title.rstrip(")]"))
        unit = after[0] if after else ""
        if column == "t" and unit not in ("", "s", "ms"):
            raise InputError(f"the times of {name} are in {unit[:20]}; give them in s or ms")
        is_milliseconds = column == "t" and unit == "ms"
        columns[column] = values * 1e-3 if is_milliseconds else values
    return columns
