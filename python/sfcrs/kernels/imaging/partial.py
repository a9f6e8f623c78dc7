"""Partial stacks along finite-offset operators, and the local refinement of those operators."""

from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.imaging.arrivals import (
    COHERENCE,
    FIELDS,
    RANK,
    OffsetNodes,
    Place,
    arrival_in,
    clear_arrivals,
    fill_gaps,
    from_offset_before,
    from_zero_offset,
    relief_in,
    set_operator,
    share_of,
)
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.sweeps.batch import Batch, append, clear, new_batch, set_terms
from sfcrs.kernels.sweeps.gather import H1, H2, M2, MH, ONE, Gather, M, Panel, Z, new_gather, select_partial
from sfcrs.kernels.sweeps.newton import CONVERGED, LARGEST_SHIFT, SHIFT, measure_step
from sfcrs.kernels.sweeps.semblance import FOLD, GAIN, SEMBLANCE, measure_semblance
from sfcrs.kernels.sweeps.stacking import cross_fade, new_windows, stack_windows
from sfcrs.kernels.traveltime.operators import OffsetOperator, from_offset_polynomial, offset_polynomial
from sfcrs.kernels.traveltime.surface import FLAT, interpolate_site, site_in

DETAILS = 7  # of each node's first arrival: p, q, X, H, M, coherence, fold

_STEPS = 4
_SUPERSEDED = 0.2  # of the first arrival's coherence
_NOISE_GAIN = 8.0  # refinement seldom raises pure noise above this


class Prediction(NamedTuple):
    """What is done with the operators that arrive."""

    linear: bool  # stack along their slopes alone
    refine: bool
    cascade: bool
    cmin: float
    cmax: float
    taper: float
    trend: bool
    detailed: bool


class Outputs(NamedTuple):
    """Output midpoints with the picks that they start from, and their traces in order of rising half-offset."""

    x: Doubles
    picks: Doubles
    column: Indices  # in `picks`, for each midpoint
    shift: Doubles  # of each midpoint from that column
    rise: Doubles  # and of its floating datum
    starts: Indices  # of each midpoint's traces
    half_offset: Doubles
    elevation: Doubles  # [trace, (left station, right station)]
    row: Indices  # in the results; negative for a trace that is only a step of the cascade


class Room(NamedTuple):
    """What a thread works in."""

    arrivals: Doubles  # [2, node, slot, field]: this trace's and the one before's
    trial: Doubles  # for each operator of the batch: an OffsetOperator, and the gain that it has to beat
    windows: Singles
    gather: Gather
    batch: Batch


def new_room(traces: int, nodes: OffsetNodes, slots: int) -> tuple[Room]:
    """Room for a panel of so many traces."""
    operators = len(nodes.time) * slots
    arrivals, trial = np.zeros((2, len(nodes.time), slots, FIELDS)), np.zeros((operators, 7))
    return (Room(arrivals, trial, new_windows(operators, nodes.spacing), new_gather(traces), new_batch(operators)),)


@kernel
def predict(
    panel: Panel,
    coarse: Panel,
    nodes: OffsetNodes,
    how: Prediction,
    outputs: Outputs,
    traces: Singles,
    details: Singles,
    first: int,
    end: int,
    room: Room,
) -> None:
    """Fill the traces of some midpoints, and their `details` [DETAILS, trace, node] if they are asked for."""
    gather = room.gather
    for k in range(first, end):
        x, picks = outputs.x[k], outputs.picks[outputs.column[k]]
        interpolate_site(panel.surface, x, gather.site)
        site, level = site_in(gather.site), panel.surface.kind == FLAT
        for trace in range(outputs.starts[k], outputs.starts[k + 1]):
            left, right, row = outputs.elevation[trace, 0], outputs.elevation[trace, 1], outputs.row[trace]
            place = Place(outputs.half_offset[trace], 0.5 * (left + right) - site.elevation, 0.5 * (right - left))
            arrivals, before = room.arrivals[trace % 2], room.arrivals[1 - trace % 2]
            clear_arrivals(arrivals)
            if how.cascade and trace > outputs.starts[k]:
                from_offset_before(nodes, before, place.h - outputs.half_offset[trace - 1], place, arrivals)
            from_zero_offset(nodes, picks, outputs.shift[k], outputs.rise[k], site, level, place, arrivals)
            fill_gaps(nodes, place, arrivals)
            if how.refine or how.detailed:
                select_partial(coarse, gather, x, place.h, nodes.widest_apm, nodes.widest_apdh)
            if how.refine:
                _refine(coarse, nodes, how, arrivals, room)
            if row >= 0 and how.detailed:
                _describe(coarse, nodes, how, arrivals, room, details, row)
            if row >= 0:
                select_partial(panel, gather, x, place.h, nodes.widest_apm, nodes.widest_apdh)
                _stack(panel, nodes, how, arrivals, room, traces[row])


