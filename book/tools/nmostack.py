"""Conventional CMP stack with given velocities."""

import numpy as np
import scipy.signal

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.dataset import Product, table_of
from sfcrs.core.parameters import InputFile, parameter
from sfcrs.geometry.survey import survey_of
from sfcrs.geometry.surveying import Surveying
from sfcrs.io.input_parameters import PrestackInput

FINER = 4  # linear interpolation keeps the band on traces sampled so much finer


class Options(PrestackInput, Filter):
    vel: InputFile = parameter("the stacking velocity; its midpoints are those of the output")
    stretch: float = parameter("samples of more stretch are muted", default=0.25, above=0)


@program("nmostack.py", Options, __doc__, "< data.rsf vel= > stack.rsf", "nmostack.py < data.rsf vel=vnmo.rsf")
def main(job: Job[Options]) -> None:
    line = job.read_line()
    survey, velocity, time = (
        survey_of(line, Surveying(robust=False)),
        table_of(job.files.rsf_input(job.given.vel, "vel")),
        line.time,
    )
    columns, x, t0 = survey.columns, velocity.second, time.values
    stack = np.zeros((x.n, time.n), np.float32)
    for trace, place, v in zip(stack, x.values, velocity.at(t0, x.values), strict=True):
        centre = (place - columns.origin) / columns.step
        rows = survey.rows(centre - 0.499, centre + 0.5)
        if rows.stop > rows.start:
            traces = line.traces.read(survey.order[rows])
            fine = scipy.signal.resample_poly(traces, FINER, 1, axis=1) * np.repeat(traces != 0, FINER, axis=1)
            t = np.hypot(t0, 2 * columns.step * survey.half_offset[rows, None] / v)
            at = (t - time.origin) / time.step * FINER
            moved = np.array([np.interp(a, np.arange(len(f)), f, right=0) for a, f in zip(at, fine, strict=True)])
            moved[t > (1 + job.given.stretch) * t0] = 0
            trace[:] = moved.sum(axis=0) / np.maximum((moved != 0).sum(axis=0), 1)
    job.save(None, Product((time, x)), stack)


if __name__ == "__main__":
    main()
