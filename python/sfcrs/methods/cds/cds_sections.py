"""From the traces of a block to its common-diffraction-surface stack.

All angles are first tried at sparse *pilot* columns. The events found there give `smooth` its velocities, and
`autoangle` its angles.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.geometry.ground import V0
from sfcrs.kernels.search.diffraction import mark_angles, scan_radii
from sfcrs.kernels.search.picks import PICK_FIELDS, PICK_GAIN, PICK_H, PICK_P, PICK_X, RESOLUTION, Nodes
from sfcrs.kernels.sweeps.gather import Panel
from sfcrs.methods.cds.angles import FILTER_REACH, Angles
from sfcrs.methods.cds.cds_parameters import CdsStrategy
from sfcrs.methods.common.blending import Blend
from sfcrs.methods.common.block import Block, Stacking, at_nodes
from sfcrs.methods.common.lattice import everywhere, lattice_columns, narrowed
from sfcrs.methods.common.noise import BELIEVED, DOUBTED, Trials, attainable, noise_gain
from sfcrs.methods.common.space import SearchSpace
from sfcrs.methods.common.weighing import faded_sums, ramp
from sfcrs.runtime.method import Results
from sfcrs.runtime.threads import Threads

PICKS_AT_A_TIME = 1 << 18

_PILOT_SPACING, _PILOT_REACH = 0.7, 1.7  # of the typical aperture; of that spacing
_PILOTS_SHARE = 0.4  # of the time of the main scan, for the progress bar
_NOISE_GAIN = noise_gain(Trials.DIFFRACTION)
_WEAKEST = 0.02  # gain of an event, relative to the best at its node
_LEAKAGE = 0.15  # and of what a strong event can leak into another angle
_VELOCITY_COHERENCES = 0.01, 30.0  # over that of noise: the range over which a pick's weight in the velocity grows
_VELOCITY_POWER = 3  # and how steeply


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
        return self.space.widen(self.space.nearest_columns(outputs), self.space.lattice.reach.max() * self.blend)

    def pilots(self, outputs: range) -> Doubles:
        """The pilot columns near these outputs. They are the same for any block."""
        spacing = self._spacing
        near = self.space.widen(self._near(outputs), _PILOT_REACH * spacing + 1)
        columns = [each for each in near if each % spacing == min(spacing, self.space.columns.n) // 2]
        return np.array(columns if self.strategy.autoangle or self.strategy.smooth else [], np.float64)

    def columns(self, outputs: range) -> range:
        """The columns whose traces these outputs need."""
        reach = _PILOT_REACH * self._spacing + self.space.widest_apm + 3
        return self.space.widen(self._near(outputs), reach)

    def section(self, outputs: range, panel: Panel, known: Doubles | None, threads: Threads) -> Results:
        """`known` are further events at the pilots."""
        space, time, sines = self.space, self.space.time, self.angles.sines
        nodes, pilots = space.nodes(self.columns(outputs)), self.pilots(outputs)
        dense, block = (
            nodes._replace(lattice=everywhere(nodes.lattice)),
            Block(panel, time, nodes.formula, threads.for_part(_PILOTS_SHARE), len(sines)),
        )
        events, velocity_sums = self._pilot_events(block, dense, pilots)

        order = slice(None, None, 1 if space.x.step > 0 else -1)
        wanted = space.positions(outputs)[order].copy()
        anchors = lattice_columns(nodes.lattice, self._near(outputs)).astype(np.float64) if self.blend else wanted
        margin = space.travel(nodes.lattice.reach.max()) + FILTER_REACH * time.period
        staggered = nodes._replace(lattice=nodes.lattice._replace(staggered=True))
        nodes = at_nodes(staggered if self.blend else dense, time.nodes_within(margin))
        blend, apm = Blend(time, self.blend, len(wanted)), narrowed(nodes.apm, nodes.lattice.reach, self.taper)
        pieces = math.ceil(len(anchors) / max(PICKS_AT_A_TIME // (len(nodes.time) * len(sines)), 8 * threads.count))
        for x in np.array_split(anchors, pieces):
            block.threads = threads.for_part(len(x) / len(anchors))
            weights = self.angles.weights(apm, nodes.period, x)
            searched = np.zeros_like(weights) if self.strategy.autoangle else weights
            if self.strategy.autoangle:
                for each in (events, *(() if known is None else (known,))):
                    reach = _PILOT_REACH * self._spacing
                    threads.each(range(len(x)), partial(mark_angles, nodes, each, pilots, reach, sines, x, searched))
                weights *= np.maximum(searched, self._vertical(nodes))
            picks = self._search(block, nodes, x, searched if self.strategy.smooth else weights)
            if self.strategy.smooth:
                self._smooth(block, nodes, x, picks, self._slowness(pilots, velocity_sums, x))
            counts = np.broadcast_to(self.angles.shares, weights.shape)
            block.stack(nodes, x, picks, Stacking(self.taper, weights[None], counts), blend, wanted)
        section = blend.finished()[0, order]
        if self.strategy.rho:
            section = self.angles.restored(section, time.at_samples(apm), nodes.period)
        return {"stack": time.restored(section, self.scale)}

    def _search(self, block: Block, nodes: Nodes, x: Doubles, wanted: Doubles) -> Doubles:
        picks = np.zeros((*wanted.shape, PICK_FIELDS))
        block.run(
            scan_radii,
            range(len(x)),
            block.coarse,
            nodes,
            self.angles.sines,
            self.strategy.negative,
            wanted,
            x,
            picks,
        )
        return picks

    def _pilot_events(self, block: Block, nodes: Nodes, x: Doubles) -> tuple[Doubles, Doubles]:
        """Picks with a gain only on events, and the sums (weight, weighted 4/v²) for `_slowness`."""
        picks = self._search(block, nodes, x, np.ones((len(x), len(nodes.time), len(self.angles.sines))))
        gain, threshold = _gain_and_threshold(block, nodes, x, picks)
        beside = np.pad(gain, ((0, 0), (0, 0), (1, 1)))
        gain *= gain >= np.maximum(beside[..., :-2], beside[..., 2:])
        weight = np.clip(gain / _NOISE_GAIN, *_VELOCITY_COHERENCES) ** _VELOCITY_POWER
        slowness = picks[..., PICK_H] * nodes.time[:, None] + picks[..., PICK_P] ** 2  # 4/v², at any dip
        picks[..., PICK_GAIN] = gain * (gain > np.maximum(threshold, _WEAKEST * gain.max(axis=2, keepdims=True)))
        return picks, faded_sums(np.stack([weight.sum(axis=2), (weight * slowness).sum(axis=2)]))

    def _slowness(self, pilots: Doubles, velocity_sums: Doubles, x: Doubles) -> Doubles:
        """4/v² of the events around each node, [midpoint, node]."""
        inside = np.clip(x, 0, self.space.columns.n - 1)
        sums = np.zeros((2, len(x), velocity_sums.shape[2]))
        for pilot, its_sums in zip(pilots, velocity_sums.swapaxes(0, 1), strict=True):
            nearness = np.maximum(1 - np.abs(inside - pilot) / (_PILOT_REACH * self._spacing), 0)
            sums += nearness[:, None] * its_sums[:, None]
        return np.asarray(sums[1] / sums[0])

    def _smooth(self, block: Block, nodes: Nodes, x: Doubles, picks: Doubles, slowness: Doubles) -> None:
        """Where the best radius fits only noise or leakage, take that of a diffraction in the velocity around it."""
        gain, threshold = _gain_and_threshold(block, nodes, x, picks)
        own_weight = ramp(gain / np.maximum(threshold, _LEAKAGE * gain.max(axis=2, keepdims=True)), DOUBTED, BELIEVED)
        columns = np.clip(np.round(x).astype(int) - nodes.surface.first_column, 0, len(nodes.p_limits) - 1)
        p = 2 * self.angles.sines / nodes.surface.sites[columns, V0, None, None]
        lowest, highest = nodes.H_limits[columns, :, :1], nodes.H_limits[columns, :, 1:]
        usual = np.clip((slowness[..., None] - p**2) / nodes.time[:, None], lowest, highest)
        picks[..., PICK_P] = p
        picks[..., PICK_X] = picks[..., PICK_H] = usual + own_weight * (picks[..., PICK_H] - usual)

    def _vertical(self, nodes: Nodes) -> Doubles:
        """Weights [node, angle] that keep the angles nearest the vertical everywhere, so that there are no holes."""
        sines = self.angles.sines
        slopes = np.abs(sines - sines[np.argmin(np.abs(sines))]) * self.angles.slope_range / max(np.ptp(sines), 1e-9)
        return np.asarray(np.clip(1 - np.multiply.outer(nodes.apm, slopes) / (RESOLUTION * nodes.period), 0, 1))


def _gain_and_threshold(block: Block, nodes: Nodes, x: Doubles, picks: Doubles) -> tuple[Doubles, Doubles]:
    """The gains without what crossing events leak into half of the aperture, and the gains that noise reaches."""
    measures = block.measure(nodes, picks, x, range(len(x)))
    return picks[..., PICK_GAIN] * measures.agreement, attainable(_NOISE_GAIN, measures.fold)
