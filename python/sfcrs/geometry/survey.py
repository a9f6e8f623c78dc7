"""What one pass over a line establishes: its live traces in order, its spacing, amplitude and frequency.

Every default is derived from this, once, so that no result depends on how the line is later cut into blocks.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError, remark, warn
from sfcrs.core.text import named_traces
from sfcrs.geometry.check.axes import check_midpoint_axis, check_time_axis
from sfcrs.geometry.line import Line, Recording
from sfcrs.geometry.loud_traces import WILD, usual_level
from sfcrs.geometry.spacing import midpoint_axis
from sfcrs.geometry.surveying import Surveying

CHUNK_SAMPLES = 1 << 20  # read at a time

_SPECTRUM_SAMPLES = 1 << 19  # from which the spectrum is measured; more give a steadier one, and a slower start
_RAW_PARTS = 8  # of the record, whose rms amplitudes are compared
# Early over late amplitude in raw records. Spreading gives more than the first; only a synthetic exceeds the second.
_RAW_FALL = 20, 1e7
_STILL_FALLING = 1.5  # middle over late amplitude; a synthetic that has fallen to its noise has about 1
_QUANTUM = 2.0**-16  # of a midpoint spacing: the same line in any unit then has the very same positions


class Surveyed(Protocol):
    """What the defaults and the checks need to know, of a line or of a 3-D survey."""

    @property
    def recording(self) -> Recording: ...

    @property
    def columns(self) -> Axis:
        """Its own midpoints, or those along its first axis."""

    @property
    def half_offset(self) -> Doubles:
        """The length of each live trace's, in columns."""

    @property
    def largest_half_offset(self) -> float: ...

    @property
    def frequency(self) -> float: ...


class Amplitudes(NamedTuple):
    """Of each trace."""

    peak: Doubles  # zero unless the trace holds data
    rms: Doubles
    onset: Doubles  # the time of its first live sample


class Levels(NamedTuple):
    """The fields of these names of a `Survey`."""

    weights: Doubles
    scale: float
    frequency: float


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
    weights: Doubles  # of each live trace: below 1 for a wild one
    onsets: Doubles  # of each live trace: the time at which its mute ends

    @property
    def recording(self) -> Recording:
        return self.line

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
        if self.line.burial:
            source, receiver = (float(each.max()) for each in self.line.burial)
            surface = "sea surface" if self.line.at_sea else "ground"
            stations += f"sources down to {source:g} and receivers down to {receiver:g} below the {surface}; "
        return (
            f"{len(self.order)} live traces of {len(self.line.midpoint)}; {stations}times: {self.line.time}; "
            f"midpoints: {self.columns}; half-offsets from {nearest:g} to {self.largest_half_offset:g}; "
            f"mean fold {len(self.order) / self.columns.n:.3g}; dominant frequency {self.frequency:g} Hz"
        )


def in_columns(length: Doubles, columns: Axis) -> Doubles:
    """Lengths in the kernels' unit."""
    return np.round(length / columns.step / _QUANTUM) * _QUANTUM


def survey_of(line: Line, given: Surveying, expect_raw: bool = False) -> Survey:
    """Read the line through once."""
    check_time_axis(line)
    amplitudes = amplitudes_of(line, given.dropbad)
    live = amplitudes.peak > 0
    numbers = np.flatnonzero(live)
    if not (np.isfinite(line.midpoint[live]).all() and np.isfinite(line.half_offset[live]).all()):
        raise InputError("a midpoint or offset is not a finite number; correct the geometry")
    axis = line.midpoint_axis or midpoint_axis(line, live)
    columns = replace(axis, origin=min(axis.origin, axis.last), step=abs(axis.step), label="Midpoint", unit=line.unit)
    check_midpoint_axis(columns, float(np.abs(line.half_offset[live]).max()))
    midpoint = in_columns(line.midpoint[live] - columns.origin, columns)
    half_offset = in_columns(line.half_offset[live], columns)
    order = np.lexsort((half_offset, np.abs(half_offset), midpoint))
    numbers, midpoint, half_offset = numbers[order], midpoint[order], np.abs(half_offset[order])
    usual = usual_level(amplitudes.rms[numbers], midpoint, half_offset, columns.n)
    levels = levels_of(line, amplitudes, numbers, usual, given, "" if expect_raw else "run sfcrsprep first")
    return Survey(
        line=line,
        columns=columns,
        order=numbers,
        midpoint=midpoint,
        half_offset=half_offset,
        scale=levels.scale,
        frequency=levels.frequency,
        weights=levels.weights,
        onsets=amplitudes.onset[numbers],
    )


def levels_of(
    recording: Recording, amplitudes: Amplitudes, numbers: Indices, usual: Doubles, given: Surveying, cure_for_raw: str
) -> Levels:
    """For the live traces with these numbers, whose neighbours have the `usual` rms.

    If there is a cure to name, it warns of data that look raw.
    """
    weights = _weights(numbers, amplitudes.rms[numbers], usual) if given.robust else np.ones(len(numbers))
    scale = 2.0 ** -math.frexp(float(np.max(amplitudes.peak[numbers] * weights)))[1]
    sample = slice(None, None, math.ceil(len(numbers) * recording.time.n / _SPECTRUM_SAMPLES))
    some = recording.traces.read(numbers[sample])
    if cure_for_raw:
        _warn_if_raw(some * (scale * weights[sample, None]), cure_for_raw)
    return Levels(weights, scale, given.fdom or dominant_frequency(some, recording.time, scale))


