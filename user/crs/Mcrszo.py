#!/usr/bin/env python3
"""Zero-offset Common-Reflection-Surface stack, and its wavefront attributes.

Takes a CMP cube, a shot cube or a trace list. For every zero-offset sample it finds the emergence
angle and the two wavefront curvatures that fit the prestack data best, and stacks along that surface.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import OutputFile, Parameters, parameter
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.methods.zo.crs_parameters import CrsParameters


class Outputs(Parameters):
    attr: OutputFile | None = parameter("the wavefront attributes, which the other programs read", default=None)
    cmpstack: OutputFile | None = parameter("the automatic CMP stack", default=None)
    diffr: OutputFile | None = parameter("the stack of the diffractions alone", default=None)
    trust: OutputFile | None = parameter("agreement of the stacks of the odd and the even shots, 0 to 1", default=None)
    halves: OutputFile | None = parameter("angle and K_NIP of the odd and the even shots, for sfniptomo", default=None)
    angle: OutputFile | None = parameter("the emergence angle", default=None, unit="degrees")
    rnip: OutputFile | None = parameter("the radius of the NIP wave", default=None, unit="length")
    rn: OutputFile | None = parameter("the radius of the normal wave", default=None, unit="length")
    vnmo: OutputFile | None = parameter("the NMO velocity", default=None, unit="length/s")
    coher: OutputFile | None = parameter("the coherence (semblance), 0 to 1", default=None)
    fold: OutputFile | None = parameter("the number of live traces in the stack", default=None)


class Options(CrsParameters, Outputs, PrestackInput, Filter):
    pass


@program(
    "sfcrszo",
    Options,
    __doc__,
    synopsis="< data.rsf v0= [attr=attr.rsf] > stack.rsf",
    example="sfcrszo < data.rsf v0=2000 apt=0.5,3 apm=100,400 attr=attr.rsf > stack.rsf",
)
def main(job: Job[Options]) -> None:
    from sfcrs.methods.zo.crs_stack import CrsStack

    job.run(CrsStack(job.read_line(), job.given, job.asked))


if __name__ == "__main__":
    main()
