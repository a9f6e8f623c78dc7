"""Bringing the traces of a block into memory, in the kernels' units."""

import numpy as np

from sfcrs.arrays import Doubles, Singles
from sfcrs.blocks.threads import Threads
from sfcrs.errors import InputError
from sfcrs.kernels.gather import PAD, Panel
from sfcrs.kernels.resample import condition, new_resampler, resample
from sfcrs.kernels.vectors import LANES
from sfcrs.survey import CHUNK_SAMPLES, Survey

MOST_ELEMENTS = 2**31 - 1  # the kernels index a panel with 32 bits


def padded_rows(count: int, samples: int) -> Singles:
    """Zeros for so many traces and their padding. There is always one row, which empty apertures read."""
    if count * (samples + 2 * PAD) > MOST_ELEMENTS:
        raise InputError(
            f"one block needs {count} traces of {samples} samples, which is over 8 GB; reduce the aperture"
        )
    return np.zeros((max(count, 1), samples + 2 * PAD), np.float32)


def panel_of(rows: Singles, midpoint: Doubles, half_offset: Doubles, first_time: float) -> Panel:
    """Padded rows at the input's rate as a panel. The first time is in samples."""
    return Panel(rows, midpoint, half_offset, first_time - PAD, 1.0, LANES)


def load_panel(survey: Survey, rows: slice) -> Panel:
    """Read and scale a range of the survey's traces."""
    numbers, time = survey.order[rows], survey.line.time
    samples = padded_rows(len(numbers), time.n)
    step = max(CHUNK_SAMPLES // time.n, 1)
    for start in range(0, len(numbers), step):
        condition(survey.line.traces.read(numbers[start : start + step]), survey.scale, samples[start : start + step])
    return panel_of(samples, survey.midpoint[rows], survey.half_offset[rows], time.origin / time.step)


def resampled(panel: Panel, step: float, window: int, threads: Threads) -> Panel:
    """A copy with one element in every `step` samples, on which semblance takes `window` elements."""
    resampler = new_resampler(panel.samples.shape[1] - 2 * PAD, step)
    rows = padded_rows(len(panel.samples), len(resampler.first))
    pieces = np.linspace(0, len(rows), 2 * threads.count + 1).astype(int)

    def work(first: int, end: int, _: None) -> None:
        part = slice(pieces[first], pieces[end])
        resample(panel.samples[part], resampler, rows[part])

    threads.each(range(len(pieces) - 1), work, lambda: None, 0.0)
    return panel._replace(samples=rows, start=panel.start + PAD * (1 - step), rate=1 / step, window=window)
