"""The mean traveltime curve t(x) of first-break picks, and what its shape tells.

x is the full offset without its sign, and rises. t and the period are in seconds.

The curve of first arrivals is concave: each refractor that comes first is faster than the one before it. The curve of a
reflection is convex, and does not start at time 0.
"""

import numpy as np

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.methods.breaks.picker import Feature

FEWEST_POINTS = 4  # of a curve. With fewer, one wrong point decides its shape
_FEWEST_FOR_LINE = 3  # points. Any two lie on a straight line

_OFFSET_CLASSES = 60  # More follow the bends of the curve better, but leave fewer picks for each median
_LEAST_PICKED = 0.3  # the share of a class's traces that must have picks. On noise alone, under a tenth have
_LEAST_CHAINED = 0.25  # the share of the classes that must lie on one curve. A few always do so by chance
_STATICS = 0.3  # periods by which a class may be earlier than a nearer one. More would admit a jump to another cycle

_ON_THE_LINE = 0.08  # periods by which a point may miss a straight line. More would let a head wave pass for direct
_TANGENT_REACH = 3  # times a point's offset: the end of its tangent's fit. A longer fit takes in faster refractors
_FLATTEST_TANGENT = 0.3  # of the curve's mean slope. A flatter one, from scattered points, is no real refractor
_CUT_WAVELET = 0.75  # periods: the half-length of a wavelet. The start of the record cuts an earlier one
_LATEST_INTERCEPT = 1.5  # periods. A straight line that leaves zero offset later than this is a head wave

# The signs of a reflection. Looser limits would mute the first reflection; tighter ones would miss true first breaks.
_CONVEX = 0.7  # the slope at the near offsets is below this share of the mean slope
_LATE_START = 0.3  # or the curve leaves zero offset after this share of its last time


def median_curve(distance: Doubles, times: Doubles, period: float) -> tuple[Doubles, Doubles]:
    """x and t, from the offset and the pick of each trace. A trace without a pick has NaN.

    Each point is the median of one class of offsets. Classes that do not fit among the others are left out, and the
    curve is empty if too few remain.
    """
    root = np.sqrt(distance)  # so that the classes are finer at the near offsets, where the curve bends
    class_of_trace = np.round(_OFFSET_CLASSES * (root - root.min()) / max(np.ptp(root), 1e-30))
    classes = np.unique(class_of_trace)

    offsets = []
    medians = []
    for each in classes:
        in_class = class_of_trace == each
        is_picked = in_class & np.isfinite(times)
        if is_picked.sum() > _LEAST_PICKED * in_class.sum():
            offsets.append(np.median(distance[is_picked]))
            medians.append(np.median(times[is_picked]))
    x, t = np.array(offsets), np.array(medians)

    chain = _longest_chain(x, t, period)
    if len(chain) <= _LEAST_CHAINED * len(classes):
        return np.zeros(0), np.zeros(0)
    return x[chain], t[chain]


def _longest_chain(x: Doubles, t: Doubles, period: float) -> list[int]:
    """The indices of the longest series of points in which each can follow the one before it as a first arrival."""
    chains: list[list[int]] = []  # for each point so far, the longest chain that ends there
    for far in range(len(x)):
        longest: list[int] = []
        for near, chain in enumerate(chains):
            not_earlier = t[far] >= t[near] - _STATICS * period
            # t/x must not grow with offset, with one period to spare. Both sides are multiplied by the two offsets.
            not_slower = t[far] * x[near] <= (max(t[near], 0) + period) * x[far]
            if not_earlier and not_slower and len(chain) >= len(longest):
                longest = chain
        chains.append([*longest, far])
    return max(chains, key=len, default=[])


def is_reflection(x: Doubles, t: Doubles, period: float) -> bool:
    """Whether the curve is shaped like a reflection, both with and without the points that the record's start cuts."""
    is_whole = _has_whole_wavelet(t, period)
    if is_whole.sum() >= FEWEST_POINTS and not _is_convex_or_late(x[is_whole], t[is_whole]):
        return False
    return _is_convex_or_late(x, t)


