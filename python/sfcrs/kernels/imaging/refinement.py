"""Measuring the finite-offset operators of an anchor on the traces around it, and improving them."""

from typing import NamedTuple

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.imaging.arrivals import (
    COHERENCE,
    OPERATOR_LENGTH,
    RANK,
    OffsetNodes,
    arrival_in,
    clear_arrivals,
    copy_fields,
    is_event,
    level_time,
    remainder_in,
    set_operator,
)
from sfcrs.kernels.simd.jit import helper, inline
from sfcrs.kernels.sweeps.adding import add_finite_offset
from sfcrs.kernels.sweeps.batch import Batch, clear
from sfcrs.kernels.sweeps.gather import H1, H2, M2, MH, Gather, M, Panel
from sfcrs.kernels.sweeps.newton import CONVERGED, LARGEST_SHIFT, SHIFT, measure_step
from sfcrs.kernels.sweeps.semblance import FOLD, SCORE, SEMBLANCE, measure_semblance
from sfcrs.kernels.traveltime.expansion import TracePlace, elevation_term
from sfcrs.kernels.traveltime.finite_offset import OffsetOperator, from_offset_polynomial, offset_polynomial, parallel

SCORE_TO_BEAT = OPERATOR_LENGTH  # the field of a trial after its operator

_NEWTON_STEPS = 4  # of LARGEST_SHIFT, they cover half a period: beyond that lies the next lobe of the wavelet
_SUPERSEDED = 0.2  # of the first arrival's coherence: an operator with less only grazes that arrival's event
_SURE_SEMBLANCE = 0.6  # marks an event where the fold is too low for the score of noise

_LOST = 0.6  # of its coherence at zero offset: an operator with less has drifted off its event
_SOUGHT_WITHIN = 6  # nodes of where the operator arrives: under three periods, so that it seldom meets the next event
_GROWING_APERTURES = 0.3, 0.6  # in which the event is then sought: the narrower, the more a slope may be off


class Refinement(NamedTuple):
    """Which operators are refined."""

    wanted: bool
    cascade: bool
    cmin: float
    cmax: float
    noise_score: float  # that refinement seldom raises noise above


NO_REFINEMENT = Refinement(wanted=False, cascade=False, cmin=0.0, cmax=1.0, noise_score=0.0)


class ArrivalScratch(NamedTuple):
    """What a thread works in."""

    arrivals: Doubles  # [2, node, slot, field]: this anchor's and the one before's
    sought: Doubles  # arrivals that look for a lost event
    trial: Doubles  # for each operator of the batch: an OffsetOperator, and the score that it has to beat
    windows: Singles
    gather: Gather
    batch: Batch


@helper
def add_arrival(
    scratch: ArrivalScratch, row: Doubles, op: OffsetOperator, h: float, apm: float, apdh: float, owner: int
) -> None:
    """Add an operator to the batch, with the remainder of the arrival that it comes from."""
    add_finite_offset(scratch.gather, scratch.batch, op, remainder_in(row), h, apm, apdh, owner)


@helper
def measure_arrivals(panel: Panel, nodes: OffsetNodes, scratch: ArrivalScratch, h: float, arrivals: Doubles) -> None:
    """Leave the semblance of every arrival in the batch. Their owners count through the nodes and their slots."""
    clear(scratch.batch)
    for owner in range(len(arrivals) * arrivals.shape[1]):
        node, slot = divmod(owner, arrivals.shape[1])
        if arrivals[node, slot, RANK] > 0.0:
            row = arrivals[node, slot]
            add_arrival(scratch, row, arrival_in(row), h, nodes.apm[node], nodes.apdh[node], owner)
    measure_semblance(panel, scratch.gather, scratch.batch)


@helper
def refine(
    panel: Panel, nodes: OffsetNodes, how: Refinement, at: TracePlace, arrivals: Doubles, scratch: ArrivalScratch
) -> None:
    """Take Newton steps where the coherence lies between its limits, and note it where a cascade may go on."""
    batch = scratch.batch
    slots = arrivals.shape[1]
    measure_arrivals(panel, nodes, scratch, at.h, arrivals)
    if not how.cascade and _seek_lost_events(panel, nodes, how, at, arrivals, scratch):
        measure_arrivals(panel, nodes, scratch, at.h, arrivals)
    measured = batch.used[0]
    clear(batch)  # the survivors move up in place
    for s in range(measured):
        owner = batch.owner[s]
        node, slot = divmod(owner, slots)
        row = arrivals[node, slot]
        coherence = batch.result[s, SEMBLANCE]
        row[COHERENCE] = coherence if _stands_out(how, batch, s) else 0.0
        if how.cascade and coherence < min(how.cmin, _SUPERSEDED * arrivals[node, 0, COHERENCE]):
            row[RANK] = 0.0  # the cascade has followed this event elsewhere
        elif how.cmin <= coherence <= how.cmax:
            _try(nodes, scratch, at.h, arrivals, owner, arrival_in(row), 0.0, 1.0)
    _take_steps(panel, nodes, scratch, at.h, arrivals, 1.0)


