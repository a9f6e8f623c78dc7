"""The regular axes that scattered midpoints or offsets follow."""

import numpy as np

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.core.axis import Axis
from sfcrs.geometry.line import Line
from sfcrs.geometry.stations import receiver_spacing

# Limits of `_regularity`. Gaussian scatter of 16% and of 3% of the step gives these values.
_ON_LATTICE, _EXACTLY_ON_LATTICE = 0.6, 0.98
_ROUNDING = 0.01  # by which slopes and bends may shorten the spacing that was laid out, which is a round number
_SAME_SPACING = 0.03  # the relative difference within which two spacings count as equal


def midpoint_axis(line: Line, live: Flags) -> Axis:
    """The line's own midpoints. Where its stations scatter, they are half a receiver spacing apart."""
    midpoint, projection = line.midpoint[live], line.map.projection
    dominant = dominant_axis(midpoint, line.half_offset[live])
    spacing = receiver_spacing(line.on_map[0][live], line.on_map[1][live], projection) if line.on_map else 0.0
    if not spacing or dominant.n == 1:
        return dominant
    step = 0.5 * spacing
    regularity = _regularity(midpoint, dominant.step)
    subdivision = step / dominant.step  # shots between the receivers put further midpoints between theirs
    fits = regularity > _ON_LATTICE and abs(subdivision - max(round(subdivision), 1)) < _SAME_SPACING
    if projection.bends is None and (fits or regularity > _EXACTLY_ON_LATTICE):
        return dominant
    x, cdp = np.sort(midpoint), line.map.cdp_numbers
    if cdp is not None:  # one trace for each of the survey's CDPs
        cdp_step = float(np.ptp(cdp.x) / np.ptp(cdp.values))
        if abs(cdp_step / step - 1) < _SAME_SPACING:
            return _covering(x, float(cdp.x[0]), cdp_step)
    rounded = (float(f"{spacing:.{digits}g}") for digits in (1, 2, 3))
    step = 0.5 * next(each for each in rounded if abs(each / spacing - 1) < _ROUNDING)
    return Axis(round((x[-1] - x[0]) / step) + 1, float(x[0]), step)


def _regularity(x: Doubles, step: float) -> float:
    """1 where all positions lie on a lattice of that step, and near 0 where they ignore it."""
    return float(abs(np.exp(2j * np.pi * (x - x[0]) / step).mean()))


def dominant_axis(midpoint: Doubles, half_offset: Doubles) -> Axis:
    """First to last midpoint at the dominant spacing, which survives gaps, jitter and rounded coordinates."""
    x = np.sort(midpoint)
    length = float(x[-1] - x[0])
    if length <= 1e-9 * max(abs(x[0]), float(np.abs(half_offset).max())):
        return Axis(1, float(x[0]), float(np.ptp(half_offset)) / len(x) or 1.0)
    origin, step = _lattice(x) or (float(x[0]), _half_receiver_step(midpoint, half_offset, length))
    return _covering(x, origin, step)


def offset_axis(half_offset: Doubles, midpoint_step: float) -> Axis:
    """Every half-offset that occurs; where they follow no lattice, the midpoints' step serves."""
    h = np.sort(half_offset)
    if h[-1] - h[0] < 1e-6 * midpoint_step:
        return Axis(1, float(h[0]), midpoint_step)
    origin, step = _lattice(h) or (float(h[0]), midpoint_step)
    return _covering(h, origin, step)


def _covering(x: Doubles, origin: float, step: float) -> Axis:
    """The part of a lattice that sorted positions span, with a round step if that fits as well."""
    length = float(x[-1] - x[0])
    rounded = float(f"{step:.4g}")
    if abs(rounded - step) * length < 0.01 * step**2:  # the far end moves by under 1% of a step
        origin, step = origin + 0.5 * (step - rounded) * length / step, rounded
    origin += step * round((x[0] - origin) / step)
    if abs(origin - x[0]) < 1e-3 * step:
        origin = float(x[0])
    return Axis(round((x[-1] - origin) / step) + 1, origin, step)


def _lattice(x: Doubles) -> tuple[float, float] | None:
    """The origin and step of the lattice that sorted positions cluster on, if there is one."""
    gaps = np.sort(np.diff(x))[::-1]
    covered = gaps * np.arange(1, len(gaps) + 1)  # the length that gaps of at least this size account for
    real = int(np.count_nonzero(gaps > 1e-3 * gaps[0]))
    holes = min(real // 8, 8)  # a few wide gaps are holes in the line, whatever length they cover
    typical = gaps[holes + np.argmax(covered[holes:])]

    # Positions closer than about half the typical gap belong to one point of the lattice.
    cluster = np.concatenate([[0], np.cumsum(np.diff(x) > 0.4 * typical)])
    sizes = np.bincount(cluster)
    centres = np.bincount(cluster, x - x[0]) / sizes

    # Number the clusters by their median distance, and fit position against number.
    apart = np.diff(centres)
    first_guess = np.sort(apart)[(len(apart) - 1) // 2]
    number = np.concatenate([[0], np.cumsum(np.round(apart / first_guess))])
    step, origin = np.polyfit(number, centres, 1, w=np.sqrt(sizes))
    return (float(x[0] + origin), float(step)) if _regularity(x, step) > _ON_LATTICE else None


def _half_receiver_step(midpoint: Doubles, half_offset: Doubles, length: float) -> float:
    """The midpoint step within a shot; failing that, a step that gives about as many gathers as traces in each."""
    shot = np.round((midpoint - half_offset) / length, 7)
    order = np.lexsort((midpoint, shot))
    steps = np.diff(midpoint[order])[np.diff(shot[order]) == 0]
    steps = steps[steps > 1e-6 * length]
    return float(np.median(steps) if len(steps) > len(midpoint) / 4 else length / (2 * np.sqrt(len(midpoint))))
