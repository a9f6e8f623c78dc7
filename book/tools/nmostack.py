"""Conventional CMP stack with given velocities."""

import numpy as np

from moveout import arrival_times, read_at
from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.dataset import Product, table_of
from sfcrs.core.parameters import InputFile, parameter
from sfcrs.geometry.survey import survey_of
from sfcrs.geometry.surveying import Surveying
from sfcrs.io.input_parameters import PrestackInput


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
            t = arrival_times(time, columns.step * survey.half_offset[rows], v)
            moved = read_at(traces, time, t)
            moved[t > (1 + job.given.stretch) * t0] = 0
            trace[:] = moved.sum(axis=0) / np.maximum((moved != 0).sum(axis=0), 1)
    job.save(None, Product((time, x)), stack)


if __name__ == "__main__":
    main()
