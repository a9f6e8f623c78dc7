"""Predicting the events of one dip on the prestack traces, by a partial stack at their own positions.

A weak diffraction that crosses a reflection is no separate maximum of coherence. But a prediction that is narrow in
offset holds the reflection and not the diffraction, so the next search finds that in what is left.
"""

import math

import numpy as np

from sfcrs.core.arrays import Singles
from sfcrs.kernels.imaging.arrivals import BACKGROUND, OffsetNodes
from sfcrs.kernels.imaging.lending import Places
from sfcrs.kernels.imaging.partial import Anchors, ArrivalUse
from sfcrs.kernels.imaging.refinement import NO_REFINEMENT
from sfcrs.kernels.search.nodes import Nodes
from sfcrs.kernels.sweeps.gather import PAD, Panel
from sfcrs.kernels.sweeps.resample import FAINT
from sfcrs.methods.common.block import Block
from sfcrs.methods.common.lattice import lattice_columns
from sfcrs.methods.common.noise import DOUBTED
from sfcrs.methods.partial.supergathers import PartialStacker
from sfcrs.methods.zo.dips import Dip

_OFFSET_CLASSES = 8  # at most: enough to follow the amplitudes and the departure from the operator
_CLASS_FOLD = 2  # traces of a gather in each, at least


def without_events(block: Block, nodes: Nodes, dip: Dip, columns: range, fold: float, taper: float) -> Panel:
    """The block's traces, less what the believed picks of these columns predict at any offset."""
    classes = min(max(round(fold / _CLASS_FOLD), 1), _OFFSET_CLASSES)
    step = max(nodes.widest_aph / classes, 1.0)
    unmuted = nodes._replace(aph=np.full_like(nodes.aph, np.inf))
    panel = block.panel
    events = predicted(block, unmuted, dip, columns, slice(None), step, taper, events_only=True)
    samples = panel.samples.copy()
    left = samples[: len(events), PAD:-PAD]
    live = left != 0
    np.subtract(left, events, out=left, where=live)
    left[live & (left == 0)] = FAINT
    return panel._replace(samples=samples)


def predicted(
    block: Block, nodes: Nodes, dip: Dip, columns: range, rows: slice, step: float, taper: float, events_only: bool
) -> Singles:
    """Some rows of the block, from the picks of these columns. `step` is the half-width in half-offset."""
    panel = block.panel
    x = lattice_columns(nodes.lattice, columns).astype(np.float64)
    here = dip.moved_to(nodes, x, block.threads)
    is_event = here.evidence > DOUBTED
    offsets = step * np.arange(math.ceil(nodes.widest_aph / step - 1e-6) + 1)

    datum = np.repeat(panel.surface.sites[x.astype(int) - panel.surface.first_column, 0], len(offsets))
    anchors = Anchors(
        x=np.repeat(x, len(offsets)),
        attributes=here.attributes_where(is_event)[:, :, None],
        rank=np.where(is_event, here.evidence, BACKGROUND)[:, :, None],
        column=np.repeat(np.arange(len(x)), len(offsets)),
        shift=np.zeros(len(datum)),
        rise=np.zeros(len(datum)),
        starts=np.arange(len(datum) + 1),
        half_offset=np.tile(offsets, len(x)),
        elevation=np.column_stack([datum, datum]),
        stacked=np.ones(len(datum), bool),
    )
    offset_nodes = OffsetNodes(
        formula=nodes.formula,
        lattice=nodes.lattice,
        first_sample=nodes.first_sample,
        spacing=nodes.spacing,
        time=nodes.time,
        apm=nodes.apm,
        apdh=np.full_like(nodes.apm, step),
        aph=nodes.aph,
        widest_apdh=step,
        period=nodes.period,
    )
    how = ArrivalUse(
        slopes_only=False,
        refinement=NO_REFINEMENT,
        taper=taper,
        trend=events_only,
        detailed=False,
        events_only=events_only,
    )
    stacker = PartialStacker(block.time, offset_nodes, how, blend=True, offset_reach=step, farthest=math.inf)
    places = Places(panel.midpoint[rows], panel.half_offset[rows], panel.elevation[rows])
    return stacker.stacked(panel, anchors, places, block.threads)[0]
