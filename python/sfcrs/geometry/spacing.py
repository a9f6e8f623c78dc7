"""The regular axes that scattered midpoints or offsets follow."""

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis


def dominant_axis(midpoint: Doubles, half_offset: Doubles) -> Axis:
    """First to last midpoint at the dominant spacing, which survives gaps, jitter and rounded coordinates."""
    x = np.sort(midpoint)
    length = float(x[-1] - x[0])
    if length <= 1e-9 * max(abs(x[0]), float(np.abs(half_offset).max())):
        return Axis(1, float(x[0]), float(np.ptp(half_offset)) / len(x) or 1.0)
    return _covering(x, *(_lattice(x) or (float(x[0]), _half_receiver_step(midpoint, half_offset, length))))


def offset_axis(half_offset: Doubles, midpoint_step: float) -> Axis:
    """Every half-offset that occurs; where they follow no lattice, the midpoints' step serves."""
    h = np.sort(half_offset)
    if h[-1] - h[0] < 1e-6 * midpoint_step:
        return Axis(1, float(h[0]), midpoint_step)
    return _covering(h, *(_lattice(h) or (float(h[0]), midpoint_step)))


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
    cluster = np.concatenate([[0], np.cumsum(np.diff(x) > 0.4 * typical)])
    sizes = np.bincount(cluster)
    centres = np.bincount(cluster, x - x[0]) / sizes
    apart = np.diff(centres)
    first_guess = np.sort(apart)[(len(apart) - 1) // 2]
    number = np.concatenate([[0], np.cumsum(np.round(apart / first_guess))])
    step, origin = np.polyfit(number, centres, 1, w=np.sqrt(sizes))
    on_lattice = abs(np.exp(2j * np.pi * (x - x[0]) / step).mean())
    return (float(x[0] + origin), float(step)) if on_lattice > 0.6 else None


def _half_receiver_step(midpoint: Doubles, half_offset: Doubles, length: float) -> float:
    """The midpoint step within a shot; failing that, a step that gives about as many gathers as traces in each."""
    shot = np.round((midpoint - half_offset) / length, 7)
    order = np.lexsort((midpoint, shot))
    steps = np.diff(midpoint[order])[np.diff(shot[order]) == 0]
    steps = steps[steps > 1e-6 * length]
    return float(np.median(steps) if len(steps) > len(midpoint) / 4 else length / (2 * np.sqrt(len(midpoint))))
