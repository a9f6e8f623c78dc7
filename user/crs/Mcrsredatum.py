#!/usr/bin/env python3
"""Move a CRS stack and its attributes from the recording surface to a horizontal datum.

Every event is continued along its own normal ray, which is refracted into the replacement layer between
the surface and the datum. So steep events get the right position as well as the right time.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import InputFile, OutputFile, Parameters, parameter
from sfcrs.methods.redatum.redatum_parameters import RedatumParameters


class Files(Parameters):
    attr: InputFile = parameter("the attributes that sfcrszo wrote with the stack")
    oattr: OutputFile | None = parameter("the attributes on the datum", default=None)


class Options(RedatumParameters, Files, Filter):
    pass


@program(
    "sfcrsredatum",
    Options,
    __doc__,
    synopsis="< stack.rsf attr=attr.rsf datum= > flat.rsf",
    example="sfcrsredatum < stack.rsf attr=attr.rsf datum=120 oattr=flatattr.rsf > flat.rsf",
)
def main(job: Job[Options]) -> None:
    from sfcrs.methods.redatum.redatuming import Redatuming

    stack, attr = job.read_input(), job.files.rsf_input(job.given.attr, "attr")
    job.run(Redatuming(stack, job.given, attr, bool(job.given.oattr)))


if __name__ == "__main__":
    main()
