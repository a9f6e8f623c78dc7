#!/usr/bin/env python3
"""Remove multiples: those of the sea surface, and events that are slower than the primaries.

Surface-related multiples are predicted from the data (SRME), and adaptively subtracted. Slow events are
modelled by a sparse Radon transform. Where neither finds anything, the data are not changed. Give data
without gain, or gained with a power of time. The traces keep their order, so the same head= applies.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import InputFile, OutputFile, Parameters, parameter
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.methods.demultiple.demultiple_parameters import DemultipleParameters


class Files(Parameters):
    multiples: OutputFile | None = parameter("the multiples that were removed", default=None)
    attr: InputFile | None = parameter(
        "attributes from sfcrszo, which give the velocity of the primaries", default=None, derived="a CRS search is run"
    )


class Options(DemultipleParameters, Files, PrestackInput, Filter):
    pass


@program(
    "sfcrsdemultiple",
    Options,
    __doc__,
    synopsis="< data.rsf v0= [multiples=] > primaries.rsf",
    example="sfcrsdemultiple < shots.rsf v0=1500 multiples=removed.rsf > primaries.rsf",
)
def main(job: Job[Options]) -> None:
    from sfcrs.methods.demultiple.demultiple import Stages, demultiple

    line, attr = job.read_line(), job.read_optional("attr")
    stages = None if job.given.dryrun else Stages(job.compute, job.store, job.tell)
    job.run(demultiple(line, job.given, attr, job.asked, stages))


if __name__ == "__main__":
    main()
