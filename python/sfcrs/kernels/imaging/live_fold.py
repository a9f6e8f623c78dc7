"""The live fold of bins, and the weights that even it out. Times are in samples, and lengths in cells.

Both are functions of the zero-offset time t0. A trace with the half-offset h has that time at √(t0² + 4h²/v²).
"""

import math
from typing import NamedTuple

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.simd.curves import smoothstep
from sfcrs.kernels.simd.jit import helper, kernel
from sfcrs.kernels.sweeps.gather import PAD

_TIME, _MUTE = range(2)  # the rows of the scratch array


class OffsetMute(NamedTuple):
    """The arrays have a value for each zero-offset sample."""

    aph: Doubles  # the largest half-offset
    slowness2: Doubles  # 1/v²
    origin: float  # the time of the first sample
    rise: float  # of the mute's taper, in one sample


@kernel
def count_live(
    rows: Singles,
    half_offset: Doubles,
    area: Doubles,
    starts: Indices,
    mute: OffsetMute,
    fold: Doubles,
    first: int,
    end: int,
    scratch: Doubles,
) -> None:
    """Add the areas of the traces to `fold` [bin, sample], where they are under the mute and not zero.

    The padded rows are sorted by bin, and `starts` has the first of each.
    """
    samples = fold.shape[1]
    for k in range(first, end):
        for row in range(starts[k], starts[k + 1]):
            _follow(mute, half_offset[row], scratch)
            for sample in range(samples):
                nearest = int(scratch[_TIME, sample] + 0.5)
                if nearest < samples and rows[row, PAD + nearest] != 0:
                    fold[k, sample] += area[row] * scratch[_MUTE, sample]


@kernel
def weigh_rows(
    rows: Singles,
    half_offset: Doubles,
    area: Doubles,
    place: Indices,
    mute: OffsetMute,
    balance: Singles,
    onset: Doubles,
    first: int,
    end: int,
    scratch: Doubles,
) -> None:
    """Multiply each padded row by its area, its mute, and the row of `balance` [bin, sample] that `place` names.

    Where the trace's time does not grow with t0, the deeper branch counts. `onset` gets the first live position.
    """
    samples = balance.shape[1]
    for row in range(first, end):
        _follow(mute, half_offset[row], scratch)

        # From the bottom up, each zero-offset sample serves the samples between its time and the next one's.
        sample = samples - 1
        next_time, next_weight = math.inf, 0.0
        for source in range(samples - 1, -1, -1):
            time = scratch[_TIME, source]
            weight = area[row] * scratch[_MUTE, source] * balance[place[row], source]
            while sample >= 0 and sample >= time:
                share = (sample - time) / (next_time - time)
                rows[row, PAD + sample] *= weight + share * (next_weight - weight)
                sample -= 1
            next_time, next_weight = time, weight
        for earlier in range(sample + 1):
            rows[row, PAD + earlier] = 0.0

        live = PAD
        while live < PAD + samples and rows[row, live] == 0:
            live += 1
        onset[row] = live


@helper
def _follow(mute: OffsetMute, h: float, scratch: Doubles) -> None:
    """For each zero-offset sample: its place in a trace of this half-offset, and the height of the mute."""
    height = 0.0
    for sample in range(len(mute.aph)):
        t0 = mute.origin + sample
        scratch[_TIME, sample] = math.sqrt(t0 * t0 + 4.0 * h * h * mute.slowness2[sample]) - mute.origin
        is_within = h <= mute.aph[sample] and t0 >= 0
        height = min(height + mute.rise, 1.0) if is_within else max(height - mute.rise, 0.0)
        scratch[_MUTE, sample] = smoothstep(height)
