"""Attenuating ground roll and the air wave, in three bands of frequencies.

What is coherent along a slow slope is predicted from the neighbouring traces, and subtracted. What is then still slow,
and louder than any reflection there, is attenuated.
"""

from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Singles
from sfcrs.core.axis import Axis
from sfcrs.kernels.conditioning.linear_noise import Side, separate_by_slope, slope_scan
from sfcrs.methods.breaks.tracking import sides_of
from sfcrs.methods.common.filters import filtered, frequencies_of, low_pass, padded_length, running_mean
from sfcrs.methods.prep.reflection_level import FEWEST_TRACES, levels_along_hyperbolas, usual_level

# The corners between the bands, as multiples of the dominant frequency. The middle band is the octave of the signal.
_LOW_CORNER, _HIGH_CORNER = 0.6, 1.2
_HALF_OCTAVE = 1.4  # from a corner to the centre of the outer band beyond it

# Windows, in periods of a band.
_ENVELOPE = 1.5  # for its energy. A shorter one would follow single lobes
_BALANCE = 4.0  # for the AGC before the slant stacks: the length of their own windows

# Traces to either side in a slant stack. Fewer predict the noise poorly; over more it is no longer straight.
_LEAST_REACH, _MOST_REACH = 4, 12
_LOUD = 0.5  # of the usual energy of the events. Weaker noise is not worth a search
_CROSSING = 0.1  # of the energy. With more along a slow slope, it is noise that makes a strong reflection louder
_FLATTEST = 0.1  # of the first breaks' slowness: the least slope of noise, where they lie before time 0
_TINY = np.float32(1e-30)


@dataclass(frozen=True)
class NoiseCone:
    """The part of a shot record in which slow noise can lie."""

    offset: Doubles  # signed, and rising along each receiver line
    edge: Doubles | None  # the time on each trace from which waves count as slow; None if all do
    slowness: float  # the largest that a reflection can have


def without_slow_noise(
    traces: Singles, live: Flags, cone: NoiseCone, time: Axis, frequency: float
) -> tuple[Singles, Singles]:
    """Two copies of the traces. In the first, the noise is attenuated to below the level of the reflections.

    In the second it is left just at their level. An AGC is measured on that one, or it would raise the noise again.
    """
    if len(traces) < FEWEST_TRACES:
        return traces, traces
    is_outside_cone = np.zeros_like(live) if cone.edge is None else time.values < cone.edge[:, None]
    quiet, level = np.zeros((2, *traces.shape), np.float32)
    for band, centre in _bands(traces, time, frequency):
        band, signal_share = _attenuated(band, live, cone, time, period=1 / (centre * time.step))
        np.copyto(signal_share, 1, where=is_outside_cone)
        quiet += band * signal_share
        level += band * np.sqrt(signal_share)
    return quiet, level


def _bands(traces: Singles, time: Axis, frequency: float) -> list[tuple[Singles, float]]:
    """Three bands that add up to the traces, each with its central frequency."""
    length = padded_length(time.n)
    low, high = _LOW_CORNER * frequency, _HIGH_CORNER * frequency
    responses = np.array([low_pass(frequencies_of(time, length), corner) for corner in (low, high)])
    below_low, below_high = filtered(traces, responses[:, None], length)
    return [
        (below_low, low / _HALF_OCTAVE),
        (below_high - below_low, float(np.sqrt(low * high))),
        (traces - below_high, high * _HALF_OCTAVE),
    ]


def _attenuated(band: Singles, live: Flags, cone: NoiseCone, time: Axis, period: float) -> tuple[Singles, Singles]:
    """The band without its linear noise; and the share of its remaining energy that can belong to reflections.

    The period is in samples. `band` is overwritten.
    """
    # Levels of energy are found on one sample in a period, since an envelope needs no finer sampling.
    step = min(max(round(period), 1), time.n - 1)

    def at_every_sample(coarse: Singles) -> Singles:
        """The value of the coarse sample at or before it."""
        return np.repeat(coarse, step, axis=-1)[..., : time.n]

    squares = band * band
    energy = _energy(squares, _ENVELOPE * period)
    coarse_energy = np.ascontiguousarray(energy[:, ::step])
    coarse_live = np.ascontiguousarray(live[:, ::step])
    of_any, of_outstanding = levels_along_hyperbolas(
        coarse_energy, coarse_live, time.values[::step], np.abs(cone.offset), cone.slowness
    )

    # Subtract the linear noise, except where an outstanding reflection explains the energy.
    rms = np.sqrt(_energy(squares, _BALANCE * period))
    is_loud = rms**2 > _LOUD * at_every_sample(usual_level(coarse_energy, coarse_live))
    balanced = np.asarray(band * live / rms, np.float32)
    noise, reflected = _by_slope(balanced, is_loud, cone, time, period)

    # Only the traces that have such noise change.
    noisy = np.flatnonzero(noise.any(axis=1))
    noise = noise[noisy]
    is_unexplained = energy[noisy] > at_every_sample(of_outstanding[noisy])
    weight = running_mean(is_unexplained.astype(np.float32), period)
    remainder = band[noisy] - noise * rms[noisy] * live[noisy] * weight
    band[noisy] = remainder
    energy[noisy] = _energy(remainder * remainder, _ENVELOPE * period)
    is_crossed = np.zeros_like(coarse_live)
    is_crossed[noisy] = running_mean(noise * noise, _BALANCE * period)[:, ::step] > _CROSSING

    # Compare what is left with the most energy that a reflection can have.
    level = np.maximum(of_any, usual_level(energy[:, ::step], coarse_live))
    level = np.maximum(level, np.where(is_crossed, 0, of_outstanding))
    level[:, :-1] = np.maximum(level[:, :-1], level[:, 1:])  # the higher of the two coarse samples around
    inverse_level = at_every_sample(np.reciprocal(np.maximum(level, _TINY)))
    excess = energy * running_mean(inverse_level, period)  # smoothed, since steps would ring
    signal_share = 1 / np.maximum(excess, np.float32(1))
    return band, np.maximum(signal_share, reflected)


def _energy(squares: Singles, window: float) -> Singles:
    return np.asarray(np.maximum(running_mean(squares, window), _TINY))


def _by_slope(balanced: Singles, is_loud: Flags, cone: NoiseCone, time: Axis, period: float) -> tuple[Singles, Singles]:
    """The linear noise; and a weight that rises from 0 to 1 where a reflection is the most coherent event."""
    noise, reflected = np.zeros((2, *balanced.shape), np.float32)
    if cone.edge is None:
        return noise, reflected
    for on_side in sides_of(cone.offset):
        rows = on_side[cone.offset[on_side] != 0]
        distance = np.abs(cone.offset[rows])
        if len(rows) < FEWEST_TRACES or not np.ptp(distance):
            continue
        fastest = np.maximum(cone.edge[rows] / distance, _FLATTEST * cone.slowness) / time.step
        half_wavelength = 0.5 * period / np.median(fastest)
        traces_in_half_wavelength = half_wavelength * len(rows) / np.ptp(distance)
        side = Side(
            traces=balanced[rows],
            is_loud=is_loud[rows],
            distance=distance,
            fastest=fastest,
            origin=time.origin / time.step,
            period=period,
            reach=int(np.clip(traces_in_half_wavelength, _LEAST_REACH, _MOST_REACH)),
        )
        own_noise, own_reflected = np.zeros((2, *side.traces.shape), np.float32)
        separate_by_slope(side, own_noise, own_reflected, slope_scan(side))
        noise[rows], reflected[rows] = own_noise, own_reflected
    return noise, reflected
