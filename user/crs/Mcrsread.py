#!/usr/bin/env python3
"""Convert field files to RSF: SEG-Y, Seismic Unix or SEG-2, plain or gzipped, one or many.

The output is that of sfsegyread: a trace list, and a table of the trace headers. The kind of each file,
its byte order and its sample format are found from its content.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import InputFile, OutputFile, parameter
from sfcrs.io.tapes.tape_parameters import TapeParameters


class Options(TapeParameters, Filter):
    tapelist: InputFile | None = parameter(
        "in place of tape, a text file with a file, a pattern or a folder on each line", default=None
    )
    tfile: OutputFile | None = parameter("the trace headers, which the methods take as head=", default=None)


@program(
    "sfcrsread",
    Options,
    __doc__,
    synopsis="tape=line.sgy tfile=head.rsf > traces.rsf",
    example="sfcrsread tape=shots tfile=head.rsf | sfcrszo head=head.rsf v0=2000 > stack.rsf",
)
def main(job: Job[Options]) -> None:
    import numpy as np

    from sfcrs.io.tapes.field_files import FieldFiles

    given = job.given
    tape = FieldFiles(job.files.tapes(given.tape, given.tapelist), given, job.files.station_tables(given.geometry))
    job.tell(str(tape))
    traces, table = tape.products(given.tfile)
    traces_file, table_file = job.output(None, traces), job.output("tfile", table) if given.tfile else None
    for numbers, headers, samples in () if given.dryrun else tape.chunks():
        traces_file.write(np.array(numbers), samples)
        if table_file:
            table_file.write(np.array(numbers), headers)


if __name__ == "__main__":
    main()
