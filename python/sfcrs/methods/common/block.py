"""One block of a line in memory, and the steps that every search-and-stack method takes on it."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Points, Singles
from sfcrs.kernels.imaging import interpolation, render
from sfcrs.kernels.imaging.interpolation import Weighted
from sfcrs.kernels.imaging.render import Chosen, Measured, Stacked
from sfcrs.kernels.search.nodes import Nodes, along
from sfcrs.kernels.search.scans import MOST_TRIALS
from sfcrs.kernels.sweeps.area_gather import gather_for
from sfcrs.kernels.sweeps.batch import Batch, new_batch
from sfcrs.kernels.sweeps.gather import Gather, Panel
from sfcrs.kernels.sweeps.patches import new_patches
from sfcrs.kernels.traveltime.formulas import Formula
from sfcrs.kernels.traveltime.operators import LINE_ATTRIBUTES, attribute_count
from sfcrs.kernels.traveltime.surface import Site
from sfcrs.methods.common.blending import PATCH_BYTES, Blend
from sfcrs.methods.common.lattice import everywhere, narrowed
from sfcrs.methods.common.sampling import TimeSampling
from sfcrs.runtime.panels import balanced, resampled
from sfcrs.runtime.threads import Threads

_MIDPOINTS_FOR_A_THREAD = 8  # the fewest that are stacked together, so that no thread waits long for the last


class Stacking(NamedTuple):
    """How picks [midpoint, node, dip] are stacked."""

    taper: float
    weights: Doubles  # of each pick in each section, with the sections along a further first axis
    counts: Doubles  # its share of its node; a pick with a count and no weight stands for silence
    apm: Doubles | None = None  # its own midpoint aperture, in place of the node's


class Block:
    """The traces at full rate (`panel`), and the copy on which semblance is measured (`coarse`)."""

    def __init__(
        self,
        panel: Panel,
        time: TimeSampling,
        formula: Formula,
        threads: Threads,
        operators_per_node: int,
        balance: bool = True,
    ) -> None:
        self.panel = panel
        self.time = time
        self.formula = formula
        self.threads = threads
        self.coarse = self.coarsened(panel) if balance else self._resampled(panel)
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

    def run(
        self,
        kernel: Callable[..., None],
        columns: Indices,
        source: Panel,
        *arguments: Any,
        scratch: Callable[[], tuple[object, ...]] = tuple,
    ) -> None:
        """Call `kernel(source, *arguments, columns, first, end, *scratch(), gather, batch)` in threads.

        Each call does the columns from number `first` to `end`.
        """

        def own_scratch() -> tuple[object, ...]:
            return *scratch(), gather_for(source), new_batch(self.formula, self._operators)

        self.threads.each(range(len(columns)), partial(kernel, source, *arguments, columns), own_scratch)

    def measure(
        self,
        nodes: Nodes,
        x: Doubles | Points,
        attributes: Doubles,
        is_wanted: Flags,
        numbers: Indices,
        apm: Doubles | None = None,
    ) -> Measured:
        """Measure the wanted picks [midpoint, node] or [midpoint, node, dip], at those of `x` with these numbers.

        They are measured in the nodes' midpoint apertures, unless `apm` gives each its own.
        """
        shape = len(x), len(nodes.time), 1 if is_wanted.ndim == 2 else is_wanted.shape[2]
        chosen = Chosen(
            x=x,
            attributes=attributes.reshape(*shape, attributes.shape[-1]),
            apm=_node_apertures(nodes, shape) if apm is None else apm.reshape(shape),
            is_wanted=is_wanted.reshape(shape),
        )
        measured = Measured(*np.zeros((len(Measured._fields), *shape)))
        self.run(render.measure_picks, numbers, self.coarse, nodes, chosen, measured)
        return Measured(*(each.reshape(is_wanted.shape) for each in measured))

    def stack(
        self,
        nodes: Nodes,
        x: Doubles | Points,
        attributes: Doubles,
        how: Stacking,
        blend: Blend,
        outputs: Doubles | Points,
    ) -> None:
        """Stack the picks [midpoint, node, dip] at the ascending midpoints `x`, and lend their patches to `outputs`."""
        fade = blend.fade
        operators = how.counts.shape[1] * how.counts.shape[2]  # at one midpoint
        apm = _node_apertures(nodes, how.counts.shape) if how.apm is None else how.apm
        apm = narrowed(apm, nodes.lattice.reach[:, None], how.taper)
        reach = nodes.lattice.reach.max()

        def stacking_scratch() -> tuple[Singles, Gather, Batch]:
            windows = np.zeros((operators, fade.length), np.float32)
            return windows, gather_for(self.panel), new_batch(self.formula, operators)

        fitting = PATCH_BYTES // new_patches(operators, fade).nbytes
        at_a_time = max(fitting, _MIDPOINTS_FOR_A_THREAD * self.threads.count)
        for first in range(0, len(x), at_a_time):
            part = slice(first, first + at_a_time)
            count = len(x[part])
            chosen = Chosen(x[part], attributes[part], apm[part], is_wanted=how.weights[0, part] > 0)
            patches = new_patches(count * operators, fade)
            stacked = Stacked(how.weights[:, part].copy(), how.counts[part].copy(), patches)
            stacking = partial(render.stack_picks, self.panel, nodes, chosen, stacked, how.taper, fade)
            self.threads.for_part(count / len(x)).each(range(count), stacking, stacking_scratch)

            ascending = np.ascontiguousarray(along(self.formula, chosen.x))
            ends = ascending[0] - reach, ascending[-1] + reach
            in_reach = range(*np.searchsorted(along(self.formula, outputs), ends))
            lending = partial(render.lend_picks, nodes, chosen, stacked, fade, ascending, outputs, blend.sums)
            self.threads.each(in_reach, lending, lambda: (_new_site(),))

    def plain_stack(self, nodes: Nodes, x: Doubles | Points, attributes: Doubles, how: Stacking) -> Singles:
        """Sections [section, midpoint, sample] in which each trace is the stack along its own picks."""
        blend = Blend(self.time, False, len(x), len(how.weights))
        self.stack(nodes._replace(lattice=everywhere(nodes.lattice)), x, attributes, how, blend, x)
        return blend.finished()

    def even_stack(self, nodes: Nodes, x: Doubles | Points, attributes: Doubles) -> Singles:
        """The plain stack along operators [midpoint, node], all in full and without a taper."""
        ones = np.ones((*attributes.shape[:2], 1))
        how = Stacking(taper=0.0, weights=ones[None], counts=ones)
        return np.asarray(self.plain_stack(nodes, x, attributes[:, :, None], how)[0])


def agreement_of(measured: Measured) -> Doubles:
    """Near 1 on an event, and near 0 where a crossing event leaks into one half of the aperture."""
    return np.asarray(np.clip(measured.shared / (measured.power + 1e-30), 0, 1))


def midpoints_of(nodes: Nodes) -> Doubles | Points:
    """The midpoints of all the block's columns."""
    row, in_row = np.divmod(np.arange(len(nodes.p_limits), dtype=np.float64), nodes.width)
    x: Doubles = nodes.surface.first_column + in_row
    if attribute_count(nodes.formula) == LINE_ATTRIBUTES:
        return x
    return np.asarray(x + 1j * (nodes.first_row + row), np.complex128)


