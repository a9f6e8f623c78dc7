"""Add Gaussian noise that has the traces' own spectrum. Mutes stay as they are."""

import math

import numpy as np
import scipy.ndimage

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.dataset import Product, whole
from sfcrs.errors import InputError
from sfcrs.parameters import parameter


class Options(Filter):
    rms: float | None = parameter("rms of the noise over that of the live samples", default=None, above=0)
    sn: float | None = parameter("or the largest amplitude over 1.41 times the noise's rms", default=None, above=0)


@program("noise.py", Options, __doc__, "< clean.rsf rms= > noisy.rsf", "noise.py < clean.rsf sn=20 > noisy.rsf")
def main(job: Job[Options]) -> None:
    given, data = job.given, job.read_input()
    traces = whole(data)
    if given.rms and not given.sn:
        level = given.rms * traces[traces != 0].std()
    elif given.sn and not given.rms:
        level = np.abs(traces).max() / (math.sqrt(2) * given.sn)
    else:
        raise InputError("give one of rms= and sn=")
    spectrum = scipy.ndimage.gaussian_filter1d(np.abs(np.fft.rfft(traces[::10])).mean(axis=0), 8)
    white = np.random.default_rng(0).standard_normal(traces.shape, np.float32)
    noise = np.fft.irfft(np.fft.rfft(white) * spectrum, traces.shape[1])
    noisy = np.where(traces != 0, traces + noise * (level / noise.std()), 0)
    job.save(None, Product((data.header.axis(1), data.header.axis(2))), noisy.astype(np.float32))


if __name__ == "__main__":
    main()
