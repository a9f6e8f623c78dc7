"""Shoot a stand-in line with Devito's acoustic wave equation.

The top of the model absorbs, so there are no surface multiples. The direct wave is subtracted, head waves are muted,
and geometrical spreading is made up for.
"""

import math
from collections.abc import Iterator
from typing import Literal

import devito
import numpy as np

from geology import StandIn, stand_in
from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Product, quantity
from sfcrs.core.parameters import OutputFile, parameter
from sfcrs.geometry.projection import Projection
from sfcrs.io.trace_headers import Scalars, trace_headers
from sfcrs.io.trace_table import COLUMNS

SPONGE = 45  # cells
MARGIN = 900.0  # metres modelled beyond the spread, for the events that come from there
COURANT = 0.52


class Options(Filter):
    line: Literal["sigsbee", "rollers", "land"] = parameter("which stand-in")
    small: bool = parameter("at half the frequency", default=False)
    tfile: OutputFile = parameter("the trace headers")
    model: OutputFile = parameter("the velocity against depth")


class Propagator:
    """One spread and the model around it, which moves along the line."""

    def __init__(self, line: StandIn, offsets: Doubles, fastest: float) -> None:
        devito.configuration["log-level"] = "ERROR"
        self.line, self.substeps = line, math.ceil(line.dt * fastest / (COURANT * line.cell))
        self.dt, self.lead = line.dt / self.substeps, math.ceil(1.5 / (line.frequency * line.dt))
        self.before = round((MARGIN - min(offsets.min(), 0)) / line.cell) + SPONGE
        self.shape = (
            self.before + round((MARGIN + offsets.max()) / line.cell) + SPONGE,
            round(line.depth / line.cell) + 2 * SPONGE,
        )
        self.steps = (round(line.record / line.dt) + self.lead) * self.substeps + 1
        grid = devito.Grid(shape=self.shape, extent=tuple(n - 1.0 for n in self.shape))  # lengths in cells
        self.wave = wave = devito.TimeFunction(name="wave", grid=grid, time_order=2, space_order=8)
        self.courant2, keep = devito.Function(name="courant2", grid=grid), devito.Function(name="keep", grid=grid)
        depths = [np.maximum(np.abs(np.arange(n) - (n - 1) / 2) - (n / 2 - SPONGE), 0) / SPONGE for n in self.shape]
        speed = np.where(np.arange(self.shape[1]) < self.shape[1] - SPONGE, line.v0, 0.8 * fastest)
        damping = 16 * speed * self.dt / (line.cell * SPONGE) * np.add.outer(depths[0] ** 2, depths[1] ** 2)
        keep.data[:] = 1 / (1 + damping)
        source = devito.SparseTimeFunction(name="source", grid=grid, npoint=1, nt=self.steps)
        self.spread = devito.SparseTimeFunction(name="spread", grid=grid, npoint=len(offsets), nt=self.steps)
        source.coordinates.data[:], source.data[:, 0] = (self.before, SPONGE), self._wavelet()
        self.spread.coordinates.data[:, 0], self.spread.coordinates.data[:, 1] = (
            self.before + offsets / line.cell,
            SPONGE,
        )
        step = wave.backward + keep * (2 * (wave - wave.backward) + self.courant2 * wave.laplace)
        equations = [devito.Eq(wave.forward, step), source.inject(wave.forward, source), self.spread.interpolate(wave)]
        self._operator = devito.Operator(equations, subs=grid.spacing_map)

    def _wavelet(self) -> Doubles:
        """The half derivative of a Ricker wavelet, which a line source turns back into a zero-phase one."""
        f = np.fft.rfftfreq(2 * self.steps, self.dt) / self.line.frequency
        delay = np.exp(-2j * np.pi * f * self.line.frequency * self.lead * self.line.dt)
        wavelet = np.fft.irfft(np.sqrt(1j * f) * f**2 * np.exp(-(f**2)) * delay)[: self.steps]
        return np.asarray(wavelet / np.abs(wavelet).max())

    def record(self, velocity: Doubles | float) -> Singles:
        """[receiver, time]."""
        self.wave.data[:], self.courant2.data[:] = 0, (velocity * self.dt / self.line.cell) ** 2
        self._operator.apply(time_m=0, time_M=self.steps - 1)
        return np.array(self.spread.data[self.lead * self.substeps :: self.substeps].T)


