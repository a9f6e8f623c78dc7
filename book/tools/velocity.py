"""Convert interval velocity in depth to RMS velocity in time, along vertical rays."""

import numpy as np
import scipy.ndimage

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.axis import Axis, Table
from sfcrs.core.dataset import Product, quantity, table_of
from sfcrs.core.parameters import parameter


class Options(Filter):
    smooth: float = parameter("radius of the lateral smoothing of RMS velocities", default=0.0, unit="length", least=0)


def rms_of(model: Table, smooth: float) -> Table:
    times = np.cumsum(2 * model.first.step / model.values, axis=1)
    squares = np.cumsum(2 * model.first.step * model.values, axis=1) / times
    time = Axis(model.first.n, 0.0, float(times.max()) / (model.first.n - 1), "Time", "s")
    rms = np.sqrt([np.interp(time.values, t, square) for t, square in zip(times, squares, strict=True)])
    return Table(scipy.ndimage.gaussian_filter(rms, (smooth / model.second.step, 0)), time, model.second)


@program("velocity.py", Options, __doc__, "< model.rsf > vrms.rsf", "velocity.py < model.rsf smooth=300 > vrms.rsf")
def main(job: Job[Options]) -> None:
    given = table_of(job.read_input())
    made = rms_of(given, job.given.smooth)
    keys = quantity("velocity", "Velocity", f"{made.second.unit}/s" if made.second.unit else "")
    job.save(None, Product((made.first, made.second), keys), made.values.astype(np.float32))


if __name__ == "__main__":
    main()
