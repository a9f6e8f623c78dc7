"""The zero-offset CRS stack as a method on blocks."""

from dataclasses import dataclass

import numpy as np

from sfcrs.arrays import Doubles, Singles
from sfcrs.attributes import from_coefficients
from sfcrs.axis import Axis
from sfcrs.blocks.run import Results
from sfcrs.blocks.threads import Threads
from sfcrs.kernels import render
from sfcrs.kernels.gather import Panel
from sfcrs.kernels.picks import PICK_GAIN, Nodes
from sfcrs.kernels.refine import MOST_BORROWED
from sfcrs.methods.block import Block
from sfcrs.methods.space import SearchSpace, search_space
from sfcrs.methods.zo.parameters import CrsParameters
from sfcrs.methods.zo.search import cmp_nodes, search, stages_for
from sfcrs.survey import Survey


@dataclass(frozen=True)
class CrsStack:
    """Gives `stack`, `cmpstack` and `fold` [midpoint, time], and `attr` [dip, plane, midpoint, time]."""

    space: SearchSpace
    given: CrsParameters
    scale: float

    @classmethod
    def of(cls, survey: Survey, given: CrsParameters) -> "CrsStack":
        return cls(search_space(survey, given), given, survey.scale)

    @property
    def x(self) -> Axis:
        return self.space.x

    def halo(self, outputs: range) -> tuple[float, float]:
        columns = stages_for(self.space, self.given, self.space.nearest_columns(outputs)).cmp
        return columns.start - 1.0, float(columns.stop)

    def memory(self, outputs: range, panel_bytes: int) -> float:
        first, last = self.halo(outputs)
        time, dips = self.space.time, self.given.ndip
        per_column = len(time.nodes) * (250 + 100 * dips) + 12 * time.axis.n
        return (
            panel_bytes * (1 + 1 / time.window_step)
            + (last - first) * per_column
            + len(outputs) * time.axis.n * 150 * dips
        )

    def process(self, outputs: range, panel: Panel, threads: Threads) -> Results:
        space, given = self.space, self.given
        stages = stages_for(space, given, space.nearest_columns(outputs))
        block, nodes = Block(panel, space.time, threads, MOST_BORROWED * given.ndip), space.nodes(stages.cmp)
        x = space.positions(outputs)
        cmp, picks = (_moved(nodes, found, x) for found in search(block, nodes, given, stages))

        coherence, fold = block.measure(nodes, picks, x, range(len(x)), 0.04)
        weights = (picks[None, ..., PICK_GAIN] > 0).astype(np.float64)
        weights[..., 0] = 1
        sections = {
            "stack": block.stack(nodes, picks, weights, x, given.taper, 0.08)[0],
            "cmpstack": block.stack(cmp_nodes(nodes), cmp, np.ones((1, *cmp.shape[:3])), x, 0.0, 0.02)[0],
        }
        wanted = np.zeros(space.time.axis.n, np.float32)
        wanted[space.time.wanted] = 1
        results = {
            name: (section * wanted / np.float64(self.scale)).astype(np.float32) for name, section in sections.items()
        }
        nearest = np.clip(
            np.round((np.arange(len(wanted)) - nodes.first_sample) / nodes.spacing), 0, len(nodes.time) - 1
        )
        results["fold"] = np.round(fold[:, nearest.astype(int), 0]).astype(np.float32) * wanted
        results["attr"] = self._attributes(nodes, picks, coherence, x)
        return results

    def _attributes(self, nodes: Nodes, picks: Doubles, coherence: Doubles, x: Doubles) -> Singles:
        """The planes of the attribute file at every sample, in physical units."""
        space, axis = self.space, self.space.time.axis
        spread = np.zeros((4, picks.shape[2], len(x), axis.n))
        render.spread_picks(nodes, picks, coherence, space.time.wanted.start, space.time.wanted.stop, spread)
        if picks.shape[2] > 1:
            spread = np.take_along_axis(spread, np.argsort(-spread[3:], axis=1, kind="stable"), axis=1)
        p, X, H, semblance = spread
        time, dx = np.maximum(axis.values, axis.step), space.columns.step
        lowest, highest = space.velocity_limits(time, space.columns.origin + dx * x)
        H = np.clip(H * (axis.step / dx**2), 4 / (time * highest**2), 4 / (time * lowest**2))
        p = np.clip(p, nodes.p_min, nodes.p_max) * (axis.step / dx)
        return from_coefficients(time, p, X * (axis.step / dx**2), H, semblance, space.v0).swapaxes(0, 1)


def _moved(nodes: Nodes, picks: Doubles, x: Doubles) -> Doubles:
    moved = np.zeros((len(x), *picks.shape[1:]))
    render.move_picks(nodes, picks, x, moved)
    return moved
