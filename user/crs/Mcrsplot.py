#!/usr/bin/env python3
"""Draw a section, some gathers of a cube, or the sheet of an attribute file.

Further datasets stand beside the first and share its clip. Attributes are hidden where they have no coherence.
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


@program(
    "sfcrsplot",
    Options,
    __doc__,
    synopsis="< any.rsf fig=out.png",
    example='sfcrsplot < cmp.rsf beside=stack.rsf,attr.rsf names="CMP stack|CRS stack" fig=crs.png',
)
def main(job: Job[Options]) -> None:
    from sfcrs.plots.figure import FORMATS, draw
    from sfcrs.plots.plot_panels import panels_for

    given, form = job.given, Path(job.given.fig).suffix.lower().lstrip(".")
    if form not in FORMATS:
        raise InputError(f"fig={given.fig} must end in .{', .'.join(FORMATS)}")
    first = job.read_input()
    others = [job.files.rsf_input(name, "beside") for name in (given.beside or "").split(",") if name]
    panels = panels_for([first, *others], given, job.read_optional("like"))
    for panel in panels:
        job.tell(f"{panel.title or 'panel'}: {panel.horizontal} by {panel.vertical}; scale {panel.limits}")
    draw(panels, given, job.files.plain_output(given.fig), form)


if __name__ == "__main__":
    main()
