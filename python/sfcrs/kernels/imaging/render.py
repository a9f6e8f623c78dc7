"""From picks on the lattice to traces at the output midpoints.

Each pick is stacked into a patch, and each patch is added to the output traces within its reach. `sweeps/patches.py`
says why.
"""

from typing import NamedTuple

from sfcrs.core.arrays import Doubles, Flags, Indices, Points, Singles
from sfcrs.kernels.search.lattice import is_worked, turns_at, widest_reach
from sfcrs.kernels.search.nodes import Nodes, along, is_too_steep, operator_at, select_around
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.sweeps.adding import add
from sfcrs.kernels.sweeps.batch import Batch, clear
from sfcrs.kernels.sweeps.gather import Gather, Panel, first_at_or_after
from sfcrs.kernels.sweeps.patches import Fade, add_patch, add_window, keep_patch, lateral_weight
from sfcrs.kernels.sweeps.semblance import FOLD, POWER, SEMBLANCE, SHARED, measure_semblance
from sfcrs.kernels.sweeps.stacking import stack_windows
from sfcrs.kernels.traveltime.expansion import zero_offset_time
from sfcrs.kernels.traveltime.formulas import Formula, Place, by_dimension
from sfcrs.kernels.traveltime.surface import interpolate_site, site_in


class Chosen(NamedTuple):
    """Picks at ascending midpoints, to be measured or stacked. All arrays but `x` are [midpoint, node, dip]."""

    x: Doubles | Points
    attributes: Doubles  # along a further last axis
    apm: Doubles  # the midpoint aperture of each
    is_wanted: Flags


class Measured(NamedTuple):
    """What `measure_semblance` finds for each pick."""

    semblance: Doubles
    fold: Doubles
    power: Doubles  # of the stack, in the window
    shared: Doubles  # the part of that power which both halves of the midpoint aperture show


class Stacked(NamedTuple):
    """The patches of chosen picks, and their weights in the blend."""

    weights: Doubles  # [section, midpoint, node, dip]: of each patch in each section
    counts: Doubles  # [midpoint, node, dip]: of its window in the sum that divides the sections
    patches: Singles  # a row for each pick


@inline
def _start_batch(nodes: Nodes, chosen: Chosen, k: int, gather: Gather, batch: Batch) -> None:
    """Fill the batch with the wanted picks of midpoint k. Their owners count through the nodes and their dips."""
    dips = chosen.is_wanted.shape[2]
    clear(batch)
    for node in range(len(nodes.time)):
        if not is_worked(nodes.lattice, chosen.x[k], node):
            continue
        for dip in range(dips):
            if chosen.is_wanted[k, node, dip]:
                op = operator_at(nodes, node, chosen.attributes[k, node, dip])
                add(gather, batch, op, chosen.apm[k, node, dip], nodes.aph[node], node * dips + dip)


@kernel
def measure_picks(
    panel: Panel,
    nodes: Nodes,
    chosen: Chosen,
    measured: Measured,
    numbers: Indices,
    first: int,
    end: int,
    gather: Gather,
    batch: Batch,
) -> None:
    """Measure the wanted picks of the midpoints with these numbers."""
    for k in numbers[first:end]:
        if not select_around(panel, nodes, gather, chosen.x[k]):
            continue
        _start_batch(nodes, chosen, k, gather, batch)
        measure_semblance(panel, gather, batch)
        for s in range(batch.used[0]):
            node, dip = divmod(batch.owner[s], chosen.is_wanted.shape[2])
            measured.semblance[k, node, dip] = batch.result[s, SEMBLANCE]
            measured.fold[k, node, dip] = batch.result[s, FOLD]
            measured.power[k, node, dip] = batch.result[s, POWER]
            measured.shared[k, node, dip] = batch.result[s, SHARED]


@inline
def _patch_number(stacked: Stacked, k: int, node: int, dip: int) -> int:
    _, node_count, dips = stacked.counts.shape
    return int((k * node_count + node) * dips + dip)


