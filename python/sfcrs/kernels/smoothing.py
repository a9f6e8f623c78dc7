"""Event-consistent smoothing of picks.

The best of many operators fits some of the noise, and stacks it into short false events. So a pick that is no
better than noise gets the operator of the events around it, and any other the median along its own event.
"""

from sfcrs.arrays import Doubles
from sfcrs.kernels.jit import helper, inline, kernel
from sfcrs.kernels.operators import Operator, carry
from sfcrs.kernels.picks import PICK_GAIN, Nodes, limited, picked, put


@kernel
def smooth_events(
    nodes: Nodes,
    previous: Doubles,
    picks: Doubles,
    noise_gain: Doubles,
    distances: Doubles,
    first: int,
    end: int,
    votes: Doubles,
) -> None:
    """Replace each believed pick by the gain-weighted median of its dip, in a window that follows its surface.

    `votes` is room for [(p, X, H, gain), three for each distance].
    """
    for column in range(first, end):
        for node in range(len(nodes.time)):
            for dip in range(picks.shape[2]):
                gain = previous[column, node, dip, PICK_GAIN]
                if gain >= noise_gain[column, node]:
                    count = _canvass(nodes, previous, column, node, dip, distances, votes)
                    op = Operator(0.0, _median(votes, 0, count), _median(votes, 1, count), _median(votes, 2, count))
                    put(picks, column, node, dip, limited(nodes, column, node, op), gain)


@inline
def _canvass(nodes: Nodes, picks: Doubles, column: int, node: int, dip: int, distances: Doubles, votes: Doubles) -> int:
    own, count = picked(nodes, picks, column, node, dip), 0
    for distance in distances:
        donor = column + int(distance)
        there = carry(own, distance)
        if not 0 <= donor < len(picks) or not 0 <= column - int(distance) < len(picks) or there.time < 0.0:
            continue  # a one-sided window would shift a trend
        centre = node + round((there.time - own.time) / nodes.spacing)
        for source in range(max(centre - 1, 0), min(centre + 2, len(nodes.time))):
            for other in range(picks.shape[2]):
                op, gain = picked(nodes, picks, donor, source, other), picks[donor, source, other, PICK_GAIN]
                if gain > 0.0 and abs(op.p - there.p) * nodes.apm[node] <= 0.5 * nodes.period:
                    op = carry(op, -distance)
                    if op.time > 0.0:
                        votes[0, count], votes[1, count], votes[2, count], votes[3, count] = op.p, op.X, op.H, gain
                        count += 1
                    break
    return count


@helper
def _median(votes: Doubles, field: int, count: int) -> float:
    """The weighted median, by counting: the lists are short, and this loop has no branches."""
    half, median = 0.0, 1e300
    for k in range(count):
        half += 0.5 * votes[3, k]
    for k in range(count):
        below = 0.0
        for j in range(count):
            below += votes[3, j] if votes[field, j] <= votes[field, k] else 0.0
        median = min(median, votes[field, k] if below >= half else 1e300)
    return median
