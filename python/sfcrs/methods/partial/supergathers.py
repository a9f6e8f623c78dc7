"""From the traces and the zero-offset picks of a block to its supergathers."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.kernels.imaging.arrivals import BACKGROUND, OffsetNodes
from sfcrs.kernels.imaging.lending import (
    DETAIL_ATTRIBUTES,
    DETAIL_COHERENCE,
    DETAIL_FOLD,
    DETAIL_WEIGHT,
    DETAILS,
    Lending,
    Places,
    lend_arrivals,
)
from sfcrs.kernels.imaging.partial import RECORD, Anchors, ArrivalUse, Patches, new_scratch, stack_anchors
from sfcrs.kernels.sweeps.gather import Panel
from sfcrs.kernels.sweeps.patches import Fade, new_patches
from sfcrs.kernels.traveltime.surface import FLAT
from sfcrs.methods.common.background import background_of
from sfcrs.methods.common.blending import PATCH_BYTES, Blend
from sfcrs.methods.common.lattice import everywhere, narrowed
from sfcrs.methods.common.sampling import TimeSampling
from sfcrs.runtime.method import Results
from sfcrs.runtime.panels import resampled
from sfcrs.runtime.threads import Threads

_CROSSING = 2  # arrivals at one node, beyond the file's dips: events also cross at far offsets


@dataclass(frozen=True)
class PartialStacker:
    """Stacks at anchors, and lends the patches to output traces."""

    time: TimeSampling
    nodes: OffsetNodes
    how: ArrivalUse
    blend: bool
    offset_reach: float
    farthest: float  # samples that a patch may move in time

    @property
    def measures(self) -> bool:
        """Whether any semblance is measured."""
        return self.how.refinement.wanted or self.how.detailed

    def stacked(self, panel: Panel, anchors: Anchors, outputs: Places, threads: Threads) -> tuple[Singles, Singles]:
        """The traces at the outputs, and their details [DETAILS, trace, node]."""
        time, nodes, how = self.time, self.nodes, self.how
        coarse = resampled(panel, time.window_step, time.window, threads) if self.measures else panel
        blend = Blend(time, self.blend, len(outputs.x))
        slots = anchors.rank.shape[2] + _CROSSING
        details = np.zeros((DETAILS, len(outputs.x) if how.detailed else 0, len(time.nodes)), np.float32)
        apm = narrowed(nodes.apm, nodes.lattice.reach, how.taper)
        reach = nodes.lattice.reach.max()
        x = np.repeat(anchors.x, np.diff(anchors.starts))
        surface = panel.surface
        datum = np.interp(x - surface.first_column, np.arange(len(surface.sites)), surface.sites[:, 0])
        rows = slots * self._nodes_at(x) * anchors.stacked
        for chains in _waves(np.add.reduceat(rows, anchors.starts[:-1]), blend.fade, threads.count):
            own = slice(anchors.starts[chains.start], anchors.starts[chains.stop])
            starts = np.cumsum(rows[own]) - rows[own]
            count = int(rows[own].sum())
            patches = Patches(
                first_anchor=int(own.start),
                starts=starts,
                ends=starts.copy(),
                records=np.zeros((count, RECORD)),
                samples=new_patches(count, blend.fade),
            )
            stacking = partial(stack_anchors, panel, coarse, nodes, how, anchors, apm, blend.fade, patches)
            part = threads.for_part(len(chains) / len(anchors.x))
            part.each(chains, stacking, partial(new_scratch, panel, nodes, how, blend.fade, slots))

            lending = Lending(
                x=x[own],
                half_offset=anchors.half_offset[own],
                datum=datum[own],
                offset_reach=self.offset_reach,
                farthest=self.farthest,
                slopes_only=how.slopes_only,
                has_relief=surface.kind != FLAT,
            )
            near = range(*np.searchsorted(outputs.x, [x[own][0] - reach, x[own][-1] + reach]))
            work = partial(lend_arrivals, nodes, lending, patches, blend.fade, outputs, blend.sums, details)
            part.each(near, work, most=256)
        details[DETAIL_COHERENCE:DETAIL_WEIGHT] /= np.maximum(details[DETAIL_WEIGHT], 1e-30)
        return blend.finished()[0], details

    def _nodes_at(self, x: Doubles) -> Indices:
        """How many nodes the lattice has at each midpoint."""
        lattice = self.nodes.lattice
        strides, counts = np.unique(lattice.stride[lattice.first_node : lattice.end_node], return_counts=True)
        on_lattice = (x.astype(np.intp)[:, None] % strides == 0) | (x[:, None] == lattice.last_column)
        return np.asarray(on_lattice @ counts)


def _waves(rows: Indices, fade: Fade, threads: int) -> list[range]:
    """Ranges of chains, each with as many rows of patches as fit in memory, and with work for every thread."""
    row_bytes = 8 * RECORD + new_patches(0, fade).nbytes
    rows_in_a_wave = max(PATCH_BYTES // row_bytes, 4 * threads * int(rows.max()), 1)
    wave = (np.cumsum(rows) - rows) // rows_in_a_wave
    starts = np.flatnonzero(np.diff(wave, prepend=-1)).tolist()
    return [range(start, end) for start, end in pairwise([*starts, len(rows)])]


@dataclass(frozen=True)
class GatherPlan:
    """All that a block needs besides its traces and picks."""

    stacker: PartialStacker
    scale: float
    dx: float  # the length of a column
    names: tuple[str, ...]  # of the further products

    def gathers(
        self, panel: Panel, anchors: Anchors, cmin: Doubles, outputs: Places, reversed_: Flags, threads: Threads
    ) -> Results:
        """`cmin` [column, node] is the least coherence of a pick; `reversed_` marks the traces of negative offset."""
        time = self.stacker.time
        order = np.argsort(outputs.x, kind="stable")
        anchors = _with_background(self.stacker.nodes, anchors, cmin, threads)
        traces, details = self.stacker.stacked(panel, anchors, Places(*(each[order] for each in outputs)), threads)
        back = slice(None) if np.all(np.diff(order) > 0) else np.argsort(order)
        return {"gathers": time.restored(traces[back], self.scale)} | {
            name: time.restored(time.at_samples(self._detail(name, details[:, back], reversed_)), 1.0)
            for name in self.names
        }

    def _detail(self, name: str, details: Singles, reversed_: Flags) -> Singles:
        if name != "foattr":
            return np.asarray(details[DETAIL_COHERENCE] if name == "coher" else np.round(details[DETAIL_FOLD]))
        to_physical = self.stacker.time.axis.step / self.dx ** np.array([1, 1, 2, 2, 2])
        physical = details[:DETAIL_ATTRIBUTES] * to_physical.astype(np.float32)[:, None, None]
        physical[1::3, reversed_] *= -1  # q and M change sign with the offset
        return np.asarray(physical)


def _with_background(nodes: OffsetNodes, anchors: Anchors, cmin: Doubles, threads: Threads) -> Anchors:
    """Drop the picks whose coherence, which is their rank, is under `cmin`. The background replaces a first dip."""
    cmin = np.maximum(cmin, 4 * BACKGROUND)  # or an event would be taken for the background
    coherence = anchors.rank
    first_dip = anchors.attributes[:, :, 0]
    whole = everywhere(nodes.lattice)._replace(first_node=0, end_node=len(nodes.time))
    x = np.zeros(len(coherence))  # on that lattice, any midpoint will do
    background = background_of(whole, nodes.time, x, first_dip, coherence[:, :, 0] / cmin, threads)

    is_coherent = coherence >= cmin[..., None]
    needs_background = ~is_coherent[:, :, 0]
    attributes = anchors.attributes.copy()
    attributes[needs_background, 0] = background[needs_background]
    rank = np.where(is_coherent, coherence, 0.0)
    rank[needs_background, 0] = BACKGROUND
    return anchors._replace(attributes=attributes, rank=rank)
