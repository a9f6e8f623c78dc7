"""The global search: trials spread evenly over all three attributes, on the prestack data.

Every node tries other points, so that borrowing between neighbours afterwards multiplies their number.
"""

import math

from sfcrs.core.arrays import Indices
from sfcrs.kernels.search.nodes import Nodes, edges, is_searched, limited, propose, select_aperture
from sfcrs.kernels.search.picks import Picks, offer_all
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.sweeps.batch import Batch, clear
from sfcrs.kernels.sweeps.gather import Gather, Panel
from sfcrs.kernels.sweeps.semblance import measure_score
from sfcrs.kernels.traveltime.coefficients import Operator

# Steps by which a point winds through the unit cube most evenly: the powers of 1/g, where g⁴ = g + 1.
_STEPS = (0.8191725133961645, 0.6710436067037893, 0.5497004779019703)
_PRIME = 2_147_483_647
_AT_A_TIME = 256  # trials in one batch, whose sums then stay in the cache
_X_SPAN, _X_PLANE, _X_SCALE = 2.5, 1.1, 1.4  # X / H runs from -0.86 to 1.4, densest near a plane's 0


@kernel
def explore(
    panel: Panel,
    nodes: Nodes,
    picks: Picks,
    trials: int,
    seed: int,
    columns: Indices,
    first: int,
    end: int,
    gather: Gather,
    batch: Batch,
) -> None:
    """Offer so many trials to every node. They depend on the seed and on the node's place in the line alone."""
    for column in columns[first:end]:
        if not select_aperture(panel, nodes, gather, column):
            continue
        for node in range(len(nodes.time)):
            if not is_searched(nodes, column, node):
                continue
            start = _mixed(_mixed(_mixed(0, seed), nodes.surface.first_column + column), int(nodes.time[node]))
            for done in range(0, trials, _AT_A_TIME):
                clear(batch)
                for trial in range(done, min(done + _AT_A_TIME, trials)):
                    propose(nodes, gather, batch, node, _trial(nodes, gather, column, node, float(start + trial)))
                measure_score(panel, gather, batch)
                offer_all(nodes, picks, column, batch)


@inline
def _mixed(state: int, number: int) -> int:
    """A hash: Lehmer's generator, and a square so that the order of the numbers matters."""
    state = (state * 48271 + number % _PRIME + 12345) % _PRIME
    return (state * state + 7 * state) % _PRIME


@inline
def _trial(nodes: Nodes, gather: Gather, column: int, node: int, number: float) -> Operator:
    """Even in the time at the aperture's edge, except that X lies mostly between a plane's and a diffraction's."""
    along_p = number * _STEPS[0] % 1.0
    along_H = number * _STEPS[1] % 1.0
    along_X = number * _STEPS[2] % 1.0
    time = nodes.time[node]
    edge = max(edges(nodes, gather, node)[1], 1.0)
    per_curvature = time * edge * edge
    earliest = math.sqrt(time * time + per_curvature * nodes.H_limits[column, node, 0])
    latest = math.sqrt(time * time + per_curvature * nodes.H_limits[column, node, 1])
    H = ((earliest + along_H * (latest - earliest)) ** 2 - time * time) / per_curvature
    p = nodes.p_limits[column, 0] + along_p * (nodes.p_limits[column, 1] - nodes.p_limits[column, 0])
    root = _X_SPAN * along_X - _X_PLANE
    return limited(nodes, column, node, Operator(time, p, H * root * abs(root) / _X_SCALE, H))
