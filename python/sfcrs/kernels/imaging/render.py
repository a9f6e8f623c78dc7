"""From picks at nodes to traces and attributes at the output midpoints."""

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.search.picks import PICK_GAIN, Nodes, arriving, limited, nearest_column, offer, picked, put, same_dip
from sfcrs.kernels.simd.jit import kernel
from sfcrs.kernels.sweeps.adding import add
from sfcrs.kernels.sweeps.batch import Batch, clear
from sfcrs.kernels.sweeps.gather import ALL, Gather, Panel, select_traces
from sfcrs.kernels.sweeps.semblance import FOLD, POWER, SEMBLANCE, SHARED, measure_semblance
from sfcrs.kernels.sweeps.stacking import cross_fade, stack_windows
from sfcrs.kernels.traveltime.expansion import carried
from sfcrs.kernels.traveltime.surface import interpolate_site, lifted, site_in

_LANDING = 0.6  # node spacings within which a carried pick serves a node: over a half, so that none is left out


@kernel
def move_picks(nodes: Nodes, picks: Doubles, x: Doubles, moved: Doubles, first: int, end: int, site: Doubles) -> None:
    """Picks at any midpoints: those of the nearest column, carried along their own surfaces. `site` is room."""
    for k in range(first, end):
        column = nearest_column(nodes, x[k])
        distance = x[k] - (nodes.surface.first_column + column)
        interpolate_site(nodes.surface, x[k], site)
        here, there = site_in(site), site_in(nodes.surface.sites[column])
        for node in range(len(nodes.time)):
            put(moved, k, node, 0, picked(nodes, picks, column, node, 0), 0.0)
            for source in arriving(nodes, node, distance, _LANDING * nodes.spacing):
                for dip in range(picks.shape[2]):
                    op = carried(nodes.formula, picked(nodes, picks, column, source, dip), distance, there.v0)
                    op = lifted(op, here.elevation - there.elevation, here.v0)
                    if abs(op.time - nodes.time[node]) <= _LANDING * nodes.spacing:
                        gain = picks[column, source, dip, PICK_GAIN]
                        offer(nodes, moved, k, node, limited(nodes, column, node, op), gain)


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
    """What `measure_semblance` finds for every pick in use, in its own midpoint aperture. The first dip always is."""
    dips = picks.shape[2]
    for k in range(first, end):
        select_traces(panel, gather, x[k], 0.0, nodes.widest_apm, nodes.widest_aph, ALL)
        clear(batch)
        for node in range(len(nodes.time)):
            for dip in range(dips):
                if dip == 0 or picks[k, node, dip, PICK_GAIN] > 0.0:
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
    picks: Doubles,
    apm: Doubles,
    weights: Doubles,
    x: Doubles,
    taper: float,
    traces: Singles,
    first: int,
    end: int,
    windows: Singles,
    gather: Gather,
    batch: Batch,
) -> None:
    """Add to each trace the weighted stacks along its picks. `weights` are [section, midpoint, node, dip]."""
    dips = picks.shape[2]
    for k in range(first, end):
        select_traces(panel, gather, x[k], 0.0, nodes.widest_apm, nodes.widest_aph, ALL)
        clear(batch)
        for node in range(len(nodes.time)):
            for dip in range(dips):
                if weights[0, k, node, dip] > 0.0:
                    op = picked(nodes, picks, k, node, dip)
                    add(gather, batch, op, apm[k, node, dip], nodes.aph[node], node * dips + dip)
        stack_windows(panel, gather, batch, taper, False, windows)
        for s in range(batch.used[0]):
            node, dip = divmod(batch.owner[s], dips)
            centre = nodes.first_sample + node * nodes.spacing
            for section in range(len(weights)):
                cross_fade(windows, s, centre, nodes.spacing, weights[section, k, node, dip], traces[section, k])


@kernel
def spread_picks(nodes: Nodes, picks: Doubles, coherence: Doubles, start: int, stop: int, out: Doubles) -> None:
    """Fill [(p, X, H, coherence), dip, midpoint, sample] from the nodes on either side of each sample.

    The nearer and more coherent node names the dips; the other is blended in only where it has the same dip.
    """
    dips = picks.shape[2]
    for k in range(len(picks)):
        for sample in range(start, stop):
            lead, past = divmod(sample - nodes.first_sample, nodes.spacing)
            other, share = min(lead + 1, len(nodes.time) - 1), past / nodes.spacing
            if share * (coherence[k, other, 0] + 1e-9) > (1.0 - share) * (coherence[k, lead, 0] + 1e-9):
                lead, other, share = other, lead, 1.0 - share
            for dip in range(dips):
                op, own = picked(nodes, picks, k, lead, dip), (1.0 - share) * coherence[k, lead, dip]
                partner, theirs = op, share * coherence[k, lead, 0] if dip == 0 else 0.0
                for candidate in range(dips - 1, -1, -1):
                    second = picked(nodes, picks, k, other, candidate)
                    if own > 0.0 and coherence[k, other, candidate] > 0.0 and same_dip(nodes, lead, op, second):
                        partner, theirs = second, share * coherence[k, other, candidate]
                blend = theirs / (own + theirs + 1e-30)
                for field in range(3):
                    out[field, dip, k, sample] = op[field + 1] + (partner[field + 1] - op[field + 1]) * blend
                out[3, dip, k, sample] = own + theirs
