#!/usr/bin/env python3
"""Supergathers by finite-offset CRS operators, predicted from the zero-offset attributes.

As sfpartialcrs, but each operator is then refined on the traces around its own offset. That follows
events which are not hyperbolic, at long offsets and over tight structures.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import OutputFile, Parameters, parameter
from sfcrs.io.input_parameters import PrestackOutput
from sfcrs.methods.partial.partial_parameters import PredictionParameters


class Outputs(Parameters):
    coher: OutputFile | None = parameter("the partial coherence", default=None)
    foattr: OutputFile | None = parameter("p, q, X, H and M, along a last axis", default=None)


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
