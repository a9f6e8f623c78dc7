"""The best operator that a search has found so far at every node of a block."""

from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.kernels.search.nodes import Nodes, operator_at, same_dip
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.sweeps.batch import Batch, operator_in
from sfcrs.kernels.sweeps.semblance import SCORE
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.operators import attribute_count, store_attributes

# The most by which the flatter of two operators of one dip is favoured. With less, crossing events are joined by bent
# operators; with more, a tight fold would be stacked as a plane.
_FLATTER = 0.3


class Picks(NamedTuple):
    """One operator for each [column, node]. The search finds one dip at a time."""

    attributes: Doubles  # [column, node, attribute]
    score: Doubles  # semblance times fold; zero until the operator has been measured on live traces
    is_open: Flags  # whether the search goes on at this node

    def copy(self) -> "Picks":
        return Picks(self.attributes.copy(), self.score.copy(), self.is_open.copy())


def new_picks(nodes: Nodes) -> Picks:
    """Picks of a search that has not begun."""
    shape = len(nodes.p_limits), len(nodes.time)
    return unmeasured(np.zeros((*shape, attribute_count(nodes.formula))), np.ones(shape, bool))


def unmeasured(attributes: Doubles, is_open: Flags) -> Picks:
    """Starting points for a search at the open nodes."""
    return Picks(attributes, np.zeros(is_open.shape), is_open)


@inline
def picked(nodes: Nodes, picks: Picks, column: int, node: int) -> Operator:
    """One pick as an operator."""
    return operator_at(nodes, node, picks.attributes[column, node])


@inline
def put(picks: Picks, column: int, node: int, op: Operator, score: float) -> None:
    """Overwrite one pick."""
    store_attributes(picks.attributes[column, node], op)
    picks.score[column, node] = score


@inline
def _flatness_bonus(nodes: Nodes, node: int, op: Operator, rival: Operator) -> float:
    """The factor on an operator's score that favours the flatter of two.

    Near a crossing, a bent operator can take half of each event and outscore the weaker one.
    """
    apart = (op.X - rival.X) * nodes.apm[node] ** 2 / nodes.period
    factor = 1.0 + _FLATTER * min(apart * apart, 1.0)
    return float(factor if abs(op.X) < abs(rival.X) else 1.0 / factor)


@inline
def offer(nodes: Nodes, picks: Picks, column: int, node: int, op: Operator, score: float) -> None:
    """Keep the operator if it beats the node's pick."""
    old = picked(nodes, picks, column, node)
    to_beat = picks.score[column, node]
    if same_dip(nodes, node, op, old):
        to_beat *= _flatness_bonus(nodes, node, old, op)
    if score > to_beat:
        put(picks, column, node, op, score)


@helper
def offer_all(nodes: Nodes, picks: Picks, column: int, batch: Batch) -> None:
    """Offer every operator of a measured batch to its node."""
    for s in range(batch.used[0]):
        offer(nodes, picks, column, batch.owner[s], operator_in(batch, s), batch.result[s, SCORE])
