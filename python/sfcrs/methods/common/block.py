"""One block of a line in memory, and the steps that every search-and-stack method takes on it."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.imaging import render
from sfcrs.kernels.search.picks import Nodes
from sfcrs.kernels.search.scans import MOST_TRIALS
from sfcrs.kernels.sweeps.batch import Batch, new_batch
from sfcrs.kernels.sweeps.gather import Gather, Panel, new_gather
from sfcrs.kernels.sweeps.stacking import new_windows
from sfcrs.kernels.traveltime.formulas import Formula
from sfcrs.methods.common.sampling import TimeSampling
from sfcrs.runtime.panels import balanced, resampled
from sfcrs.runtime.threads import Threads


class Measures(NamedTuple):
    """Of each pick, [midpoint, node, dip]."""

    semblance: Doubles
    fold: Doubles
    power: Doubles  # of the stack, in the window
    shared: Doubles  # the part of that power which both halves of the midpoint aperture show

    @property
    def agreement(self) -> Doubles:
        """Near 1 on an event, and near 0 where a crossing event leaks into one half of the aperture."""
        return np.asarray(np.clip(self.shared / (self.power + 1e-30), 0, 1))


class Block:
    """The traces at full rate (`panel`), and the copy on which semblance is measured (`coarse`)."""

    def __init__(
        self, panel: Panel, time: TimeSampling, formula: Formula, threads: Threads, operators_per_node: int
    ) -> None:
        self.panel, self.time, self.formula, self.threads = panel, time, formula, threads
        self.coarse = self.coarsened(panel)
        self._operators = max(len(time.nodes) * operators_per_node, 2 * MOST_TRIALS)

    def coarsened(self, panel: Panel) -> Panel:
        """Balanced, or else loud far offsets would choose the operators of the quiet events that they cross."""
        return balanced(self._resampled(panel), self.time.period, self.threads)

    def drop_balancing(self) -> None:
        """From now on, measure the semblance of the amplitudes as they are."""
        del self.coarse  # so that the two are never in memory together
        self.coarse = self._resampled(self.panel)

    def _resampled(self, panel: Panel) -> Panel:
        return resampled(panel, self.time.window_step, self.time.window, self.threads)

    def run(self, kernel: Callable[..., None], items: range, source: Panel, *arguments: Any) -> None:
        """Call `kernel(source, *arguments, first, end, gather, batch)` on pieces of the range, in threads."""

        def room() -> tuple[Gather, Batch]:
            return new_gather(source), new_batch(self.formula, self._operators)

        self.threads.each(items, partial(kernel, source, *arguments), room)

    def measure(self, nodes: Nodes, picks: Doubles, x: Doubles, items: range, apm: Doubles | None = None) -> Measures:
        """Measure picks that stand at the midpoints `x`, in the nodes' midpoint apertures or else in their own."""
        measures = np.zeros((len(Measures._fields), *picks.shape[:3]))
        self.run(render.measure_picks, items, self.coarse, nodes, picks, _apertures(nodes, picks, apm), x, measures)
        return Measures(*measures)

    def stack(
        self,
        nodes: Nodes,
        picks: Doubles,
        x: Doubles,
        taper: float,
        weights: Doubles | None = None,
        apm: Doubles | None = None,
    ) -> Singles:
        """Sections [section, midpoint, sample], in scaled amplitudes; `weights` are [section, midpoint, node, dip]."""
        weights = np.ones((1, *picks.shape[:3])) if weights is None else weights
        sections = np.zeros((len(weights), len(x), self.time.axis.n), np.float32)
        operators = picks.shape[1] * picks.shape[2]

        def room() -> tuple[Singles, Gather, Batch]:
            return new_windows(operators, nodes.spacing), new_gather(self.panel), new_batch(self.formula, operators)

        work = partial(
            render.stack_picks, self.panel, nodes, picks, _apertures(nodes, picks, apm), weights, x, taper, sections
        )
        self.threads.each(range(len(x)), work, room)
        return sections


def _apertures(nodes: Nodes, picks: Doubles, apm: Doubles | None) -> Doubles:
    return np.broadcast_to(nodes.apm[:, None], picks.shape[:3]).copy() if apm is None else apm


def moved(nodes: Nodes, picks: Doubles, x: Doubles, threads: Threads) -> Doubles:
    """Picks on the columns, carried to any midpoints."""
    result = np.zeros((len(x), *picks.shape[1:]))
    work = partial(render.move_picks, nodes, picks, x, result)
    threads.each(range(len(x)), work, lambda: (np.zeros(nodes.surface.sites.shape[1]),))
    return result
