#!/usr/bin/env python3
"""Find surface-consistent residual statics against CRS pilot traces, and remove them.

Each iteration searches the CRS attributes, correlates every trace with its partial stack, and shifts the
sources and receivers. With apply=, the statics of a table are applied instead. The traces keep their
order, so the same head= applies.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import InputFile, OutputFile, Parameters, parameter
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.methods.statics.statics_parameters import StaticsParameters


class Tables(Parameters):
    statics: OutputFile | None = parameter("a CSV table of the delays that were removed", default=None, unit="s")
    apply: InputFile | None = parameter(
        "a CSV table with the columns kind,x,y,static, to apply in place of a search", default=None
    )
    raw: InputFile | None = parameter(
        "the same traces before their mute, whose first breaks show the stations with reversed polarity",
        default=None,
        derived="those are found from the reflections",
    )


class Options(StaticsParameters, Tables, PrestackInput, Filter):
    pass


@program(
    "sfcrsstatics",
    Options,
    __doc__,
    synopsis="< data.rsf v0= [statics=out.csv] > corrected.rsf",
    example="sfcrsstatics < prepared.rsf v0=1500 surface=rugged statics=statics.csv > corrected.rsf",
)
def main(job: Job[Options]) -> None:
    from sfcrs.io.csv_table import write_table
    from sfcrs.io.prestack import line_of
    from sfcrs.methods.statics.correction import correction

    line, given = job.read_line(), job.given
    applied = given.apply and job.files.plain_input(given.apply, "apply")
    records = job.read_optional("raw")
    raw = line_of(records, given, job.files.rsf_input, given.dropbad) if records else None
    file = job.table_file("statics")
    shifting, table = correction(line, given, applied, raw, None if given.dryrun else job.compute, job.tell)
    job.run(shifting)
    write_table(file, table)


if __name__ == "__main__":
    main()