def _weights(numbers: Indices, rms: Doubles, usual: Doubles) -> Doubles:
    """A wild trace is brought to the usual level. Where a synthetic falls silent, no trace is wild."""
    wild = (rms > WILD * usual) & (rms > np.quantile(rms, 0.75))
    if wild.any():
        remark(
            f"{named_traces(np.sort(numbers[wild]).tolist())}: up to {(rms / usual)[wild].max():.0f} times as loud as "
            "the traces nearby, and scaled down to their level; robust=n leaves them as they are"
        )
    return np.where(wild, usual / rms, 1.0)


def check_finite(traces: Singles, numbers: Indices, time: Axis, cure: str) -> None:
    """Name the first sample that is NaN or infinite."""
    wrong = ~np.isfinite(traces)
    if wrong.any():
        row, sample = np.argwhere(wrong)[0]
        place = f"trace {numbers[row] + 1} (counted from 1) holds {traces[row, sample]} at {time.values[sample]:g} s"
        raise InputError(f"{place}, which is not finite; {cure}")


def amplitudes_of(line: Recording, drop_bad: bool) -> Amplitudes:
    """Read all usable traces once."""
    peaks, rms, onsets = np.zeros((3, len(line.usable)))
    usable = np.flatnonzero(line.usable)
    step = max(CHUNK_SAMPLES // line.time.n, 1)
    for start in range(0, len(usable), step):
        numbers = usable[start : start + step]
        traces = line.traces.read(numbers)
        with np.errstate(invalid="ignore", over="ignore"):
            peaks[numbers] = peak = np.maximum(traces.max(axis=1), -traces.min(axis=1))
            traces_to_one = traces / np.maximum(peak, np.finfo(np.float32).tiny)[:, None]  # whose squares fit a float
            rms[numbers] = peaks[numbers] * np.sqrt(np.einsum("ij,ij->i", traces_to_one, traces_to_one) / line.time.n)
        onsets[numbers] = line.time.origin + line.time.step * (traces != 0).argmax(axis=1)
        if not drop_bad and not np.isfinite(peaks[numbers]).all():
            check_finite(traces, numbers, line.time, "repair it, or give dropbad=y to treat such traces as dead")
    bad = ~np.isfinite(peaks)
    if bad.any():
        warn(
            f"{bad.sum()} traces with NaN or infinite samples are treated as dead; "
            f"the first is trace {bad.argmax() + 1}"
        )
        peaks[bad] = 0
    if not peaks.any():
        raise InputError("the input has no live trace: every one is zero, masked or marked dead")
    return Amplitudes(peaks, rms, onsets)


def _warn_if_raw(traces: Doubles, cure: str) -> None:
    """Raw records die away all along. A model with one shallow event falls to its noise, or to silence, and stays."""
    if traces.shape[1] < _RAW_PARTS or len(traces) < _RAW_PARTS:
        return
    level = [math.sqrt(np.mean(each**2)) for each in np.array_split(traces, _RAW_PARTS, axis=1)]
    early, middle, late = max(level[:2]), min(level[2:4]), max(level[-2:])
    falls_steeply = _RAW_FALL[0] * late < early < _RAW_FALL[1] * late
    keeps_falling = middle > _STILL_FALLING * late
    starts_loudest = early > max(level[2:])
    if falls_steeply and keeps_falling and starts_loudest:
        warn(f"amplitudes fall {early / late:.0f} times along the record, so the data look raw; {cure}")


def dominant_frequency(traces: Singles, time: Axis, scale: float = 1.0) -> float:
    """The centroid of the power that stands above the white noise, to two digits."""
    centred = (traces - traces.mean(axis=1, keepdims=True, dtype=np.float64)) * scale
    power = np.abs(np.fft.rfft(centred)) ** 2
    power = (power / (power.sum(axis=1, keepdims=True) + 1e-300)).mean(axis=0)  # no loud trace decides alone
    frequencies = np.fft.rfftfreq(time.n, time.step)
    width = len(power) // 32 * 2 + 1  # an odd number of frequencies, about a sixteenth of all
    smooth = np.convolve(np.pad(power, width // 2, "reflect"), np.full(width, 1 / width), "valid")
    # White noise is taken as the lower quartile of the spectrum, plus four standard errors of the smoothed power.
    floor = np.sort(smooth)[len(smooth) // 4] * (1 + 4 / math.sqrt(width * len(traces)))
    signal = np.where(smooth > floor, np.maximum(power - floor, 0), 0)
    if signal.sum() < 1e-3:  # white, as far as one can tell
        signal = np.ones_like(power)
    share = np.cumsum(signal) / signal.sum()
    centroid = float(frequencies @ signal / signal.sum())
    upper = float(frequencies[np.searchsorted(share, 0.9)])  # 90% of the signal's power lies below it
    return float(f"{max(centroid, 0.5 * upper, frequencies[1]):.2g}")  # strong ground roll must not hide the rest
