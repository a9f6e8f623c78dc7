"""The midpoints and offsets at which partial stacks are made."""

import math

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices

NO_REACH = 1e-3  # columns: a patch stays at its own offset

_STEP = 0.5  # of the typical apdh: neighbouring anchors then share most of their traces
_SHORTEST_CASCADE_STEP = 2.0  # columns: a tiny apdh must not make the way from zero offset endless


def offset_step_for(apdh: Doubles) -> float:
    """The step between anchors, for the apertures of all nodes."""
    return min(_STEP * float(np.median(apdh)), float(apdh.min()))


def anchor_offsets(wanted: Doubles, apdh: Doubles, mute: float) -> tuple[Doubles, float]:
    """The half-offsets of the anchors, and the step over which they lend. All lengths are in columns.

    `wanted` are the distinct half-offsets of the outputs, which serve as they are unless a lattice has fewer.
    """
    wanted = wanted[wanted <= max(mute, wanted[0])]
    step = offset_step_for(apdh)
    count = math.ceil((wanted[-1] - wanted[0]) / max(step, 1e-9) - 1e-6) + 1
    if 1 < count < len(wanted):
        return np.linspace(wanted[0], wanted[-1], count), float(wanted[-1] - wanted[0]) / (count - 1)
    return wanted, NO_REACH


def chains(x: Doubles, half_offset: Doubles, apdh: Doubles, cascade: bool) -> tuple[Indices, Doubles, Indices]:
    """Anchors that are sorted by midpoint and offset, as chains: their starts, half-offsets, and old numbers.

    A cascade links those of one midpoint, and puts in others, numbered -1, wherever the way from zero has a wide gap.
    """
    if not cascade:
        return np.arange(len(x) + 1), half_offset, np.arange(len(x))
    is_first: Flags = np.diff(x, prepend=-np.inf) > 0
    gap = np.where(is_first, half_offset, np.diff(half_offset, prepend=0))
    parts = np.maximum(np.ceil(gap / max(apdh.min(), _SHORTEST_CASCADE_STEP) - 1e-6), 1).astype(np.intp)
    ends = np.cumsum(parts)
    to_go = np.repeat(ends, parts) - 1 - np.arange(ends[-1])
    stepped = np.repeat(half_offset, parts) - to_go * np.repeat(gap / parts, parts)
    starts = np.append((ends - parts)[is_first], ends[-1])
    return starts, stepped, np.where(to_go == 0, np.repeat(np.arange(len(x)), parts), -1)
