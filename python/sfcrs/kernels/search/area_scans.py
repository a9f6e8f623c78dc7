"""The scans that start the search of a 3-D survey.

They are those of a line, with two changes. The slope has two components, so its trials cover a disc. And the moveout
of a dipping event depends on the azimuth, so it is scanned again once the dip is known, on a few bins of prestack data.
"""

import math
from typing import Any

from sfcrs.core.arrays import Indices
from sfcrs.kernels.search.nodes import Nodes, edges, is_searched, limited, propose, select_aperture
from sfcrs.kernels.search.picks import Picks, picked, put
from sfcrs.kernels.search.scans import TIE, best_trial, scan_curvature
from sfcrs.kernels.simd.curves import peak_bend, peak_shift
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.sweeps.batch import Batch, clear
from sfcrs.kernels.sweeps.gather import Gather, Panel
from sfcrs.kernels.sweeps.semblance import SCORE, measure_score
from sfcrs.kernels.traveltime.area import AreaOperator, swing_from_dip
from sfcrs.kernels.traveltime.operators import H_COS, P_Y, H, P, X

# Periods between trials at the aperture's edge. A disc has few traces there, so its peaks are wider than a line's.
SLOPE_STEP = 0.45
# To either side of zero. The caller narrows the aperture to this, as the work grows with its square.
MOST_SLOPE_STEPS = 9

_SWING_STEP = 0.25  # periods between trials at the largest offset, along the azimuth where they change most
_WIDEST_SWING = 0.2  # of H, beyond what the dip gives: the fast and the slow velocity then differ by a fifth
_MOST_SWING_STEPS = 6  # to either side


@kernel
def scan_slopes(
    cube: Panel, nodes: Nodes, picks: Picks, columns: Indices, first: int, end: int, gather: Gather, batch: Batch
) -> None:
    """Scan the CMP stack for both slopes, and then for X. The picks bring the H of the CMP search, and get no score."""
    for column in columns[first:end]:
        if not select_aperture(cube, nodes, gather, column):
            continue
        for node in range(len(nodes.time)):
            if not is_searched(nodes, column, node):
                continue
            moveout = picks.attributes[column, node, H]
            op, score = _best_slope(cube, nodes, gather, batch, column, node, 0.0, moveout)
            of_diffraction = min(moveout, nodes.X_limit[node])
            edge, _ = edges(nodes, gather, node)
            if 0.5 * of_diffraction * edge * edge > SLOPE_STEP * nodes.period:  # a plane would miss its apex
                bent, bent_score = _best_slope(cube, nodes, gather, batch, column, node, of_diffraction, moveout)
                op = bent if bent_score > TIE * score else op
            op, _ = scan_curvature(cube, nodes, gather, batch, column, node, op, X)
            put(picks, column, node, limited(nodes, column, node, op), 0.0)


@inline
def _dipping(time: float, p: float, p_y: float, X: float, H: float) -> Any:
    H_cos, H_sin = swing_from_dip(time, p, p_y)
    return AreaOperator(time, p, X, H, p_y, 0.0, 0.0, H_cos, H_sin)


@helper
def _best_slope(
    cube: Panel, nodes: Nodes, gather: Gather, batch: Batch, column: int, node: int, X: float, H: float
) -> tuple[Any, float]:
    """The best of a square grid of slopes within the largest, refined by a parabola along each axis."""
    time = nodes.time[node]
    steepest = nodes.p_limits[column, 1]
    edge, _ = edges(nodes, gather, node)
    steps = min(math.ceil(steepest * edge / (SLOPE_STEP * nodes.period)), MOST_SLOPE_STEPS)
    step = steepest / max(steps, 1)
    steps_x = 0 if nodes.is_held[P] else steps
    steps_y = 0 if nodes.is_held[P_Y] else steps
    width = 2 * MOST_SLOPE_STEPS + 3  # of the grid whose places the trials keep as their owners

    clear(batch)
    for row in range(-steps_y, steps_y + 1):
        for place in range(-steps_x, steps_x + 1):
            if place * place + row * row <= steps * (steps + 1):  # within the disc, and half a step more
                propose(nodes, gather, batch, node, _dipping(time, place * step, row * step, X, H))
                batch.owner[batch.used[0] - 1] = row * width + place
    measure_score(cube, gather, batch)

    best = batch.used[0] // 2  # the level one, which stays where the data cannot tell
    top = TIE * batch.result[best, SCORE]
    for s in range(batch.used[0]):
        if batch.result[s, SCORE] > top:
            best = s
            top = batch.result[s, SCORE]
    row = round(batch.owner[best] / width)
    p = (batch.owner[best] - row * width + _shift_to_peak(batch, best, 1)) * step
    p_y = (row + _shift_to_peak(batch, best, width)) * step
    return _dipping(time, p, p_y, X, H), top


@inline
def _shift_to_peak(batch: Batch, best: int, apart: int) -> float:
    """In steps, from the best trial along the axis on which its neighbours' owners are so far apart from its own."""
    before, after = math.nan, math.nan
    for s in range(batch.used[0]):
        if batch.owner[s] == batch.owner[best] - apart:
            before = batch.result[s, SCORE]
        elif batch.owner[s] == batch.owner[best] + apart:
            after = batch.result[s, SCORE]
    bend = peak_bend(before, batch.result[best, SCORE], after)
    return min(max(float(peak_shift(before, after, bend)), -0.5), 0.5) if bend > 0.0 else 0.0


@kernel
def scan_moveouts(
    panel: Panel, nodes: Nodes, picks: Picks, columns: Indices, first: int, end: int, gather: Gather, batch: Batch
) -> None:
    """Scan the prestack data along each pick's slope for H, and then for its swing with the azimuth.

    `nodes` holds a narrow aperture for this, so the picks get no score.
    """
    for column in columns[first:end]:
        if not select_aperture(panel, nodes, gather, column):
            continue
        for node in range(len(nodes.time)):
            if not is_searched(nodes, column, node):
                continue
            op, _ = scan_curvature(panel, nodes, gather, batch, column, node, picked(nodes, picks, column, node), H)
            if not nodes.is_held[H_COS]:
                op = _best_swing(panel, nodes, gather, batch, node, op, 1.0, 0.0)
                op = _best_swing(panel, nodes, gather, batch, node, op, 0.0, 1.0)
            put(picks, column, node, limited(nodes, column, node, op), 0.0)


@helper
def _best_swing(
    panel: Panel, nodes: Nodes, gather: Gather, batch: Batch, node: int, op: Any, of_cos: float, of_sin: float
) -> Any:
    """Scan H_cos or H_sin, whichever has the factor 1, around the operator's own."""
    _, h = edges(nodes, gather, node)
    delay_per_H = 0.5 * h * h * math.sqrt(op.time / (op.time + op.H * h * h))
    widest = _WIDEST_SWING * op.H
    steps = min(int(widest * delay_per_H / (_SWING_STEP * nodes.period)), _MOST_SWING_STEPS)
    if steps == 0:  # Newton steps reach that far
        return op
    clear(batch)
    for trial in range(-steps, steps + 1):
        change = widest * trial / steps
        H_cos, H_sin = op.H_cos + of_cos * change, op.H_sin + of_sin * change
        swung: Any = AreaOperator(op.time, op.p, op.X, op.H, op.p_y, op.X_cos, op.X_sin, H_cos, H_sin)
        propose(nodes, gather, batch, node, swung)
    measure_score(panel, gather, batch)
    found, score = best_trial(batch, 0, batch.used[0])
    return found if score > TIE * batch.result[steps, SCORE] else op
