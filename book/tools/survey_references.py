"""What the 3-D chapter compares with: the CMP stack with the true velocity, and the image of a perfect migration."""

import numpy as np

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.arrays import Doubles
from sfcrs.core.dataset import Product
from sfcrs.core.parameters import InputFile, OutputFile, parameter
from sfcrs.geometry.area.bin_grid import BinGrid
from survey_earth import V, true_image
from survey_traces import ListedTraces

STRETCH = 0.5  # samples of more NMO stretch are muted
FINER = 4  # linear interpolation keeps the band on traces sampled so much finer


class Options(Filter):
    like: InputFile = parameter("a cube on the survey's own bins")
    freq: float = parameter("peak frequency of the Ricker wavelet", unit="Hz", above=0)
    model: OutputFile = parameter("the true reflectors at their vertical times")


def cmp_stack(traces: ListedTraces, bins: int) -> Doubles:
    """[bin, time]"""
    time, offset = traces.data.header.axis(1), np.abs(traces.receiver - traces.source)
    sums, fold = np.zeros((2, bins, time.n))
    for length in np.unique(offset):  # a regular survey has few
        rows = np.flatnonzero(offset == length)
        fine = FINER * np.fft.irfft(np.fft.rfft(traces.data.rows(rows), 2 * time.n), 2 * FINER * time.n)
        arrival = np.hypot(time.values, length / V)
        is_live = arrival <= np.minimum((1 + STRETCH) * time.values, time.last)
        before, weight = np.divmod(FINER * arrival * is_live / time.step, 1)
        moved = (1 - weight) * fine[:, before.astype(int)] + weight * fine[:, before.astype(int) + 1]
        own_bins = traces.word("cdp")[rows] - 1
        np.add.at(sums, own_bins, moved * is_live)
        fold += np.outer(np.bincount(own_bins, minlength=bins), is_live)
    return np.asarray(sums / np.maximum(fold, 1))


@program(
    "survey_references.py", Options, __doc__, "< traces.rsf like= freq= model= > cmp.rsf", "see the chapter's flow"
)
def main(job: Job[Options]) -> None:
    traces = ListedTraces.of(job.read_input())
    header = job.files.rsf_input(job.given.like, "like").header
    grid, time = BinGrid.recorded_in(header), header.axis(1)
    cube = Product((time, grid.x, grid.y), grid.keys)
    job.save(None, cube, cmp_stack(traces, grid.count).astype(np.float32))
    job.save("model", cube, true_image(header, job.given.freq).reshape(grid.count, time.n).astype(np.float32))


if __name__ == "__main__":
    main()
