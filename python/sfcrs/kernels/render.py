"""From picks at nodes to traces and attributes at the output midpoints."""

from sfcrs.arrays import Doubles, Singles
from sfcrs.kernels.batch import Batch, add, clear
from sfcrs.kernels.gather import Gather, Panel, select
from sfcrs.kernels.jit import kernel
from sfcrs.kernels.operators import carry
from sfcrs.kernels.picks import (
    ALL,
    PICK_GAIN,
    PICK_P,
    Nodes,
    limited,
    offer,
    picked,
    put,
    same_dip,
)
from sfcrs.kernels.refine import arriving
from sfcrs.kernels.semblance import FOLD, SEMBLANCE, measure_semblance
from sfcrs.kernels.stack import cross_fade, stack_windows


@kernel
def move_picks(nodes: Nodes, picks: Doubles, x: Doubles, moved: Doubles) -> None:
    """Picks at any midpoints: those of the nearest column, carried along their own surfaces."""
    for k in range(len(x)):
        column = min(max(int(x[k] - nodes.first_column + 0.5), 0), len(picks) - 1)
        distance = x[k] - (nodes.first_column + column)
        for node in range(len(nodes.time)):
            put(moved, k, node, 0, picked(nodes, picks, column, node, 0), 0.0)
            for source in arriving(nodes, node, distance, 0.6 * nodes.spacing):
                for dip in range(picks.shape[2]):
                    op = carry(picked(nodes, picks, column, source, dip), distance)
                    if abs(op.time - nodes.time[node]) <= 0.6 * nodes.spacing:
                        gain = picks[column, source, dip, PICK_GAIN]
                        offer(nodes, moved, k, node, limited(nodes, column, node, op), gain)


@kernel
def measure_picks(
    panel: Panel,
    nodes: Nodes,
    picks: Doubles,
    x: Doubles,
    coherence: Doubles,
    fold: Doubles,
    first: int,
    end: int,
    gather: Gather,
    batch: Batch,
) -> None:
    """The semblance and live fold of every pick in use; the first dip always is."""
    dips = picks.shape[2]
    for k in range(first, end):
        select(panel, gather, x[k], nodes.widest_apm, nodes.widest_aph, ALL)
        clear(batch)
        for node in range(len(nodes.time)):
            for dip in range(dips):
                if dip == 0 or picks[k, node, dip, PICK_GAIN] > 0.0:
                    add(batch, picked(nodes, picks, k, node, dip), nodes.apm[node], nodes.aph[node], node * dips + dip)
        measure_semblance(panel, gather, batch)
        for s in range(batch.count[0]):
            node, dip = divmod(batch.owner[s], dips)
            coherence[k, node, dip], fold[k, node, dip] = batch.result[s, SEMBLANCE], batch.result[s, FOLD]


@kernel
def stack_picks(
    panel: Panel,
    nodes: Nodes,
    picks: Doubles,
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
        select(panel, gather, x[k], nodes.widest_apm, nodes.widest_aph, ALL)
        clear(batch)
        for node in range(len(nodes.time)):
            for dip in range(dips):
                if weights[0, k, node, dip] > 0.0:
                    add(batch, picked(nodes, picks, k, node, dip), nodes.apm[node], nodes.aph[node], node * dips + dip)
        stack_windows(panel, gather, batch, taper, windows)
        for s in range(batch.count[0]):
            node, dip = divmod(batch.owner[s], dips)
            centre = nodes.first_sample + node * nodes.spacing
            for section in range(len(weights)):
                cross_fade(windows, s, centre, nodes.spacing, weights[section, k, node, dip], traces[section, k])


@kernel
def spread_picks(nodes: Nodes, picks: Doubles, coherence: Doubles, first: int, end: int, out: Doubles) -> None:
    """Fill [(p, X, H, coherence), dip, midpoint, sample] from the nodes on either side of each sample.

    The nearer and more coherent node names the dips; the other is blended in only where it has the same dip.
    """
    dips = picks.shape[2]
    for k in range(len(picks)):
        for sample in range(first, end):
            lead, past = divmod(sample - nodes.first_sample, nodes.spacing)
            other, share = min(lead + 1, len(nodes.time) - 1), past / nodes.spacing
            if share * (coherence[k, other, 0] + 1e-9) > (1.0 - share) * (coherence[k, lead, 0] + 1e-9):
                lead, other, share = other, lead, 1.0 - share
            for dip in range(dips):
                pick, own = picks[k, lead, dip], (1.0 - share) * coherence[k, lead, dip]
                partner, theirs = pick, share * coherence[k, lead, 0] if dip == 0 else 0.0
                for candidate in range(dips - 1, -1, -1):
                    alike = same_dip(nodes, lead, pick[PICK_P], picks[k, other, candidate, PICK_P])
                    if alike and own > 0.0 and coherence[k, other, candidate] > 0.0:
                        partner, theirs = picks[k, other, candidate], share * coherence[k, other, candidate]
                for field in range(3):
                    out[field, dip, k, sample] = pick[field] + (partner[field] - pick[field]) * theirs / (
                        own + theirs + 1e-30
                    )
                out[3, dip, k, sample] = own + theirs
