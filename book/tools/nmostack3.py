"""Conventional CMP stack of the 3-D chapter's survey, with its true velocity."""

import numpy as np

from moveout import arrival_times, read_at
from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.dataset import Product
from sfcrs.core.parameters import InputFile, parameter
from sfcrs.geometry.area.bin_grid import BinGrid
from survey_earth import V
from survey_traces import ListedTraces


class Options(Filter):
    like: InputFile = parameter("a cube on the survey's own bins")
    stretch: float = parameter("samples of more stretch are muted", default=0.5, above=0)


@program("nmostack3.py", Options, __doc__, "< traces.rsf like= > cube.rsf", "nmostack3.py < traces.rsf like=exact.rsf")
def main(job: Job[Options]) -> None:
    traces = ListedTraces.of(job.read_input())
    grid = BinGrid.recorded_in(job.files.rsf_input(job.given.like, "like").header)
    time, half_offset = traces.data.header.axis(1), np.abs(traces.receiver - traces.source) / 2
    sums, fold = np.zeros((2, grid.count, time.n))
    for rows in np.array_split(np.arange(len(half_offset)), grid.y.n):
        arrivals = arrival_times(time, half_offset[rows], np.array(V))
        moved = read_at(traces.data.rows(rows), time, arrivals)
        moved[arrivals > (1 + job.given.stretch) * time.values] = 0
        bins = traces.word("cdp")[rows] - 1
        np.add.at(sums, bins, moved)
        np.add.at(fold, bins, moved != 0)
    job.save(None, Product((time, grid.x, grid.y), grid.keys), (sums / np.maximum(fold, 1)).astype(np.float32))


if __name__ == "__main__":
    main()
