"""Events that are clearly slower than the primaries, as a method on blocks of gathers."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.axis import Table
from sfcrs.geometry.survey import Survey
from sfcrs.methods.demultiple.sparse_radon import RadonGather, events_in, modelled
from sfcrs.runtime.method import Results, Work
from sfcrs.runtime.threads import Threads

_WIDTH = 0.7  # wavelengths at the surface. Across it, a dip of 10° changes the time by a quarter of a period
_ENOUGH_TRACES = 48  # a supergather with fewer is widened, since events stand out of the noise only with fold
_WIDEST = 3.0  # times `_WIDTH`: the limit of that widening, which smears dipping events
_SLOWEST = 0.8  # of v0: the lowest velocity of the Radon transform, as in the CRS search. Much slower events stay


class _Supergather(NamedTuple):
    gather: RadonGather  # scaled to a peak near 1 for the line
    limit: Doubles  # at each sample: the slowness from which an event is removed


def _of_gather(slowest: float, supergather: _Supergather) -> Singles:
    """Its slow events."""
    gather, limit = supergather
    times = gather.origin + np.arange(len(limit))
    events = events_in(gather, slowest)
    slow = [each for each in events if each.slowness > np.interp(each.apex, times, limit)]
    return modelled(gather, slow)


def _of_block(slowest: float, scale: Doubles, gathers: list[_Supergather], threads: Threads) -> Results:
    out = [each.gather.traces for each in gathers]
    threads.each_in_python([partial(_of_gather, slowest, each) for each in gathers], out.__setitem__)
    return {"multiples": (np.concatenate(out) / scale[:, None]).astype(np.float32)}


class SlowEvents:
    """Gives `multiples`. The outputs are supergathers of a few neighbouring midpoints, which do not overlap."""

    passes = ((_of_gather, 1.0),)

    def __init__(self, survey: Survey, v0: float, limit: Table, height: Doubles) -> None:
        """`limit` is the NMO velocity below which events are removed.

        `height` is the sum of the elevations of each live trace's two stations.
        """
        self._survey = survey
        self._v0 = v0
        self._limit = limit
        self._height = height

        # The width of a supergather, in columns.
        usual_width = _WIDTH * v0 / survey.frequency / survey.columns.step
        width_for_fold = _ENOUGH_TRACES * survey.columns.n / len(survey.order)
        width = math.ceil(min(max(usual_width, width_for_fold), _WIDEST * usual_width))
        supergather = np.floor((survey.midpoint + 0.5) / width)
        _, starts = np.unique(supergather, return_index=True)
        self._starts = np.append(starts, len(survey.order))

        self.count = len(starts)
        self.chosen: dict[str, object] = {}
        line = survey.line
        self.products = {"multiples": line.same_traces(line.time, lambda block: survey.order[self._rows(block)])}

    def memory(self, outputs: range) -> float:
        rows = self._rows(outputs)
        for_traces = 24 * (rows.stop - rows.start)  # bytes for each sample: the data, the result, and their copies
        for_transform = 200 * np.diff(self._starts).max()  # of the largest supergather
        return float(self._survey.line.time.n * (for_traces + for_transform))

    def load(self, outputs: range) -> Work:
        slowest = 1 / (_SLOWEST * self._v0 * self._survey.line.time.step)
        gathers = [self._supergather(self._rows(range(each, each + 1))) for each in outputs]
        return partial(_of_block, slowest, self._scale(self._rows(outputs)), gathers)

    def _rows(self, outputs: range) -> slice:
        return slice(self._starts[outputs.start], self._starts[outputs.stop])

    def _scale(self, rows: slice) -> Doubles:
        return self._survey.scale * self._survey.weights[rows]

    def _supergather(self, rows: slice) -> _Supergather:
        line = self._survey.line
        time = line.time
        numbers = self._survey.order[rows]
        height = self._height[rows]
        gather = RadonGather(
            traces=(line.traces.read(numbers) * self._scale(rows)[:, None]).astype(np.float32),
            offset=2 * line.half_offset[numbers],
            delay=(height - height.mean()) / (self._v0 * time.step),
            origin=time.origin / time.step,
            period=1 / (self._survey.frequency * time.step),
        )
        centre = line.midpoint[numbers].mean(keepdims=True)
        velocity = self._limit.at(time.values, centre)[0]
        velocity = np.maximum(velocity, 1e-9 * self._v0)  # it is zero where nothing may be removed
        return _Supergather(gather, limit=1 / (velocity * time.step))
