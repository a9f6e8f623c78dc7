#!/usr/bin/env python3
"""Condition raw records for stacking, in one pass and with defaults that are measured on them.

It removes mains hum, kills bad traces, mutes the first breaks, attenuates ground roll, filters, whitens,
resamples and applies a gain. The traces keep their order, so the same head= applies. verb=y prints the
values that were chosen. It takes a line, or the trace list of a 3-D survey.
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
    from sfcrs.io.area_list import line_or_area
    from sfcrs.io.csv_table import write_table
    from sfcrs.methods.prep.prep import Prep

    recording = line_or_area(job.read_input(), job.given, job.files.rsf_input, job.given.dropbad)
    prep, table = Prep(recording, job.given), job.table_file("killed")
    job.run(prep)
    write_table(table, prep.killed)


if __name__ == "__main__":
    main()
