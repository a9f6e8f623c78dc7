"""Blending stacks.

Neighbouring samples often pick different operators, and a stack that is made sample by sample turns that into speckle.
So a node stacks a whole wavelet along its one operator: a *patch*. Patches are lent along their own slopes to the
traces nearby, and added there under a smooth window. The sum of the windows then divides the sum of the patches.
"""

from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Singles
from sfcrs.kernels.simd.curves import smoothstep
from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.simd.vectors import LANES, item, load, splat, store, total
from sfcrs.kernels.sweeps.gather import PAD
from sfcrs.kernels.sweeps.stacking import BEFORE, PHASES, SINC, TAPS

WINDOW_VARIANCE = 2 / 15  # of `lateral_weight`, over the square of its reach


class Fade(NamedTuple):
    """The window in time. Like a patch, it is `length` long, stands between PAD zeros, and peaks at length / 2 - 1."""

    values: Singles
    length: int
    margin: int  # elements before and after the samples of a row that patches are added to


def new_fade(half_length: float, spacing: int) -> Fade:
    """A Hann window. Those of nodes that stand `spacing` samples apart add up to 1."""
    length = LANES * int(np.ceil(2 * half_length / LANES))
    distance = np.minimum(np.abs(np.arange(-PAD, length + PAD) - (length // 2 - 1)) / half_length, 1)
    values = (0.5 + 0.5 * np.cos(np.pi * distance)) * spacing / half_length
    return Fade(values.astype(np.float32), length, length + LANES)


def new_patches(count: int, fade: Fade) -> Singles:
    """Rows that share their padding."""
    return np.zeros((count + 1, PAD + fade.length), np.float32)


@inline
def lateral_weight(distance: float, reach: float, stride: int) -> float:
    """A bell that ends at the reach. Those of columns that stand a stride apart add up to about 1."""
    inward = max(1.0 - abs(distance) / reach, 0.0)
    return float(smoothstep(inward) * min(stride / reach, 1.0))


@inline
def keep_patch(windows: Singles, s: int, fade: Fade, patches: Singles, number: int) -> bool:
    """Taper row s of what `stack_windows` has made, and keep it. False if it met no live sample."""
    energy = splat(0.0)
    for part in range(0, fade.length, LANES):
        window = load(windows, s * fade.length + part)
        store(patches, number * patches.shape[1] + PAD + part, window * load(fade.values, PAD + part))
        energy += abs(window)
    return bool(total(energy) > 0.0)


@inline
def _landing(fade: Fade, sample: float, row: Singles) -> tuple[int, int, float]:
    """The first element of the row that a patch adds to, the patch's element before it, and how far past that it is.

    The first is a multiple of LANES: successive patches overlap, and a load is slow if it straddles a recent store.
    It is negative if the patch misses the row, which is the one guard of the unchecked loads.
    """
    start = sample + fade.margin - (fade.length // 2 - 1)
    if not 0.0 <= start < len(row) - fade.margin:
        return -1, 0, 0.0
    whole = int(start)
    early = whole % LANES
    return whole - early, PAD - 1 - early, 1.0 - (start - whole)


@inline
def add_patch(patches: Singles, number: int, fade: Fade, sample: float, weight: float, row: Singles) -> None:
    """Add a patch to a row, with its middle at a sample that need not be whole."""
    first, before, fraction = _landing(fade, sample, row)
    if first < 0:
        return
    source = number * patches.shape[1] + before - BEFORE
    taps = int(fraction * PHASES + 0.5) * TAPS
    for part in range(0, fade.length + LANES, LANES):
        even, odd = splat(0.0), splat(0.0)
        for tap in range(0, TAPS, 2):
            even += item(SINC, taps + tap) * load(patches, source + part + tap)
            odd += item(SINC, taps + tap + 1) * load(patches, source + part + tap + 1)
        store(row, first + part, load(row, first + part) + weight * (even + odd))


@inline
def add_window(fade: Fade, sample: float, weight: float, row: Singles) -> None:
    """Add the window that such a patch has."""
    first, before, fraction = _landing(fade, sample, row)
    if first < 0:
        return
    early, late = splat(weight * (1.0 - fraction)), splat(weight * fraction)
    for part in range(0, fade.length + LANES, LANES):
        window = early * load(fade.values, before + part) + late * load(fade.values, before + part + 1)
        store(row, first + part, load(row, first + part) + window)
