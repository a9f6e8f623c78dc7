"""From the traces of a block to its common-diffraction-surface stack.

All angles are first tried at sparse *pilot* columns. The events found there give `smooth` its velocities, and
`autoangle` its angles.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.geometry.ground import V0
from sfcrs.kernels.search.diffraction import mark_angles, scan_radii
from sfcrs.kernels.search.nodes import RESOLUTION, Nodes
from sfcrs.kernels.sweeps.gather import Panel
from sfcrs.kernels.traveltime.operators import H, P, X, attribute_count
from sfcrs.methods.cds.angles import FILTER_REACH, Angles
from sfcrs.methods.cds.cds_parameters import CdsStrategy
from sfcrs.methods.common.blending import Blend
from sfcrs.methods.common.block import Block, Stacking, agreement_of, at_nodes
from sfcrs.methods.common.known_attributes import Events
from sfcrs.methods.common.lattice import everywhere, lattice_columns, narrowed
from sfcrs.methods.common.noise import BELIEVED, DOUBTED, Trials, attainable, noise_score
from sfcrs.methods.common.space import SearchSpace
from sfcrs.methods.common.weighing import decaying_sums, ramp
from sfcrs.runtime.method import Results
from sfcrs.runtime.threads import Threads

PICKS_AT_A_TIME = 1 << 18  # in memory together: about 25 MB with their measures

_PILOT_SPACING = 0.7  # of the typical aperture, so that every trace lies in two or three pilots' apertures
_PILOT_REACH = 1.7  # of that spacing, so that an event which one pilot misses is still known from the next
_PILOTS_SHARE = 0.4  # of the time of the main scan, for the progress bar
_NOISE_SCORE = noise_score(Trials.DIFFRACTION)
_WEAKEST = 0.02  # of the best score at a node: the side lobes of that event reach about this much at other angles
_LEAKAGE = 0.15  # and this much, if the radius is free to follow the event over a part of the aperture
_VELOCITY_COHERENCES = 0.01, 30.0  # over that of noise: the range over which a pick's weight in the velocity grows
_VELOCITY_POWER = 3  # so steeply that one event outweighs the noise at all other angles
_VELOCITY_HALF_LIFE = 8.0  # nodes over which that weight halves: few events are found, so each must serve far


@dataclass(frozen=True)
class CdsPlan:
    """All that a block needs besides its traces."""

    space: SearchSpace
    angles: Angles
    strategy: CdsStrategy
    taper: float
    blend: bool
    scale: float

    @property
    def _spacing(self) -> int:
        return max(round(_PILOT_SPACING * float(np.median(self.space.nodes(range(1)).apm))), 3)

    def _near(self, outputs: range) -> range:
        """The columns whose patches reach these outputs."""
        reach = self.space.lattice.reach.max() if self.blend else 0
        return self.space.widen(self.space.nearest_columns(outputs), reach)

    def pilots(self, outputs: range) -> Doubles:
        """The pilot columns near these outputs. They are the same for any block."""
        spacing = self._spacing
        near = self.space.widen(self._near(outputs), _PILOT_REACH * spacing + 1)
        if not (self.strategy.autoangle or self.strategy.smooth):
            return np.zeros(0)
        first = min(spacing, self.space.columns.n) // 2
        return np.array([column for column in near if column % spacing == first], np.float64)

    def columns(self, outputs: range) -> range:
        """The columns whose traces these outputs need."""
        reach = _PILOT_REACH * self._spacing + self.space.widest_apm + 3
        return self.space.widen(self._near(outputs), reach)

    def section(self, outputs: range, panel: Panel, known: Events | None, threads: Threads) -> Results:
        """The stack at these outputs. `known` are further events at the pilots, from an attribute file."""
        space, time = self.space, self.space.time
        nodes = space.nodes(self.columns(outputs))
        dense = nodes._replace(lattice=everywhere(nodes.lattice))
        block = Block(panel, time, nodes.formula, threads.for_part(_PILOTS_SHARE), len(self.angles.sines))
        pilots = self.pilots(outputs)
        found, velocity_sums = self._pilot_events(block, dense, pilots)
        events = [found] if known is None else [found, known]

        wanted = space.positions(outputs)[space.ascending].copy()
        margin = space.travel(nodes.lattice.reach.max()) + FILTER_REACH * time.period
        if self.blend:
            anchors = lattice_columns(nodes.lattice, self._near(outputs)).astype(np.float64)
            nodes = nodes._replace(lattice=nodes.lattice._replace(staggered=True))
        else:
            anchors, nodes = wanted, dense
        nodes = at_nodes(nodes, time.nodes_within(margin))
        apm = narrowed(nodes.apm, nodes.lattice.reach, self.taper)

        blend = Blend(time, self.blend, len(wanted))
        at_a_time = max(PICKS_AT_A_TIME // (len(nodes.time) * len(self.angles.sines)), 8 * threads.count)
        for x in np.array_split(anchors, math.ceil(len(anchors) / at_a_time)):
            block.threads = threads.for_part(len(x) / len(anchors))
            weights = self.angles.weights(apm, nodes.period, x)
            near_events = weights
            if self.strategy.autoangle:
                near_events = self._angles_near(events, nodes, pilots, x, threads)
                weights *= np.maximum(near_events, self._vertical(nodes))
            is_searched = (near_events if self.strategy.smooth else weights) > 0  # smoothing fills in the others
            attributes, score = self._search(block, nodes, x, is_searched)
            if self.strategy.smooth:
                self._smooth(block, nodes, x, attributes, score, self._slowness(pilots, velocity_sums, x))
            counts = np.broadcast_to(self.angles.shares, weights.shape)
            block.stack(nodes, x, attributes, Stacking(self.taper, weights[None], counts), blend, wanted)

        section = blend.finished()[0, space.ascending]
        if self.strategy.rho:
            section = self.angles.restored(section, time.at_samples(apm), nodes.period)
        return {"stack": time.restored(section, self.scale)}

    def _angles_near(
        self, events: list[Events], nodes: Nodes, pilots: Doubles, x: Doubles, threads: Threads
    ) -> Doubles:
        """Weights [midpoint, node, angle]: 1 at the angles of the pilots' events, and tapered to 0 around them."""
        sines = self.angles.sines
        weights = np.zeros((len(x), len(nodes.time), len(sines)))
        reach = _PILOT_REACH * self._spacing
        for attributes, is_event in events:
            marking = partial(mark_angles, nodes, attributes, is_event, pilots, reach, sines, x, weights)
            threads.each(range(len(x)), marking)
        return weights

    def _search(self, block: Block, nodes: Nodes, x: Doubles, is_wanted: Flags) -> tuple[Doubles, Doubles]:
        """The attributes and the score of the best radius, for each wanted [midpoint, node, angle]."""
        score = np.zeros(is_wanted.shape)
        attributes = np.zeros((*is_wanted.shape, attribute_count(nodes.formula)))
        arguments = nodes, self.angles.sines, self.strategy.negative, is_wanted, x, attributes, score
        block.run(scan_radii, np.arange(len(x)), block.coarse, *arguments)
        return attributes, score

    def _pilot_events(self, block: Block, nodes: Nodes, x: Doubles) -> tuple[Events, Doubles]:
        """The events among all angles at the pilots, and the sums (weight, weighted 4/v²) for `_slowness`."""
        all_angles = np.ones((len(x), len(nodes.time), len(self.angles.sines)), bool)
        attributes, score = self._search(block, nodes, x, all_angles)
        score, threshold = _score_and_threshold(block, nodes, x, attributes, score)
        beside = np.pad(score, ((0, 0), (0, 0), (1, 1)))
        is_peak = score >= np.maximum(beside[..., :-2], beside[..., 2:])
        score = np.where(is_peak, score, 0.0)
        is_event = score > np.maximum(threshold, _WEAKEST * score.max(axis=2, keepdims=True))

        weight = np.clip(score / _NOISE_SCORE, *_VELOCITY_COHERENCES) ** _VELOCITY_POWER
        slowness = attributes[..., H] * nodes.time[:, None] + attributes[..., P] ** 2  # 4/v², at any dip
        sums = np.stack([weight.sum(axis=2), (weight * slowness).sum(axis=2)])
        return Events(attributes, is_event), decaying_sums(sums, _VELOCITY_HALF_LIFE)

    def _slowness(self, pilots: Doubles, velocity_sums: Doubles, x: Doubles) -> Doubles:
        """4/v² of the events around each node, [midpoint, node]."""
        inside = np.clip(x, 0, self.space.columns.n - 1)
        sums = np.zeros((2, len(x), velocity_sums.shape[2]))
        for pilot, its_sums in zip(pilots, velocity_sums.swapaxes(0, 1), strict=True):
            nearness = np.maximum(1 - np.abs(inside - pilot) / (_PILOT_REACH * self._spacing), 0)
            sums += nearness[:, None] * its_sums[:, None]
        return np.asarray(sums[1] / sums[0])

    def _smooth(
        self, block: Block, nodes: Nodes, x: Doubles, attributes: Doubles, score: Doubles, slowness: Doubles
    ) -> None:
        """Where the best radius fits only noise or leakage, take that of a diffraction in the velocity around it."""
        score, threshold = _score_and_threshold(block, nodes, x, attributes, score)
        all_columns = np.clip(np.round(x).astype(int) - nodes.surface.first_column, 0, len(nodes.p_limits) - 1)

        def smooth(first: int, end: int) -> None:
            part = slice(first, end)
            own, columns = attributes[part], all_columns[part]
            evidence = score[part] / np.maximum(threshold[part], _LEAKAGE * score[part].max(axis=2, keepdims=True))
            own_weight = ramp(evidence, DOUBTED, BELIEVED)
            p = 2 * self.angles.sines / nodes.surface.sites[columns, V0, None, None]
            lowest, highest = nodes.H_limits[columns, :, :1], nodes.H_limits[columns, :, 1:]
            usual = np.clip((slowness[part, :, None] - p**2) / nodes.time[:, None], lowest, highest)
            own[..., P] = p
            own[..., H] = usual + own_weight * (own[..., H] - usual)
            own[..., X] = own[..., H]

        block.threads.each(range(len(x)), smooth)

    def _vertical(self, nodes: Nodes) -> Doubles:
        """Weights [node, angle] that keep the angles nearest the vertical everywhere, so that there are no holes."""
        sines = self.angles.sines
        slopes = np.abs(sines - sines[np.argmin(np.abs(sines))]) * self.angles.slope_range / max(np.ptp(sines), 1e-9)
        return np.asarray(np.clip(1 - np.multiply.outer(nodes.apm, slopes) / (RESOLUTION * nodes.period), 0, 1))


def _score_and_threshold(
    block: Block, nodes: Nodes, x: Doubles, attributes: Doubles, score: Doubles
) -> tuple[Doubles, Doubles]:
    """The scores without what crossing events leak into half of the aperture, and the scores that noise reaches."""
    measured = block.measure(nodes, x, attributes, score > 0, np.arange(len(x)))
    return score * agreement_of(measured), attainable(_NOISE_SCORE, measured.fold)
