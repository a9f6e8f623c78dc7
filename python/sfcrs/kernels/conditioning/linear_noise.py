"""Slow linear noise in a shot record, by local slant stacks.

The stack follows the event itself from trace to trace, so it also finds one that is aliased. Times are in samples.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import float32, uint64

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.kernels.simd.jit import helper, inline, kernel
from sfcrs.kernels.simd.vectors import item

_GROUP = 3  # neighbouring traces that share one scan of slopes. More are faster, but follow a curved event less well
_FEWEST_TRACES = 5  # in a slant stack. On fewer, random noise often has a high semblance
_STEPS_IN_PERIOD = 3  # samples of a period that a scan reads. A semblance needs no more
_TOGETHER = 4  # samples of a slant stack that are summed side by side, in registers
_SLOPES_IN_PERIOD = 3  # trial slopes for each period of moveout at the aperture's edge. Fewer would miss events

# Thresholds of semblance. Lower ones remove more noise, and more of the reflections with it.
_COHERENT = 0.4  # from here on a slow event is subtracted. Random noise on nine traces reaches 0.3
_WORTH_REFINING = 0.75 * _COHERENT  # a finer step in slope raises the semblance by no more than a third
_REFLECTION = 0.65  # from here on a loud event with a reflection's slope is protected
_CLEARER = 1.25  # the factor by which noise must exceed the best reflection in semblance, and the reverse

_SLOWEST = 10.0  # the largest slope over the smallest: that of the air wave, over that of first breaks in rock
# The phase of a dispersive surface wave has a slope between these multiples of time / offset.
_LEAST_PHASE_SLOPE, _MOST_PHASE_SLOPE = 0.3, 1.3
_RESOLVED = 0.7  # periods of moveout across the aperture. With less, horizontal events would be subtracted too
_UP_DIP = 0.5  # of the steepest slope of a reflection: how steeply a dipping one may get earlier with offset


class Side(NamedTuple):
    """The traces on one side of the source, in one band of frequencies."""

    traces: Singles  # balanced
    is_loud: Flags  # at each sample: whether noise is sought there
    distance: Doubles  # rising
    fastest: Doubles  # of each trace: the least slope that is noise, and not a reflection
    origin: float  # the time of the first sample
    period: float
    reach: int  # traces to either side, in a slant stack


class Window(NamedTuple):
    """The part of the record in which one scan of slopes is made."""

    centre: int  # the middle trace
    start: int  # the first sample on that trace
    stop: int  # one past the last sample
    step: float  # between slopes


class SlopeScan(NamedTuple):
    """How the scans of one side read its traces, and their scratch space."""

    hop: int  # from one window to the next, which is half their length
    stride: int  # between the samples that a semblance reads
    length: int  # the number of those samples
    margin: int  # zeros before and after each padded trace. A window beyond the record reads only those
    padded: Doubles  # [trace, sample]
    energy: Doubles  # [trace, sample]: of the window that starts at this sample of `padded`
    starts: Indices  # of the window on each trace of one slant stack, as flat indices into both
    stack: Doubles  # one trace


def slope_scan(side: Side) -> SlopeScan:
    """For one call of `separate_by_slope`. Windows are four periods long, and overlap by half."""
    traces, samples = side.traces.shape
    hop = max(round(2 * side.period), 2)
    stride = max(int(side.period / _STEPS_IN_PERIOD), 1)
    length = min(2 * hop // stride, samples)
    margin = (length + _TOGETHER) * stride
    padded, energy = np.zeros((2, traces, samples + 2 * margin))
    padded[:, margin:-margin] = side.traces
    return SlopeScan(
        hop=hop,
        stride=stride,
        length=length,
        margin=margin,
        padded=padded,
        energy=energy,
        starts=np.zeros(2 * side.reach + 1, np.intp),
        stack=np.zeros(samples),
    )


@inline
def _sum_energies(scan: SlopeScan) -> None:
    """Many slopes read the same window of a trace, so its energy is summed only once."""
    traces, width = scan.padded.shape
    for trace in range(traces):
        for k in range(scan.length):
            for start in range(width - scan.margin):
                value = float32(scan.padded[trace, uint64(start + k * scan.stride)])
                scan.energy[trace, uint64(start)] += value * value


@helper
def _semblance(side: Side, window: Window, slope: float, scan: SlopeScan) -> float:
    """Σ(Σu)² / (N·ΣΣu²) of the N traces around the window's centre, along this slope."""
    traces, width = scan.padded.shape
    first = max(window.centre - side.reach, 0)
    fold = min(window.centre + side.reach + 1, traces) - first
    total = 1e-30
    for k in range(fold):
        trace = first + k
        moveout = slope * (item(side.distance, trace) - item(side.distance, window.centre))
        start = scan.margin + window.start + math.floor(moveout + 0.5)
        flat_start = trace * width + min(max(start, 0), width - scan.margin)
        scan.starts[uint64(k)] = flat_start
        total += item(scan.energy, flat_start)

    stacked = 0.0
    for sample in range(0, scan.length, _TOGETHER):
        a = b = c = d = 0.0
        for k in range(fold):
            place = item(scan.starts, k) + sample * scan.stride
            a += item(scan.padded, place)
            b += item(scan.padded, place + scan.stride)
            c += item(scan.padded, place + 2 * scan.stride)
            d += item(scan.padded, place + 3 * scan.stride)
        left = scan.length - sample
        stacked += a * a
        stacked += b * b if left > 1 else 0.0
        stacked += c * c if left > 2 else 0.0
        stacked += d * d if left > 3 else 0.0
    return stacked / (fold * total)


