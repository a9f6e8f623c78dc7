"""How loud the reflections of a shot are, in one band of frequencies. What is much louder is noise."""

import statistics

import numpy as np
from scipy.ndimage import grey_opening, maximum_filter1d

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles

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
    centres = np.linspace(0, energy.shape[1] - 1, _GATES + 1)
    half_width = centres[1]
    levels = []
    for centre in centres:
        gate = slice(max(round(centre - half_width), 0), round(centre + half_width) + 1)
        count = live[:, gate].sum(axis=1)
        used = count > 0.5 * live[:, gate].shape[1]  # the traces that are live in most of the gate
        if used.sum() < FEWEST_TRACES:
            levels.append(np.nan)
            continue
        ordered = np.sort(np.where(live[used, gate], energy[used, gate], np.inf), axis=1)
        peaks = ordered[np.arange(len(ordered)), (_PEAKS * (count[used] - 1)).astype(int)]
        levels.append(np.sort(peaks)[round(_QUIETER_TRACES * (len(peaks) - 1))])
    known = ~np.isnan(levels)
    if not known.any():
        return np.full(energy.shape[1], np.inf, np.float32)
    found = np.array(levels)[known]
    capped = np.minimum(found, _UNEVEN * statistics.median(found))
    logarithms = np.interp(np.arange(energy.shape[1]), centres[known], np.log(capped))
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
    near_source = np.where(live[nearest], energy[nearest], np.inf)  # muted samples are infinite, and so sort last
    step = time[1] - time[0]

    for p in _SLOWEST_REFLECTION * slowness * np.linspace(0, 1, _VELOCITIES):
        squared_moveout = ((p * distance[:, None]) ** 2).astype(np.float32)
        arrival = _arrival(time, squared_moveout[probes])

        # Widen the envelope by half the moveout between two trials, so that no hyperbola falls between them.
        tolerance = 1 + int(np.median(arrival[:, 0] - time[0]) / (_VELOCITIES * step))
        widened = np.where(live[probes], maximum_filter1d(energy[probes], 2 * tolerance + 1), np.inf)

        # The level at each t0 is that of the quieter probes, and no more than the nearest traces allow.
        on_probes = np.sort(_along(widened, time, arrival), axis=0)
        live_probes = np.isfinite(on_probes).sum(axis=0)
        level = on_probes[(_QUIETER_TRACES * live_probes).astype(np.intp), np.arange(len(time))]
        on_nearest = np.sort(_along(near_source, time, _arrival(time, squared_moveout[nearest])), axis=0)
        level = np.minimum(level, _OVER_APEX * on_nearest[len(nearest) // 2])
        level[live_probes < _FEWEST_PROBES] = np.inf
        level[time < _EARLIEST_APEX * step] = np.inf
        is_known = np.isfinite(level)

        background = grey_opening(level, _EVENT + 2 * tolerance, mode="nearest")
        stands_out = is_known & (level > _OUTSTANDING * background)
        spans_spread = is_known & (live_probes > _MOST_PROBES * len(probes))
        if p > slowness:  # so slow an event counts only if it stands out, and has a late apex
            stands_out &= time > _LATE_APEX * arrival[-1]
            spans_spread[:] = False

        if stands_out.any() or spans_spread.any():
            apex = _apex_samples(time, squared_moveout)
            _raise_along_hyperbolas(of_any, level, spans_spread, apex)
            _raise_along_hyperbolas(of_outstanding, level, stands_out, apex)
    return _CHANGE_WITH_OFFSET * np.maximum(of_any, of_outstanding), _OUTSTANDING_CHANGE * of_outstanding


def _arrival(time: Doubles, squared_moveout: Singles) -> Doubles:
    """[trace, t0]: the time on the hyperbola."""
    return np.asarray(np.sqrt(np.maximum(time, 0) ** 2 + squared_moveout))


def _along(energy: Singles, time: Doubles, arrival: Doubles) -> Singles:
    """[trace, t0]: the energy at the sample nearest to each arrival."""
    samples = np.minimum((arrival - time[0]) / (time[1] - time[0]) + 0.5, len(time) - 1)
    return np.take_along_axis(energy, samples.astype(np.intp), 1)


def _apex_samples(time: Doubles, squared_moveout: Singles) -> Indices:
    """[trace, sample]: the sample of t0 of the hyperbola through it. Where there is none, one past the last sample."""
    squared_t0 = time.astype(np.float32) ** 2 - squared_moveout
    apex = (np.sqrt(np.maximum(squared_t0, 0)) - np.float32(time[0])) / np.float32(time[1] - time[0])
    return np.where(squared_t0 > 0, np.minimum(apex + 0.5, len(time) - 1), len(time)).astype(np.intp)


def _raise_along_hyperbolas(levels: Singles, level: Singles, is_reflection: Flags, apex: Indices) -> None:
    """Raise `levels` [trace, sample] to `level` [t0], on the hyperbolas of the t0 that are flagged."""
    if is_reflection.any():
        at_apex = np.append(np.where(is_reflection, level, 0), np.float32(0))  # the last is for samples without one
        np.maximum(levels, at_apex[apex], out=levels)
