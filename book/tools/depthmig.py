"""Kirchhoff depth migration of a section or of prestack traces, by PyLops, with eikonal times in the smoothed model.

Each class of offsets is migrated by itself. Stations are moved to the nearest column of the image.
"""

import math
import warnings
from dataclasses import replace
from functools import lru_cache

import numpy as np
import scipy.ndimage
import scipy.signal
import skfmm
from pylops.waveeqprocessing import Kirchhoff

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.arrays import Indices, Singles
from sfcrs.core.axis import Axis, Table
from sfcrs.core.dataset import Product, table_of
from sfcrs.core.parameters import InputFile, Numbers, OutputFile, parameter
from sfcrs.geometry.survey import survey_of
from sfcrs.geometry.surveying import Surveying
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.io.prestack import is_section, line_of, section_line

BLOCK = 16  # columns whose traces are migrated together
FINER = 2  # PyLops interpolates linearly, so the traces are resampled first
NEVER = 1e3  # a time beyond any record
LONGEST_LEG = 1.0  # the half-offset over the depth, beyond which a trace is muted


class Options(PrestackInput, Filter):
    model: InputFile = parameter("the velocity against depth")
    smooth: float = parameter("radius of the smoothing of its slowness", default=4.0, unit="midpoint steps")
    dh: float = parameter("width of a class of half-offsets", default=1e9, above=0)
    angles: Numbers = parameter("the migrations with these apertures are averaged, which tapers them", default=(45.0,))
    cig: OutputFile | None = parameter("the common-image gathers", default=None)


class Migration:
    """One PyLops operator on a window that moves along the line. Each trace is a receiver with a table of its own."""

    def __init__(self, model: Table, x: Axis, time: Axis, given: Options, longest: float) -> None:
        self.depth, self.x, self.time = model.first, x, time
        self.slopes = np.tan(np.radians(given.angles))
        self.reach = min(math.ceil(0.7 * self.slopes.max() * self.depth.last / x.step), x.n)
        self.span = self.reach + BLOCK + math.ceil(longest) + 2  # of a station's table, to either side
        self.margin = self.span + math.ceil(longest) + 2
        columns = x.origin + x.step * np.arange(-self.margin, x.n + self.margin)
        radii = given.smooth, given.smooth * x.step / self.depth.step
        self.speed = 1 / scipy.ndimage.gaussian_filter(1 / model.at(self.depth.values, columns), radii, mode="nearest")
        self.width = BLOCK + 2 * self.reach
        self.times_from = lru_cache(2 * self.span)(self._times_from)
        points = self.width * self.depth.n
        with warnings.catch_warnings(action="ignore"):
            self.operator = Kirchhoff(
                *(self.depth.values - self.depth.origin, np.arange(self.width), np.arange(FINER * time.n) / FINER),
                *(np.zeros((2, 1)), np.zeros((2, BLOCK)), 1.0, np.ones(1, np.float32), 0),
                mode="byot",
                trav=(np.zeros((points, 1), np.float32), np.zeros((points, BLOCK), np.float32)),
                engine="numba",
                dtype="float32",
            )

    def _times_from(self, station: int) -> Singles:
        """[column, depth], in samples. The front starts on a circle, inside which rays are straight."""
        speed = self.speed[self.margin + station - self.span :][: 2 * self.span + 1]
        distance = np.hypot(self.x.step * np.arange(-self.span, self.span + 1)[:, None], self.depth.values)
        radius, v0 = 3 * max(self.x.step, self.depth.step), speed[self.span, 0]
        beyond = skfmm.travel_time(distance - radius, np.ascontiguousarray(speed), (self.x.step, self.depth.step))
        seconds = np.where(distance < radius, distance / v0, radius / v0 + beyond) - self.time.origin / 2
        return np.asarray(seconds / self.time.step, np.float32)

    def image(self, first: int, traces: Singles, sources: Indices, receivers: Indices) -> Singles:
        """Of up to BLOCK traces, on the columns from `first`."""
        times, data = np.zeros((BLOCK, self.width, self.depth.n), np.float32), np.zeros((BLOCK, traces.shape[1]), "f")
        data[: len(traces)] = traces
        for table, *ends in zip(times, sources, receivers, strict=False):
            table[:] = sum(self.times_from(end)[self.span + first - end :][: self.width] for end in ends)
        aside = np.abs(np.arange(first, first + self.width) - (sources + receivers)[:, None] / 2)[..., None]
        leg = np.abs(receivers - sources)[:, None, None] * self.x.step / 2
        image = np.zeros(times.shape[1:], np.float32)
        for slope in np.sort(self.slopes)[::-1]:
            widest = np.minimum(slope * self.depth.values / self.x.step, self.reach * slope / self.slopes.max())
            outside = (aside > widest) | (leg > LONGEST_LEG * self.depth.values)
            np.putmask(times[: len(traces)], outside, NEVER / self.time.step)
            self.operator.trav_recs = np.ascontiguousarray(times.reshape(BLOCK, -1).T)
            image += self.operator.rmatvec(data.ravel()).reshape(image.shape)
        return np.asarray(image / len(self.slopes), np.float32)


