"""The pictures of the 3-D chapter that put several results beside the truth, all at one clip.

One run draws them all, from the files of the flow. A picture leaves out the files that are not given.
"""

from pathlib import Path
from typing import Any, Literal

import numpy as np
from matplotlib.figure import Figure

from sfcrs.cli.arguments import Common
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.arrays import Floats
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset, whole
from sfcrs.core.parameters import InputFile, parameter
from sfcrs.modelling.survey_parameters import SurveyParameters
from sfcrs.modelling.synthetic_survey import SyntheticSurvey
from survey_earth import CHANNEL_BED, EARTH, LAYOUTS, TOP_BED, V
from survey_measures import TIMES, channel_profile, fault_profile, time_slice
from survey_traces import ListedTraces, cube_of

CLIP = 1.5  # the amplitude of the channel
SLICE_RANGE = -0.5, CLIP  # the slices cut the hanging wall at a side lobe of the wavelet
INLINE_Y = 400.0  # this inline crosses the fault, and passes south of the channel
OFFSETS = Axis(42, 0.0, 25.0, "Offset (m)")  # the columns of a gather; each shows one trace at most
MISSING_SHOT, RECORDED_SHOT = 775 + 650j, 1175 + 650j


TITLES = {
    "model": "The model",
    "exact": "Exact zero-offset cube",
    "cmp": "CMP stack",
    "crs": "CRS stack",
    "recorded-image": "Image of the recorded traces",
    "super-image": "Image of the supergathers",
    "crs-image": "Image of the CRS stack",
    "complete-image": "Image without noise or gaps",
}

Files = dict[str, Dataset]  # by their names in the flow


class Options(Common):
    which: str = parameter("the pictures, separated by commas; each is written to Fig/NAME.png")
    files: InputFile = parameter("those of the flow, separated by commas")
    size: Literal["full", "small"] = parameter("of the survey", default="full")


def _edges(axis: Axis) -> tuple[float, float]:
    return axis.origin - axis.step / 2, axis.last + axis.step / 2


def _section(axes: Any, traces: Floats, across: Axis, time: Axis, title: str, smooth: bool = False) -> None:
    extent = (*_edges(across), *_edges(time)[::-1])
    style = {"cmap": "gray_r", "vmin": -CLIP, "vmax": CLIP, "interpolation": "bilinear" if smooth else "nearest"}
    axes.imshow(traces.T, extent=extent, aspect="auto", **style)
    axes.set(title=title, xlabel=across.label, ylim=(time.last, 0.1))


def cuts(figure: Figure, cubes: Files, size: str) -> None:
    """A column for each cube: an inline, and the time slices of the channel and of the top bed."""
    figure.set_size_inches(13, 2.2 + 21 / len(cubes))
    grid = figure.subplots(3, len(cubes), sharex=True, sharey="row", height_ratios=(1.25, 1, 1))
    for column, (name, data) in zip(grid.T, cubes.items(), strict=True):
        cube, header = cube_of(data), data.header
        time, x, y = (header.axis(k) for k in (1, 2, 3))
        _section(column[0], cube[round(INLINE_Y / y.step)], x, time, TITLES[name], smooth=True)
        column[0].set(xlabel="", ylim=TIMES[::-1])
        for axes, depth in ((column[1], CHANNEL_BED), (column[2], TOP_BED)):
            values = time_slice(cube, header, depth)
            extent = (*_edges(x), *_edges(y))
            shown = axes.imshow(values, "cividis", extent=extent, origin="lower", clim=SLICE_RANGE, aspect="auto")
        column[2].set_xlabel("x (m)")
    grid[0, 0].set_ylabel(f"Inline at y = {INLINE_Y:g} m\nTime (s)")
    for axes, depth in ((grid[1, 0], CHANNEL_BED), (grid[2, 0], TOP_BED)):
        axes.set_ylabel(f"Time slice at {2 * depth / V:g} s\ny (m)")
    figure.colorbar(shown, ax=grid[1:], label="Amplitude", aspect=35, pad=0.01)


