"""Partial stacks along finite-offset operators, and the local refinement of those operators."""

from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.imaging.arrivals import (
    COHERENCE,
    FIELDS,
    OPERATOR_LENGTH,
    RANK,
    OffsetNodes,
    arrival_in,
    clear_arrivals,
    fill_gaps,
    from_offset_before,
    from_zero_offset,
    remainder_in,
    set_operator,
    share_of,
)
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.sweeps.adding import add_finite_offset
from sfcrs.kernels.sweeps.batch import Batch, clear, new_batch
from sfcrs.kernels.sweeps.gather import ALL, H1, H2, M2, MH, Gather, M, Panel, new_gather, select_traces
from sfcrs.kernels.sweeps.newton import CONVERGED, LARGEST_SHIFT, SHIFT, measure_step
from sfcrs.kernels.sweeps.semblance import FOLD, GAIN, SEMBLANCE, measure_semblance
from sfcrs.kernels.sweeps.stacking import cross_fade, new_windows, stack_windows
from sfcrs.kernels.traveltime.expansion import Stations
from sfcrs.kernels.traveltime.finite_offset import (
    OffsetOperator,
    from_offset_polynomial,
    offset_polynomial,
    tangent_plane,
)
from sfcrs.kernels.traveltime.surface import interpolate_site, site_in

DETAIL_COHERENCE, DETAIL_FOLD, DETAILS = range(5, 8)  # of each node's best arrival, after its p, q, X, H and M

_NEWTON_STEPS = 4
_SUPERSEDED = 0.2  # of the first arrival's coherence
_SURE_SEMBLANCE = 0.6  # marks an event where the fold is too low for the gain of noise
_GAIN_TO_BEAT = OPERATOR_LENGTH  # the field of a trial after its operator


class Prediction(NamedTuple):
    """What is done with the operators that arrive."""

    slopes_only: bool  # stack along their tangent planes
    refine: bool
    cascade: bool
    cmin: float
    cmax: float
    noise_gain: float  # that refinement seldom raises noise above
    taper: float
    trend: bool
    detailed: bool  # whether the DETAILS are wanted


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


def new_room(panel: Panel, nodes: OffsetNodes, how: Prediction, slots: int) -> tuple[Room]:
    """Room for so many arrivals at each node."""
    operators = len(nodes.time) * slots
    room = Room(
        arrivals=np.zeros((2, len(nodes.time), slots, FIELDS)),
        trial=np.zeros((operators, _GAIN_TO_BEAT + 1)),
        windows=new_windows(operators, nodes.spacing),
        gather=new_gather(panel, finite_offset=True, slopes_only=how.slopes_only),
        batch=new_batch(nodes.formula, operators),
    )
    return (room,)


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
        site = site_in(gather.site)
        for trace in range(outputs.starts[k], outputs.starts[k + 1]):
            h, row = outputs.half_offset[trace], outputs.row[trace]
            left, right = outputs.elevation[trace, 0], outputs.elevation[trace, 1]
            stations = Stations(h, 0.5 * (left + right) - site.elevation, 0.5 * (right - left))
            arrivals, before = room.arrivals[trace % 2], room.arrivals[1 - trace % 2]
            clear_arrivals(arrivals)
            if how.cascade and trace > outputs.starts[k]:
                from_offset_before(nodes, before, h - outputs.half_offset[trace - 1], stations, arrivals)
            shift, rise = outputs.shift[k], outputs.rise[k]
            from_zero_offset(nodes, picks, shift, rise, site, gather.has_relief, stations, arrivals)
            fill_gaps(nodes, stations, arrivals)
            if how.refine or how.detailed:
                select_traces(coarse, gather, x, h, nodes.widest_apm, nodes.widest_apdh, ALL)
            if how.refine:
                _refine(coarse, nodes, how, h, arrivals, room)
            if row >= 0 and how.detailed:
                _describe(coarse, nodes, h, arrivals, room, details, row)
            if row >= 0:
                select_traces(panel, gather, x, h, nodes.widest_apm, nodes.widest_apdh, ALL)
                _stack(panel, nodes, how, h, arrivals, room, traces[row])


@inline
def _add(nodes: OffsetNodes, room: Room, h: float, arrivals: Doubles, owner: int, op: OffsetOperator) -> None:
    node, slot = divmod(owner, arrivals.shape[1])
    remainder = remainder_in(arrivals[node, slot])
    add_finite_offset(room.gather, room.batch, op, remainder, h, nodes.apm[node], nodes.apdh[node], owner)