def _is_convex_or_late(x: Doubles, t: Doubles) -> bool:
    """Where two estimates of a slope differ, the steeper counts. A doubtful curve thus passes as first breaks."""
    in_nearest_third = int(np.searchsorted(x, x[0] + np.ptp(x) / 3))
    count = max(in_nearest_third, _FEWEST_FOR_LINE)
    chord_slope = (t[count - 1] - t[0]) / (x[count - 1] - x[0])
    near_slope = max(_median_slope(x[:count], t[:count]), chord_slope)
    is_convex = near_slope < _CONVEX * (t[-1] - t[0]) / np.ptp(x)

    nearest = slice(_FEWEST_FOR_LINE)
    nearest_slope = max(_median_slope(x[nearest], t[nearest]), near_slope)
    at_zero_offset = t[0] - nearest_slope * x[0]
    starts_late = at_zero_offset > _LATE_START * t[-1]
    return bool(is_convex or starts_late)


def made_concave(x: Doubles, t: Doubles, period: float) -> Doubles:
    """The times, with each point lowered to the tangent of the curve beyond it.

    First arrivals lie below those tangents. A point above one was picked on a later event, such as the ground roll.
    """
    t = t.copy()
    flattest = _FLATTEST_TANGENT * t[-1] / x[-1]
    for point in reversed(range(len(x) - FEWEST_POINTS)):
        first = point + 1
        end_of_reach = int(np.searchsorted(x, _TANGENT_REACH * x[point]))
        beyond = slice(first, max(end_of_reach, first + FEWEST_POINTS))
        slope = max(_median_slope(x[beyond], t[beyond]), flattest)
        on_tangent = np.median(t[beyond] - slope * (x[beyond] - x[point]))
        t[point] = min(t[point], on_tangent + _ON_THE_LINE * period)
    return t


def direct_velocity(x: Doubles, t: Doubles, period: float, feature: Feature) -> float | None:
    """The velocity of the nearest straight part of the curve, to three digits.

    Returns None if that part does not lead back to the source, and so is not the direct wave.
    """
    is_whole = _has_whole_wavelet(t, period)
    x, t = x[is_whole], t[is_whole]
    if len(x) < _FEWEST_FOR_LINE:
        return None

    # Start with the points that span one period, and add more for as long as they stay on one line.
    spanning_a_period = int(np.searchsorted(t, t[0] + period)) + 1
    count = min(max(spanning_a_period, _FEWEST_FOR_LINE), len(x))
    while count < len(x) and _is_straight(x[: count + 1], t[: count + 1], period):
        count += 1

    slope = _median_slope(x[:count], t[:count])
    intercept = np.median(t[:count] - slope * x[:count])
    if slope <= 0 or intercept > _LATEST_INTERCEPT * period:
        return None
    if feature == "peak":
        # The main lobe leaves the source at time 0, so t/x of the nearest points is surer than a fitted slope.
        nearest = slice(_FEWEST_FOR_LINE)
        slope = float(np.median(t[nearest] / x[nearest]))
    return float(f"{1 / slope:.3g}")


def extended_to_source(x: Doubles, t: Doubles, velocity: float | None) -> tuple[Doubles, Doubles]:
    """The curve with a first point at zero offset. That lies on the direct wave, or at time 0 if there is none."""
    at_source = t[0] - x[0] / velocity if velocity else 0.0
    above_zero = x + 1e-9 * x[-1]  # the offsets must still rise if the nearest of them is 0
    return np.append(0, above_zero), np.append(at_source, t)


def _is_straight(x: Doubles, t: Doubles, period: float) -> bool:
    line = np.polyval(np.polyfit(x, t, 1), x)
    return bool(np.abs(line - t).max() < _ON_THE_LINE * period)


def _has_whole_wavelet(t: Doubles, period: float) -> Flags:
    """True beyond the last point that the record's start cuts. Nearer picks may have fallen on the ground roll."""
    earliest_from_here_on = np.minimum.accumulate(t[::-1])[::-1]
    return np.asarray(earliest_from_here_on > _CUT_WAVELET * period)


def _median_slope(x: Doubles, t: Doubles) -> float:
    """The Theil-Sen slope: the median over all pairs of points."""
    # scipy.stats.theilslopes does this too, but scipy.stats takes half a second to import.
    first, second = np.triu_indices(len(x), 1)
    return float(np.median((t[second] - t[first]) / (x[second] - x[first])))
