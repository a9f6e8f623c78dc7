"""Conventional binning: the mean of the traces in each cell of midpoint and offset.

With vel=, each trace is first moved to the cell's offset by normal moveout.
"""

import numpy as np

from moveout import arrival_times, read_at, with_moveout
from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.arrays import Floats
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Product, table_of
from sfcrs.core.parameters import InputFile, parameter
from sfcrs.geometry.survey import survey_of
from sfcrs.geometry.surveying import Surveying
from sfcrs.io.input_parameters import PrestackInput


class Options(PrestackInput, Filter):
    x0: float = parameter("first midpoint")
    dx: float = parameter("midpoint step", above=0)
    nx: int = parameter("number of midpoints", least=1)
    h0: float = parameter("first half-offset", default=0.0)
    dh: float = parameter("half-offset step", above=0)
    nh: int = parameter("number of offsets", least=1)
    cmps: int = parameter("how many of the line's CMPs go into one gather", default=1, least=1)
    apdh: float | None = parameter("half-width of a cell in half-offset", default=None, derived="dh / 2", above=0)
    vel: InputFile | None = parameter("the stacking velocity", default=None)


@program("binning.py", Options, __doc__, "< traces.rsf x0= dx= nx= dh= nh= > cube.rsf", "binning.py par=grid.par")
def main(job: Job[Options]) -> None:
    given, line = job.given, job.read_line()
    survey = survey_of(line, Surveying(robust=False))
    columns = survey.columns
    x = Axis(given.nx, given.x0, given.dx, "Midpoint", line.unit)
    h = Axis(given.nh, given.h0, given.dh, "Half-offset", line.unit)
    cube = np.zeros((x.n, h.n, line.time.n), np.float32)
    velocity, reach = table_of(job.files.rsf_input(given.vel, "vel")) if given.vel else None, given.apdh or h.step / 2
    for gather, place in zip(cube, x.values, strict=True):
        centre = (place - columns.origin) / columns.step
        rows = survey.rows(centre - given.cmps / 2 + 1e-3, centre + given.cmps / 2)
        half_offset = survey.half_offset[rows] * columns.step
        apart = half_offset - h.values[:, None] + 1e-3 * h.step  # a trace on an edge goes to the cell after it
        in_cell = ((apart >= -reach) & (apart < reach)).astype(np.float32)
        if in_cell.any():
            traces: Floats = line.traces.read(survey.order[rows])
            if velocity:
                v = velocity.at(line.time.values, np.array([place]))[0]
                traces = read_at(traces, line.time, arrival_times(line.time, half_offset, v))
            gather[:] = in_cell @ traces / np.maximum(in_cell @ (traces != 0), 1)
            if velocity:
                gather[:] = with_moveout(gather, line.time, arrival_times(line.time, h.values, v))
    job.save(None, Product((line.time, h, x), {"CDPtype": 1}), cube)


if __name__ == "__main__":
    main()