def local(nodes: Nodes, columns: range) -> Indices:
    """Columns of the line as indices into the block's arrays."""
    return np.arange(columns.start, columns.stop) - nodes.surface.first_column


def at_nodes(nodes: Nodes, numbers: range) -> Nodes:
    """The nodes, with work done only on those with these numbers."""
    return nodes._replace(lattice=nodes.lattice._replace(first_node=numbers.start, end_node=numbers.stop))


def moved(
    nodes: Nodes,
    x: Doubles | Points,
    threads: Threads,
    attributes: Doubles,
    strength: Doubles,
    fold: Doubles | None = None,
) -> Weighted:
    """Operators [column, node] on the lattice, carried to any midpoints. Where two dips meet, the stronger prevails."""
    if fold is None:
        fold = np.zeros(strength.shape)
    picks = Weighted(*(np.ascontiguousarray(each) for each in (attributes, strength, fold)))
    result = Weighted(*(np.zeros((len(x), *each.shape[1:])) for each in picks))

    def scratch() -> tuple[Doubles, Doubles]:
        return _new_site(), np.zeros((len(nodes.time), interpolation.SUMS))

    threads.each(range(len(x)), partial(interpolation.move_picks, nodes, picks, x, result), scratch)
    return result


def _node_apertures(nodes: Nodes, shape: tuple[int, ...]) -> Doubles:
    return np.broadcast_to(nodes.apm[:, None], shape).copy()


def _new_site() -> Doubles:
    return np.zeros(len(Site._fields))
