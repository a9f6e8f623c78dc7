"""Events whose polarity reverses with offset.

Plain semblance gives such an event a wrong moveout, which joins its near peak to a far side lobe. Here the amplitude
may follow A + B·h², as in Sarkar, Baumel and Larner's AB semblance. All samples of a window share the ratio of B to A;
otherwise the trend would also make up for a wrong moveout.

With P the stack and Q the stack weighted by h² less its mean, both scaled to unit weights, the energy that one wavelet
with a trend explains is the larger eigenvalue of [[P·P, P·Q], [P·Q, Q·Q]].
"""

import math

from sfcrs.core.arrays import Doubles, Flags, Indices
from sfcrs.kernels.search.nodes import Nodes, edges, is_searched, limited, operator_at, propose, select_aperture
from sfcrs.kernels.simd.curves import peak_bend, peak_shift
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.simd.vectors import LANES, item, load, sqrt, store, total, where
from sfcrs.kernels.sweeps.batch import BUNDLE, Batch, clear, operator_in, touches, zero_sums
from sfcrs.kernels.sweeps.gather import ENTRY, GROUP, H2, Gather, Panel
from sfcrs.kernels.sweeps.semblance import QUIET, clear_results, lead_of, window_at
from sfcrs.kernels.sweeps.windows import fetch_next_group, locate
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.operators import store_attributes

# An operator's running sums after Σu: Σw·u, Σu², Σ1, Σw and Σw², with w for h².
_WU, _UU, _LIVE, _W, _WW = range(LANES, 6 * LANES, LANES)
_SUMS = 6
_PP, _PQ, _QQ, _ENERGY, _FOLD, _MEAN, _VARIANCE = range(7)  # columns of the result

# Of the stack's energy: what a trend adds to it where a reversal has misled the search. Only such picks are scanned.
_SUSPECT = 0.06
_REACH = 1.0  # periods of moveout to either side: the side lobe that misleads lies half a period off
_TRIALS = 21  # a tenth of a period apart
_BETTER = 1.1  # the semblance of a reversal, over that of the pick with a trend: a mere tie changes nothing
_SIGNIFICANT = 4.0  # their difference times the fold. The trend alone adds 1 in noise
_CROSSING = 0.3, 2.2  # the h² of the reversal, over its mean: within the spread, with traces on both sides


@helper
def _measure_trend(panel: Panel, gather: Gather, batch: Batch) -> None:
    clear_results(batch)
    per_h2 = 1.0 / max(gather.reach[1], 1.0) ** 2
    for part in range(0, panel.window, LANES):
        zero_sums(batch, _SUMS)
        for k in range(0, gather.used[0], GROUP):
            for first in range(0, batch.used[0], BUNDLE):
                if touches(gather, batch, k, first):
                    size = locate(panel, gather, batch, k, first, lead_of(panel, part))
                    fetch_next_group(panel, batch, size, LANES)
                    _add_group(panel, gather, batch, k, first, size, per_h2)
        for s in range(batch.used[0]):
            _add_part(batch, s, panel.window)


@inline
def _add_group(panel: Panel, gather: Gather, batch: Batch, k: int, first: int, size: int, per_h2: float) -> None:
    for s in range(size):
        at = (first + s) * _SUMS * LANES
        sum_u, sum_wu, sum_uu = load(batch.sums, at), load(batch.sums, at + _WU), load(batch.sums, at + _UU)
        live, sum_w, sum_ww = load(batch.sums, at + _LIVE), load(batch.sums, at + _W), load(batch.sums, at + _WW)
        for q in range(GROUP):
            u = window_at(panel, batch, q * BUNDLE + s)
            w = where(u != 0.0, item(gather.terms, (k + q) * ENTRY + H2) * per_h2, 0.0)
            sum_u += u
            sum_wu += w * u
            sum_uu += u * u
            live += where(u != 0.0, 1.0, 0.0)
            sum_w += w
            sum_ww += w * w
        store(batch.sums, at, sum_u)
        store(batch.sums, at + _WU, sum_wu)
        store(batch.sums, at + _UU, sum_uu)
        store(batch.sums, at + _LIVE, live)
        store(batch.sums, at + _W, sum_w)
        store(batch.sums, at + _WW, sum_ww)


@inline
def _add_part(batch: Batch, s: int, window: int) -> None:
    at = s * _SUMS * LANES
    live = load(batch.sums, at + _LIVE) + QUIET
    mean = load(batch.sums, at + _W) / live
    variance = load(batch.sums, at + _WW) / live - mean * mean
    has_spread = variance > 1e-3 * mean * mean + QUIET
    p = load(batch.sums, at) / sqrt(live)
    q = where(has_spread, (load(batch.sums, at + _WU) - mean * load(batch.sums, at)) / sqrt(live * variance), 0.0)
    batch.result[s, _PP] += total(p * p)
    batch.result[s, _PQ] += total(p * q)
    batch.result[s, _QQ] += total(q * q)
    batch.result[s, _ENERGY] += total(load(batch.sums, at + _UU))
    batch.result[s, _FOLD] += total(live) / window
    batch.result[s, _MEAN] += total(mean) / window
    batch.result[s, _VARIANCE] += total(where(has_spread, variance, 0.0)) / window


