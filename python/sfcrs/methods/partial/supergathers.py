"""From the traces and the zero-offset picks of a block to its supergathers."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.kernels.imaging.arrivals import BACKGROUND, OffsetNodes
from sfcrs.kernels.imaging.partial import DETAIL_COHERENCE, DETAIL_FOLD, DETAILS, Outputs, Prediction, new_room, predict
from sfcrs.kernels.search.picks import PICK_GAIN
from sfcrs.kernels.sweeps.gather import Panel
from sfcrs.methods.common.background import background_of
from sfcrs.methods.common.sampling import TimeSampling
from sfcrs.runtime.method import Results
from sfcrs.runtime.panels import resampled
from sfcrs.runtime.threads import Threads

_CROSSING = 2  # arrivals at one node, beyond the file's dips: events also cross at far offsets


@dataclass(frozen=True)
class GatherPlan:
    """All that a block needs besides its traces and picks."""

    time: TimeSampling
    nodes: OffsetNodes
    how: Prediction
    cmin: Doubles  # of a zero-offset pick, at each node
    scale: float
    dx: float  # the length of a column
    names: tuple[str, ...]  # of the further products

    @property
    def measures(self) -> bool:
        """Whether any semblance is measured."""
        return self.how.refine or self.how.detailed

    def gathers(self, panel: Panel, outputs: Outputs, reversed_: Flags, threads: Threads) -> Results:
        """`reversed_` marks the traces whose receiver lies before their source."""
        time, picks = self.time, self._filled(outputs.picks)
        coarse = resampled(panel, time.window_step, time.window, threads) if self.measures else panel
        traces = np.zeros((len(reversed_), time.axis.n), np.float32)
        details = np.zeros((DETAILS, len(traces) if self.how.detailed else 0, len(time.nodes)), np.float32)
        work = partial(predict, panel, coarse, self.nodes, self.how, outputs._replace(picks=picks), traces, details)
        room = partial(new_room, panel, self.nodes, self.how, picks.shape[2] + _CROSSING)
        threads.each(range(len(outputs.x)), work, room)
        return {"gathers": time.restored(traces, self.scale)} | {
            name: time.restored(time.at_samples(self._detail(name, details, reversed_)), 1.0) for name in self.names
        }

    def _filled(self, picks: Doubles) -> Doubles:
        """The picks, with the operators of coherent neighbours in place of those that are not coherent."""
        cmin = np.maximum(self.cmin, 4 * BACKGROUND)[..., None]
        coherent = picks[..., PICK_GAIN] >= cmin
        filling = background_of(self.nodes.time, picks, (picks[..., PICK_GAIN] / cmin)[..., 0])[:, :, 0]
        filling[..., PICK_GAIN] = BACKGROUND
        picks = picks * coherent[..., None]
        picks[:, :, 0] = np.where(coherent[..., :1], picks[:, :, 0], filling)
        return picks

    def _detail(self, name: str, details: Singles, reversed_: Flags) -> Singles:
        if name != "foattr":
            return np.asarray(details[DETAIL_COHERENCE] if name == "coher" else np.round(details[DETAIL_FOLD]))
        physical = (
            details[:DETAIL_COHERENCE]
            * np.array(self.time.axis.step / self.dx ** np.array([1, 1, 2, 2, 2]), np.float32)[:, None, None]
        )
        physical[1::3, reversed_] *= -1  # q and M change sign with the offset
        return physical


def with_cascade_steps(starts: Indices, half_offset: Doubles, step: float) -> tuple[Indices, Doubles, Indices]:
    """Sort each midpoint's traces by offset, and put in others wherever the way from zero has a gap over `step`.

    Returns the new starts and half-offsets, and for each trace its old number, or -1.
    """
    midpoint = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    order = np.lexsort((half_offset, midpoint))
    h = half_offset[order]
    gap = np.where(np.diff(midpoint, prepend=-1) > 0, h, np.diff(h, prepend=0))
    parts = np.maximum(np.ceil(gap / step - 1e-6), 1).astype(np.intp)
    ends = np.cumsum(parts)
    to_go = np.repeat(ends, parts) - 1 - np.arange(ends[-1])
    stepped = np.repeat(h, parts) - to_go * np.repeat(gap / parts, parts)
    return np.concatenate([[0], ends])[starts], stepped, np.where(to_go == 0, np.repeat(order, parts), -1)
