"""The search of the common-diffraction-surface stack: one radius for every angle.

A diffraction has K_N = K_NIP = 1/R_CDS, so its attributes [midpoint, node, angle, (p, X, H)] have X = H.
In the hyperbola that gives equation 2 of Soleimani and Mann; in the nCRS operator, the exact double square root.
"""

import math

from sfcrs.core.arrays import Doubles, Flags, Indices
from sfcrs.kernels.search.lattice import is_worked
from sfcrs.kernels.search.nodes import Nodes, edges, nearest_column, operator_at, propose, select_around
from sfcrs.kernels.search.scans import EARLIEST, MOST_TRIALS, best_trial
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.sweeps.batch import Batch, clear
from sfcrs.kernels.sweeps.gather import Gather, Panel
from sfcrs.kernels.sweeps.semblance import measure_score
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.expansion import carried
from sfcrs.kernels.traveltime.operators import store_attributes
from sfcrs.kernels.traveltime.surface import site_in

_STEP = 0.45  # periods at the aperture's corner. Few traces reach it, so the step may be wider than in the other scans
_WAVELET = 2.5  # nodes on either side of a pick that its event covers: a little over a period
_LOBE = 0.5  # periods at the aperture's edge by which an operator can miss an event and still catch it
_TAPER = 0.4  # the outer part of each reach, over which an angle is tapered, so that it leaves no edge in the stack


@kernel
def scan_radii(
    panel: Panel,
    nodes: Nodes,
    sines: Doubles,
    negative: bool,
    is_wanted: Flags,
    x: Doubles,
    attributes: Doubles,
    score: Doubles,
    numbers: Indices,
    first: int,
    end: int,
    gather: Gather,
    batch: Batch,
) -> None:
    """Find the best radius for each wanted [midpoint, node, angle], at the midpoints `x`; a `negative` one too."""
    for k in numbers[first:end]:
        if not select_around(panel, nodes, gather, x[k]):
            continue
        column = nearest_column(nodes, x[k])
        v0 = site_in(gather.site).v0
        for node in range(len(nodes.time)):
            if not is_worked(nodes.lattice, x[k], node):
                continue
            time = nodes.time[node]
            per_curvature, earliest, span = _times_at_corner(nodes, gather, column, node, negative)
            trials = int(min(span / (_STEP * nodes.period) + 3.0, MOST_TRIALS))
            angles_at_a_time = MOST_TRIALS // trials
            for start in range(0, len(sines), angles_at_a_time):
                angles = range(start, min(start + angles_at_a_time, len(sines)))
                clear(batch)
                for angle in angles:
                    if not is_wanted[k, node, angle]:
                        continue
                    for trial in range(trials):
                        H = ((earliest + span * trial / (trials - 1)) ** 2 - time * time) / per_curvature
                        propose(nodes, gather, batch, node, Operator(time, 2.0 * sines[angle] / v0, H, H))
                if batch.used[0] > 0:
                    measure_score(panel, gather, batch)
                s = 0
                for angle in angles:
                    if is_wanted[k, node, angle]:
                        op, score[k, node, angle] = best_trial(batch, s, s + trials)
                        store_attributes(attributes[k, node, angle], op)
                        s += trials


@inline
def _times_at_corner(
    nodes: Nodes, gather: Gather, column: int, node: int, negative: bool
) -> tuple[float, float, float]:
    """At the aperture's corner, t² = t0² + factor·H. Gives that factor, the earliest t to try, and the span of t."""
    time = nodes.time[node]
    m, h = edges(nodes, gather, node)
    factor = time * max(m * m + h * h, 1e-6)
    lowest, highest = nodes.H_limits[column, node, 0], nodes.H_limits[column, node, 1]
    if negative:  # 1 / R_CDS is a mean of K_NIP and K_N, and a syncline has K_N < 0
        lowest = min(lowest, (lowest * h * h - nodes.X_limit[node] * m * m) * time / factor)
    earliest = math.sqrt(max(time * time + factor * lowest, (EARLIEST * time) ** 2))
    latest = math.sqrt(time * time + factor * highest)
    return factor, earliest, latest - earliest


@kernel
def mark_angles(
    nodes: Nodes,
    attributes: Doubles,
    is_event: Flags,
    events_x: Doubles,
    reach: float,
    sines: Doubles,
    x: Doubles,
    wanted: Doubles,
    first: int,
    end: int,
) -> None:
    """Raise `wanted` toward 1 around every event [midpoint, node, dip], carried from up to `reach` away."""
    for k in range(first, end):
        v0 = site_in(nodes.surface.sites[nearest_column(nodes, x[k])]).v0
        for source in range(len(events_x)):
            distance = x[k] - events_x[source]
            if abs(distance) >= reach:
                continue
            for node in range(len(nodes.time)):
                for dip in range(is_event.shape[2]):
                    if is_event[source, node, dip]:
                        own = operator_at(nodes, node, attributes[source, node, dip])
                        op = carried(nodes.formula, own, distance, v0)
                        centre = node + (op.time - nodes.time[node]) / nodes.spacing
                        _mark(nodes, op, centre, _tapered(abs(distance) / reach), sines, v0, wanted[k])


@inline
def _tapered(ratio: float) -> float:
    """1 at first, falling to 0 at a ratio of 1."""
    return min(max((1.0 - ratio) / _TAPER, 0.0), 1.0)


@inline
def _mark(nodes: Nodes, op: Operator, centre: float, weight: float, sines: Doubles, v0: float, wanted: Doubles) -> None:
    for node in range(max(int(centre - _WAVELET) + 1, 0), min(int(centre + _WAVELET) + 1, len(nodes.time))):
        apm = max(nodes.apm[node], 1e-6)
        share = weight * _tapered(abs(node - centre) / _WAVELET)
        width = _LOBE * nodes.period / apm + abs(op.H) * apm  # a plane meets the tangents of the whole curved operator
        for angle in range(len(sines)):
            off_slope = abs(2.0 * sines[angle] / v0 - op.p)
            wanted[node, angle] = max(wanted[node, angle], share * _tapered(off_slope / width))
