#!/usr/bin/env python3
"""Partial CRS stack of a 3-D survey: clean traces at any source and receiver positions (5-D regularisation).

Each output sample is the stack of the traces near its midpoint and offset vector, along the zero-offset CRS
surface that passes through it. The output is a trace list without NMO correction. By default it has the same
offset vectors in every bin of the attribute file. With ohead= it has the traces of a table, such as the recorded ones.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.errors import InputError, in_other_dimension
from sfcrs.core.parameters import InputFile, OutputFile, Parameters, parameter
from sfcrs.io.input_parameters import AreaInput
from sfcrs.methods.partial3.area_partial_parameters import AreaPartialParameters


class FileParameters(Parameters):
    attr: InputFile = parameter("the attributes that sfcrszo3 wrote for this survey")
    ohead: InputFile | None = parameter("trace headers, as for head=, of the traces to be output", default=None)
    tfile: OutputFile | None = parameter("the trace headers of a regular output; needed without ohead=", default=None)
    fold: OutputFile | None = parameter("the number of live traces in each stack", default=None)


class Options(AreaPartialParameters, FileParameters, AreaInput, Filter):
    pass


@program(
    "sfpartialcrs3",
    Options,
    __doc__,
    synopsis="< traces.rsf attr=attr.rsf tfile=head.rsf|ohead=head.rsf > supergathers.rsf",
    example="sfpartialcrs3 < traces.rsf attr=attr.rsf apdh=200 tfile=superhead.rsf > supergathers.rsf",
)
def main(job: Job[Options]) -> None:
    from sfcrs.io.area_list import area_of
    from sfcrs.io.buried_stations import buried_choice
    from sfcrs.io.wanted_area import wanted_area
    from sfcrs.methods.partial3.area_partial_stack import AreaPartialStack

    data = job.read_input()
    given = job.given
    with in_other_dimension("give it to sfpartialcrs"):
        area = area_of(data, given, job.files.rsf_input, given.dropbad)
    if given.ohead and given.tfile:
        raise InputError("with ohead= the output has that table as its trace headers; leave out tfile=")
    head = given.ohead or given.tfile
    if not head:
        raise InputError("give tfile= for the trace headers of a regular output, or ohead= for the traces of a table")
    attr, table = job.files.rsf_input(given.attr, "attr"), job.read_optional("ohead")
    wanted = wanted_area(table, given, buried_choice(given.buried, data.header), area) if table else None
    method = AreaPartialStack(area, given, attr, wanted, job.asked, head)
    del area, wanted  # the memory of their headers is free once the traces are sorted
    job.announce(method.size())
    job.run(method)


if __name__ == "__main__":
    main()