@helper
def _add_all(nodes: OffsetNodes, room: Room, h: float, arrivals: Doubles) -> None:
    slots = arrivals.shape[1]
    clear(room.batch)
    for node in range(len(arrivals)):
        for slot in range(slots):
            if arrivals[node, slot, RANK] > 0.0:
                _add(nodes, room, h, arrivals, node * slots + slot, arrival_in(arrivals[node, slot]))


@inline
def _stack(
    panel: Panel, nodes: OffsetNodes, how: Prediction, h: float, arrivals: Doubles, room: Room, trace: Singles
) -> None:
    _add_all(nodes, room, h, arrivals)
    stack_windows(panel, room.gather, room.batch, how.taper, how.trend, room.windows)
    for s in range(room.batch.used[0]):
        node, slot = divmod(room.batch.owner[s], arrivals.shape[1])
        centre = nodes.first_sample + node * nodes.spacing
        cross_fade(room.windows, s, centre, nodes.spacing, share_of(nodes, arrivals[node], node, slot), trace)


@inline
def _describe(
    panel: Panel, nodes: OffsetNodes, h: float, arrivals: Doubles, room: Room, details: Singles, row: int
) -> None:
    """The details of each node's most coherent arrival."""
    batch = room.batch
    _add_all(nodes, room, h, arrivals)
    measure_semblance(panel, room.gather, batch)
    for s in range(batch.used[0]):
        node, slot = divmod(batch.owner[s], arrivals.shape[1])
        if slot == 0 or batch.result[s, SEMBLANCE] > details[DETAIL_COHERENCE, row, node]:
            op = arrival_in(arrivals[node, slot])
            op = tangent_plane(op) if room.gather.slopes_only else op
            for field in range(DETAIL_COHERENCE):
                details[field, row, node] = op[field + 1]
            details[DETAIL_COHERENCE, row, node] = batch.result[s, SEMBLANCE]
            details[DETAIL_FOLD, row, node] = batch.result[s, FOLD]


@helper
def _refine(panel: Panel, nodes: OffsetNodes, how: Prediction, h: float, arrivals: Doubles, room: Room) -> None:
    """Take Newton steps where the coherence lies between its limits, and note it where a cascade may go on."""
    batch, trial, slots = room.batch, room.trial, arrivals.shape[1]
    _add_all(nodes, room, h, arrivals)
    measure_semblance(panel, room.gather, batch)
    measured = batch.used[0]
    clear(batch)  # the survivors move up in place
    for s in range(measured):
        owner, coherence, fold = batch.owner[s], batch.result[s, SEMBLANCE], batch.result[s, FOLD]
        row = arrivals[owner // slots, owner % slots]
        is_event = coherence >= how.cmin and coherence * fold > min(how.noise_gain, _SURE_SEMBLANCE * fold)
        row[COHERENCE] = coherence if is_event else 0.0
        if how.cascade and coherence < min(how.cmin, _SUPERSEDED * arrivals[owner // slots, 0, COHERENCE]):
            row[RANK] = 0.0  # the cascade has followed this event elsewhere
        elif how.cmin <= coherence <= how.cmax:
            _try(nodes, room, h, arrivals, owner, arrival_in(row), 0.0)
    for _ in range(_NEWTON_STEPS):
        measured = batch.used[0]
        if measured == 0:
            return
        measure_step(panel, room.gather, batch, LARGEST_SHIFT * nodes.period)
        clear(batch)
        for s in range(measured):
            owner, step, op = batch.owner[s], batch.result[s], arrival_in(trial[s])
            if step[GAIN] > trial[s, _GAIN_TO_BEAT]:
                set_operator(arrivals[owner // slots, owner % slots], op)
                if step[SHIFT] > CONVERGED * nodes.period:
                    _try(nodes, room, h, arrivals, owner, _stepped(op, step, how.slopes_only), step[GAIN])


@inline
def _try(
    nodes: OffsetNodes, room: Room, h: float, arrivals: Doubles, owner: int, op: OffsetOperator, gain_to_beat: float
) -> None:
    trial = room.trial[room.batch.used[0]]
    set_operator(trial, op)
    trial[_GAIN_TO_BEAT] = gain_to_beat
    _add(nodes, room, h, arrivals, owner, op)


@inline
def _stepped(op: OffsetOperator, step: Doubles, slopes_only: bool) -> OffsetOperator:
    old = offset_polynomial(op)
    new = from_offset_polynomial(
        op.time, old[M] + step[M], old[M2] + step[M2], old[H2] + step[H2], old[H1] + step[H1], old[MH] + step[MH]
    )
    return OffsetOperator(op.time, new.p, new.q, op.X, op.H, op.M) if slopes_only else new
