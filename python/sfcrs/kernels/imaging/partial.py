"""Partial stacks along finite-offset operators: the patches of each anchor."""

from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.kernels.imaging.arrivals import (
    COHERENCE,
    FIELDS,
    RANK,
    OffsetNodes,
    arrival_in,
    clear_arrivals,
    copy_fields,
    fill_gaps,
    from_offset_before,
    from_zero_offset,
    is_event,
    share_of,
)
from sfcrs.kernels.imaging.refinement import (
    SCORE_TO_BEAT,
    ArrivalScratch,
    Refinement,
    add_arrival,
    measure_arrivals,
    refine,
)
from sfcrs.kernels.search.lattice import is_worked, widest_on_lattice
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.sweeps.batch import Batch, clear, new_batch
from sfcrs.kernels.sweeps.gather import Panel, new_gather, select_traces
from sfcrs.kernels.sweeps.patches import Fade, keep_patch
from sfcrs.kernels.sweeps.semblance import FOLD, SEMBLANCE
from sfcrs.kernels.sweeps.stacking import stack_windows
from sfcrs.kernels.traveltime.expansion import TracePlace
from sfcrs.kernels.traveltime.surface import interpolate_site, site_in

# The record of a patch: its arrival, its node, its weight, that of its window, its fold, and 1 if it is the node's
# most coherent.
NODE, WEIGHT, COUNT, PATCH_FOLD, LEADS, RECORD = range(FIELDS, FIELDS + 6)


class ArrivalUse(NamedTuple):
    """What is done with the operators that arrive."""

    slopes_only: bool  # stack along their tangent planes
    refinement: Refinement
    taper: float
    trend: bool
    detailed: bool  # whether their coherence and fold are wanted
    events_only: bool  # leave out what only the background would stack


class Anchors(NamedTuple):
    """In *chains*: at one midpoint each, in order of rising half-offset. The midpoints ascend."""

    x: Doubles  # of each chain
    attributes: Doubles  # [column, node, dip, attribute]: the zero-offset picks
    rank: Doubles  # [column, node, dip]: which picks prevail; BACKGROUND for one that fills in, and 0 for none
    column: Indices  # from which each chain starts
    shift: Doubles  # of its midpoint from that column
    rise: Doubles  # and of its floating datum
    starts: Indices  # of each chain's anchors
    half_offset: Doubles
    elevation: Doubles  # [anchor, (left station, right station)]
    stacked: Flags  # false for an anchor that is only a step of the cascade


class Patches(NamedTuple):
    """Those of the anchors from `first_anchor` on."""

    first_anchor: int
    starts: Indices  # of each anchor's rows
    ends: Indices  # of those in use
    records: Doubles
    samples: Singles


def new_scratch(panel: Panel, nodes: OffsetNodes, how: ArrivalUse, fade: Fade, slots: int) -> tuple[ArrivalScratch]:
    """Scratch space for so many arrivals at each node."""
    operators = len(nodes.time) * slots
    scratch = ArrivalScratch(
        arrivals=np.zeros((2, len(nodes.time), slots, FIELDS)),
        sought=np.zeros((len(nodes.time), 1, FIELDS)),
        trial=np.zeros((operators, SCORE_TO_BEAT + 1)),
        windows=np.zeros((operators, fade.length), np.float32),
        gather=new_gather(panel, finite_offset=True, slopes_only=how.slopes_only),
        batch=new_batch(nodes.formula, operators),
    )
    return (scratch,)


