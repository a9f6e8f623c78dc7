#!/usr/bin/env python3
"""Partial time migration, and the multi-parameter stack of its common-scatterpoint gathers.

Each offset is migrated by a Kirchhoff sum that keeps its moveout. The gathers are then stacked along
dipping, curved surfaces, which is cleaner than conventional prestack time migration (mode=pstm).
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.errors import InputError, in_other_dimension
from sfcrs.core.parameters import InputFile, OutputFile, Parameters, parameter
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.methods.migration.migration_parameters import MigrationParameters


class Files(Parameters):
    attr: InputFile | None = parameter("attributes from sfcrszo, which give the velocity in place of vel", default=None)
    csp: OutputFile | None = parameter("the common-scatterpoint gathers, in addition to the image", default=None)
    vout: OutputFile | None = parameter("the migration velocity that was used", default=None, unit="length/s")
    trust: OutputFile | None = parameter("agreement of the images of the odd and the even shots, 0 to 1", default=None)


class Options(MigrationParameters, Files, PrestackInput, Filter):
    pass


@program(
    "sfcspmp",
    Options,
    __doc__,
    synopsis="< data.rsf vel=vrms.rsf > image.rsf",
    example="sfcspmp < data.rsf attr=attr.rsf apmig=1000 vout=velocity.rsf > image.rsf",
)
def main(job: Job[Options]) -> None:
    from sfcrs.methods.migration.time_migration import TimeMigration

    if job.given.mode == "csp" and job.given.csp:
        raise InputError("mode=csp writes the gathers to the standard output; leave csp= out")
    with in_other_dimension("migrate it with sfcrsmig3"):
        line = job.read_line()
    job.run(TimeMigration(line, job.given, job.read_optional("attr"), job.asked))


if __name__ == "__main__":
    main()
