#!/usr/bin/env python3
"""Supergathers by finite-offset CRS operators, predicted from the zero-offset attributes.

It works as sfpartialcrs does, but each operator is then refined on the traces around its own offset.
So it follows events that are not hyperbolic, at long offsets and over strongly curved reflectors.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import OutputFile, Parameters, parameter
from sfcrs.io.input_parameters import PrestackOutput
from sfcrs.methods.partial.partial_parameters import PredictionParameters


class Outputs(Parameters):
    coher: OutputFile | None = parameter("the coherence (semblance) of each partial stack", default=None)
    foattr: OutputFile | None = parameter(
        "the slopes p, q and the curvatures X, H, M, along the last axis", default=None
    )


class Options(PredictionParameters, Outputs, PrestackOutput, Filter):
    pass


@program(
    "sffopredict",
    Options,
    __doc__,
    synopsis="< data.rsf attr=attr.rsf > supergathers.rsf",
    example="sffopredict < data.rsf attr=attr.rsf apm=100 apdh=100 aph=900 cascade=y > supergathers.rsf",
)
def main(job: Job[Options]) -> None:
    from sfcrs.methods.partial.partial_stack import PartialStack

    line, attr = job.read_line(), job.files.rsf_input(job.given.attr, "attr")
    job.run(PartialStack(line, job.given, attr, job.read_wanted_traces(), job.asked))


if __name__ == "__main__":
    main()
