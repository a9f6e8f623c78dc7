#!/usr/bin/env python3
"""Convert field files to RSF: SEG-Y, Seismic Unix or SEG-2, plain or gzipped, one or many.

The output is that of sfsegyread: a trace list, and a table of the trace headers. The kind of each file,
its byte order and its sample format are found from its content. With depth=y the output is a section
in depth, placed by its coordinates, which serves as vel=. Depth files from sfcrswrite need no parameter.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.errors import InputError
from sfcrs.core.parameters import InputFile, OutputFile, changed, parameter
from sfcrs.io.depth_tape_parameters import DepthTapeParameters
from sfcrs.io.tapes.tape_parameters import TapeParameters


class Options(TapeParameters, DepthTapeParameters, Filter):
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

    from sfcrs.io.depth_tape import is_in_depth, read_depth
    from sfcrs.io.tapes.field_files import FieldFiles

    given = _with_depths_as_times(job.given)
    sources = job.files.tapes(given.tape, given.tapelist)
    tape = FieldFiles(sources, given, job.files.station_tables(given.geometry))
    job.tell(str(tape))
    if is_in_depth(tape, given):
        data = read_depth(tape, given, sources[0].name, given.tfile)
        job.tell(f"depths: {data.traces.axes[0]}; traces: {data.traces.axes[1]}")
        job.save(None, data.traces, data.samples)
        if given.tfile:
            job.save("tfile", data.table, data.headers)
        return
    for name in ("dz", "z0", "dx", "x0"):
        if getattr(given, name) is not None:
            raise InputError(f"{name}= describes a section in depth; add depth=y, or leave it out")
    traces, table = tape.products(given.tfile)
    traces_file = job.output(None, traces)
    table_file = job.output("tfile", table) if given.tfile else None
    if given.dryrun:
        return
    for numbers, headers, samples in tape.chunks():
        traces_file.write(np.array(numbers), samples)
        if table_file:
            table_file.write(np.array(numbers), headers)


def _with_depths_as_times(given: Options) -> Options:
    """In a file, a millisecond stands for a metre or a foot."""
    for depth, time in (("dz", "dt"), ("z0", "t0")):
        if getattr(given, depth) is None:
            continue
        if getattr(given, time) is not None:
            raise InputError(f"{depth}= and {time}= both set the first axis; give only one of them")
        given = changed(given, **{time: getattr(given, depth) / 1000})
    return given


if __name__ == "__main__":
    main()
