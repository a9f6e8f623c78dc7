#!/usr/bin/env python3
"""Convert a section, a cube or a trace list to SEG-Y or Seismic Unix.

Coordinates, offsets, elevations and CDP numbers are filled in from the axes. Data that came from a
map go back to their map coordinates, and kilometres become metres.
"""

from sfcrs.cli.arguments import Common
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import OutputFile, parameter
from sfcrs.io.input_parameters import PrestackInput


class Options(PrestackInput, Common):
    tape: OutputFile = parameter("the SEG-Y or SU file")
    su: bool | None = parameter("write Seismic Unix, not SEG-Y", default=None, derived="y if tape ends in .su")


@program(
    "sfcrswrite",
    Options,
    __doc__,
    synopsis="< any.rsf tape=out.sgy",
    example="sfcrswrite < supergathers.rsf tape=supergathers.sgy",
)
def main(job: Job[Options]) -> None:
    from sfcrs.io.export import Export
    from sfcrs.io.tape_writer import TapeWriter

    given = job.given
    export = Export(job.read_input(), given, job.files.rsf_input)
    su = given.tape.lower().endswith(".su") if given.su is None else given.su
    job.tell(f"{'SU' if su else 'SEG-Y'}; times: {export.time}; largest fold {export.fold}")
    tape = TapeWriter(job.files.plain_output(given.tape), su, export.time, export.unit, export.fold)
    for table, samples in export.chunks():
        tape.write(table, samples)


if __name__ == "__main__":
    main()
