"""Preparing traces for the kernels: scaling them, and resampling them to the semblance window's step."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Integers, Singles
from sfcrs.kernels.simd.jit import inline, kernel
from sfcrs.kernels.simd.vectors import LANES, item, load, set_item, splat, total
from sfcrs.kernels.sweeps.gather import PAD

FAINT = np.float32(1e-15)  # the smallest live amplitude: not zero, and its square is not a slow subnormal number
_SILENCE = 1e-3  # of a trace's mean energy. Balancing raises no quieter stretch, which holds only a wavelet's tails
_FAINTEST_TRACE = 1e-16  # and no trace with less energy than this, which is the rounding of a float
_SINC_LOBES = 4  # on either side: one vector of taps, where nothing is decimated
_KAISER = 5.0  # the shape of the window on a sinc: its side lobes are 54 dB down
_NEGLIGIBLE = 1e-4  # of a trace's peak: a mute cuts off more than this, and a synthetic wavelet ends in less


class Resampler(NamedTuple):
    """For each new sample: the first element of a padded row that it reads, its weights, and the element before it."""

    first: Integers
    weights: Singles
    before: Integers


def windowed_sinc(distance: Doubles, half_length: float, cutoff: float = 1.0) -> Singles:
    """Interpolation weights that add up to 1 along the last axis. `cutoff` is a fraction of the Nyquist frequency."""
    inside = np.clip(1 - (distance / half_length) ** 2, 0, None)
    weights = np.sinc(cutoff * distance) * np.i0(_KAISER * np.sqrt(inside)) * (inside > 0)
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True), np.float32)


def _taps(samples: int, positions: Doubles, half_length: float) -> tuple[Indices, Doubles]:
    """For each position, the first sample that it reads, and the distance to every one."""
    vectors = math.ceil(int(2 * half_length + 1) / LANES)
    width = LANES * min(vectors, (samples + 2 * PAD) // LANES)
    first = np.clip(np.floor(positions).astype(int) - width // 2 + 1, -PAD, samples + PAD - width)
    return first, first[:, None] + np.arange(width) - positions[:, None]


def new_resampler(samples: int, step: float) -> Resampler:
    """From so many samples to one in every `step` of them, without aliasing."""
    positions = np.arange(int((samples - 1) / step) + 1, dtype=np.float64) * step
    half_length = _SINC_LOBES * max(step, 1.0)
    first, distance = _taps(samples, positions, half_length)
    weights = windowed_sinc(distance, half_length, min(1 / step, 1.0))
    return Resampler((first + PAD).astype(np.int32), weights, (positions + PAD).astype(np.int32))


def new_filter(samples: int, half_length: float, response: Callable[[Doubles], Doubles]) -> Resampler:
    """A zero-phase filter that changes with time: `response` maps cycles per sample to gains [sample, frequency]."""
    first, distance = _taps(samples, np.arange(samples, dtype=np.float64), half_length)
    length = 4 * distance.shape[1]
    impulses = np.fft.irfft(response(np.arange(length // 2 + 1, dtype=np.float64) / length), length)
    weights = np.take_along_axis(impulses, distance.astype(int) % length, axis=1)
    weights *= np.cos(0.5 * np.pi * np.clip(distance / half_length, -1, 1))
    return Resampler(
        (first + PAD).astype(np.int32), weights.astype(np.float32), np.arange(samples, dtype=np.int32) + PAD
    )


@kernel
def resample(rows: Singles, resampler: Resampler, out: Singles) -> None:
    """Resample padded rows into padded rows. Mutes stay zero."""
    width = resampler.weights.shape[1]
    for row in range(len(rows)):
        old, new = rows[row], out[row]
        for sample in range(len(resampler.first)):
            start = item(resampler.first, sample)
            products = splat(0.0)
            for tap in range(0, width, LANES):
                products += load(old, start + tap) * load(resampler.weights, sample * width + tap)
            set_item(new, PAD + sample, np.float32(total(products)))
        for sample in range(len(resampler.first)):
            value = item(new, PAD + sample)
            if not abs(value) > FAINT:
                set_item(new, PAD + sample, FAINT)
            before = item(resampler.before, sample)
            if item(old, before) == 0 and item(old, before + 1) == 0:
                set_item(new, PAD + sample, np.float32(0))


@kernel
def condition(traces: Singles, scale: Doubles, out: Singles) -> None:
    """Scale traces into padded rows, so that afterwards zero means muted and nothing else.

    Zeros inside a trace that fades to nothing on both sides of them are the silence of a synthetic, not a mute.
    """
    for row in range(len(traces)):
        trace, scaled = traces[row], out[row]
        zeros = 0
        for sample in range(len(trace)):
            value = np.float32(trace[sample] * scale[row])
            zeros += trace[sample] == 0
            scaled[PAD + sample] = value if abs(value) > FAINT or trace[sample] == 0 else FAINT
        if zeros == 0:
            continue
        negligible = 0.0
        for sample in range(len(trace)):
            negligible = max(negligible, _NEGLIGIBLE * abs(trace[sample]))
        previous = -1
        for sample in range(len(trace)):
            if trace[sample] != 0:
                follows_zeros = 0 <= previous < sample - 1
                if follows_zeros and max(abs(trace[previous]), abs(trace[sample])) < negligible:
                    for silent in range(previous + 1, sample):
                        scaled[PAD + silent] = FAINT
                previous = sample


def balancing_scratch(rows: Singles, reach: int) -> tuple[Doubles]:
    """Three running sums along a row, each with a margin of reach + 1 at either end."""
    return (np.zeros((3, rows.shape[1] + 2 * (reach + 1))),)


@kernel
def balance(rows: Singles, reach: int, first: int, end: int, sums: Doubles) -> None:
    """Divide padded rows by their rms within a triangle of twice the reach, so that no loud trace outvotes the rest.

    `sums` is from `balancing_scratch`. Mutes stay zero, and count for nothing.
    """
    length = rows.shape[1]
    margin, span = reach + 1, 2 * reach + 1
    energies, counts, means = sums[0], sums[1], sums[2]
    for number in range(first, end):
        row = rows[number]
        energy, live = 0.0, 0
        for sample in range(length):
            energy += np.float64(item(row, sample)) ** 2
            live += item(row, sample) != 0
            set_item(energies, margin + sample, energy)
            set_item(counts, margin + sample, np.float64(live))
        _hold_ends(energies, margin, margin + length - 1)
        _hold_ends(counts, margin, margin + length - 1)
        floor = _SILENCE * energy / max(live, 1.0) + _FAINTEST_TRACE

        # The divisions have loops without running sums or clamped indices, which the compiler turns into vectors.
        for sample in range(length):
            count = max(item(counts, sample + span) - item(counts, sample), 1.0)
            set_item(means, margin + sample, (item(energies, sample + span) - item(energies, sample)) / count)
        running = 0.0
        for at in range(margin, margin + length):
            running += item(means, at)
            set_item(means, at, running)
        _hold_ends(means, margin + PAD - 1, margin + length - PAD - 1)
        for sample in range(PAD, length - PAD):
            early, late = max(sample - margin, PAD - 1), min(sample + reach, length - PAD - 1)
            mean_energy = max(item(means, sample + span) - item(means, sample), 0.0) / np.int32(late - early)
            set_item(row, sample, item(row, sample) / np.sqrt(np.float32(mean_energy + floor)))


@inline
def _hold_ends(values: Doubles, first: int, last: int) -> None:
    """Repeat the first and the last value out to the ends of the array."""
    for at in range(first):
        values[at] = values[first]
    for at in range(last + 1, len(values)):
        values[at] = values[last]
