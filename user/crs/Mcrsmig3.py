#!/usr/bin/env python3
"""Kirchhoff time migration of a 3-D survey, of its supergathers, or of its stack.

Takes a trace list in any order, or a cube from sfcrszo3. Traces are weighted for irregular fold, and the sum
is anti-aliased. The image is a cube; by default it has the bins and the datum of the stack or of attr, else
the survey's own. apmig and aph are radii.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import InputFile, OutputFile, Parameters, changed, parameter
from sfcrs.io.input_parameters import AreaInput
from sfcrs.methods.migration3.image_parameters import ImageParameters


class Files(Parameters):
    attr: InputFile | None = parameter(
        "attributes from sfcrszo3, which give the velocity in place of vel", default=None
    )
    ovel: OutputFile | None = parameter("the migration velocity that was used", default=None, unit="length/s")
    trust: OutputFile | None = parameter("agreement of the images of two halves of the shots, 0 to 1", default=None)


class Options(ImageParameters, Files, AreaInput, Filter):
    pass


@program(
    "sfcrsmig3",
    Options,
    __doc__,
    synopsis="< traces.rsf vel=vrms.rsf > image.rsf",
    example="sfcrsmig3 < supergathers.rsf attr=attr.rsf apmig=1500 ovel=velocity.rsf > image.rsf",
)
def main(job: Job[Options]) -> None:
    from sfcrs.io.area_stack import area_or_stack
    from sfcrs.methods.migration3.cube_migration import CubeMigration

    data = job.read_input()
    given = job.given
    if isinstance(given.vel, str):
        given = changed(given, vel=job.read_optional("vel"))
    attr = job.read_optional("attr")
    # The survey is not named here, so that the memory of its headers is free once its traces are sorted.
    job.run(
        CubeMigration(
            area_or_stack(data, given, job.files.rsf_input, given.dropbad), given, attr, job.asked, job.files.scratch
        )
    )


if __name__ == "__main__":
    main()
