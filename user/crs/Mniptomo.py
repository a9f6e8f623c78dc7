#!/usr/bin/env python3
"""NIP-wave tomography: a smooth velocity model in depth, from the attributes of the CRS stack.

It picks the coherent events, rejects multiples, and finds the model in which the NIP wave of every
pick focuses at zero time. Depth is positive down from the datum. Below the deepest rays, the model keeps
the velocity that it has there.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.errors import InputError
from sfcrs.core.parameters import InputFile, OutputFile, Parameters, parameter
from sfcrs.methods.tomography.tomography_parameters import TomographyParameters


class Files(Parameters):
    stack: InputFile | None = parameter(
        "the CRS stack, on whose envelope events are picked", default=None, derived="they are picked on the coherence"
    )
    near: InputFile | None = parameter(
        "the model of sfcrsrefract, whose statics were applied; it is kept where first arrivals pass", default=None
    )
    whole: OutputFile | None = parameter("with near, the model with its weathered layer put back", default=None)
    picks: OutputFile | None = parameter("a CSV table of the picks, their reflection points and misfits", default=None)
    inpicks: InputFile | None = parameter("a table like picks=, to use in place of automatic picking", default=None)
    coverage: OutputFile | None = parameter("how well rays constrain the model, from 0 to 1", default=None)
    start: OutputFile | None = parameter("the model that the inversion started from", default=None)
    halves: InputFile | None = parameter(
        "the halves= of sfcrszo; the odd and the even shots then each give a model", default=None
    )
    mismatch: OutputFile | None = parameter(
        "with halves, the difference in depth between the models of the odd and the even shots",
        default=None,
        unit="length",
    )


class Options(TomographyParameters, Files, Filter):
    pass


@program(
    "sfniptomo",
    Options,
    __doc__,
    synopsis="< attr.rsf stack=stack.rsf > vel.rsf",
    example="sfniptomo < attr.rsf stack=stack.rsf picks=picks.csv coverage=coverage.rsf > vel.rsf",
)
def main(job: Job[Options]) -> None:
    from sfcrs.io.csv_table import write_table
    from sfcrs.methods.tomography.tomography import tomography

    if bool(job.given.halves) != bool(job.given.mismatch):
        raise InputError("halves= and mismatch= go together; give both, or neither")
    attr, stack, given = job.read_input(), job.read_optional("stack"), job.given
    inpicks = given.inpicks and job.files.plain_input(given.inpicks, "inpicks")
    table = job.table_file("picks")
    found = tomography(attr, stack, inpicks, job.read_optional("near"), job.read_optional("halves"), given, job.tell)
    job.tell_chosen(found.chosen)
    for name in ("coverage", "whole", "start", "mismatch"):
        if name in job.asked:
            job.save(name, found.products[name], found.samples[name], found.chosen)
    job.save(None, found.products["vel"], found.samples["vel"], found.chosen)
    write_table(table, found.picks)


if __name__ == "__main__":
    main()
