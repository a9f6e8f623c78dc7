"""Event-consistent smoothing of picks: each is compared with those along its own surface."""

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.search.picks import PICK_GAIN, Nodes, borrowed, limited, picked, put
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.traveltime.operators import Operator

_HOPELESS = 0.5  # of the noise's gain: no neighbours can make such a pick believed
_OUTLIER = 0.25  # periods from the median, at the aperture's edge


@kernel
def smooth_events(
    nodes: Nodes,
    previous: Doubles,
    picks: Doubles,
    noise_gain: Doubles,
    distances: Doubles,
    operators_too: bool,
    first: int,
    end: int,
    votes: Doubles,
) -> None:
    """Replace each gain by the mean along the pick's event, and each operator by a robust mean there.

    `votes` is room for [(p, X, H, weight, distance), three for each distance].
    """
    for column in range(first, end):
        for node in range(len(nodes.time)):
            for dip in range(picks.shape[2]):
                if previous[column, node, dip, PICK_GAIN] > _HOPELESS * noise_gain[column, node]:
                    op = picked(nodes, previous, column, node, dip)
                    count, support = _canvass(nodes, previous, column, node, op, distances, votes)
                    if operators_too and count:
                        op = limited(nodes, column, node, _consensus(nodes, node, op, votes, count))
                    put(picks, column, node, dip, op, support)


@inline
def _canvass(
    nodes: Nodes, picks: Doubles, column: int, node: int, own: Operator, distances: Doubles, votes: Doubles
) -> tuple[int, float]:
    """Collect how the picks of the same dip differ from this one's surface. Returns their number and mean gain."""
    count, support, asked = 0, 0.0, 0
    for distance in distances:
        donor = column + int(distance)
        if not 0 <= donor < len(picks):
            continue
        there, best = borrowed(nodes, own, column, donor), 0.0
        if there.time <= 0.0:
            continue
        centre = node + round((there.time - own.time) / nodes.spacing)
        for source in range(max(centre - 1, 0), min(centre + 2, len(nodes.time))):
            for dip in range(picks.shape[2]):
                op, gain = picked(nodes, picks, donor, source, dip), picks[donor, source, dip, PICK_GAIN]
                if gain > 0.0 and abs(op.p - there.p) * nodes.apm[node] <= 0.5 * nodes.period:
                    votes[0, count], votes[1, count] = op.p - there.p, op.X - there.X
                    votes[2, count], votes[3, count], votes[4, count] = op.H / there.H - 1.0, gain * gain, distance
                    count, best = count + 1, max(best, gain)
                    break
        support, asked = support + best, asked + 1
    return count, support / max(asked, 1)


@inline
def _consensus(nodes: Nodes, node: int, own: Operator, votes: Doubles, count: int) -> Operator:
    """X comes first, because the slopes of distant picks must be carried here with it."""
    m = max(nodes.apm[node], 1.0)
    dX = _robust_mean(votes, 1, count, 4.0 * _OUTLIER * nodes.period / (m * m))
    for k in range(count):
        votes[0, k] -= dX * votes[4, k]
    dp, dH = _robust_mean(votes, 0, count, _OUTLIER * nodes.period / m), _robust_mean(votes, 2, count, 0.2)
    return Operator(own.time, own.p + dp, own.X + dX, own.H * (1.0 + dH))


@helper
def _robust_mean(votes: Doubles, field: int, count: int, outlier: float) -> float:
    """The weighted median, refined by the mean of the votes near it."""
    median, weights, shift = _median(votes, field, count), 0.0, 0.0
    for k in range(count):
        apart = votes[field, k] - median
        weight = votes[3, k] * max(1.0 - (apart / outlier) ** 2, 0.0) ** 2
        weights, shift = weights + weight, shift + weight * apart
    return median + shift / weights


@inline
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