@inline
def _add(nodes: OffsetNodes, batch: Batch, arrivals: Doubles, owner: int, op: OffsetOperator, linear: bool) -> None:
    node, slot = divmod(owner, arrivals.shape[1])
    s = append(batch, nodes.apm[node], nodes.apdh[node], owner)
    set_terms(batch, s, ONE, offset_polynomial(OffsetOperator(op.time, op.p, op.q, 0.0, 0.0, 0.0) if linear else op))
    set_terms(batch, s, Z, relief_in(arrivals[node, slot]))


@helper
def _add_all(nodes: OffsetNodes, batch: Batch, arrivals: Doubles, slots: int, linear: bool) -> None:
    clear(batch)
    for node in range(len(arrivals)):
        for slot in range(slots):
            if arrivals[node, slot, RANK] > 0.0:
                _add(nodes, batch, arrivals, node * arrivals.shape[1] + slot, arrival_in(arrivals[node, slot]), linear)


@inline
def _stack(panel: Panel, nodes: OffsetNodes, how: Prediction, arrivals: Doubles, room: Room, trace: Singles) -> None:
    _add_all(nodes, room.batch, arrivals, arrivals.shape[1], how.linear)
    stack_windows(panel, room.gather, room.batch, how.taper, how.trend, room.windows)
    for s in range(room.batch.used[0]):
        node, slot = divmod(room.batch.owner[s], arrivals.shape[1])
        centre = nodes.first_sample + node * nodes.spacing
        cross_fade(room.windows, s, centre, nodes.spacing, share_of(nodes, arrivals[node], node, slot), trace)


@inline
def _describe(
    panel: Panel, nodes: OffsetNodes, how: Prediction, arrivals: Doubles, room: Room, details: Singles, row: int
) -> None:
    """The details of each node's most coherent arrival."""
    batch = room.batch
    _add_all(nodes, batch, arrivals, arrivals.shape[1], how.linear)
    measure_semblance(panel, room.gather, batch)
    for s in range(batch.used[0]):
        node, slot = divmod(batch.owner[s], arrivals.shape[1])
        if slot == 0 or batch.result[s, SEMBLANCE] > details[5, row, node]:
            for field in range(5):
                details[field, row, node] = 0.0 if how.linear and field > 1 else arrivals[node, slot, field + 1]
            details[5, row, node], details[6, row, node] = batch.result[s, SEMBLANCE], batch.result[s, FOLD]


@helper
def _refine(panel: Panel, nodes: OffsetNodes, how: Prediction, arrivals: Doubles, room: Room) -> None:
    """Take Newton steps where the coherence lies between its limits, and note it where a cascade may go on."""
    batch, trial, slots = room.batch, room.trial, arrivals.shape[1]
    _add_all(nodes, batch, arrivals, slots, how.linear)
    measure_semblance(panel, room.gather, batch)
    measured = batch.used[0]
    clear(batch)  # the survivors move up in place
    for s in range(measured):
        owner, coherence, fold = batch.owner[s], batch.result[s, SEMBLANCE], batch.result[s, FOLD]
        row = arrivals[owner // slots, owner % slots]
        row[COHERENCE] = coherence if coherence >= how.cmin and coherence * fold > min(_NOISE_GAIN, 0.6 * fold) else 0.0
        if how.cascade and coherence < min(how.cmin, _SUPERSEDED * arrivals[owner // slots, 0, COHERENCE]):
            row[RANK] = 0.0  # the cascade has followed this event elsewhere
        elif how.cmin <= coherence <= how.cmax:
            set_operator(trial[batch.used[0]], arrival_in(row))
            trial[batch.used[0], 6] = 0.0
            _add(nodes, batch, arrivals, owner, arrival_in(row), how.linear)
    for _ in range(_STEPS):
        measured = batch.used[0]
        if measured == 0:
            return
        measure_step(panel, room.gather, batch, LARGEST_SHIFT * nodes.period, how.linear)
        clear(batch)
        for s in range(measured):
            owner, step, op = batch.owner[s], batch.result[s], arrival_in(trial[s])
            if step[GAIN] > trial[s, 6]:
                set_operator(arrivals[owner // slots, owner % slots], op)
                if step[SHIFT] > CONVERGED * nodes.period:
                    stepped = _stepped(op, step, how.linear)
                    set_operator(trial[batch.used[0]], stepped)
                    trial[batch.used[0], 6] = step[GAIN]
                    _add(nodes, batch, arrivals, owner, stepped, how.linear)


@inline
def _stepped(op: OffsetOperator, step: Doubles, linear: bool) -> OffsetOperator:
    old = offset_polynomial(op)
    new = from_offset_polynomial(
        op.time, old[M] + step[M], old[M2] + step[M2], old[H2] + step[H2], old[H1] + step[H1], old[MH] + step[MH]
    )
    return OffsetOperator(op.time, new.p, new.q, op.X, op.H, op.M) if linear else new
