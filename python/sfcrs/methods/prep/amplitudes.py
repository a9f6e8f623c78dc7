"""What the gains of conditioning need: the decay with time, the taper after an AGC, and the strengths of stations."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.ndimage import median as median_by_label

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.core.axis import Axis
from sfcrs.geometry.survey import CHUNK_SAMPLES
from sfcrs.methods.common.shots import ShotRows

# The decay is measured from each gate of the record to the next.
_GATES = 12  # shorter ones would follow single reflections
_LIVE_SHARE = 0.8  # of a gate's samples. With fewer, the taper of a mute lowers its amplitude
_SILENCE = 1e-7  # of a trace's peak: the rounding error of single precision
_ONE_TRACE_IN = 20  # must be live in two gates for the fall between them to count
_STEEPEST_GAIN = 3.0  # a higher power of time would leave little but the noise at the record's end

# The taper after an AGC reaches 1 where a shot has either this many live traces, or this share of its traces.
# Higher values attenuate more of the shallow noise, and more of the shallow reflections too.
_ENOUGH_TRACES, _ENOUGH_SHARE = 32, 0.35

_EVENT_QUANTILE = 0.9  # of a trace's amplitudes: that of its events. Its peak may be one burst of noise
_OFFSET_CLASSES = 20  # more follow the trend with offset better, but leave fewer traces for each median
_BALANCING_ROUNDS = 5  # of medians by offset, source and receiver in turn. Each round changes less than the last


def decay_power(traces: Singles, time: Axis, frequency: float) -> float:
    """The power n, to one decimal, for which the median trace's amplitude falls as 1 / tⁿ."""
    edges = np.unique(np.linspace(0, time.n, _GATES + 1).astype(int))
    centre = time.origin + time.step * 0.5 * (edges[1:] + edges[:-1])
    size = np.abs(traces) / np.maximum(np.abs(traces).max(axis=1, keepdims=True), 1e-30)

    # The mean amplitude [trace, gate] of the live samples.
    count = np.add.reduceat(size > 0, edges[:-1], axis=1, dtype=np.float64)
    total = np.add.reduceat(size, edges[:-1], axis=1, dtype=np.float64)
    is_live = (count > _LIVE_SHARE * np.diff(edges)) & (total > _SILENCE * count)
    is_after_source = centre > 1 / frequency
    amplitude = np.where(is_live & is_after_source, total / np.maximum(count, 1), np.nan)

    # n = -Δ ln(amplitude) / Δ ln(t), with both summed over the steps that enough traces show.
    steps = np.diff(np.log(amplitude), axis=1)
    known = np.flatnonzero(np.sum(~np.isnan(steps), axis=0) > len(traces) / _ONE_TRACE_IN)
    if not len(known):
        return 0.0
    fall = -np.nanmedian(steps[:, known], axis=0).sum()
    power = fall / np.log(centre[known + 1] / centre[known]).sum()
    return round(float(np.clip(power, 0, _STEEPEST_GAIN)), 1)


def agc_taper(live: list[Singles], raw: list[Singles], period: float) -> Singles:
    """A factor for each sample, which rises to 1 as the mutes leave more traces. The period is in samples.

    The mutes leave few traces at early times. After an AGC their mean would be the loudest part of a stack, and only
    noise. `live` and `raw` are the mutes and the input traces of some shots.
    """
    left = np.mean([each.sum(axis=0) for each in live], axis=0)
    left = gaussian_filter1d(left, period, mode="nearest")
    recorded = np.mean([np.count_nonzero(each, axis=0) for each in raw], axis=0)
    enough = np.minimum(_ENOUGH_SHARE * recorded, _ENOUGH_TRACES)
    share = np.minimum((left + 1e-3) / (enough + 1e-3), 1)
    share[enough == 0] = 0
    return np.asarray(np.maximum.accumulate(share), np.float32)


def station_strengths(shots: ShotRows, spreading: Singles) -> Doubles:
    """For each row of the shots, the strength of its source times that of its receiver. Their median is 1.

    ln(amplitude) = a(offset) + b(source) + c(receiver) is fitted by medians, and exp(b + c) is returned. So the trend
    with offset stays in the data. `spreading` is the gain that is applied before amplitudes are measured.
    """
    residual = np.log(_event_amplitudes(shots, spreading) + 1e-20)
    distance = np.abs(shots.offset)
    class_edges = np.quantile(distance, np.linspace(0, 1, _OFFSET_CLASSES + 1)[1:-1])
    offset_class = np.searchsorted(class_edges, distance)

    stations = shots.stations_of_rows()
    log_strength = np.zeros(len(residual))
    for _ in range(_BALANCING_ROUNDS):
        residual -= _medians(residual, offset_class)
        for station in stations:
            of_station = _medians(residual, station)
            residual -= of_station
            log_strength += of_station
    return np.asarray(np.exp(log_strength - np.median(log_strength)))


def _event_amplitudes(shots: ShotRows, spreading: Singles) -> Doubles:
    recording = shots.recording
    gain = spreading * shots.scale
    at_a_time = max(CHUNK_SAMPLES // recording.time.n, 1)
    amplitudes = []
    for first in range(0, len(shots.numbers), at_a_time):
        traces = recording.traces.read(shots.numbers[first : first + at_a_time])
        amplitudes.append(np.quantile(np.abs(traces * gain), _EVENT_QUANTILE, axis=1))
    return np.concatenate(amplitudes)


def _medians(values: Doubles, group: Indices) -> Doubles:
    """For each value, the median of its group."""
    return np.asarray(median_by_label(values, labels=group, index=group))
