#!/usr/bin/env python3
"""Common-diffraction-surface (CDS) stack, which keeps every dip at every sample.

For each angle it finds the diffraction operator that fits the prestack data best, and sums the stacks
of all angles. Weak diffractions stay continuous where they cross strong reflections, but the section
is noisier than the CRS stack.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import InputFile, parameter
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.methods.cds.cds_parameters import CdsParameters


class Options(CdsParameters, PrestackInput, Filter):
    attr: InputFile | None = parameter(
        "attributes from sfcrszo, which give v0, the surface and the operator; autoangle=y also stacks their dips",
        default=None,
    )


@program(
    "sfcdsstack",
    Options,
    __doc__,
    synopsis="< data.rsf v0= > stack.rsf",
    example="sfcdsstack < data.rsf v0=2000 apm=150 amin=-50 amax=50 autoangle=y > stack.rsf",
)
def main(job: Job[Options]) -> None:
    from sfcrs.methods.cds.cds_stack import CdsStack

    line = job.read_line()
    job.run(CdsStack(line, job.given, job.read_optional("attr")))


if __name__ == "__main__":
    main()