@inline
def _explained(batch: Batch, s: int) -> float:
    """The energy of one wavelet with a trend."""
    pp, pq, qq = batch.result[s, _PP], batch.result[s, _PQ], batch.result[s, _QQ]
    return float(0.5 * (pp + qq) + math.sqrt(0.25 * (pp - qq) ** 2 + pq * pq))


@inline
def _semblance(batch: Batch, s: int) -> float:
    return float(_explained(batch, s) / (batch.result[s, _ENERGY] + QUIET))


@inline
def _reverses(batch: Batch, s: int) -> bool:
    """Whether the trend passes through zero among the traces."""
    mean_over_trend = batch.result[s, _PQ] / (_explained(batch, s) - batch.result[s, _PP] + 1e-30)
    crossing = batch.result[s, _MEAN] - mean_over_trend * math.sqrt(batch.result[s, _VARIANCE])
    return bool(_CROSSING[0] * batch.result[s, _MEAN] < crossing < _CROSSING[1] * batch.result[s, _MEAN])


@inline
def _with_moveout(nodes: Nodes, gather: Gather, column: int, node: int, op: Operator, periods: float) -> Operator:
    """Later by so many periods at the largest offset."""
    per_H = op.time * edges(nodes, gather, node)[1] ** 2
    time = math.sqrt(op.time * op.time + per_H * op.H) + periods * nodes.period
    return limited(nodes, column, node, Operator(op.time, op.p, op.X, (time * time - op.time * op.time) / per_H))


@helper
def _scan(panel: Panel, nodes: Nodes, gather: Gather, batch: Batch, pick: Doubles, column: int, node: int) -> float:
    """Give the pick the moveout of a reversal that fits clearly better. Returns its semblance, or else 0."""
    op = operator_at(nodes, node, pick)
    step = 2 * _REACH / (_TRIALS - 1)
    clear(batch)
    for trial in range(_TRIALS):
        propose(nodes, gather, batch, node, _with_moveout(nodes, gather, column, node, op, trial * step - _REACH))
    _measure_trend(panel, gather, batch)

    best = 0
    for trial in range(_TRIALS):
        if _semblance(batch, trial) > _semblance(batch, best):
            best = trial
    is_peak = 0 < best < _TRIALS - 1
    if not (is_peak and _reverses(batch, best)):
        return 0.0
    top = _semblance(batch, best)
    own = _semblance(batch, _TRIALS // 2)
    if top < _BETTER * own or (top - own) * batch.result[best, _FOLD] < _SIGNIFICANT:
        return 0.0
    before, after = _semblance(batch, best - 1), _semblance(batch, best + 1)
    shift = peak_shift(before, after, peak_bend(before, top, after) + 1e-30)
    store_attributes(pick, _with_moveout(nodes, gather, column, node, operator_in(batch, best), shift * step))
    return min(top, 1.0)


@inline
def _is_suspect(batch: Batch, s: int) -> bool:
    """Whether a trend with offset explains so much that the pick may have been misled."""
    of_trend = batch.result[s, _QQ]
    is_above_noise = of_trend * batch.result[s, _FOLD] > 0.5 * _SIGNIFICANT * batch.result[s, _ENERGY]
    return bool(is_above_noise and of_trend > _SUSPECT * batch.result[s, _PP])


@kernel
def follow_reversals(
    panel: Panel,
    nodes: Nodes,
    attributes: Doubles,
    is_event: Flags,
    semblance: Doubles,
    columns: Indices,
    first: int,
    end: int,
    is_suspect: Flags,
    gather: Gather,
    batch: Batch,
) -> None:
    """Correct the moveout of the events whose polarity reverses. `semblance` [column, node] gets that of each.

    `is_suspect` is scratch space, with a flag for each node.
    """
    for column in columns[first:end]:
        if not select_aperture(panel, nodes, gather, column):
            continue
        clear(batch)
        for node in range(len(nodes.time)):
            is_suspect[node] = False
            has_offsets = edges(nodes, gather, node)[1] > 0.0
            if is_searched(nodes, column, node) and is_event[column, node] and has_offsets:
                propose(nodes, gather, batch, node, operator_at(nodes, node, attributes[column, node]))
        _measure_trend(panel, gather, batch)
        for s in range(batch.used[0]):
            is_suspect[batch.owner[s]] = _is_suspect(batch, s)
        for node in range(len(nodes.time)):
            if is_suspect[node]:
                semblance[column, node] = _scan(panel, nodes, gather, batch, attributes[column, node], column, node)