def gridded(line: StandIn) -> Doubles:
    """The model [x, z], averaged in slowness over each cell, so that dipping beds have no steps to diffract."""
    x, z = (np.arange(round(size / line.cell) + 1) * line.cell for size in (line.length, line.depth))
    within = (np.arange(5) - 2) * line.cell / 5
    return np.asarray(
        1 / np.mean([1 / line.velocity(x[:, None] + a, z[None] + b) for a in within[::2] for b in within], axis=0)
    )


def layout(line: StandIn, offsets: Doubles) -> Iterator[tuple[float, np.typing.NDArray[np.bool_]]]:
    """Each shot's position and its live channels. On land, shots are skidded and villages leave gaps."""
    random = np.random.default_rng(7)
    for shot in np.arange(0.0, line.length, line.shot_step):
        live = np.ones(len(offsets), bool)
        if line.land:
            shot = (shot + line.receiver_step * (random.integers(-1, 2) + 0.5)) // line.cell * line.cell
            for village in (3300, 8600):
                live &= np.abs(shot + offsets - village) > 130
            live &= (np.abs(np.abs(offsets) - 1250) > 130) & (random.random(len(offsets)) > 0.04)
            if random.random() < 0.06:
                continue
        midpoint = shot + offsets / 2
        yield float(shot), live & (midpoint >= 0) & (midpoint <= line.length)


@program("shoot.py", Options, __doc__, "line= tfile= model= > traces.rsf", "shoot.py line=land tfile=h.rsf model=v.rsf")
def main(job: Job[Options]) -> None:
    line = stand_in(job.given.line, job.given.small)
    model, offsets = gridded(line), np.arange(line.offsets[0], line.offsets[1] + 1, line.receiver_step, dtype=float)
    propagator, shots = Propagator(line, offsets, float(model.max())), list(layout(line, offsets))
    direct = propagator.record(line.v0)
    time = Axis(direct.shape[1], 0.0, line.dt, "Time", "s")
    first_break = np.abs(offsets)[:, None] / line.v0 * (1.0 if line.land else 0.9) + 1.5 / line.frequency
    gain = np.clip((time.values - first_break) * line.frequency, 0, 1) * time.values

    traces, tables, count = [], [], 0
    for shot, live in shots:
        x = np.clip(round(shot / line.cell) - propagator.before + np.arange(propagator.shape[0]), 0, len(model) - 1)
        z = np.clip(np.arange(propagator.shape[1]) - SPONGE, 0, model.shape[1] - 1)
        traces.append(((propagator.record(model[np.ix_(x, z)]) - direct) * gain)[live])
        midpoint, h = shot + offsets[live] / 2, offsets[live] / 2
        cdp = np.round(2 * midpoint / line.receiver_step).astype(np.intp) + 1
        tables.append(trace_headers(count, cdp, midpoint, h, (0 * h, 0 * h), Projection(), Scalars(100, 1), time))
        count += len(h)
    data = np.concatenate(traces)
    listed = Product((time, Axis(count, label="Trace")), {"head": job.given.tfile, "lengthunit": "m"})
    job.save(None, listed, (data / np.abs(data).max()).astype(np.float32))
    job.output("tfile", Product((Axis(COLUMNS), Axis(count)), integers=True)).write(
        np.arange(count), np.concatenate(tables)
    )
    axes = Axis(model.shape[1], 0.0, line.cell, "Depth", "m"), Axis(len(model), 0.0, line.cell, "Distance", "m")
    job.save("model", Product(axes, quantity("velocity", "Velocity", "m/s")), model.astype(np.float32))


if __name__ == "__main__":
    main()
