"""Running Unicamp's C++ CRS code on single midpoints of a line.

As published, that code takes the distance in midpoint without its sign, so that no operator fits a dipping event on
both sides of the aperture. The comparison is meant for a build in which the distance has its sign.
"""

import shlex
from pathlib import Path

import numpy as np

from cpu_time import cpu_seconds
from grid_search import DT, DX, HALF_WINDOW, OFFSETS, REACH, Grid, H, M
from sfcrs.core.arrays import Doubles, Singles

_SU_HEADER = 60  # words of four bytes
_SX, _GX = 18, 20  # among those words
_NS, _DT = 57, 58  # among words of two bytes


def search_midpoint(program: Path, traces: Singles, grid: Grid, shift: Doubles) -> tuple[Singles, float]:
    """Its operators [sample, (a, b, c)] in the middle of the traces of one aperture, and its CPU seconds.

    The program searches at every CDP of its input, and places a CDP at its first trace. So all traces get the same CDP
    number, and the central gather comes first. Coordinates are whole metres, since it gives scaled ones the wrong sign.
    """
    headers = np.zeros((len(traces), _SU_HEADER), np.int32)
    headers[:, _SX] = M - H
    headers[:, _GX] = M + H
    headers.view(np.int16)[:, [_NS, _DT]] = traces.shape[1], round(1e6 * DT)
    records = np.hstack([headers, traces.view(np.int32)])
    np.roll(records, -REACH * OFFSETS, axis=0).tofile("piece.su")
    seconds = cpu_seconds(f"{command(program, grid, shift)} -i piece.su")
    operators = [np.fromfile(f"crs.{name}.su", np.float32)[_SU_HEADER:] for name in "abc"]
    return np.column_stack(operators), seconds


def command(program: Path, grid: Grid, shift: Doubles) -> str:
    """Without its input. The program leaves out the upper end of each range, and rounds the window down."""
    words = [shlex.quote(str(program))]
    for name, first, step, count in zip("abc", *grid.axes(shift), grid.counts, strict=True):
        words.append(f"-{name}0 {first} -{name}1 {first + count * step} -n{name} {count}")
    words.append(f"-aph {OFFSETS * DX:.0f} -apm {REACH * DX:.0f} -tau {(HALF_WINDOW + 0.5) * DT} -v 0")
    return " ".join(words)
