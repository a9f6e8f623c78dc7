"""How loud the reflections of a shot are, in one band of frequencies. What is much louder is noise."""

import statistics

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.kernels.conditioning.hyperbolas import raise_along_hyperbolas

# All factors are in energy. Higher levels protect more reflections, and leave more of the noise.
FEWEST_TRACES = 4  # on fewer, the quieter traces cannot be told from the noisy ones
_GATES = 6  # steps between the centres of overlapping gates. In shorter gates, noise would cover all traces
_PEAKS = 0.9  # the quantile of a trace's energy in a gate that stands for its events
_QUIETER_TRACES = 0.35  # a quantile over the traces. It is free of noise while that covers under two thirds of them
_MARGIN = 1.5  # above the usual level, so that usual events are not attenuated
_UNEVEN = 2.0  # times the median of the gates: a louder gate has no trace without noise

# Hyperbolas are followed on some of the traces only, the probes. More of either would cost time.
_VELOCITIES, _PROBES = 28, 24
_SLOWEST_REFLECTION = 2.0  # times the slowness of the first breaks: water, over a hard floor that refracts
_FEWEST_PROBES = 8  # that are live on a hyperbola, for their quantile to mean something
_MOST_PROBES = 0.6  # of them. Where fewer are live, early in the record, ground roll may cover them all
_CHANGE_WITH_OFFSET = 2.5  # the factor by which any reflection may exceed its quieter traces

# A reflection must show its apex on the nearest traces, which ground roll has long left.
_NEAREST = 3  # traces. Their median withstands one bad trace
_OVER_APEX = 2.0  # the factor by which its quieter traces may exceed those
_EARLIEST_APEX = 1.5  # periods. Before that, the nearest traces hold the source's own noise
_LATE_APEX = 0.35  # of a slow hyperbola's last time. With an earlier apex, it is nearly the line of the ground roll

# An outstanding reflection, such as a sea floor.
_EVENT = 7  # periods that hold one event
_OUTSTANDING = 5.0  # its energy over that before and after it
_OUTSTANDING_CHANGE = 30.0  # the factor by which it may exceed its quieter traces, toward its critical angle


def usual_level(energy: Singles, live: Flags) -> Singles:
    """At each sample: the energy of the usual events on the quieter traces. Infinite where too few are live."""
    traces, samples = energy.shape
    centres = np.linspace(0, samples - 1, _GATES + 1)
    half_width = centres[1]
    first = np.maximum(np.round(centres - half_width), 0).astype(np.intp)
    end = np.minimum(np.round(centres + half_width) + 1, samples).astype(np.intp)

    # [trace, gate, sample]. What is muted, or beyond the end of a short gate, is infinite, and so sorts last.
    padded = np.full((traces, samples + 1), np.inf, np.float32)
    np.copyto(padded[:, :samples], energy, where=live)
    in_gate = first[:, None] + np.arange((end - first).max())
    ordered = padded.take(np.where(in_gate < end[:, None], in_gate, samples), axis=1)
    ordered.sort()
    live_before = np.zeros((traces, samples + 1), np.intp)
    np.cumsum(live, axis=1, out=live_before[:, 1:])
    count = live_before[:, end] - live_before[:, first]

    # [trace, gate], for the traces that are live in most of the gate.
    is_used = count > 0.5 * (end - first)
    gates = np.arange(len(centres))
    peaks = ordered[np.arange(traces)[:, None], gates, (_PEAKS * (count - 1)).astype(np.intp)]
    peaks = np.sort(np.where(is_used, peaks, np.inf), axis=0)
    levels = [
        peaks[round(_QUIETER_TRACES * (used - 1)), gate] if used >= FEWEST_TRACES else np.nan
        for gate, used in enumerate(is_used.sum(axis=0).tolist())
    ]
    known = ~np.isnan(levels)
    if not known.any():
        return np.full(samples, np.inf, np.float32)
    found = np.array(levels)[known]
    capped = np.minimum(found, _UNEVEN * statistics.median(found))
    logarithms = np.interp(np.arange(samples), centres[known], np.log(capped))
    return np.asarray(_MARGIN * np.exp(logarithms), np.float32)


