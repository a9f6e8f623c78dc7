#!/usr/bin/env python3
"""Convert SEG-Y or Seismic Unix traces to RSF.

The output is that of sfsegyread: a trace list, and a table of the trace headers. The kind of file,
its byte order and its sample format are found from its content.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import InputFile, OutputFile, parameter


class Options(Filter):
    tape: InputFile = parameter("the SEG-Y or SU file")
    tfile: OutputFile | None = parameter("the trace headers, which the methods take as head=", default=None)
    format: int | None = parameter(
        "overrules the SEG-Y sample format: 1 IBM float, 2 int32, 3 int16, 5 IEEE float", default=None
    )
    dt: float | None = parameter("overrules the sample interval", default=None, unit="s", above=0)


@program(
    "sfcrsread",
    Options,
    __doc__,
    synopsis="tape=line.sgy tfile=head.rsf > traces.rsf",
    example="sfcrsread tape=line.sgy tfile=head.rsf | sfcrszo head=head.rsf v0=2000 > stack.rsf",
)
def main(job: Job[Options]) -> None:
    import numpy as np

    from sfcrs.io.tape_reader import TapeReader

    given = job.given
    tape = TapeReader(job.files.plain_input(given.tape, "tape"), f"tape={given.tape}", given.format, given.dt)
    job.tell(str(tape))
    traces, table = tape.products(given.tfile)
    traces_file, table_file = job.output(None, traces), job.output("tfile", table) if given.tfile else None
    for numbers, headers, samples in () if given.dryrun else tape.chunks():
        traces_file.write(np.array(numbers), samples)
        if table_file:
            table_file.write(np.array(numbers), headers)


if __name__ == "__main__":
    main()
