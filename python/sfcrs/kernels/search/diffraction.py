"""The search of the common-diffraction-surface stack: one radius for every angle.

A diffraction has K_N = K_NIP = 1/R_CDS, so its picks [midpoint, node, angle, (p, X, H, gain)] have X = H.
In the hyperbola that gives equation 2 of Soleimani and Mann; in the nCRS operator, the exact double square root.
"""

import math

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.search.lattice import is_worked
from sfcrs.kernels.search.picks import PICK_GAIN, Nodes, edges, nearest_column, picked, propose, put, select_around
from sfcrs.kernels.search.scans import EARLIEST, MOST_TRIALS, best_trial
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.sweeps.batch import Batch, clear
from sfcrs.kernels.sweeps.gather import Gather, Panel
from sfcrs.kernels.sweeps.semblance import measure_gain
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.expansion import carried
from sfcrs.kernels.traveltime.surface import site_in

_STEP = 0.45  # periods at the aperture's corner, which few traces reach
_WAVELET = 2.5  # nodes on either side of a pick that its event covers
_LOBE = 0.5  # periods at the aperture's edge by which an operator can miss an event and still catch it
_FADE = 0.4  # the outer part of each reach, over which an angle fades out


@kernel
def scan_radii(
    panel: Panel,
    nodes: Nodes,
    sines: Doubles,
    negative: bool,
    wanted: Doubles,
    x: Doubles,
    picks: Doubles,
    first: int,
    end: int,
    gather: Gather,
    batch: Batch,
) -> None:
    """Find the best radius for each angle that is `wanted`, at the midpoints `x`; a `negative` one too."""
    for k in range(first, end):
        if not select_around(panel, nodes, gather, x[k]):
            continue
        column, v0 = nearest_column(nodes, x[k]), site_in(gather.site).v0
        for node in range(len(nodes.time)):
            if not is_worked(nodes.lattice, x[k], node):
                continue
            time, (m, h) = nodes.time[node], edges(nodes, gather, node)
            per_curvature = time * max(m * m + h * h, 1e-6)  # at the corner, t² = t0² + per_curvature·H
            lowest = nodes.H_limits[column, node, 0]
            if negative:  # 1 / R_CDS is a mean of K_NIP and K_N, and a syncline has K_N < 0
                lowest = min(lowest, (lowest * h * h - nodes.X_limit[node] * m * m) * time / per_curvature)
            earliest = math.sqrt(max(time * time + per_curvature * lowest, (EARLIEST * time) ** 2))
            span = math.sqrt(time * time + per_curvature * nodes.H_limits[column, node, 1]) - earliest
            trials = int(min(span / (_STEP * nodes.period) + 3.0, MOST_TRIALS))
            for start in range(0, len(sines), MOST_TRIALS // trials):
                angles = range(start, min(start + MOST_TRIALS // trials, len(sines)))
                clear(batch)
                for angle in angles:
                    for trial in range(trials if wanted[k, node, angle] > 0.0 else 0):
                        H = ((earliest + span * trial / (trials - 1)) ** 2 - time * time) / per_curvature
                        propose(nodes, gather, batch, node, Operator(time, 2.0 * sines[angle] / v0, H, H))
                if batch.used[0]:
                    measure_gain(panel, gather, batch)
                s = 0
                for angle in angles:
                    if wanted[k, node, angle] > 0.0:
                        op, gain = best_trial(batch, s, s + trials)
                        put(picks, k, node, angle, op, gain)
                        s += trials


@kernel
def mark_angles(
    nodes: Nodes,
    events: Doubles,
    events_x: Doubles,
    reach: float,
    sines: Doubles,
    x: Doubles,
    wanted: Doubles,
    first: int,
    end: int,
) -> None:
    """Raise `wanted` toward 1 around every pick with a gain, carried from up to `reach` away."""
    for k in range(first, end):
        v0 = site_in(nodes.surface.sites[nearest_column(nodes, x[k])]).v0
        for source in range(len(events_x)):
            distance = x[k] - events_x[source]
            if abs(distance) >= reach:
                continue
            for node in range(len(nodes.time)):
                for dip in range(events.shape[2]):
                    if events[source, node, dip, PICK_GAIN] > 0.0:
                        op = carried(nodes.formula, picked(nodes, events, source, node, dip), distance, v0)
                        centre = node + (op.time - nodes.time[node]) / nodes.spacing
                        _mark(nodes, op, centre, _fade(abs(distance) / reach), sines, v0, wanted[k])


@inline
def _fade(ratio: float) -> float:
    """1 at first, falling to 0 at a ratio of 1."""
    return min(max((1.0 - ratio) / _FADE, 0.0), 1.0)


@inline
def _mark(nodes: Nodes, op: Operator, centre: float, weight: float, sines: Doubles, v0: float, wanted: Doubles) -> None:
    for node in range(max(int(centre - _WAVELET) + 1, 0), min(int(centre + _WAVELET) + 1, len(nodes.time))):
        apm, share = max(nodes.apm[node], 1e-6), weight * _fade(abs(node - centre) / _WAVELET)
        width = _LOBE * nodes.period / apm + abs(op.H) * apm  # a plane meets the tangents of the whole curved operator
        for angle in range(len(sines)):
            wanted[node, angle] = max(wanted[node, angle], share * _fade(abs(2.0 * sines[angle] / v0 - op.p) / width))
