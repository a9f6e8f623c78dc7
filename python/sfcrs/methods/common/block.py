"""One block of a line in memory, and the steps that every search-and-stack method takes on it."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.imaging import interpolation, render
from sfcrs.kernels.search.picks import Nodes
from sfcrs.kernels.search.scans import MOST_TRIALS
from sfcrs.kernels.sweeps.batch import Batch, new_batch
from sfcrs.kernels.sweeps.gather import Gather, Panel, new_gather
from sfcrs.kernels.sweeps.patches import new_patches
from sfcrs.kernels.traveltime.formulas import Formula
from sfcrs.kernels.traveltime.surface import Site
from sfcrs.methods.common.blending import PATCH_BYTES, Blend
from sfcrs.methods.common.lattice import everywhere, narrowed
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


class Moved(NamedTuple):
    picks: Doubles
    fold: Doubles


class Stacking(NamedTuple):
    """How picks [midpoint, node, dip] are stacked."""

    taper: float
    weights: Doubles  # of each, in each section along a further first axis
    counts: Doubles  # its share of its node; a pick without a weight stands for silence
    apm: Doubles | None = None  # its own midpoint aperture

    @classmethod
    def evenly(cls, picks: Doubles, taper: float = 0.0) -> "Stacking":
        """Picks of one dip, all in full."""
        return cls(taper, np.ones((1, *picks.shape[:3])), np.ones(picks.shape[:3]))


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

    def stack(self, nodes: Nodes, x: Doubles, picks: Doubles, how: Stacking, blend: Blend, outputs: Doubles) -> None:
        """Stack the picks at the ascending midpoints `x`, and lend their patches to the outputs."""
        fade, operators = blend.fade, picks.shape[1] * picks.shape[2]
        apm = narrowed(_apertures(nodes, picks, how.apm), nodes.lattice.reach[:, None], how.taper)

        def room() -> tuple[Singles, Gather, Batch]:
            windows = np.zeros((operators, fade.length), np.float32)
            return windows, new_gather(self.panel), new_batch(self.formula, operators)

        at_a_time = max(PATCH_BYTES // new_patches(operators, fade).nbytes, 8 * self.threads.count)
        for first in range(0, len(x), at_a_time):
            part = slice(first, first + at_a_time)
            weights, patches = how.weights[:, part].copy(), new_patches(len(x[part]) * operators, fade)
            stacked = render.Stacked(x[part], picks[part], apm[part], weights, how.counts[part].copy(), patches)
            stacking = partial(render.stack_picks, self.panel, nodes, stacked, how.taper, fade)
            self.threads.for_part(len(stacked.x) / len(x)).each(range(len(stacked.x)), stacking, room)
            reach = nodes.lattice.reach.max()
            near = range(*np.searchsorted(outputs, [stacked.x[0] - reach, stacked.x[-1] + reach]))
            lending = partial(render.lend_picks, nodes, stacked, fade, outputs, blend.sums)
            self.threads.each(near, lending, lambda: (np.zeros(len(Site._fields)),))

    def plain_stack(self, nodes: Nodes, x: Doubles, picks: Doubles, how: Stacking) -> Singles:
        """Sections [section, midpoint, sample] in which each trace is the stack along its own picks."""
        blend = Blend(self.time, False, len(x), len(how.weights))
        self.stack(nodes._replace(lattice=everywhere(nodes.lattice)), x, picks, how, blend, x)
        return blend.finished()


def midpoints_of(nodes: Nodes) -> Doubles:
    """Those of all the block's columns."""
    return nodes.surface.first_column + np.arange(len(nodes.p_limits), dtype=np.float64)


def local(nodes: Nodes, columns: range) -> range:
    """Columns of the line as indices into the block's arrays."""
    return range(columns.start - nodes.surface.first_column, columns.stop - nodes.surface.first_column)


def at_nodes(nodes: Nodes, numbers: range) -> Nodes:
    """With work done only on these."""
    return nodes._replace(lattice=nodes.lattice._replace(first_node=numbers.start, end_node=numbers.stop))


def _apertures(nodes: Nodes, picks: Doubles, apm: Doubles | None) -> Doubles:
    return np.broadcast_to(nodes.apm[:, None], picks.shape[:3]).copy() if apm is None else apm


def moved(nodes: Nodes, picks: Doubles, x: Doubles, threads: Threads, fold: Doubles | None = None) -> Moved:
    """Picks of one dip on the lattice, and their fold [column, node], carried to any midpoints."""
    result = Moved(np.zeros((len(x), *picks.shape[1:])), np.zeros((len(x), picks.shape[1])))
    fold = np.zeros(picks.shape[:2]) if fold is None else np.ascontiguousarray(fold)
    work = partial(interpolation.move_picks, nodes, np.ascontiguousarray(picks), fold, x, *result)
    threads.each(
        range(len(x)), work, lambda: (np.zeros(len(Site._fields)), np.zeros((len(nodes.time), interpolation.SUMS)))
    )
    return result
