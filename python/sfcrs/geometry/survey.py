"""What one pass over a line establishes: its live traces in order, its spacing, amplitude and frequency.

Every default is derived from this, once, so that no result depends on how the line is later cut into blocks.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError, warn
from sfcrs.geometry.check.axes import check_midpoint_axis, check_time_axis
from sfcrs.geometry.line import Line
from sfcrs.geometry.spacing import midpoint_axis

CHUNK_SAMPLES = 1 << 20  # read at a time

_SPECTRUM_SAMPLES = 1 << 19
_QUANTUM = 2.0**-16  # of a midpoint spacing: the same line in any unit then has the very same positions


@dataclass(frozen=True)
class Survey:
    """The live traces of a line, sorted by midpoint and then by offset."""

    line: Line
    columns: Axis  # the line's own midpoints, ascending; their step is the kernels' unit of length
    order: Indices  # the number in the line of each live trace
    midpoint: Doubles  # in columns
    half_offset: Doubles  # in columns, without sign
    scale: float  # the power of two that brings the peak amplitude near 1
    frequency: float  # dominant, in Hz

    @property
    def largest_half_offset(self) -> float:
        return float(self.half_offset.max()) * self.columns.step

    def rows(self, first: float, last: float) -> slice:
        """The live traces with midpoints between these two, given in columns."""
        return slice(int(np.searchsorted(self.midpoint, first)), int(np.searchsorted(self.midpoint, last, "right")))

    def __str__(self) -> str:
        nearest = float(self.half_offset.min()) * self.columns.step
        crooked = " along a crooked path" if self.line.map.projection.bends else ""
        stations = ""
        if self.line.on_map:
            sources, receivers = self.line.stations(self.order)
            stations = f"{len(sources.points)} sources and {len(receivers.points)} receivers{crooked}; "
        return (
            f"{len(self.order)} live traces of {len(self.line.midpoint)}; {stations}times: {self.line.time}; "
            f"midpoints: {self.columns}; half-offsets from {nearest:g} to {self.largest_half_offset:g}; "
            f"mean fold {len(self.order) / self.columns.n:.3g}; dominant frequency {self.frequency:g} Hz"
        )


def in_columns(length: Doubles, columns: Axis) -> Doubles:
    """Lengths in the kernels' unit."""
    return np.round(length / columns.step / _QUANTUM) * _QUANTUM


def survey_of(line: Line, drop_bad: bool = False, frequency: float | None = None) -> Survey:
    """Read the line through once."""
    check_time_axis(line)
    live, peak = _live_traces(line, drop_bad)
    numbers = np.flatnonzero(live)
    if not (np.isfinite(line.midpoint[live]).all() and np.isfinite(line.half_offset[live]).all()):
        raise InputError("a midpoint or offset is not a finite number; correct the geometry")
    axis = line.midpoint_axis or midpoint_axis(line, live)
    columns = replace(axis, origin=min(axis.origin, axis.last), step=abs(axis.step), label="Midpoint", unit=line.unit)
    check_midpoint_axis(columns, float(np.abs(line.half_offset[live]).max()))
    midpoint = in_columns(line.midpoint[live] - columns.origin, columns)
    half_offset = in_columns(line.half_offset[live], columns)
    order = np.lexsort((half_offset, np.abs(half_offset), midpoint))
    scale = 2.0 ** -math.frexp(peak)[1]
    frequency = frequency or _dominant_frequency(line, numbers[order], scale)
    return Survey(line, columns, numbers[order], midpoint[order], np.abs(half_offset[order]), scale, frequency)


def check_finite(traces: Singles, numbers: Indices, time: Axis, cure: str) -> None:
    """Name the first sample that is NaN or infinite."""
    for row, sample in np.argwhere(~np.isfinite(traces))[:1]:
        place = f"trace {numbers[row] + 1} (counted from 1) holds {traces[row, sample]} at {time.values[sample]:g} s"
        raise InputError(f"{place}, which is not finite; {cure}")


def _live_traces(line: Line, drop_bad: bool) -> tuple[Flags, float]:
    """Which traces hold data, and the largest amplitude among them."""
    peaks = np.zeros(len(line.usable))
    usable = np.flatnonzero(line.usable)
    step = max(CHUNK_SAMPLES // line.time.n, 1)
    for start in range(0, len(usable), step):
        numbers = usable[start : start + step]
        traces = line.traces.read(numbers)
        with np.errstate(invalid="ignore"):
            peaks[numbers] = np.maximum(traces.max(axis=1), -traces.min(axis=1))
        if not drop_bad and not np.isfinite(peaks[numbers]).all():
            check_finite(traces, numbers, line.time, "repair it, or give dropbad=y to treat such traces as dead")
    bad = ~np.isfinite(peaks)
    if bad.any():
        warn(f"{bad.sum()} traces with NaN or infinite samples are treated as dead; the first is {bad.argmax() + 1}")
        peaks[bad] = 0
    if not peaks.any():
        raise InputError("the input has no live trace: every one is zero, masked or marked dead")
    return peaks > 0, float(peaks.max())


def _dominant_frequency(line: Line, numbers: Indices, scale: float) -> float:
    """The centroid of the power that stands above the white noise, to two digits."""
    every = math.ceil(len(numbers) * line.time.n / _SPECTRUM_SAMPLES)
    traces: Singles = line.traces.read(numbers[::every])
    centred = (traces - traces.mean(axis=1, keepdims=True, dtype=np.float64)) * scale
    power = np.abs(np.fft.rfft(centred)) ** 2
    power = (power / (power.sum(axis=1, keepdims=True) + 1e-300)).mean(axis=0)  # no loud trace decides alone
    frequencies = np.fft.rfftfreq(line.time.n, line.time.step)
    width = len(power) // 32 * 2 + 1
    smooth = np.convolve(np.pad(power, width // 2, "reflect"), np.full(width, 1 / width), "valid")
    floor = np.sort(smooth)[len(smooth) // 4] * (1 + 4 / math.sqrt(width * len(traces)))
    signal = np.where(smooth > floor, np.maximum(power - floor, 0), 0)
    if signal.sum() < 1e-3:  # white, as far as one can tell
        signal = np.ones_like(power)
    share = np.cumsum(signal) / signal.sum()
    centroid, upper = float(frequencies @ signal / signal.sum()), float(frequencies[np.searchsorted(share, 0.9)])
    return float(f"{max(centroid, 0.5 * upper, frequencies[1]):.2g}")  # strong ground roll must not hide the rest
