#!/usr/bin/env python3
"""Kirchhoff depth migration of prestack data, supergathers or a stack.

It uses first-arrival traveltimes in any velocity model, from each station's own elevation. Depth is
positive down from the datum. Flat image gathers (cig=) show that the model is right.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import OutputFile, parameter
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.methods.depth.depth_parameters import DepthParameters


class Options(DepthParameters, PrestackInput, Filter):
    cig: OutputFile | None = parameter("the common-image gathers: depth, half-offset, midpoint", default=None)
    trust: OutputFile | None = parameter("agreement of the images of the odd and the even shots, 0 to 1", default=None)


@program(
    "sfcrsdepth",
    Options,
    __doc__,
    synopsis="< data.rsf vel=vel.rsf > image.rsf",
    example="sfcrsdepth < corrected.rsf vel=vel.rsf cig=gathers.rsf > image.rsf",
)
def main(job: Job[Options]) -> None:
    from sfcrs.io.prestack import line_or_section
    from sfcrs.methods.depth.depth_migration import DepthMigration

    line = line_or_section(job.read_input(), job.given, job.files.rsf_input, job.given.dropbad)
    job.run(DepthMigration(line, job.given, bool(job.given.cig), bool(job.given.trust)))


if __name__ == "__main__":
    main()
