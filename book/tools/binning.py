"""Conventional binning: the mean of the traces in each cell of midpoint and offset, with no correction for moveout."""

import numpy as np

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Product
from sfcrs.core.parameters import parameter
from sfcrs.geometry.survey import survey_of
from sfcrs.geometry.surveying import Surveying
from sfcrs.io.input_parameters import PrestackInput


class Options(PrestackInput, Filter):
    x0: float = parameter("first midpoint")
    dx: float = parameter("midpoint step", above=0)
    nx: int = parameter("number of midpoints", least=1)
    h0: float = parameter("first half-offset", default=0.0)
    dh: float = parameter("half-offset step, and the size of a cell", above=0)
    nh: int = parameter("number of offsets", least=1)
    cmps: int = parameter("how many of the line's CMPs go into one gather", default=1, least=1)


@program("binning.py", Options, __doc__, "< traces.rsf x0= dx= nx= dh= nh= > cube.rsf", "binning.py par=grid.par")
def main(job: Job[Options]) -> None:
    given, line = job.given, job.read_line()
    survey = survey_of(line, Surveying(robust=False))
    columns = survey.columns
    x = Axis(given.nx, given.x0, given.dx, "Midpoint", line.unit)
    h = Axis(given.nh, given.h0, given.dh, "Half-offset", line.unit)
    cube = np.zeros((x.n, h.n, line.time.n), np.float32)
    for gather, centre in zip(cube, (x.values - columns.origin) / columns.step, strict=True):
        rows = survey.rows(centre - given.cmps / 2 + 1e-3, centre + given.cmps / 2)
        cell = np.floor((survey.half_offset[rows] * columns.step - h.origin) / h.step + 0.501).astype(int)
        inside = (cell >= 0) & (cell < h.n)
        if inside.any():
            traces, fold = line.traces.read(survey.order[rows][inside]), np.zeros_like(gather)
            np.add.at(gather, cell[inside], traces)
            np.add.at(fold, cell[inside], traces != 0)
            gather /= np.maximum(fold, 1)
    job.save(None, Product((line.time, h, x), {"CDPtype": 1}), cube)


if __name__ == "__main__":
    main()
