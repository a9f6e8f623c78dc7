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

# The range of half-offsets over the half-width of a pilot's aperture. Wider pilots are quieter, but less exact.
_OFFSET_CLASSES = 3
_AT_A_TIME = 256  # traces that one thread correlates, which limits the memory for their spectra
_PILOT_COST = 25.0  # the weight of the pilots' stack in the progress bar
_PILOT_COPIES = 4  # an estimate of the arrays that each trace needs, in the memory of a block


class Correlations:
    """Gives `correlations` [live trace, lag], from `-lags` to `lags` samples by which the trace is late."""

    def __init__(self, survey: Survey, plan: CrsPlan, lags: int) -> None:
        self.survey = survey
        self.plan = plan
        self.lags = lags
        self._columns = plan.space.nearest_columns(range(plan.space.x.n))
        self._column_of_trace = np.clip(np.floor(survey.midpoint + 0.5), 0, survey.columns.n - 1)
        self.count = len(self._columns)
        self.chosen: dict[str, object] = {}
        axes = Axis(2 * lags + 1), Axis(len(survey.order))
        self.products = {"correlations": Product(axes, traces_of=self._rows)}
        usual_apm = float(np.median(plan.space.nodes(range(1)).apm))
        self._density = _traces_per_column(survey, _offset_step(plan), usual_apm)
        self.passes = [*passes_of(plan.strategy), (stack_anchors, _PILOT_COST)]

    def memory(self, outputs: range) -> float:
        columns = self._halos(outputs)[0].cmp
        pilots = _PILOT_COPIES * len(self._rows(outputs)) * panel_bytes(self.survey, slice(0, 1))
        return search_bytes(self.survey, self.plan.space, columns, self.plan.strategy.ndip) + pilots

    def load(self, outputs: range) -> Work:
        halos = self._halos(outputs)
        columns = halos[0].cmp
        rows = self._rows(outputs)
        first = int(rows[0] - self.plan.space.rows(self.survey, columns).start) if len(rows) else 0
        rows_in_panel = slice(first, first + len(rows))
        panel = self.plan.space.panel(self.survey, columns)
        return partial(_correlations, self.plan, halos, panel, rows_in_panel, self._density[rows], self.lags)

    def _rows(self, outputs: range) -> Indices:
        """The live traces whose midpoints lie in these outputs."""
        own = self._columns[outputs.start : outputs.stop]
        return np.arange(*np.searchsorted(self._column_of_trace, [own.start, own.stop]))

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
    """The traces per column in the aperture of each trace's pilot, which reaches `step` each way in half-offset."""
    # Count the traces in cells that are one aperture long in midpoint, and half a step in half-offset.
    cell_length = max(apm, 1)
    along = np.round(survey.midpoint / cell_length).astype(int)
    along -= along.min()
    outward = np.round(survey.half_offset / step * 2).astype(int)
    counts = np.zeros((along.max() + 1, outward.max() + 1))
    np.add.at(counts, (along, outward), 1)

    mean_along = [0.25, 0.5, 0.25]
    sum_outward = [0.5, 1, 1, 1, 0.5]
    near = scipy.ndimage.convolve(counts, np.outer(mean_along, sum_outward), mode="constant")
    return np.asarray(near[along, outward] / cell_length)


def _correlations(
    plan: CrsPlan, halos: list[Halos], panel: Panel, rows: slice, density: Doubles, lags: int, threads: Threads
) -> Results:
    space = plan.space
    traces = panel.samples[rows, PAD:-PAD]
    correlations = np.zeros((len(traces), 2 * lags + 1), np.float32)
    if not len(traces):
        return {"correlations": correlations}

    pilots = np.zeros_like(traces)
    step = _offset_step(plan)
    for found in plan.searches(halos, panel, threads, reporting=False):
        only_events = not found.dip.is_first
        pilots += predicted(found.block, found.nodes, found.dip, found.halos.final, rows, step, plan.taper, only_events)
    pilots = space.time.restored(pilots, 1.0)

    # At each sample: the columns in a pilot's aperture, counted with their taper.
    width = np.maximum(2 * mean_taper(plan.taper) * space.time.at_samples(space.nodes(range(1)).apm), 1)
    length = scipy.fft.next_fast_len(traces.shape[1] + lags, real=True)

    def correlate(first: int, end: int) -> None:
        part = slice(first, end)
        # A trace is one of those in its own pilot. Subtract it, or it would always fit best at lag 0.
        fold = np.multiply.outer(density[part], width)
        own_weight = np.minimum(1 / fold, 1).astype(np.float32)
        pilots[part] -= own_weight * traces[part] * (pilots[part] != 0)

        # Each correlation is divided by its trace's mean energy, so that no loud trace decides for a station.
        live = pilots[part] != 0
        energy = np.sum((traces[part] * live).astype(np.float64) ** 2, axis=1) / np.maximum(live.sum(axis=1), 1)
        weight = np.divide(1, energy, out=np.zeros_like(energy), where=energy > 1e-25)

        spectra = scipy.fft.rfft(traces[part], length) * scipy.fft.rfft(pilots[part], length).conj()
        correlations[part] = scipy.fft.irfft(spectra, length)[:, np.arange(-lags, lags + 1)] * weight[:, None]

    threads.each(range(len(traces)), correlate, most=_AT_A_TIME)
    return {"correlations": correlations}