@inline
def _stands_out(how: Refinement, batch: Batch, s: int) -> bool:
    coherence, fold = batch.result[s, SEMBLANCE], batch.result[s, FOLD]
    return bool(coherence >= how.cmin and coherence * fold > min(how.noise_score, _SURE_SEMBLANCE * fold))


@inline
def _seek_lost_events(
    panel: Panel, nodes: OffsetNodes, how: Refinement, at: TracePlace, arrivals: Doubles, scratch: ArrivalScratch
) -> bool:
    """Far from zero offset a prediction can miss its event by more than Newton steps make up for.

    It is then tried at the nodes around, in growing apertures, and replaces what it beats there.
    The batch holds the arrivals' semblances. Returns whether it has been used for anything else.
    """
    batch, sought = scratch.batch, scratch.sought
    slots = arrivals.shape[1]
    for s in range(batch.used[0]):
        arrivals[batch.owner[s] // slots, batch.owner[s] % slots, COHERENCE] = batch.result[s, SEMBLANCE]
    clear_arrivals(sought)
    any_lost = False
    for node in range(len(arrivals)):
        lost = arrivals[node, 0]
        if not is_event(lost) or lost[COHERENCE] >= _LOST * lost[RANK]:
            continue
        by_elevations = elevation_term(nodes.formula, remainder_in(lost), at)
        for near in range(max(node - _SOUGHT_WITHIN, 0), min(node + _SOUGHT_WITHIN + 1, len(arrivals))):
            theirs = arrivals[near, 0]
            rank = lost[RANK] / (1 + abs(near - node))
            in_doubt = theirs[RANK] > 0.0 and theirs[COHERENCE] < min(how.cmax, _LOST * lost[RANK])
            if in_doubt and rank > sought[near, 0, RANK]:
                copy_fields(lost, sought[near, 0])
                set_operator(sought[near, 0], parallel(arrival_in(lost), level_time(nodes, near, by_elevations)))
                sought[near, 0, RANK] = rank
                any_lost = True
    if not any_lost:
        return False
    for share in _GROWING_APERTURES:
        clear(batch)
        for node in range(len(sought)):
            if sought[node, 0, RANK] > 0.0:
                _try(nodes, scratch, at.h, sought, node, arrival_in(sought[node, 0]), 0.0, share)
        _take_steps(panel, nodes, scratch, at.h, sought, share)
    measure_arrivals(panel, nodes, scratch, at.h, sought)
    for s in range(batch.used[0]):
        node = batch.owner[s]
        if _stands_out(how, batch, s) and batch.result[s, SEMBLANCE] > arrivals[node, 0, COHERENCE]:
            copy_fields(sought[node, 0], arrivals[node, 0])
            for slot in range(1, slots):
                if arrivals[node, slot, COHERENCE] < _LOST * batch.result[s, SEMBLANCE]:
                    arrivals[node, slot, RANK] = 0.0
    return True


@helper
def _take_steps(
    panel: Panel, nodes: OffsetNodes, scratch: ArrivalScratch, h: float, arrivals: Doubles, share: float
) -> None:
    """Improve the trials of the batch in a share of their apertures. A step counts only if the score rises."""
    batch, trial = scratch.batch, scratch.trial
    slots = arrivals.shape[1]
    for _ in range(_NEWTON_STEPS):
        measured = batch.used[0]
        if measured == 0:
            return
        measure_step(panel, scratch.gather, batch, LARGEST_SHIFT * nodes.period)
        clear(batch)
        for s in range(measured):
            owner = batch.owner[s]
            score = batch.result[s, SCORE]
            op = arrival_in(trial[s])
            if score > trial[s, SCORE_TO_BEAT]:
                set_operator(arrivals[owner // slots, owner % slots], op)
                if batch.result[s, SHIFT] > CONVERGED * nodes.period:
                    stepped = _stepped(op, batch.step[s], scratch.gather.slopes_only)
                    _try(nodes, scratch, h, arrivals, owner, stepped, score, share)


@inline
def _try(
    nodes: OffsetNodes,
    scratch: ArrivalScratch,
    h: float,
    arrivals: Doubles,
    owner: int,
    op: OffsetOperator,
    score_to_beat: float,
    share: float,
) -> None:
    trial = scratch.trial[scratch.batch.used[0]]
    node, slot = divmod(owner, arrivals.shape[1])
    set_operator(trial, op)
    trial[SCORE_TO_BEAT] = score_to_beat
    add_arrival(scratch, arrivals[node, slot], op, h, share * nodes.apm[node], share * nodes.apdh[node], owner)


@inline
def _stepped(op: OffsetOperator, step: Doubles, slopes_only: bool) -> OffsetOperator:
    old = offset_polynomial(op)
    new = from_offset_polynomial(
        op.time, old[M] + step[M], old[M2] + step[M2], old[H2] + step[H2], old[H1] + step[H1], old[MH] + step[MH]
    )
    return OffsetOperator(op.time, new.p, new.q, op.X, op.H, op.M) if slopes_only else new
