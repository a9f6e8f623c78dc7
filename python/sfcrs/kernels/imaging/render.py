"""From picks on the lattice to traces at the output midpoints."""

from typing import NamedTuple

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.search.lattice import is_worked, turns_at
from sfcrs.kernels.search.picks import PICK_GAIN, Nodes, is_too_steep, picked, select_around
from sfcrs.kernels.simd.jit import kernel
from sfcrs.kernels.sweeps.adding import add
from sfcrs.kernels.sweeps.batch import Batch, clear
from sfcrs.kernels.sweeps.gather import Gather, Panel, first_at_or_after
from sfcrs.kernels.sweeps.patches import Fade, add_patch, add_window, keep_patch, lateral_weight
from sfcrs.kernels.sweeps.semblance import FOLD, POWER, SEMBLANCE, SHARED, measure_semblance
from sfcrs.kernels.sweeps.stacking import stack_windows
from sfcrs.kernels.traveltime.expansion import zero_offset_time
from sfcrs.kernels.traveltime.surface import interpolate_site, site_in


class Stacked(NamedTuple):
    """Picks at ascending midpoints, and their patches. The arrays are [midpoint, node, dip]."""

    x: Doubles
    picks: Doubles
    apm: Doubles
    weights: Doubles  # of each patch in each section, along a further first axis
    counts: Doubles  # of its window in the sum that divides them
    patches: Singles  # a row for each pick


@kernel
def measure_picks(
    panel: Panel,
    nodes: Nodes,
    picks: Doubles,
    apm: Doubles,
    x: Doubles,
    measures: Doubles,
    first: int,
    end: int,
    gather: Gather,
    batch: Batch,
) -> None:
    """What `measure_semblance` finds for every pick with a gain, in its own midpoint aperture."""
    dips = picks.shape[2]
    for k in range(first, end):
        if not select_around(panel, nodes, gather, x[k]):
            continue
        clear(batch)
        for node in range(len(nodes.time)):
            for dip in range(dips if is_worked(nodes.lattice, x[k], node) else 0):
                if picks[k, node, dip, PICK_GAIN] > 0.0:
                    op = picked(nodes, picks, k, node, dip)
                    add(gather, batch, op, apm[k, node, dip], nodes.aph[node], node * dips + dip)
        measure_semblance(panel, gather, batch)
        for s in range(batch.used[0]):
            node, dip = divmod(batch.owner[s], dips)
            measures[0, k, node, dip], measures[1, k, node, dip] = batch.result[s, SEMBLANCE], batch.result[s, FOLD]
            measures[2, k, node, dip], measures[3, k, node, dip] = batch.result[s, POWER], batch.result[s, SHARED]


@kernel
def stack_picks(
    panel: Panel,
    nodes: Nodes,
    stacked: Stacked,
    taper: float,
    fade: Fade,
    first: int,
    end: int,
    windows: Singles,
    gather: Gather,
    batch: Batch,
) -> None:
    """Make the patch of every pick that has a weight. One that meets no live sample loses its count."""
    dips = stacked.picks.shape[2]
    for k in range(first, end):
        if not select_around(panel, nodes, gather, stacked.x[k]):
            continue
        clear(batch)
        for node in range(len(nodes.time)):
            for dip in range(dips if is_worked(nodes.lattice, stacked.x[k], node) else 0):
                if stacked.weights[0, k, node, dip] > 0.0:
                    op = picked(nodes, stacked.picks, k, node, dip)
                    add(gather, batch, op, stacked.apm[k, node, dip], nodes.aph[node], node * dips + dip)
        stack_windows(panel, gather, batch, taper, False, windows)
        for s in range(batch.used[0]):
            if not keep_patch(windows, s, fade, stacked.patches, k * len(nodes.time) * dips + batch.owner[s]):
                node, dip = divmod(batch.owner[s], dips)
                stacked.counts[k, node, dip] = 0.0


@kernel
def lend_picks(
    nodes: Nodes, stacked: Stacked, fade: Fade, x: Doubles, sums: Singles, first: int, end: int, site: Doubles
) -> None:
    """Add the patches within reach to `sums` [section, midpoint, padded sample], and their windows to the last.

    `site` is room.
    """
    lattice, dips, widest = nodes.lattice, stacked.picks.shape[2], 0.0
    for reach in lattice.reach:
        widest = max(widest, reach)
    for out in range(first, end):
        interpolate_site(nodes.surface, x[out], site)
        elevation = site_in(site).elevation
        for k in range(first_at_or_after(stacked.x, x[out] - widest), first_at_or_after(stacked.x, x[out] + widest)):
            interpolate_site(nodes.surface, stacked.x[k], site)
            there, distance = site_in(site), x[out] - stacked.x[k]
            for node in range(lattice.first_node, lattice.end_node):
                if abs(distance) >= lattice.reach[node] or not is_worked(lattice, stacked.x[k], node):
                    continue
                share = lateral_weight(distance, lattice.reach[node], lattice.stride[node]) * turns_at(lattice, node)
                for dip in range(dips):
                    if stacked.counts[k, node, dip] == 0.0:
                        continue
                    op = picked(nodes, stacked.picks, k, node, dip)
                    time = zero_offset_time(nodes.formula, op, distance, elevation - there.elevation, there.v0)
                    if is_too_steep(nodes, time - op.time, distance):
                        continue
                    sample = nodes.first_sample + node * nodes.spacing + (time - op.time)
                    add_window(fade, sample, share * stacked.counts[k, node, dip], sums[-1, out])
                    for section in range(len(stacked.weights)):
                        weight, number = (
                            stacked.weights[section, k, node, dip],
                            (k * len(nodes.time) + node) * dips + dip,
                        )
                        if weight > 0.0:
                            add_patch(stacked.patches, number, fade, sample, share * weight, sums[section, out])
