"""The earth of the 3-D chapter as a perfect time migration would show it, on the bins of a cube."""

import numpy as np

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.dataset import Product
from sfcrs.core.parameters import parameter
from sfcrs.geometry.area.bin_grid import BinGrid
from survey_earth import true_image


class Options(Filter):
    freq: float = parameter("peak frequency of the Ricker wavelet", unit="Hz", above=0)


@program("trueimage.py", Options, __doc__, "< cube.rsf freq= > model.rsf", "trueimage.py < exact.rsf freq=25")
def main(job: Job[Options]) -> None:
    header = job.read_input().header
    grid, time = BinGrid.recorded_in(header), header.axis(1)
    image = true_image(header, job.given.freq).reshape(grid.count, time.n)
    job.save(None, Product((time, grid.x, grid.y), grid.keys), image.astype(np.float32))


if __name__ == "__main__":
    main()
