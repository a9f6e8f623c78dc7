#!/usr/bin/env python3
"""Find a near-surface velocity model and refraction statics from the first breaks of raw records.

It picks every trace, corrects wrong trigger times, and inverts the picks by delay times and a first-arrival
tomography. Give the table statics= to sfcrsstatics as apply=, and the model to sfniptomo as near=.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import InputFile, OutputFile, Parameters, parameter
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.methods.refract.refract_parameters import RefractParameters


class Files(Parameters):
    breaks: OutputFile | None = parameter(
        "the picks as a CSV table, or for pyGIMLi if the name ends in .sgt", default=None
    )
    inbreaks: InputFile | None = parameter("a table like breaks=, to use in place of automatic picking", default=None)
    statics: OutputFile | None = parameter(
        "the statics, as a CSV table for sfcrsstatics apply=", default=None, unit="s"
    )
    coverage: OutputFile | None = parameter("how well rays constrain the model, from 0 to 1", default=None)
    ov0: OutputFile | None = parameter("v0 along the line, for the data after the statics", default=None)
    ovmin: OutputFile | None = parameter("vmin against time, for the data after the statics", default=None)
    ovmax: OutputFile | None = parameter("vmax against time, for the data after the statics", default=None)


class Options(RefractParameters, Files, PrestackInput, Filter):
    pass


@program(
    "sfcrsrefract",
    Options,
    __doc__,
    synopsis="< raw.rsf [statics=out.csv] > near.rsf",
    example="sfcrsrefract < raw.rsf breaks=breaks.csv statics=statics.csv coverage=coverage.rsf > near.rsf",
)
def main(job: Job[Options]) -> None:
    from sfcrs.io.csv_table import write_table
    from sfcrs.methods.refract.break_tables import write_breaks
    from sfcrs.methods.refract.refraction import refraction

    line, given = job.read_line(), job.given
    inbreaks = given.inbreaks and job.files.plain_input(given.inbreaks, "inbreaks")
    breaks_file, statics_file = job.table_file("breaks"), job.table_file("statics")
    found = refraction(line, inbreaks, given, job.compute, job.tell)
    job.tell_chosen(found.chosen)
    for name in found.products:
        if name in job.asked:
            job.save(name, found.products[name], found.samples[name], found.chosen)
    job.save(None, found.products["vel"], found.samples["vel"], found.chosen)
    write_breaks(breaks_file, given.breaks, found.breaks)
    write_table(statics_file, found.statics)


if __name__ == "__main__":
    main()