@kernel
def stack_anchors(
    panel: Panel,
    coarse: Panel,
    nodes: OffsetNodes,
    how: ArrivalUse,
    anchors: Anchors,
    apm: Doubles,
    fade: Fade,
    patches: Patches,
    first: int,
    end: int,
    scratch: ArrivalScratch,
) -> None:
    """Make the patches of some chains. `apm` is the aperture of their stacks, at each node."""
    gather = scratch.gather
    for k in range(first, end):
        x = anchors.x[k]
        attributes, ranks = anchors.attributes[anchors.column[k]], anchors.rank[anchors.column[k]]
        shift, rise = anchors.shift[k], anchors.rise[k]
        widest = widest_on_lattice(nodes.lattice, x, nodes.apm)
        interpolate_site(panel.surface, x, gather.site)
        site = site_in(gather.site)
        for anchor in range(anchors.starts[k], anchors.starts[k + 1]):
            h = anchors.half_offset[anchor]
            left, right = anchors.elevation[anchor, 0], anchors.elevation[anchor, 1]
            stations = TracePlace(0.0, h, 0.5 * (left + right) - site.elevation, 0.5 * (right - left))
            arrivals, before = scratch.arrivals[anchor % 2], scratch.arrivals[1 - anchor % 2]
            clear_arrivals(arrivals)
            if anchor > anchors.starts[k]:
                from_offset_before(nodes, before, h - anchors.half_offset[anchor - 1], stations, arrivals)
            from_zero_offset(nodes, attributes, ranks, shift, rise, site, gather.has_relief, stations, arrivals)
            fill_gaps(nodes, stations, arrivals)
            for node in range(len(arrivals)):
                if not is_worked(nodes.lattice, x, node):
                    for slot in range(arrivals.shape[1]):
                        arrivals[node, slot, RANK] = 0.0
            if how.refinement.wanted or how.detailed:
                select_traces(coarse, gather, x, h, widest, nodes.widest_apdh)
            if how.refinement.wanted:
                refine(coarse, nodes, how.refinement, stations, arrivals, scratch)
            if not anchors.stacked[anchor]:
                continue
            number = anchor - patches.first_anchor
            _record(nodes, how, arrivals, patches, number)
            if how.detailed:
                measure_arrivals(coarse, nodes, scratch, h, arrivals)  # in the order of the records
                _note_measures(scratch.batch, patches.records[patches.starts[number] : patches.ends[number]])
            select_traces(panel, gather, x, h, widest, nodes.widest_apdh)
            _stack(panel, nodes, how, h, apm, fade, patches, number, scratch)


@helper
def _record(nodes: OffsetNodes, how: ArrivalUse, arrivals: Doubles, patches: Patches, number: int) -> None:
    """The arrivals of a node add up, so they share one window."""
    row = patches.starts[number]
    for node in range(len(arrivals)):
        slots = arrivals[node]
        used = 0
        for slot in range(len(slots)):
            used += slots[slot, RANK] > 0.0
        for slot in range(len(slots)):
            if slots[slot, RANK] > 0.0:
                record = patches.records[row]
                silent = how.events_only and not is_event(slots[slot])
                copy_fields(slots[slot], record)
                record[NODE] = node
                record[COUNT] = 1.0 / used
                record[WEIGHT] = 0.0 if silent else share_of(nodes, slots, node, slot)
                row += 1
    patches.ends[number] = row


@inline
def _note_measures(batch: Batch, records: Doubles) -> None:
    best = 0
    for s in range(len(records)):
        records[s, COHERENCE], records[s, PATCH_FOLD] = batch.result[s, SEMBLANCE], batch.result[s, FOLD]
        if records[s, NODE] != records[best, NODE]:
            best = s
        elif records[s, COHERENCE] > records[best, COHERENCE]:
            records[best, LEADS] = 0.0
            best = s
        records[s, LEADS] = s == best


@helper
def _stack(
    panel: Panel,
    nodes: OffsetNodes,
    how: ArrivalUse,
    h: float,
    apm: Doubles,
    fade: Fade,
    patches: Patches,
    number: int,
    scratch: ArrivalScratch,
) -> None:
    batch = scratch.batch
    clear(batch)
    for row in range(patches.starts[number], patches.ends[number]):
        record = patches.records[row]
        if record[WEIGHT] > 0.0:
            node = int(record[NODE])
            add_arrival(scratch, record, arrival_in(record), h, apm[node], nodes.apdh[node], row)
    stack_windows(panel, scratch.gather, batch, how.taper, how.trend, scratch.windows)
    for s in range(batch.used[0]):
        if not keep_patch(scratch.windows, s, fade, patches.samples, batch.owner[s]):
            patches.records[batch.owner[s], COUNT] = 0.0