def levels_along_hyperbolas(
    energy: Singles, live: Flags, time: Doubles, distance: Doubles, slowness: float
) -> tuple[Singles, Singles]:
    """At each sample: the most energy that a reflection through it can have; and that of one which stands out.

    A strong reflection is loud all along its hyperbola t² = t0² + (p·x)². Ground roll only crosses that.

    `energy` [trace, sample] is an envelope, so neither statics nor a small dip matter. It has one sample in a period,
    at the times `time`. `distance` is each trace's x, and `slowness` is that of the first breaks.
    """
    of_any, of_outstanding = np.zeros((2, *energy.shape), np.float32)
    by_distance = np.argsort(distance, kind="stable")
    probes = by_distance[np.unique(np.linspace(0, len(distance) - 1, _PROBES).astype(int))]
    nearest = by_distance[live[by_distance].any(axis=1)][:_NEAREST]
    if not len(nearest):
        return of_any, of_outstanding
    step = time[1] - time[0]

    # All trial slownesses are followed at once.
    trials = _SLOWEST_REFLECTION * slowness * np.linspace(0, 1, _VELOCITIES)
    squared_moveout = ((trials[:, None] * distance) ** 2).astype(np.float32)
    arrival = _arrival(time, squared_moveout[:, probes])

    # Widen the envelope by half the moveout between two trials, so that no hyperbola falls between them.
    moveout = np.median(arrival[:, 0] - time[0], axis=1)
    tolerances, tolerance_of_trial = np.unique(1 + (moveout / (_VELOCITIES * step)).astype(int), return_inverse=True)
    widened = np.array([maximum_filter1d(energy[probes], 2 * each + 1) for each in tolerances])
    widened = np.where(live[probes], widened, np.inf)  # muted samples are infinite, and so sort last

    # The level [trial, t0] is that of the quieter probes, and no more than the nearest traces allow.
    on_probes = _sorted_along(widened[tolerance_of_trial], time, arrival)
    live_probes = np.count_nonzero(np.isfinite(on_probes), axis=2)
    quieter = (_QUIETER_TRACES * live_probes).astype(np.intp)
    level = np.take_along_axis(on_probes, quieter[..., None], axis=2)[..., 0]
    near_source = np.tile(np.where(live[nearest], energy[nearest], np.inf), (_VELOCITIES, 1, 1))
    on_nearest = _sorted_along(near_source, time, _arrival(time, squared_moveout[:, nearest]))
    level = np.minimum(level, _OVER_APEX * on_nearest[..., len(nearest) // 2])
    level[live_probes < _FEWEST_PROBES] = np.inf
    level[:, time < _EARLIEST_APEX * step] = np.inf
    is_known = np.isfinite(level)

    # An event that is slower than the first breaks counts only if it stands out, and has a late apex.
    is_fast = trials[:, None] <= slowness
    has_late_apex = time > _LATE_APEX * arrival[..., -1]
    background = _background(level, _EVENT + 2 * tolerances[tolerance_of_trial])
    stands_out = is_known & (level > _OUTSTANDING * background) & (is_fast | has_late_apex)
    spans_spread = is_known & (live_probes > _MOST_PROBES * len(probes)) & is_fast

    for levels, is_reflection in ((of_any, spans_spread), (of_outstanding, stands_out)):
        has_any = is_reflection.any(axis=1)
        at_apex = np.where(is_reflection, level, 0)[has_any]
        raise_along_hyperbolas(levels, at_apex, squared_moveout[has_any], time.astype(np.float32), float(step))
    return _CHANGE_WITH_OFFSET * np.maximum(of_any, of_outstanding), _OUTSTANDING_CHANGE * of_outstanding


def _arrival(time: Doubles, squared_moveout: Singles) -> Doubles:
    """[trial, t0, trace]: the time on the hyperbola. `squared_moveout` is [trial, trace]."""
    squared_t0 = np.maximum(time, 0) ** 2
    return np.asarray(np.sqrt(squared_t0[:, None] + squared_moveout[:, None].astype(np.float64, order="C")))


def _sorted_along(energy: Singles, time: Doubles, arrival: Doubles) -> Singles:
    """[trial, t0, rank]: the energies at the samples nearest to the arrivals. `energy` is [trial, trace, sample]."""
    trials, traces, samples = energy.shape
    nearest = np.minimum((arrival - time[0]) / (time[1] - time[0]) + 0.5, samples - 1).astype(np.intp)
    trace_start = samples * np.arange(trials * traces).reshape(trials, 1, traces)
    return np.sort(energy.take(trace_start + nearest))


def _background(level: Singles, lengths: Indices) -> Singles:
    """[trial, t0]: the level without its peaks that are shorter than each trial's length, in samples."""
    background = np.empty_like(level)
    for length in set(lengths.tolist()):
        own = lengths == length
        lowest = minimum_filter1d(level[own], length, mode="nearest")
        background[own] = maximum_filter1d(lowest, length, mode="nearest")
    return background
