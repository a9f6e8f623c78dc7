"""The measures of the 3-D chapter. Those of cubes leave out a rim, where apertures reach beyond the survey."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from measures import Measure, measure_of
from sfcrs.attributes.cube_attributes import CUBE_COHERENCE, PX, PY, nmo_ellipse_of
from sfcrs.core.arrays import Doubles, Flags
from sfcrs.core.header import Header
from sfcrs.io.reader import RsfInput
from survey_earth import CHANNEL_BED, TOP_BED, V, bin_centres, from_channel, from_fault
from survey_traces import ListedTraces

RIM = 150.0  # metres
TIMES = 0.18, 0.98  # from above the first bed to below the last
REACH = 300.0  # metres from the fault or the channel, beyond which a time slice no longer shows them
BLURRED = 200.0  # the widest blur that a profile is expected to have, on either side
_BISECTIONS = 7  # to a sixteenth of a bin


class Profile(NamedTuple):
    """The mean amplitude of the channel's time slice against a distance."""

    distance: Doubles
    amplitude: Doubles

    def mean_between(self, low: float, high: float) -> float:
        return float(self.amplitude[(self.distance >= low) & (self.distance <= high)].mean())

    def crossing(self, level: float, start: float, direction: int) -> float:
        """The first distance from `start` at which the amplitude passes a level."""
        fine = start + direction * np.arange(0, 2 * REACH, 0.5)
        is_above = np.interp(fine, self.distance, self.amplitude) > level
        return float(fine[np.argmax(is_above != is_above[0])])


def channel_profile(cube: Doubles, header: Header) -> Profile:
    """In the footwall."""
    points = bin_centres(header)
    return _profile(cube, header, from_channel(points), from_fault(points, CHANNEL_BED) < -REACH)


def fault_profile(cube: Doubles, header: Header) -> Profile:
    """Beside the channel."""
    points = bin_centres(header)
    return _profile(cube, header, from_fault(points, CHANNEL_BED), np.abs(from_channel(points)) > BLURRED)


def _profile(cube: Doubles, header: Header, distance: Doubles, is_clear: Flags) -> Profile:
    step = header.axis(2).step / 2  # both features run obliquely through the bins, which sample them finely
    is_used = is_clear & _is_inner(header) & (np.abs(distance) < REACH)
    classes, which = np.unique(np.floor(distance[is_used] / step), return_inverse=True)
    sums = np.bincount(which, time_slice(cube, header, CHANNEL_BED)[is_used])
    return Profile(step * (classes + 0.5), sums / np.bincount(which))


def time_slice(cube: Doubles, header: Header, depth: float) -> Doubles:
    return cube[..., round(2 * depth / V / header.axis(1).step)]


def _is_inner(header: Header) -> Flags:
    points = bin_centres(header)
    from_edges = np.array([points - points[0, 0], points[-1, -1] - points])
    return np.asarray(np.minimum(from_edges.real, from_edges.imag).min(axis=0) >= RIM)


def _is_judged(header: Header) -> Flags:
    """[inline, crossline, time]"""
    time = header.axis(1).values
    return _is_inner(header)[..., None] & (time >= TIMES[0]) & (time <= TIMES[1])


def _of_files(formula: Callable[..., float], *names: str) -> Measure:
    """The formula gets the samples of each file, and then the header of the first."""
    return measure_of(None, lambda *samples: formula(*samples, RsfInput.open(f"{names[0]}.rsf").header), *names)


def _decibels(result: Doubles, truth: Doubles) -> float:
    return float(10 * np.log10(np.sum(truth**2) / np.sum((result - truth) ** 2)))


def cube_snr(result: str, truth: str) -> Measure:
    def formula(result: Doubles, truth: Doubles, header: Header) -> float:
        return _decibels(result[_is_judged(header)], truth[_is_judged(header)])

    return _of_files(formula, result, truth)


def channel_width(cube: str) -> Measure:
    """At half of its height above the bed."""

    def formula(samples: Doubles, header: Header) -> float:
        profile = channel_profile(samples, header)
        bed = (profile.mean_between(-REACH, -BLURRED) + profile.mean_between(BLURRED, REACH)) / 2
        half = (bed + profile.amplitude.max()) / 2
        return profile.crossing(half, 0, 1) - profile.crossing(half, 0, -1)

    return _of_files(formula, cube)


