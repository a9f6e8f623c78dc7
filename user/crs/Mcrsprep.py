#!/usr/bin/env python3
"""Condition raw records for stacking, in one pass and with defaults that are measured on them.

It takes out hum, kills bad traces, mutes the first breaks, turns down ground roll, filters, whitens,
resamples and gains. The traces keep their order, so head= still holds. verb=y prints what was chosen.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import OutputFile, parameter
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.methods.prep.prep_parameters import PrepParameters


class Options(PrepParameters, PrestackInput, Filter):
    killed: OutputFile | None = parameter("a CSV table of the traces that are zero, and why", default=None)


@program(
    "sfcrsprep",
    Options,
    __doc__,
    synopsis="< raw.rsf > prepared.rsf",
    example="sfcrsprep < raw.rsf band=12,70 killed=killed.csv verb=y > prepared.rsf",
)
def main(job: Job[Options]) -> None:
    from sfcrs.io.csv_table import write_table
    from sfcrs.methods.prep.prep import Prep

    prep, table = Prep(job.read_line(), job.given), job.table_file("killed")
    job.run(prep)
    write_table(table, prep.killed)


if __name__ == "__main__":
    main()