@helper
def _best_slope(side: Side, window: Window, low: float, high: float, scan: SlopeScan) -> tuple[float, float]:
    """The best slope from `low` to `high`, and its semblance. A scan is refined by a third of its step."""
    best_slope, best = low, 0.0
    for trial in range(int((high - low) / window.step) + 1):
        semblance = _semblance(side, window, low + trial * window.step, scan)
        if semblance > best:
            best_slope, best = low + trial * window.step, semblance
    if best > _WORTH_REFINING:
        for slope in (best_slope - window.step / 3, best_slope + window.step / 3):
            semblance = _semblance(side, window, slope, scan)
            if semblance > best:
                best_slope, best = slope, semblance
    return best_slope, best


@helper
def _taper(window: Window, sample: int) -> float:
    """A triangle, which adds up to 1 with the tapers of the windows before and after."""
    return 1 - abs(2 * (sample - window.start) / (window.stop - window.start) - 1)


@helper
def _add_noise(side: Side, own: int, slope: float, window: Window, noise: Singles, stack: Doubles) -> None:
    """The stack of the neighbours, scaled to fit the trace, under the window's taper."""
    traces, samples = side.traces.shape
    start, stop = max(window.start, 0), min(window.stop, samples)
    for sample in range(start, stop):
        stack[uint64(sample)] = 0.0
    for trace in range(max(own - side.reach, 0), min(own + side.reach + 1, traces)):
        if trace == own:
            continue
        shift = slope * (side.distance[trace] - side.distance[own])
        whole = math.floor(shift)
        share = shift - whole
        for sample in range(max(start, -whole), min(stop, samples - 1 - whole)):
            before = side.traces[trace, uint64(sample + whole)]
            after = side.traces[trace, uint64(sample + whole + 1)]
            stack[uint64(sample)] += before + share * (after - before)

    # The least-squares factor is shared / power. A negative one would add noise, so it counts as zero.
    shared = 0.0
    power = 1e-30
    for sample in range(start, stop):
        predicted = stack[uint64(sample)]
        shared += predicted * side.traces[own, uint64(sample)]
        power += predicted * predicted
    for sample in range(start, stop):
        noise[own, uint64(sample)] += _taper(window, sample) * max(shared, 0.0) / power * stack[uint64(sample)]


@helper
def _slow_event(side: Side, window: Window, aperture: float, scan: SlopeScan) -> tuple[float, float]:
    """The slope of the most coherent slow event, and its semblance. Both are 0 where no slope can be noise."""
    fastest = side.fastest[window.centre]
    time = side.origin + 0.5 * (window.start + window.stop)
    from_source = min(time / (side.distance[window.centre] + 1e-30), _SLOWEST * fastest)
    low = max(fastest, _LEAST_PHASE_SLOPE * from_source, _RESOLVED * side.period / aperture)
    high = _MOST_PHASE_SLOPE * from_source
    if high < low:
        return 0.0, 0.0
    return _best_slope(side, window, low, high, scan)


@kernel
def separate_by_slope(side: Side, noise: Singles, reflected: Singles, scan: SlopeScan) -> None:
    """Add to `noise` what is most coherent along a slow slope. Raise `reflected` to 1 where a reflection prevails."""
    traces, samples = side.traces.shape
    hop = scan.hop
    _sum_energies(scan)
    for group in range(0, traces, _GROUP):
        centre = min(group + _GROUP // 2, traces - 1)
        first, last = max(centre - side.reach, 0), min(centre + side.reach, traces - 1)
        aperture = side.distance[last] - side.distance[first]
        if last - first + 1 < _FEWEST_TRACES or aperture <= 0:
            continue
        step = side.period / (_SLOPES_IN_PERIOD * 0.5 * aperture)
        for start in range(-hop, samples, hop):
            if not side.is_loud[centre, min(start + hop, samples - 1)]:
                continue
            window = Window(centre, start, start + 2 * hop, step)
            fastest = side.fastest[centre]
            as_reflection = _best_slope(side, window, -_UP_DIP * fastest, fastest, scan)[1]
            slope, as_noise = _slow_event(side, window, aperture, scan)
            is_noise = as_noise > max(_COHERENT, _CLEARER * as_reflection)
            is_reflection = as_reflection > max(_REFLECTION, _CLEARER * as_noise)
            for own in range(group, min(group + _GROUP, traces)):
                if is_noise:
                    _add_noise(side, own, slope, window, noise, scan.stack)
                if is_reflection:
                    for sample in range(max(start, 0), min(window.stop, samples)):
                        reflected[own, sample] += _taper(window, sample)
