"""One block of a line in memory, and the steps that every search-and-stack method takes on it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sfcrs.arrays import Doubles, Singles
from sfcrs.blocks.panels import resampled
from sfcrs.blocks.threads import Threads
from sfcrs.kernels import render
from sfcrs.kernels.batch import Batch, new_batch
from sfcrs.kernels.gather import Gather, Panel, new_gather
from sfcrs.kernels.picks import Nodes
from sfcrs.kernels.scans import MOST_TRIALS
from sfcrs.kernels.stack import new_windows
from sfcrs.methods.sampling import TimeSampling

Room = tuple[Gather, Batch]


class Block:
    """The traces at full rate (`panel`), and the copy on which semblance is measured (`coarse`)."""

    def __init__(self, panel: Panel, time: TimeSampling, threads: Threads, operators_per_node: int) -> None:
        self.panel, self.time, self.threads = panel, time, threads
        self.coarse = self.coarsened(panel)
        self._operators = max(len(time.nodes) * operators_per_node, 2 * MOST_TRIALS)

    def coarsened(self, panel: Panel) -> Panel:
        return resampled(panel, self.time.window_step, self.time.window, self.threads)

    def run(self, kernel: Callable[..., None], items: range, share: float, source: Panel, *arguments: Any) -> None:
        """Call `kernel(source, *arguments, first, end, gather, batch)` on pieces of the range, in threads."""

        def work(first: int, end: int, room: Room) -> None:
            kernel(source, *arguments, first, end, *room)

        self.threads.each(items, work, lambda: (new_gather(len(source.samples)), new_batch(self._operators)), share)

    def measure(self, nodes: Nodes, picks: Doubles, x: Doubles, items: range, share: float) -> tuple[Doubles, Doubles]:
        """The semblance and live fold of picks that stand at the midpoints `x`."""
        coherence, fold = np.zeros((2, *picks.shape[:3]))
        self.run(render.measure_picks, items, share, self.coarse, nodes, picks, x, coherence, fold)
        return coherence, fold

    def stack(self, nodes: Nodes, picks: Doubles, weights: Doubles, x: Doubles, taper: float, share: float) -> Singles:
        """Sections [section, midpoint, sample], in scaled amplitudes; `weights` are [section, midpoint, node, dip]."""
        sections = np.zeros((len(weights), len(x), self.time.axis.n), np.float32)
        operators = picks.shape[1] * picks.shape[2]

        def work(first: int, end: int, room: tuple[Singles, Gather, Batch]) -> None:
            render.stack_picks(self.panel, nodes, picks, weights, x, taper, sections, first, end, *room)

        def room() -> tuple[Singles, Gather, Batch]:
            return new_windows(operators, nodes.spacing), new_gather(len(self.panel.samples)), new_batch(operators)

        self.threads.each(range(len(x)), work, room, share)
        return sections
