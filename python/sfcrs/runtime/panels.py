"""Bringing the traces of a block into memory, in the kernels' units."""

from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.geometry.ground import KINDS, Ground
from sfcrs.geometry.line import Line
from sfcrs.geometry.survey import CHUNK_SAMPLES, Survey
from sfcrs.kernels.simd.vectors import LANES
from sfcrs.kernels.sweeps.gather import PAD, Panel
from sfcrs.kernels.sweeps.resample import balance, balancing_scratch, condition, new_resampler, resample
from sfcrs.kernels.traveltime.surface import FLAT, RUGGED, SMOOTH, Surface
from sfcrs.runtime.threads import Threads

MOST_ELEMENTS = 2**31 - 1  # the kernels index a panel with 32 bits

# Half the window of the gain control before semblance. A shorter one would change the wavelet's shape, and a longer one
# lets a loud event hide a weak one next to it.
_BALANCE_REACH = 1.5  # periods
_LIST_BYTES = 200  # an allowance for each trace, for the scratch arrays in which threads list the traces of a gather


def padded_rows(count: int, samples: int) -> Singles:
    """Zeros for so many traces and their padding. There is always one row, which empty apertures read."""
    if count * (samples + 2 * PAD) > MOST_ELEMENTS:
        raise InputError(
            f"one block needs {count} traces of {samples} samples, which is over 8 GB; reduce the aperture"
        )
    return np.zeros((max(count, 1), samples + 2 * PAD), np.float32)


def unit_free(values: Doubles) -> Doubles:
    """The values rounded to float32. Their last bits depend on the line's unit, and results must not."""
    return np.asarray(values, np.float32).astype(np.float64, order="C")


def surface_of(ground: Ground, line: Axis, dt: float, columns: range) -> Surface:
    """The ground at some columns of a line."""
    dx = line.step
    to_columns_and_samples = [1 / dx, 1, dx, dt / dx, dt, dt]  # for elevation, slope, bend, v0, gradx and gradz
    sites = ground.at(line.origin + dx * np.array(columns, np.float64)) * to_columns_and_samples
    kind = FLAT if ground.level else max(KINDS.index(ground.kind), SMOOTH)  # a gradient alone bends the operator too
    if ground.buried and not ground.has_relief:  # there is no parabola, and each station is taken where it lies
        kind = RUGGED
    return Surface(kind, columns.start, unit_free(sites))


def section_panel(section: Singles, surface: Surface, first_time: float) -> Panel:
    """A zero-offset section on the surface's columns and floating datum. The first time is in samples."""
    rows = padded_rows(*section.shape)
    x = surface.first_column + np.arange(len(section), dtype=np.float64)
    rows[:, PAD:-PAD] = section
    elevation = np.repeat(surface.sites[:, :1], 2, axis=1)
    return Panel(rows, x, np.zeros_like(x), elevation, surface, first_time - PAD, 1.0, LANES)


def load_panel(survey: Survey, rows: slice, surface: Surface, with_elevations: bool) -> Panel:
    """Read and scale a range of the survey's traces.

    Without their elevations, the surface at the stations is the floating datum. Buried ones lie below it either way.
    """
    numbers, line, time = survey.order[rows], survey.line, survey.line.time
    samples = padded_rows(len(numbers), time.n)
    step = max(CHUNK_SAMPLES // time.n, 1)
    for start in range(0, len(numbers), step):
        part = slice(start, start + step)
        condition(line.traces.read(numbers[part]), survey.scale * survey.weights[rows][part], samples[part])
    elevation = np.full((len(numbers), 2), surface.sites[0, 0])
    if with_elevations and line.elevations:
        elevation = unit_free(left_and_right(line, numbers, line.elevations) / survey.columns.step)
    if line.burial:
        elevation -= unit_free(left_and_right(line, numbers, line.burial) / survey.columns.step)
    start_time = time.origin / time.step - PAD
    return Panel(samples, survey.midpoint[rows], survey.half_offset[rows], elevation, surface, start_time, 1.0, LANES)


def left_and_right(line: Line, numbers: Indices, values: tuple[Doubles, Doubles]) -> Doubles:
    """[trace, (left station, right station)] of some traces, from values at all sources and at all receivers."""
    stations = np.column_stack([each[numbers] for each in values])
    return np.where(line.half_offset[numbers, None] < 0, stations[:, ::-1], stations)


def panel_bytes(survey: Survey, rows: slice) -> int:
    """The size of the panel of these traces, in bytes."""
    return int(rows.stop - rows.start) * (4 * (survey.line.time.n + 2 * PAD) + _LIST_BYTES)


def resampled(panel: Panel, step: float, window: int, threads: Threads) -> Panel:
    """A copy with one element in every `step` samples, on which semblance takes `window` elements."""
    resampler = new_resampler(panel.samples.shape[1] - 2 * PAD, step)
    rows = padded_rows(len(panel.samples), len(resampler.first))
    pieces = np.linspace(0, len(rows), 2 * threads.count + 1).astype(int)

    def work(first: int, end: int) -> None:
        part = slice(pieces[first], pieces[end])
        resample(panel.samples[part], resampler, rows[part])

    threads.each(range(len(pieces) - 1), work)
    return panel._replace(samples=rows, start=panel.start + PAD * (1 - step), rate=1 / step, window=window)


def balanced(panel: Panel, period: float, threads: Threads) -> Panel:
    """The panel after automatic gain control, in place. The period is in samples."""
    reach = max(round(_BALANCE_REACH * period * panel.rate), 1)
    work = partial(balance, panel.samples, reach)
    threads.each(range(len(panel.samples)), work, partial(balancing_scratch, panel.samples, reach), most=512)
    return panel
