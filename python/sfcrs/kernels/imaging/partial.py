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
from sfcrs.kernels.imaging.refinement import GAIN_TO_BEAT, Refinement, Room, add_arrival, measure_arrivals, refine
from sfcrs.kernels.search.lattice import is_worked, widest_on_lattice
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.sweeps.batch import Batch, clear, new_batch
from sfcrs.kernels.sweeps.gather import Panel, new_gather, select_traces
from sfcrs.kernels.sweeps.patches import Fade, keep_patch
from sfcrs.kernels.sweeps.semblance import FOLD, SEMBLANCE
from sfcrs.kernels.sweeps.stacking import stack_windows
from sfcrs.kernels.traveltime.expansion import Stations
from sfcrs.kernels.traveltime.surface import interpolate_site, site_in

# The record of a patch: its arrival, its node, its weight, that of its window, its fold, and 1 if it is the node's
# most coherent.
NODE, WEIGHT, COUNT, PATCH_FOLD, LEADS, RECORD = range(FIELDS, FIELDS + 6)


class Prediction(NamedTuple):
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
    picks: Doubles  # [column, node, dip]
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


def new_room(panel: Panel, nodes: OffsetNodes, how: Prediction, fade: Fade, slots: int) -> tuple[Room]:
    """Room for so many arrivals at each node."""
    operators = len(nodes.time) * slots
    room = Room(
        arrivals=np.zeros((2, len(nodes.time), slots, FIELDS)),
        sought=np.zeros((len(nodes.time), 1, FIELDS)),
        trial=np.zeros((operators, GAIN_TO_BEAT + 1)),
        windows=np.zeros((operators, fade.length), np.float32),
        gather=new_gather(panel, finite_offset=True, slopes_only=how.slopes_only),
        batch=new_batch(nodes.formula, operators),
    )
    return (room,)


@kernel
def stack_anchors(
    panel: Panel,
    coarse: Panel,
    nodes: OffsetNodes,
    how: Prediction,
    anchors: Anchors,
    apm: Doubles,
    fade: Fade,
    patches: Patches,
    first: int,
    end: int,
    room: Room,
) -> None:
    """Make the patches of some chains. `apm` is the aperture of their stacks, at each node."""
    gather = room.gather
    for k in range(first, end):
        x, picks = anchors.x[k], anchors.picks[anchors.column[k]]
        widest = widest_on_lattice(nodes.lattice, x, nodes.apm)
        interpolate_site(panel.surface, x, gather.site)
        site = site_in(gather.site)
        for anchor in range(anchors.starts[k], anchors.starts[k + 1]):
            h, left, right = anchors.half_offset[anchor], anchors.elevation[anchor, 0], anchors.elevation[anchor, 1]
            stations = Stations(0.0, h, 0.5 * (left + right) - site.elevation, 0.5 * (right - left))
            arrivals, before = room.arrivals[anchor % 2], room.arrivals[1 - anchor % 2]
            clear_arrivals(arrivals)
            if anchor > anchors.starts[k]:
                from_offset_before(nodes, before, h - anchors.half_offset[anchor - 1], stations, arrivals)
            from_zero_offset(
                nodes, picks, anchors.shift[k], anchors.rise[k], site, gather.has_relief, stations, arrivals
            )
            fill_gaps(nodes, stations, arrivals)
            for node in range(len(arrivals)):
                for slot in range(0 if is_worked(nodes.lattice, x, node) else arrivals.shape[1]):
                    arrivals[node, slot, RANK] = 0.0
            if how.refinement.wanted or how.detailed:
                select_traces(coarse, gather, x, h, widest, nodes.widest_apdh)
            if how.refinement.wanted:
                refine(coarse, nodes, how.refinement, stations, arrivals, room)
            if not anchors.stacked[anchor]:
                continue
            number = anchor - patches.first_anchor
            _record(nodes, how, arrivals, patches, number)
            if how.detailed:
                measure_arrivals(coarse, nodes, room, h, arrivals)  # in the order of the records
                _note_measures(room.batch, patches.records[patches.starts[number] : patches.ends[number]])
            select_traces(panel, gather, x, h, widest, nodes.widest_apdh)
            _stack(panel, nodes, how, h, apm, fade, patches, number, room)


@helper
def _record(nodes: OffsetNodes, how: Prediction, arrivals: Doubles, patches: Patches, number: int) -> None:
    """The arrivals of a node add up, so they share one window."""
    row = patches.starts[number]
    for node in range(len(arrivals)):
        slots, used = arrivals[node], 0
        for slot in range(len(slots)):
            used += slots[slot, RANK] > 0.0
        for slot in range(len(slots)):
            if slots[slot, RANK] > 0.0:
                record, silent = patches.records[row], how.events_only and not is_event(slots[slot])
                copy_fields(slots[slot], record)
                record[NODE], record[COUNT] = node, 1.0 / used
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
            records[best, LEADS], best = 0.0, s
        records[s, LEADS] = s == best


@helper
def _stack(
    panel: Panel,
    nodes: OffsetNodes,
    how: Prediction,
    h: float,
    apm: Doubles,
    fade: Fade,
    patches: Patches,
    number: int,
    room: Room,
) -> None:
    batch = room.batch
    clear(batch)
    for row in range(patches.starts[number], patches.ends[number]):
        record = patches.records[row]
        if record[WEIGHT] > 0.0:
            node = int(record[NODE])
            add_arrival(room, record, arrival_in(record), h, apm[node], nodes.apdh[node], row)
    stack_windows(panel, room.gather, batch, how.taper, how.trend, room.windows)
    for s in range(batch.used[0]):
        if not keep_patch(room.windows, s, fade, patches.samples, batch.owner[s]):
            patches.records[batch.owner[s], COUNT] = 0.0
