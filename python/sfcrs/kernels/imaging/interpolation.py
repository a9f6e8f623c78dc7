"""From picks on the lattice to attributes at every midpoint and sample."""

import math

from sfcrs.core.arrays import Doubles
from sfcrs.kernels.search.lattice import is_worked
from sfcrs.kernels.search.picks import PICK_GAIN, Nodes, is_too_steep, limited, nearest_column, picked, put, same_dip
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.expansion import carried
from sfcrs.kernels.traveltime.surface import interpolate_site, lifted, site_in

_IN_A_HOLE = 1e-6  # the weight of a pick that is moved sideways, to serve where none lands along its own surface
_NO_GAIN = 1e-9  # stands in for a gain of zero, so that such picks also have a mean

# For each node: the weight of the picks that land on it, and their gain; of those beside it, and their fold.
_LANDED, _GAIN, _BESIDE, _FOLD, SUMS = range(5)


@kernel
def move_picks(
    nodes: Nodes,
    picks: Doubles,
    fold: Doubles,
    x: Doubles,
    moved: Doubles,
    moved_fold: Doubles,
    first: int,
    end: int,
    site: Doubles,
    sums: Doubles,
) -> None:
    """Picks at any midpoints, from those on either side, each carried along its own surface.

    Gains and folds are interpolated, and so are operators of the same dip; else the higher gain prevails.
    `site` and `sums` [node, SUMS] are room.
    """
    lattice, origin, widest = nodes.lattice, nodes.surface.first_column, 1
    for stride in lattice.stride:
        widest = max(widest, stride)
    for k in range(first, end):
        interpolate_site(nodes.surface, x[k], site)
        here, inside = site_in(site), min(max(x[k], 0.0), lattice.last_column) - origin
        for node in range(len(nodes.time)):
            for field in range(SUMS):
                sums[node, field] = 0.0
        for column in range(max(int(inside) - widest + 1, 0), min(int(inside) + widest + 1, len(picks))):
            there, distance = site_in(nodes.surface.sites[column]), x[k] - (origin + column)
            for source in range(lattice.first_node, lattice.end_node):
                share = 1.0 - abs(inside - column) / lattice.stride[source]
                if share <= 0.0 or not is_worked(lattice, float(origin + column), source):
                    continue
                own, gain = picked(nodes, picks, column, source, 0), picks[column, source, 0, PICK_GAIN]
                sums[source, _BESIDE] += share
                sums[source, _FOLD] += share * fold[column, source]
                op = lifted(carried(nodes.formula, own, distance, there.v0), here.elevation - there.elevation, here.v0)
                _merge(nodes, moved, sums, k, source, own, gain, _IN_A_HOLE * share)
                if op.time > 0.0 and not is_too_steep(nodes, op.time - own.time, distance):
                    place = source + (op.time - own.time) / nodes.spacing
                    for node in range(max(math.floor(place), 0), min(math.floor(place) + 2, len(nodes.time))):
                        _merge(nodes, moved, sums, k, node, op, gain, share * (1.0 - abs(node - place)))
        column = nearest_column(nodes, x[k])
        for node in range(len(nodes.time)):
            op = limited(nodes, column, node, picked(nodes, moved, k, node, 0))
            put(moved, k, node, 0, op, sums[node, _GAIN] / (sums[node, _LANDED] + 1e-30))
            moved_fold[k, node] = sums[node, _FOLD] / (sums[node, _BESIDE] + 1e-30)


@inline
def _merge(
    nodes: Nodes, moved: Doubles, sums: Doubles, k: int, node: int, op: Operator, gain: float, share: float
) -> None:
    """Until all have landed, the gain of a moved pick is the weight that its operator has gathered."""
    sums[node, _LANDED] += share
    sums[node, _GAIN] += share * gain
    mean, gathered = picked(nodes, moved, k, node, 0), moved[k, node, 0, PICK_GAIN]
    weight = share * (gain + _NO_GAIN)
    if weight > 0.0 and same_dip(nodes, node, op, mean):
        part = weight / (gathered + weight)
        p, X, H = mean.p + part * (op.p - mean.p), mean.X + part * (op.X - mean.X), mean.H + part * (op.H - mean.H)
        put(moved, k, node, 0, Operator(op.time, p, X, H), gathered + weight)
    elif weight > gathered:
        put(moved, k, node, 0, op, weight)


@kernel
def spread_picks(nodes: Nodes, picks: Doubles, start: int, stop: int, out: Doubles) -> None:
    """Fill [(p, X, H, coherence), midpoint, sample] from the nodes on either side; their gains are coherences.

    The nearer and more coherent node names the dip; the other is blended in only where it has the same.
    """
    for k in range(len(picks)):
        coherence = picks[k, :, 0, PICK_GAIN]
        for sample in range(start, stop):
            lead, past = divmod(sample - nodes.first_sample, nodes.spacing)
            other, share = min(lead + 1, len(nodes.time) - 1), past / nodes.spacing
            if share * (coherence[other] + _NO_GAIN) > (1.0 - share) * (coherence[lead] + _NO_GAIN):
                lead, other, share = other, lead, 1.0 - share
            op, partner = picked(nodes, picks, k, lead, 0), picked(nodes, picks, k, other, 0)
            own, theirs = (1.0 - share) * coherence[lead], share * coherence[other]
            part = theirs / (own + theirs + 1e-30) if same_dip(nodes, lead, op, partner) else 0.0
            for field in range(3):
                out[field, k, sample] = op[field + 1] + (partner[field + 1] - op[field + 1]) * part
            out[3, k, sample] = own + theirs
