#!/usr/bin/env python3
"""Partial CRS stack: regular, clean, NMO-uncorrected supergathers from sparse and noisy ones.

Each output sample is the stack of the traces near its midpoint and offset, along the zero-offset
CRS surface that passes through it.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.errors import in_other_dimension
from sfcrs.io.input_parameters import PrestackOutput
from sfcrs.methods.partial.partial_parameters import PartialParameters


class Options(PartialParameters, PrestackOutput, Filter):
    pass


@program(
    "sfpartialcrs",
    Options,
    __doc__,
    synopsis="< data.rsf attr=attr.rsf > supergathers.rsf",
    example="sfpartialcrs < data.rsf attr=attr.rsf apm=150 apdh=100 h0=0 dh=25 nh=24 > supergathers.rsf",
)
def main(job: Job[Options]) -> None:
    from sfcrs.methods.partial.partial_stack import PartialStack

    with in_other_dimension("give it to sfpartialcrs3"):
        line = job.read_line()
    attr = job.files.rsf_input(job.given.attr, "attr")
    job.run(PartialStack(line, job.given, attr, job.read_wanted_traces(), job.asked))


if __name__ == "__main__":
    main()
