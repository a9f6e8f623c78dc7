"""Surface multiples, as a method on blocks of shots."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.geometry.survey import Survey
from sfcrs.methods.demultiple.direct_wave import DirectWave
from sfcrs.methods.demultiple.matching import matched
from sfcrs.methods.demultiple.prediction import Convolver, PredictionPlan, Spectra
from sfcrs.methods.demultiple.station_grid import GridPart, StationGrid, moved, neighbours
from sfcrs.methods.demultiple.surface_filter import surface_filter
from sfcrs.runtime.method import Results, Work
from sfcrs.runtime.threads import Threads

_DAMPING = 0.6  # of the matching: more spares the primaries, and leaves more of the multiples
_DAMPING_IF_UNSURE = 0.03  # behind the first shot no near offsets were recorded; a prediction may be half a period off
_LEAST_MATCH = 0.15  # dB. Lines without a surface reach 0.05 by chance; multiples of half the noise's rms give 0.4
_ROUNDING = 1e-4  # of a step


class ShotGather(NamedTuple):
    """The traces whose sources lie nearest to one station, by signed offset."""

    station: int  # in the block's part of the grid
    traces: Singles
    offset: Doubles
    damping: Doubles


@dataclass(frozen=True)
class _Plan:
    prediction: PredictionPlan
    surface_filter: Spectra
    direct_wave: DirectWave
    scale: float

    def multiples(self, convolver: Convolver, gather: ShotGather) -> Singles:
        """Predict them on the grid, move them to the recorded offsets, and match them to the data."""
        plan = self.prediction
        on_grid = convolver.multiples(gather.station, self.surface_filter)
        offsets = plan.step * np.array(plan.stations)
        rows, weights = neighbours(gather.offset, offsets)
        moveouts = (offsets[rows] ** 2 - gather.offset[:, None] ** 2) / plan.velocity**2
        predicted = moved(on_grid, rows, weights, moveouts, plan.time)

        data = self.direct_wave.muted(gather.traces * np.float64(self.scale), gather.offset)
        is_live = gather.traces != 0
        found = matched(data, predicted * is_live, gather.damping, plan.period / plan.time.step)
        return np.asarray(found * is_live / np.float64(self.scale), np.float32)


def _of_gathers(
    plan: _Plan, convolver: Convolver, gathers: list[ShotGather], out: list[Singles], first: int, end: int
) -> None:
    out[first:end] = [plan.multiples(convolver, each) for each in gathers[first:end]]


def _of_block(plan: _Plan, part: GridPart, gathers: list[ShotGather], threads: Threads) -> Results:
    convolver = Convolver(plan.prediction, part, threads)
    out = [each.traces for each in gathers]
    threads.each(range(len(gathers)), partial(_of_gathers, plan, convolver, gathers, out), most=1)
    return {"multiples": np.concatenate(out)}


class SurfaceMultiples:
    """Gives `multiples`. The outputs are the stations of the grid at which there are shots."""

    passes = ((_of_gathers, 1.0),)

    def __init__(self, survey: Survey, velocity: float, tpow: float | None, threads: Threads) -> None:
        line = survey.line
        direct_wave = DirectWave.of(survey, velocity)
        grid = StationGrid(survey, direct_wave)
        self._line = line
        self._grid = grid

        # Sort the traces into shots, and each shot by offset.
        source = (line.midpoint - line.half_offset)[survey.order]
        offset = 2 * line.half_offset[survey.order]
        station = np.round((source - grid.origin) / grid.step).astype(np.intp)
        order = np.lexsort((offset, station))
        self._numbers = survey.order[order]
        self._offset = offset[order]
        self._stations, starts = np.unique(station[order], return_index=True)
        self._starts = np.append(starts, len(order))
        # A prediction is sure if the first multiple's second leg was recorded. That leg has half the offset, and its
        # midpoint lies a quarter of the offset from the receiver.
        self._is_sure = grid.is_recorded(source + 0.75 * offset, 0.5 * np.abs(offset))[order]

        lowest = math.floor(offset.min() / grid.step + _ROUNDING)
        highest = math.ceil(offset.max() / grid.step - _ROUNDING)
        prediction = PredictionPlan(
            time=line.time,
            velocity=velocity,
            period=direct_wave.period,
            step=grid.step,
            offsets=grid.offsets,
            spread=(lowest, highest),
            tpow=0.0,  # until the surface filter has found it
        )
        found = surface_filter(prediction, grid, self._best_covered(), tpow, threads)
        self._plan = _Plan(
            prediction=replace(prediction, tpow=found.tpow),
            surface_filter=found.spectra,
            direct_wave=direct_wave,
            scale=survey.scale,
        )
        self.match = found.match
        self.count = len(self._stations)
        self.chosen: dict[str, object] = {"tpow": found.tpow} if self.matches else {}
        self.products = {"multiples": line.same_traces(line.time, lambda block: self._numbers[self._rows(block)])}

    @property
    def matches(self) -> bool:
        """Whether the data hold what is predicted."""
        return self.match >= _LEAST_MATCH

    def memory(self, outputs: range) -> float:
        plan = self._plan.prediction
        rows = self._rows(outputs)
        # Bytes for each station of the grid: its complex spectra with their recipes, and two copies of its traces.
        spectra = plan.offsets * (8 * len(plan.frequencies) + 100)
        recorded = 8 * self._grid.recorded_per_station() * plan.time.n
        own_traces = 12 * int(rows.stop - rows.start) * plan.time.n
        temporaries = 300 * len(plan.stations) * plan.time.n  # of the shots that are being worked on
        return len(self._reach(outputs)) * (spectra + recorded) + own_traces + temporaries

    def load(self, outputs: range) -> Work:
        stations = self._reach(outputs)
        gathers = []
        for each in outputs:
            rows = self._rows(range(each, each + 1))
            traces = self._line.traces.read(self._numbers[rows])
            damping = np.where(self._is_sure[rows], _DAMPING, _DAMPING_IF_UNSURE)
            station = int(self._stations[each]) - stations.start
            gathers.append(ShotGather(station, traces, offset=self._offset[rows], damping=damping))
        return partial(_of_block, self._plan, self._grid.part(stations), gathers)

    def _rows(self, outputs: range) -> slice:
        return slice(self._starts[outputs.start], self._starts[outputs.stop])

    def _reach(self, outputs: range) -> range:
        """The stations that these shots need."""
        around = self._plan.prediction.stations
        return range(self._stations[outputs.start] + around.start, self._stations[outputs.stop - 1] + around.stop)

    def _best_covered(self) -> Indices:
        """The stations of the better half of the shots, by the number of their traces whose prediction is sure."""
        sure = np.add.reduceat(self._is_sure.astype(np.intp), self._starts[:-1])
        return np.asarray(self._stations[sure >= np.median(sure)])