def profiles(figure: Figure, cubes: Files, size: str) -> None:
    """The mean amplitude across the channel, and across the fault."""
    figure.set_size_inches(12, 4.2)
    panels = figure.subplots(1, 2)
    for name, data in cubes.items():
        style = {"color": "black", "linewidth": 1} if name == "model" else {}
        for axes, profile_of in zip(panels, (channel_profile, fault_profile), strict=True):
            axes.plot(*profile_of(cube_of(data), data.header), label=TITLES[name], **style)
    panels[0].set(title="The channel", xlabel="Distance from its middle (m)", ylabel="Mean amplitude")
    panels[1].set(title="The fault", xlabel="Distance from it (m)")
    panels[1].legend()


def gather(figure: Figure, lists: Files, size: str) -> None:
    """Of the recorded traces and the supergather of one bin: that bin in both, and the truth."""
    figure.set_size_inches(11, 5.5)
    recorded, made = map(ListedTraces.of, lists.values())
    time, centre = made.data.header.axis(1), np.mean(made.source + made.receiver) / 2
    in_bin = np.flatnonzero(np.abs((recorded.source + recorded.receiver) / 2 - centre) < 1)
    survey = SyntheticSurvey(SurveyParameters(**EARTH, **LAYOUTS[size]))
    gathers = {
        "CMP gather": (recorded.data.rows(in_bin), recorded.word("offset")[in_bin]),
        "Supergather": (whole(made.data), made.word("offset")),
        "Exact": (survey.exact_traces(made.source, made.receiver), made.word("offset")),
    }
    for axes, (title, (traces, offsets)) in zip(figure.subplots(1, 3, sharey=True), gathers.items(), strict=True):
        columns = np.zeros((OFFSETS.n, time.n))
        for trace, column in zip(traces, np.round(offsets / OFFSETS.step).astype(int), strict=True):
            if column < OFFSETS.n and not columns[column].any():
                columns[column] = trace
        _section(axes, columns, OFFSETS, time, title)
        axes.set_ylabel("Time (s)")
        axes.label_outer()


def shots(figure: Figure, lists: Files, size: str) -> None:
    """Of the recorded traces, those of sfpartialcrs3 and the exact ones: a recorded shot above a missing one."""
    figure.set_size_inches(13, 8)
    grid, time = figure.subplots(2, 3, sharex=True, sharey=True), lists["recorded"].header.axis(1)
    surveys = [ListedTraces.of(each) for each in lists.values()]
    complete, layout = surveys[-1], LAYOUTS[size]
    channels = layout["nchannels"] * layout["nlines"]
    first, count = channels // 4, channels // 2  # the nearer half of the receiver lines
    for row, place, kind in zip(
        grid, (RECORDED_SHOT, MISSING_SHOT), ("A recorded shot", "A missing shot"), strict=True
    ):
        number = complete.word("fldr")[np.abs(complete.source - place).argmin()]
        for axes, traces, title in zip(row, surveys, (kind, "From sfpartialcrs3", "Exact"), strict=True):
            rows = np.flatnonzero(traces.word("fldr") == number)
            record = np.zeros((channels, time.n), np.float32)
            if len(rows):
                record[traces.word("tracf")[rows] - 1] = traces.data.rows(rows)
            _section(axes, record[first : first + count], Axis(count, first + 1, 1, "Channel"), time, title)
            axes.set_ylabel("Time (s)")
            axes.label_outer()


PICTURES = {
    "stacks": (cuts, "cmp crs exact"),
    "gather": (gather, "recorded bin"),
    "shots": (shots, "recorded filled complete"),
    "images": (cuts, "recorded-image super-image complete-image model"),
    "profiles": (profiles, "model crs recorded-image super-image crs-image complete-image"),
}


@program("survey_pictures.py", Options, __doc__, "which= files= [size=]", "see the chapter's flow")
def main(job: Job[Options]) -> None:
    files: Files = {Path(each).stem: job.files.rsf_input(each, "files") for each in job.given.files.split(",")}
    for picture in job.given.which.split(","):
        draw, names = PICTURES[picture]
        figure = Figure(layout="constrained")
        draw(figure, {name: files[name] for name in names.split() if name in files}, job.given.size)
        figure.savefig(job.files.plain_output(f"Fig/{picture}.png"), format="png", dpi=100)


if __name__ == "__main__":
    main()
