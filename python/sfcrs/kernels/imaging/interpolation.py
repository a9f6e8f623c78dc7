"""From picks on the lattice to attributes at every midpoint and sample."""

import math
from typing import NamedTuple

from sfcrs.core.arrays import Doubles, Points
from sfcrs.kernels.search.lattice import is_worked
from sfcrs.kernels.search.nodes import (
    Nodes,
    height_of,
    is_too_steep,
    limited,
    midpoint_of,
    nearest_column,
    operator_at,
    same_dip,
)
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.expansion import moved_to_site
from sfcrs.kernels.traveltime.formulas import Place
from sfcrs.kernels.traveltime.operators import between, store_attributes
from sfcrs.kernels.traveltime.surface import Site, interpolate_site, site_in

_IN_A_HOLE = 1e-6  # the weight of a pick that is moved sideways, to serve where none lands along its own surface
_NO_STRENGTH = 1e-9  # stands in for a strength of zero, so that such picks also have a mean

# The sums of each node. Of the picks that land on it: their shares, their strengths, and the weight of the prevailing
# operator. Of the picks beside it: their shares, and their folds.
_LANDED, _STRENGTH, _PREVAILING, _BESIDE, _FOLD, SUMS = range(6)


class Weighted(NamedTuple):
    """Operators [midpoint, node], and what is interpolated with them."""

    attributes: Doubles  # along a further last axis
    strength: Doubles  # whichever measure is to decide between operators of different dips, such as their coherence
    fold: Doubles


@kernel
def move_picks(
    nodes: Nodes,
    picks: Weighted,
    x: Doubles | Points,
    moved: Weighted,
    first: int,
    end: int,
    site: Doubles,
    sums: Doubles,
) -> None:
    """Picks at any midpoints `x`, from those of the lattice on either side, each carried along its own surface.

    Strengths and folds are interpolated, and so are operators of the same dip; else the stronger prevails.
    `site` and `sums` [node, SUMS] are scratch space.
    """
    lattice = nodes.lattice
    widest = 1
    for stride in lattice.stride:
        widest = max(widest, stride)
    for k in range(first, end):
        interpolate_site(nodes.surface, x[k].real, site)
        for node in range(len(nodes.time)):
            for field in range(SUMS):
                sums[node, field] = 0.0

        # Beyond the last columns, their picks go on unchanged.
        inside_x = min(max(x[k].real, 0.0), lattice.last_column) - nodes.surface.first_column
        inside_y = min(max(x[k].imag - nodes.first_row, 0.0), height_of(nodes) - 1.0)
        for row in _around(inside_y, widest, height_of(nodes)):
            for place in _around(inside_x, widest, nodes.width):
                apart = abs(inside_x - place), abs(inside_y - row)
                column = row * nodes.width + place
                _move_column(nodes, picks, column, apart, x[k], site_in(site), moved.attributes[k], sums)

        column = nearest_column(nodes, x[k])
        for node in range(len(nodes.time)):
            attributes = moved.attributes[k, node]
            store_attributes(attributes, limited(nodes, column, node, operator_at(nodes, node, attributes)))
            moved.strength[k, node] = sums[node, _STRENGTH] / (sums[node, _LANDED] + 1e-30)
            moved.fold[k, node] = sums[node, _FOLD] / (sums[node, _BESIDE] + 1e-30)


@inline
def _around(place: float, stride: int, count: int) -> range:
    """The whole numbers below `count` that lie within a stride of a place."""
    return range(max(int(place) - stride + 1, 0), min(int(place) + stride + 1, count))


@inline
def _move_column(
    nodes: Nodes,
    picks: Weighted,
    column: int,
    apart: tuple[float, float],
    x: Place,
    here: Site,
    moved: Doubles,
    sums: Doubles,
) -> None:
    """Merge the picks of a column into those at x. `apart` is its distance along each axis, which weighs them."""
    lattice = nodes.lattice
    there = site_in(nodes.surface.sites[column])
    distance = x - midpoint_of(nodes, column)
    for source in range(lattice.first_node, lattice.end_node):
        stride = lattice.stride[source]
        share = (1.0 - apart[0] / stride) * max(1.0 - apart[1] / stride, 0.0)
        if share <= 0.0 or not is_worked(lattice, midpoint_of(nodes, column), source):
            continue
        own = operator_at(nodes, source, picks.attributes[column, source])
        strength = picks.strength[column, source]
        sums[source, _BESIDE] += share
        sums[source, _FOLD] += share * picks.fold[column, source]
        _merge(nodes, moved, sums, source, own, strength, _IN_A_HOLE * share)

        op = moved_to_site(nodes.formula, own, distance, there, here)
        if op.time > 0.0 and not is_too_steep(nodes, op.time - own.time, distance):
            place = source + (op.time - own.time) / nodes.spacing
            for node in range(max(math.floor(place), 0), min(math.floor(place) + 2, len(nodes.time))):
                _merge(nodes, moved, sums, node, op, strength, share * (1.0 - abs(node - place)))


@inline
def _merge(nodes: Nodes, moved: Doubles, sums: Doubles, node: int, op: Operator, strength: float, share: float) -> None:
    """Average an operator into the node's if it has the same dip, or put it in its place if it weighs more."""
    sums[node, _LANDED] += share
    sums[node, _STRENGTH] += share * strength
    mean = operator_at(nodes, node, moved[node])
    prevailing = sums[node, _PREVAILING]
    weight = share * (strength + _NO_STRENGTH)
    if weight > 0.0 and same_dip(nodes, node, op, mean):
        store_attributes(moved[node], between(nodes.formula, mean, op, weight / (prevailing + weight)))
        sums[node, _PREVAILING] = prevailing + weight
    elif weight > prevailing:
        store_attributes(moved[node], op)
        sums[node, _PREVAILING] = weight


@kernel
def spread_picks(nodes: Nodes, attributes: Doubles, coherence: Doubles, start: int, stop: int, out: Doubles) -> None:
    """Fill `out` [each attribute and then the coherence, midpoint, sample] from the nodes above and below each sample.

    The nearer and more coherent node leads, and names the dip. The other is blended in only where it has the same.
    """
    for k in range(len(attributes)):
        for sample in range(start, stop):
            above, past = divmod(sample - nodes.first_sample, nodes.spacing)
            lead, other = above, min(above + 1, len(nodes.time) - 1)
            share = past / nodes.spacing  # of the other node
            if share * (coherence[k, other] + _NO_STRENGTH) > (1.0 - share) * (coherence[k, lead] + _NO_STRENGTH):
                lead, other = other, lead
                share = 1.0 - share
            op = operator_at(nodes, lead, attributes[k, lead])
            partner = operator_at(nodes, other, attributes[k, other])
            own, theirs = (1.0 - share) * coherence[k, lead], share * coherence[k, other]
            part = theirs / (own + theirs + 1e-30) if same_dip(nodes, lead, op, partner) else 0.0
            store_attributes(out[:, k, sample], between(nodes.formula, op, partner, part))
            out[-1, k, sample] = own + theirs