@kernel
def stack_picks(
    panel: Panel,
    nodes: Nodes,
    chosen: Chosen,
    stacked: Stacked,
    taper: float,
    fade: Fade,
    first: int,
    end: int,
    windows: Singles,
    gather: Gather,
    batch: Batch,
) -> None:
    """Make the patch of every wanted pick. One that meets no live sample loses its count.

    `windows` is scratch space for the stacks of one midpoint.
    """
    for k in range(first, end):
        if not select_around(panel, nodes, gather, chosen.x[k]):
            continue
        _start_batch(nodes, chosen, k, gather, batch)
        stack_windows(panel, gather, batch, taper, False, windows)
        for s in range(batch.used[0]):
            node, dip = divmod(batch.owner[s], chosen.is_wanted.shape[2])
            is_live = keep_patch(windows, s, fade, stacked.patches, _patch_number(stacked, k, node, dip))
            if not is_live:
                stacked.counts[k, node, dip] = 0.0


@kernel
def lend_picks(
    nodes: Nodes,
    chosen: Chosen,
    stacked: Stacked,
    fade: Fade,
    ascending: Doubles,
    x: Doubles | Points,
    sums: Singles,
    first: int,
    end: int,
    site: Doubles,
) -> None:
    """Add to the output traces at `x` all patches within reach.

    `ascending` is what `along` gives for the picks' midpoints. `sums` is [section, output, padded sample]; its last
    section gets the patches' windows. `site` is scratch space for one interpolated site.
    """
    reach = widest_reach(nodes.lattice)
    for out in range(first, end):
        interpolate_site(nodes.surface, x[out].real, site)
        elevation = site_in(site).elevation
        middle = along(nodes.formula, x[out])
        for k in range(first_at_or_after(ascending, middle - reach), first_at_or_after(ascending, middle + reach)):
            distance = x[out] - chosen.x[k]
            if abs(distance) >= reach:
                continue
            interpolate_site(nodes.surface, chosen.x[k].real, site)
            there = site_in(site)
            _lend_column(nodes, chosen, stacked, fade, k, distance, elevation - there.elevation, there.v0, sums, out)


def _bell_on_line(formula: Formula, apart: float, reach: float, stride: int) -> float:
    return lateral_weight(apart, reach, stride)


def _bell_in_area(formula: Formula, apart: float, reach: float, stride: int) -> float:
    """The same bell, turned about its axis. Those of a square lattice add up to about 1 too."""
    return lateral_weight(apart, reach, stride) * min(stride / reach, 1.0)


_bell = by_dimension(line=_bell_on_line, area=_bell_in_area)


@inline
def _lend_column(
    nodes: Nodes,
    chosen: Chosen,
    stacked: Stacked,
    fade: Fade,
    k: int,
    distance: Place,
    rise: float,
    v0: float,
    sums: Singles,
    out: int,
) -> None:
    """Add the patches of midpoint k to an output that lies `distance` farther on, on a datum that is `rise` higher."""
    lattice = nodes.lattice
    apart = abs(distance)
    for node in range(lattice.first_node, lattice.end_node):
        if apart >= lattice.reach[node] or not is_worked(lattice, chosen.x[k], node):
            continue
        share = _bell(nodes.formula, apart, lattice.reach[node], lattice.stride[node]) * turns_at(lattice, node)
        for dip in range(stacked.counts.shape[2]):
            count = stacked.counts[k, node, dip]
            if count == 0.0:
                continue
            op = operator_at(nodes, node, chosen.attributes[k, node, dip])
            delay = zero_offset_time(nodes.formula, op, distance, rise, v0) - op.time
            if is_too_steep(nodes, delay, apart):
                continue
            sample = nodes.first_sample + node * nodes.spacing + delay
            add_window(fade, sample, share * count, sums[-1, out])
            number = _patch_number(stacked, k, node, dip)
            for section in range(len(stacked.weights)):
                weight = stacked.weights[section, k, node, dip]
                if weight > 0.0:
                    add_patch(stacked.patches, number, fade, sample, share * weight, sums[section, out])
