#!/usr/bin/env python3
"""Draw a section, some gathers of a cube, some shots of a trace list, a model, or the CRS attributes.

Further datasets are drawn beside the first, with the same clip. Attributes are hidden where coherence is low.
The cube of a 3-D survey is drawn as an inline, a crossline and a time slice, and its trace list as a map and a shot.
"""

from pathlib import Path

from sfcrs.cli.arguments import Common
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.errors import InputError
from sfcrs.core.parameters import InputFile, OutputFile, parameter
from sfcrs.plots.plot_parameters import PlotParameters


class Options(PlotParameters, Common):
    fig: OutputFile = parameter("the picture: .png, .pdf, .svg or .jpg")
    beside: InputFile | None = parameter("further RSF files to draw, separated by commas", default=None)
    like: InputFile | None = parameter("take the clip from this RSF file, to compare separate pictures", default=None)
    trust: InputFile | None = parameter(
        "draw the input paler where this file is near 0: a trust=, or the coverage= of a model", default=None
    )
    over: InputFile | None = parameter("draw an image over this model, or attributes over this stack", default=None)
    picks: InputFile | None = parameter("mark the reflection points of this table from sfniptomo", default=None)
    shots: bool = parameter("draw a trace list as shot records; n draws all its traces in their order", default=True)


@program(
    "sfcrsplot",
    Options,
    __doc__,
    synopsis="< any.rsf fig=out.png",
    example='sfcrsplot < cmp.rsf beside=stack.rsf,attr.rsf names="CMP stack|CRS stack" fig=crs.png',
)
def main(job: Job[Options]) -> None:
    from sfcrs.plots.figure import FORMATS, draw
    from sfcrs.plots.plot_panels import Overlays, panels_for, points_in
    from sfcrs.plots.shot_records import as_shots

    given, form = job.given, Path(job.given.fig).suffix.lower().lstrip(".")
    if form not in FORMATS:
        raise InputError(f"fig={given.fig} must end in .{', .'.join(FORMATS)}")
    files = [
        job.read_input(),
        *(job.files.rsf_input(name, "beside") for name in (given.beside or "").split(",") if name),
    ]
    datasets = [as_shots(each, job.files.rsf_input) if given.shots else each for each in files]
    points = points_in(job.files.plain_input(given.picks, "picks")) if given.picks else None
    overlays = Overlays(job.read_optional("over"), job.read_optional("trust"), points)
    like_file = job.read_optional("like")
    like = as_shots(like_file, job.files.rsf_input) if like_file and given.shots else like_file
    panels = panels_for(datasets, given, like, overlays)
    for panel in panels:
        job.tell(f"{panel.title or 'panel'}: {panel.horizontal} by {panel.vertical}; scale {panel.limits}")
    draw(panels, given, job.files.plain_output(given.fig), form)


if __name__ == "__main__":
    main()