def fault_width(cube: str) -> Measure:
    """The distance within which the amplitude makes the middle 60% of its step, from the footwall's to the other."""
    return _of_files(_fault_width, cube)


def _fault_width(samples: Doubles, header: Header) -> float:
    profile = fault_profile(samples, header)
    high, low = profile.mean_between(-REACH, -BLURRED), profile.mean_between(BLURRED, REACH)
    middle = profile.crossing((high + low) / 2, -BLURRED, 1)
    step = high - low
    return profile.crossing(low + 0.2 * step, middle, 1) - profile.crossing(low + 0.8 * step, middle, -1)


def smoothed_snr(result: str, like: str, truth: str) -> Measure:
    """Of a cube whose time slices are smoothed by a Gaussian, until the fault is as wide as in another cube."""

    def formula(result: Doubles, like: Doubles, truth: Doubles, header: Header) -> float:
        wanted = _fault_width(like, header)
        low, high = 0.0, BLURRED / header.axis(2).step  # in bins
        for _ in range(_BISECTIONS):
            sigma = (low + high) / 2
            smooth = gaussian_filter(result, (sigma, sigma, 0))
            low, high = (sigma, high) if _fault_width(smooth, header) < wanted else (low, sigma)
        return _decibels(smooth[_is_judged(header)], truth[_is_judged(header)])

    return _of_files(formula, result, like, truth)


def unevenness(cube: str) -> Measure:
    """Of the top bed in the footwall, whose true amplitude is the same everywhere: its deviation, in % of its mean."""

    def formula(samples: Doubles, header: Header) -> float:
        is_used = _is_inner(header) & (from_fault(bin_centres(header), TOP_BED) < -REACH)
        amplitudes = time_slice(samples, header, TOP_BED)[is_used]
        return float(100 * amplitudes.std() / amplitudes.mean())

    return _of_files(formula, cube)


def direction_error(attr: str, truth: str) -> Measure:
    """Of the normal ray, in degrees: the median on the reflections."""

    def formula(found: Doubles, true: Doubles, header: Header) -> float:
        error = 0.5 * V * np.hypot(found[PX] - true[PX], found[PY] - true[PY])
        return float(np.degrees(np.median(error[_is_judged(header) & (true[CUBE_COHERENCE] > 0)])))

    return _of_files(formula, attr, truth)


def velocity_error(attr: str, truth: str) -> Measure:
    """Of the mean of the fast and the slow NMO velocity, in %: the median on the reflections."""

    def formula(found: Doubles, true: Doubles, header: Header) -> float:
        on_events = _is_judged(header) & (true[CUBE_COHERENCE] > 0)
        ours, exact = (nmo_ellipse_of(each, header.axis(1).values, 0.0) for each in (found, true))
        ratio = (ours.fast + ours.slow)[on_events] / (exact.fast + exact.slow)[on_events]
        return float(100 * np.median(np.abs(ratio - 1)))

    return _of_files(formula, attr, truth)


def trace_snr(made: str, complete: str, recorded: str, of: str) -> Measure:
    """Against the complete, noise-free survey, where `made` is not muted. `made` has the traces of that survey.

    `of` is "recorded" for the noisy input, "cleaned" for the same traces of `made`, "predicted" for its other traces.
    """

    def formula(ours: Doubles, true: Doubles, noisy: Doubles, header: Header) -> float:
        shots, recorded_shots = (
            ListedTraces.of(RsfInput.open(f"{each}.rsf")).word("fldr") for each in (complete, recorded)
        )
        is_chosen = np.isin(shots, recorded_shots, invert=of == "predicted")
        result = noisy if of == "recorded" else ours[is_chosen]
        is_live = (ours[is_chosen] != 0) & (header.axis(1).values >= TIMES[0])
        return _decibels(result[is_live], true[is_chosen][is_live])

    return _of_files(formula, made, complete, recorded)


def limit(value: float) -> Measure:
    """A fixed number to compare with."""
    return measure_of(None, lambda: value)
