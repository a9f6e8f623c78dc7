"""Convert between interval velocity in depth and RMS velocity in time, along vertical rays."""

from dataclasses import replace
from typing import Literal

import numpy as np
import scipy.ndimage

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.axis import Axis, Table
from sfcrs.core.dataset import Product, quantity, table_of
from sfcrs.core.parameters import parameter


class Options(Filter):
    to: Literal["rms", "depth"] = parameter("what to make")
    smooth: float = parameter("radius of the lateral smoothing of RMS velocities", default=0.0, unit="length", least=0)


def rms_of(model: Table, smooth: float) -> Table:
    times = np.cumsum(2 * model.first.step / model.values, axis=1)
    squares = np.cumsum(2 * model.first.step * model.values, axis=1) / times
    time = Axis(model.first.n, 0.0, float(times.max()) / (model.first.n - 1), "Time", "s")
    rms = np.sqrt([np.interp(time.values, t, square) for t, square in zip(times, squares, strict=True)])
    return Table(scipy.ndimage.gaussian_filter(rms, (smooth / model.second.step, 0)), time, model.second)


def model_of(rms: Table) -> Table:
    """Dix's formula, on velocities smoothed and bounded enough for it to be stable."""
    time = replace(rms.first, origin=0.0, n=round(rms.first.last / rms.first.step) + 1)
    values = rms.at(time.values, rms.second.values)
    values = scipy.ndimage.gaussian_filter(values, np.array(values.shape) / 20, mode="nearest")
    squares = np.gradient(values**2 * time.values, time.step, axis=1)
    interval = np.sqrt(np.clip(squares, values.min() ** 2, (2 * values) ** 2))
    depths = (np.cumsum(interval, axis=1) - interval) * time.step / 2
    depth = Axis(time.n // 2, 0.0, float(np.median(depths[:, -1])) / (time.n // 2), "Depth", rms.second.unit)
    model = [np.interp(depth.values, z, v) for z, v in zip(depths, interval, strict=True)]
    return Table(np.array(model), depth, rms.second)


@program("velocity.py", Options, __doc__, "< in.rsf to= > out.rsf", "velocity.py < model.rsf to=rms > vrms.rsf")
def main(job: Job[Options]) -> None:
    given = table_of(job.read_input())
    made = rms_of(given, job.given.smooth) if job.given.to == "rms" else model_of(given)
    keys = quantity("velocity", "Velocity", f"{made.second.unit}/s" if made.second.unit else "")
    job.save(None, Product((made.first, made.second), keys), made.values.astype(np.float32))


if __name__ == "__main__":
    main()
