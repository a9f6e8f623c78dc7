"""Two curves that many methods use. Both run on numbers, on numpy arrays, and in kernels."""

from sfcrs.kernels.simd.elementwise import Value
from sfcrs.kernels.simd.jit import inline


@inline
def smoothstep(share: Value, height: Value = 1.0) -> Value:
    """height·(3s² - 2s³): rises from 0 to `height` as the share s goes from 0 to 1, and is level at both ends.

    The caller keeps the share within that range.
    """
    return height * share * share * (3.0 - 2.0 * share)


@inline
def peak_bend(before: Value, top: Value, after: Value) -> Value:
    """How sharply the parabola through three evenly spaced values bends down. It has a peak if this is positive."""
    return 2.0 * top - before - after


@inline
def peak_shift(before: Value, after: Value, bend: Value) -> Value:
    """Where that parabola peaks, in steps from the middle value. `bend` is its `peak_bend`, kept above zero."""
    return 0.5 * (after - before) / bend