def filtered(traces: Singles, time: Axis) -> Singles:
    """With the 2-D half derivative and the spreading of the sum taken out, on a finer axis."""
    frequencies = np.fft.rfftfreq(2 * time.n)
    half = np.fft.irfft(np.fft.rfft(traces, 2 * time.n) * np.sqrt(-1j * frequencies))[:, : time.n]
    weights = 1 / np.sqrt(np.maximum(time.values, 0.05 * time.last))
    return np.asarray(scipy.signal.resample_poly(half * weights, FINER, 1, axis=1), np.float32)


@program("depthmig.py", Options, __doc__, "< data.rsf model= > image.rsf", "depthmig.py < stack.rsf model=v.rsf")
def main(job: Job[Options]) -> None:
    given, data = job.given, job.read_input()
    line = section_line(data) if is_section(data.header) else line_of(data, given, job.files.rsf_input)
    survey, model = survey_of(line, Surveying(robust=False)), table_of(job.files.rsf_input(given.model, "model"))
    x, m, h = survey.columns, survey.midpoint, survey.half_offset
    migration = Migration(model, x, line.time, given, h.max())
    classes = (h * x.step / given.dh + 1e-3).astype(int)
    weights = np.ones(len(m), np.float32)
    for members in (np.flatnonzero(classes == each) for each in np.unique(classes)):
        if len(members) > 1:  # each trace stands for its share of the line, but not for a whole gap
            share = np.gradient(m[members])
            weights[members] = np.minimum(share, 3 * share.mean())

    gathers = np.zeros((x.n + BLOCK + migration.width, classes.max() + 1, model.first.n), np.float32)
    for start in range(0, x.n, BLOCK):
        near = np.flatnonzero(np.clip(np.floor(m + 0.5), 0, x.n - 1) // BLOCK == start // BLOCK)
        for number in np.unique(classes[near]):
            members = near[classes[near] == number]
            for rows in np.array_split(members, math.ceil(len(members) / BLOCK)):
                traces = filtered(line.traces.read(survey.order[rows]) * weights[rows, None], line.time)
                sources, receivers = (np.round(m[rows] + sign * h[rows]).astype(int) for sign in (-1, 1))
                image = migration.image(start - migration.reach, traces, sources, receivers)
                gathers[start : start + migration.width, number] += image
    gathers = gathers[migration.reach : migration.reach + x.n]
    depth = replace(model.first, label="Depth", unit=x.unit)
    job.save(None, Product((depth, x)), gathers.sum(axis=1) / np.maximum((gathers != 0).sum(axis=1, dtype="f"), 1))
    if given.cig:
        job.save(
            "cig", Product((depth, Axis(gathers.shape[1], given.dh / 2, given.dh, "Half-offset", x.unit), x)), gathers
        )


if __name__ == "__main__":
    main()
