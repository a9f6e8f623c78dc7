"""One round's correlations of every trace with its pilot, as a method on blocks.

The pilot is the partial CRS stack at the trace's own position, in wide apertures. Koglin, Mann and Heilmann,
"CRS-stack-based residual static correction".
"""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy.fft
import scipy.ndimage

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Product
from sfcrs.geometry.survey import Survey
from sfcrs.kernels.imaging.partial import stack_anchors
from sfcrs.kernels.sweeps.gather import PAD, Panel
from sfcrs.methods.common.lattice import mean_taper
from sfcrs.methods.zo.crs_sections import CrsPlan
from sfcrs.methods.zo.crs_stack import passes_of, search_bytes
from sfcrs.methods.zo.halos import Halos, halos_for
from sfcrs.methods.zo.residual import predicted
from sfcrs.runtime.method import Results, Work
from sfcrs.runtime.panels import panel_bytes
from sfcrs.runtime.threads import Threads

_OFFSET_CLASSES = 3  # half-widths of a pilot's aperture in all the offsets
_AT_A_TIME = 256  # traces


class Correlations:
    """Gives `correlations` [live trace, lag], from `-lags` to `lags` samples by which the trace is late."""

    def __init__(self, survey: Survey, plan: CrsPlan, lags: int) -> None:
        self.survey, self.plan, self.lags = survey, plan, lags
        self._columns = plan.space.nearest_columns(range(plan.space.x.n))
        self._column = np.clip(np.floor(survey.midpoint + 0.5), 0, survey.columns.n - 1)
        self.count, self.chosen = len(self._columns), dict[str, object]()
        self.products = {"correlations": Product((Axis(2 * lags + 1), Axis(len(survey.order))), traces_of=self._rows)}
        self._density = _traces_per_column(survey, _offset_step(plan), float(np.median(plan.space.nodes(range(1)).apm)))
        self.passes = [*passes_of(plan.strategy), (stack_anchors, 25.0)]

    def memory(self, outputs: range) -> float:
        columns = self._halos(outputs)[0].cmp
        pilots = 4 * len(self._rows(outputs)) * panel_bytes(self.survey, slice(0, 1))
        return search_bytes(self.survey, self.plan.space, columns, self.plan.strategy.ndip) + pilots

    def load(self, outputs: range) -> Work:
        halos, rows = self._halos(outputs), self._rows(outputs)
        first = int(rows[0] - self.plan.space.rows(self.survey, halos[0].cmp).start) if len(rows) else 0
        panel = self.plan.space.panel(self.survey, halos[0].cmp)
        return partial(
            _correlations, self.plan, halos, panel, slice(first, first + len(rows)), self._density[rows], self.lags
        )

    def _rows(self, outputs: range) -> Indices:
        own = self._columns[outputs.start : outputs.stop]
        return np.arange(*np.searchsorted(self._column, [own.start, own.stop]))

    def _halos(self, outputs: range) -> list[Halos]:
        space = self.plan.space
        own = space.widen(self._columns[outputs.start : outputs.stop], space.lattice.reach.max() + 1)
        everything = range(len(space.time.nodes))
        return [
            replace(each, searched_nodes=everything, stacked_nodes=everything)
            for each in halos_for(space, self.plan.strategy, own)
        ]


def _offset_step(plan: CrsPlan) -> float:
    return max(plan.space.nodes(range(1)).widest_aph / _OFFSET_CLASSES, 1.0)


def _traces_per_column(survey: Survey, step: float, apm: float) -> Doubles:
    """For each trace, in a pilot's aperture around it: that is `step` to either side in half-offset."""
    cell = np.round(survey.midpoint / max(apm, 1)).astype(int), np.round(survey.half_offset / step * 2).astype(int)
    cell = cell[0] - cell[0].min(), cell[1]
    counts = np.zeros([each.max() + 1 for each in cell])
    np.add.at(counts, cell, 1)
    near = scipy.ndimage.convolve(counts, np.outer([0.25, 0.5, 0.25], [0.5, 1, 1, 1, 0.5]), mode="constant")
    return np.asarray(near[cell] / max(apm, 1))


def _correlations(
    plan: CrsPlan, halos: list[Halos], panel: Panel, rows: slice, density: Doubles, lags: int, threads: Threads
) -> Results:
    space, traces = plan.space, panel.samples[rows, PAD:-PAD]
    correlations, pilots = np.zeros((len(traces), 2 * lags + 1), np.float32), np.zeros_like(traces)
    for found in plan.searches(halos, panel, threads, reporting=False) if len(traces) else ():
        step, only_events = _offset_step(plan), not found.dip.is_first
        pilots += predicted(found.block, found.nodes, found.dip, found.halos.final, rows, step, plan.taper, only_events)
    pilots = space.time.restored(pilots, 1.0)
    width = np.maximum(2 * mean_taper(plan.taper) * space.time.at_samples(space.nodes(range(1)).apm), 1)
    length = scipy.fft.next_fast_len(traces.shape[1] + lags, real=True)

    def correlate(first: int, end: int) -> None:
        part = slice(first, end)
        own_weight = np.minimum(1 / np.multiply.outer(density[part], width), 1).astype(np.float32)
        pilots[part] -= own_weight * traces[part] * (pilots[part] != 0)  # or a trace would find itself in its pilot
        spectra = scipy.fft.rfft(traces[part], length) * scipy.fft.rfft(pilots[part], length).conj()
        live = pilots[part] != 0
        noise = np.sum((traces[part] * live).astype(np.float64) ** 2, axis=1) / np.maximum(live.sum(axis=1), 1)
        weight = np.divide(1, noise, out=np.zeros_like(noise), where=noise > 1e-25)  # so that no loud trace decides
        correlations[part] = scipy.fft.irfft(spectra, length)[:, np.arange(-lags, lags + 1)] * weight[:, None]

    threads.each(range(len(traces)), correlate, most=_AT_A_TIME)
    return {"correlations": correlations}
