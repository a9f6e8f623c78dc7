#!/usr/bin/env python3
"""Convert a section, a cube or a trace list to SEG-Y or Seismic Unix.

A section or a cube gets the map coordinates, CDP numbers, elevations and textual header of its survey;
kilometres become metres. In depth, a metre or a foot is written as a millisecond. Traces that
sfcrsread has read keep their headers unchanged. The cube of a 3-D survey also gets inline and crossline numbers.
"""

from sfcrs.cli.arguments import Common
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import OutputFile, parameter
from sfcrs.io.input_parameters import PrestackInput


class Options(PrestackInput, Common):
    tape: OutputFile = parameter("the SEG-Y or SU file")
    su: bool | None = parameter("write Seismic Unix, not SEG-Y", default=None, derived="y if tape ends in .su")
    fill: bool | None = parameter(
        "give a trace list the offsets and CDP numbers that it lacks, and mark its blank traces as dead",
        default=None,
        derived="n for the traces of a field file, else y",
    )


@program(
    "sfcrswrite",
    Options,
    __doc__,
    synopsis="< any.rsf tape=out.sgy",
    example="sfcrswrite < supergathers.rsf tape=supergathers.sgy",
)
def main(job: Job[Options]) -> None:
    from sfcrs.geometry.area.bin_grid import is_cube, refuse_turned_cube
    from sfcrs.io.cube_export import CubeExport
    from sfcrs.io.export import Export
    from sfcrs.io.tapes.tape_writer import TapeWriter

    given = job.given
    su = given.tape.lower().endswith(".su") if given.su is None else given.su
    data = job.read_input()
    refuse_turned_cube(data.header)
    export: Export | CubeExport
    if is_cube(data.header):
        export = CubeExport(data, given, su, given.fill)
    else:
        export = Export(data, given, job.files.rsf_input, su, given.fill)
    fold = f"; largest fold {export.fold}" if export.fold else ""
    job.tell(f"{'SU' if su else 'SEG-Y'}; times: {export.time}{fold}")
    tape = TapeWriter(job.files.plain_output(given.tape), su, export.time, export.depth)
    tape.write_reel(export.reel, export.unit, export.fold, export.cards)
    for table, samples in export.chunks():
        tape.write(table, samples)


if __name__ == "__main__":
    main()
