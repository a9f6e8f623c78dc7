"""Traces with their statics taken out."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.fft

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.core.time_shifts import delayed
from sfcrs.geometry.line import Line, Traces
from sfcrs.runtime.method import Results, Work
from sfcrs.runtime.threads import Threads

_TAIL = 16  # samples of padding, in which the ringing of a trace's cut ends dies away
_LOW_PASS_ORDER = 6  # a steeper filter would ring, and give the correlations higher side lobes
_AT_A_TIME = 256  # traces that one thread shifts, which limits the memory for their spectra
# Estimates of the bytes for each sample: of a block's traces, and of the scratch space for those being shifted.
_BLOCK_BYTES, _SCRATCH_BYTES = 10.0, 100


def shifted(traces: Singles, delay: Doubles, sign: Doubles, longest: float, corner: float | None = None) -> Singles:
    """The traces, each moved earlier by `delay` samples and multiplied by its sign. Mutes move with them.

    The shift is one of the phase, which keeps the whole band. `longest` is the largest delay of the line, so that all
    blocks use the same transform. `corner`, in cycles per sample, adds a low-pass filter.
    """
    samples = traces.shape[1]
    rows = np.flatnonzero(delay) if corner is None else np.arange(len(traces))  # the others keep their exact samples
    length = scipy.fft.next_fast_len(samples + int(longest) + _TAIL, real=True)
    frequency = scipy.fft.rfftfreq(length).astype(np.float32)
    phase = np.multiply.outer(delay[rows].astype(np.float32), np.float32(2 * np.pi) * frequency)
    spectra = scipy.fft.rfft(traces[rows], length) * (np.cos(phase) + 1j * np.sin(phase))
    if corner is not None:
        spectra *= 1 / (1 + (frequency / np.float32(corner)) ** _LOW_PASS_ORDER)
    live = delayed(traces[rows], -np.round(delay[rows])) != 0
    result = traces.copy()
    result[rows] = scipy.fft.irfft(spectra, length)[:, :samples] * live
    return np.asarray(result * sign[:, None].astype(np.float32))


@dataclass(frozen=True)
class ShiftedTraces:
    """The traces of a line, which are shifted as they are read."""

    traces: Traces
    delay: Doubles  # of every trace, in samples
    sign: Doubles
    corner: float | None
    threads: Threads

    def read(self, numbers: Indices) -> Singles:
        longest = float(np.abs(self.delay).max())
        traces, delay, sign = self.traces.read(numbers), self.delay[numbers], self.sign[numbers]
        result = np.empty_like(traces)

        def shift(first: int, end: int) -> None:
            part = slice(first, end)
            result[part] = shifted(traces[part], delay[part], sign[part], longest, self.corner)

        self.threads.each(range(len(numbers)), shift, most=_AT_A_TIME)
        return result


def shift_rows(traces: Singles, delay: Doubles, sign: Doubles, longest: float, first: int, end: int) -> None:
    part = slice(first, end)
    traces[part] = shifted(traces[part], delay[part], sign[part], longest)


class Shifting:
    """The method that gives `data`: all traces of a line, in their order."""

    passes = ((shift_rows, 1.0),)

    def __init__(self, line: Line, seconds: Doubles, sign: Doubles, chosen: dict[str, object]) -> None:
        self._line = line
        self._delay = seconds / line.time.step
        self._sign = sign
        self.count = len(sign)
        self.chosen = chosen
        self.products = {"data": line.same_traces(line.time)}

    def __str__(self) -> str:
        rms = 1000 * self._line.time.step * np.sqrt(np.mean(self._delay[self._line.usable] ** 2))
        return (
            f"shifting {self.count} traces by {rms:.2g} ms rms, and reversing the polarity of {np.sum(self._sign < 0)}"
        )

    def memory(self, outputs: range) -> float:
        return self._line.time.n * (_BLOCK_BYTES * len(outputs) + _SCRATCH_BYTES * _AT_A_TIME)

    def load(self, outputs: range) -> Work:
        numbers = np.array(outputs)
        traces = self._line.traces.read(numbers)
        traces = np.where(np.isfinite(traces).all(axis=1, keepdims=True), traces, 0)  # as dropbad=y has allowed
        return partial(_shift_all, traces, self._delay[numbers], self._sign[numbers], float(np.abs(self._delay).max()))


def _shift_all(traces: Singles, delay: Doubles, sign: Doubles, longest: float, threads: Threads) -> Results:
    threads.each(range(len(traces)), partial(shift_rows, traces, delay, sign, longest), most=_AT_A_TIME)
    return {"data": traces}
