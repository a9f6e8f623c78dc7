"""What one search has found, and how far each of its picks is followed."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Points
from sfcrs.kernels.imaging.render import Measured
from sfcrs.kernels.search.nodes import RESOLUTION, Nodes
from sfcrs.kernels.traveltime.operators import P
from sfcrs.methods.common.background import departure
from sfcrs.methods.common.block import moved
from sfcrs.methods.common.noise import BELIEVED, DOUBTED
from sfcrs.methods.common.weighing import ramp
from sfcrs.methods.zo.crs_parameters import CrsStrategy
from sfcrs.methods.zo.evidence import largest_nearby
from sfcrs.runtime.threads import Threads

# Real noise is coherent over a few traces, and so passes the threshold of random noise with odd slopes and velocities.
SURPRISING = 8.0  # the evidence at which a pick that is a period off the background is stacked in full
# Where several dips are asked for, events off the background are the aim, and few of the nodes around one find it.
# With one dip, these values would cost the halves of the FORGE line 0.02 of their agreement.
SURPRISING_AMONG_DIPS, FAVOUR_AMONG_DIPS = 3.0, 4.0

# The attribute file asks for less evidence than the stack, since its coherence warns later programs of a weak pick.
_FAR_OFF = 1.0, 2.5  # periods off the background, over which the evidence that it asks for rises
_REPORTED_FAR_OFF = 0.4  # to this share of what the stack asks for

_LEFT_OVER = 0.02  # of the first dip's amplitude: what taking it out may leave behind
_JUST_BELOW = 0.99  # keeps a later dip behind the one that hid it


class Reported(NamedTuple):
    """One dip of the attribute file, for each [column, node] of the lattice."""

    attributes: Doubles
    coherence: Doubles
    fold: Doubles
    power: Doubles  # of the stack
    is_believed: Flags  # false where the attributes are the background's


@dataclass(frozen=True)
class Dip:
    """The picks [column, node] of one search, and the background that takes their place where they fit only noise."""

    attributes: Doubles
    evidence: Doubles
    background: Doubles
    is_first: bool
    always: bool  # whether every pick is followed, whatever its evidence
    surprising: float  # see SURPRISING
    favour: float = 1.0  # the weight of an event's patch in the blend, over that of the background

    def at_columns(self, columns: Indices) -> "Dip":
        """The same dip at some of the block's columns."""
        return replace(
            self,
            attributes=self.attributes[columns],
            evidence=self.evidence[columns],
            background=self.background[columns],
        )

    def moved_to(self, nodes: Nodes, x: Doubles | Points, threads: Threads) -> "Dip":
        """The same dip at any midpoints."""
        picks = moved(nodes, x, threads, self.attributes, self.evidence)
        background = moved(nodes, x, threads, self.background, np.ones_like(self.evidence))
        return replace(self, attributes=picks.attributes, evidence=picks.strength, background=background.attributes)

    def to_stack(self, nodes: Nodes) -> tuple[Doubles, Doubles]:
        """Each node's pick and its background as two dips: their attributes, and their shares [column, node, 2]."""
        surprise = np.minimum(departure(nodes, self.attributes, self.background), 1)
        convincing = BELIEVED + (self.surprising - BELIEVED) * surprise
        share = np.ones_like(surprise) if self.always else ramp(self.evidence, DOUBTED, convincing)
        attributes = np.stack([self.attributes, self.background], axis=2)
        return attributes, np.stack([self.favour * share, 1 - share], axis=2)

    def is_believed(self, nodes: Nodes) -> Flags:
        """The picks that the attribute file gets."""
        far_off = ramp(departure(nodes, self.attributes, self.background), *_FAR_OFF)
        least = np.maximum(0.5 * (DOUBTED + BELIEVED), _REPORTED_FAR_OFF * self.surprising * far_off)
        return np.asarray((self.evidence >= least) | self.always)

    def attributes_where(self, is_picked: Flags) -> Doubles:
        """The picks' attributes at those nodes, and the background's elsewhere."""
        return np.where(is_picked[..., None], self.attributes, self.background)


def report_later_dip(
    dip: Dip, nodes: Nodes, measured: Measured, earlier: list[Reported], strategy: CrsStrategy
) -> Reported:
    """A second or later dip for the attribute file. Its picks lose their evidence where they miss the thresholds.

    A pick with the slope of an earlier dip only mends that dip. It is stacked, but not reported.
    """
    least_coherence = np.maximum(strategy.cmin, strategy.crel * earlier[0].coherence)
    least_power = _LEFT_OVER**2 * largest_nearby(earlier[0].power)
    margin = np.minimum(measured.semblance / (least_coherence + 1e-30), measured.power / (least_power + 1e-30))
    np.minimum(dip.evidence, margin, out=dip.evidence)

    is_believed = dip.is_believed(nodes)
    coherence = measured.semblance
    for before in earlier:
        apart = np.abs(dip.attributes[..., P] - before.attributes[..., P]) * nodes.apm
        is_distinct = apart >= RESOLUTION * nodes.period
        is_believed &= is_distinct | ~before.is_believed
        coherence = np.where(before.is_believed, np.minimum(coherence, _JUST_BELOW * before.coherence), coherence)
    return Reported(
        attributes=dip.attributes_where(is_believed),
        coherence=np.where(is_believed, coherence, 0.0),
        fold=measured.fold,
        power=measured.power,
        is_believed=is_believed,
    )
