"""Add Gaussian noise that has the traces' own spectrum. Mutes stay as they are."""

import numpy as np
import scipy.ndimage

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.dataset import Product, whole
from sfcrs.core.parameters import parameter


class Options(Filter):
    level: float = parameter("rms of the noise, over the median size of the live samples", above=0)


@program("noise.py", Options, __doc__, "< clean.rsf level= > noisy.rsf", "noise.py < clean.rsf level=4 > noisy.rsf")
def main(job: Job[Options]) -> None:
    data = job.read_input()
    traces = whole(data)
    rms = job.given.level * np.median(np.abs(traces[traces != 0]))  # the peak and the rms would be those of the salt
    spectrum = scipy.ndimage.gaussian_filter1d(np.abs(np.fft.rfft(traces[::10])).mean(axis=0), 8)
    white = np.random.default_rng(0).standard_normal(traces.shape, np.float32)
    noise = np.fft.irfft(np.fft.rfft(white) * spectrum, traces.shape[1])
    noisy = np.where(traces != 0, traces + noise * (rms / noise.std()), 0)
    job.save(None, Product((data.header.axis(1), data.header.axis(2))), noisy.astype(np.float32))


if __name__ == "__main__":
    main()
