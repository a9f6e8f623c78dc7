"""The moveout on which neighbouring CMP gathers agree. One gather alone often picks noise."""

import math

from sfcrs.kernels.search.nodes import Nodes
from sfcrs.kernels.search.picks import Picks
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.traveltime.operators import H

_VOTERS = 4  # CMP gathers on either side: at half a step of the lattice each, they span most of the aperture
_SAME_MOVEOUT = 0.4  # periods at the largest offset, within which two gathers have picked the same lobe of an event
_STEEPNESS = 4  # a vote weighs its score to this power, so that one clear pick outweighs all that fit noise


@helper
def voted_moveout(nodes: Nodes, cmp: Picks, column: int, node: int, p: float) -> float:
    """The H with the most support among the CMP gathers along the slope p."""
    time = nodes.time[node]
    h = min(nodes.aph[node], nodes.widest_aph)
    best = cmp.attributes[column, node, H]
    best_support = 0.0
    for candidate in range(-_VOTERS, _VOTERS + 1):
        proposed, own_weight = _vote(nodes, cmp, column, node, p, candidate)
        if own_weight <= 0.0:
            continue
        per_H = 0.5 * h * h * math.sqrt(time / (time + proposed * h * h)) / (_SAME_MOVEOUT * nodes.period)
        support, weighted_sum = 0.0, 0.0
        for voter in range(-_VOTERS, _VOTERS + 1):
            theirs, weight = _vote(nodes, cmp, column, node, p, voter)
            weight *= max(1.0 - ((theirs - proposed) * per_H) ** 2, 0.0)
            support += weight
            weighted_sum += weight * theirs
        if support > best_support:
            best = weighted_sum / support
            best_support = support
    return float(best)


@inline
def _vote(nodes: Nodes, cmp: Picks, column: int, node: int, p: float, voter: int) -> tuple[float, float]:
    """The H of a CMP gather nearby, where the slope p meets it, and the weight of that vote."""
    distance = voter * max(nodes.lattice.step[node] // 2, 1)
    there = column + distance
    source = node + round(p * distance / nodes.spacing)
    is_in_block = 0 <= there < len(cmp.score) and 0 <= source < len(nodes.time)
    if abs(distance) > nodes.apm[node] or not is_in_block:
        return 0.0, 0.0
    at_own_time = cmp.attributes[there, source, H] * nodes.time[source] / nodes.time[node]  # with the same velocity
    return at_own_time, cmp.score[there, source] ** _STEEPNESS
