#!/usr/bin/env python3
"""Model a line with exact reflections and diffractions, and their true attributes.

Planes, circles and points lie in one constant velocity, with depth counted down from elevation zero.
Each event is a Ricker wavelet of constant amplitude at its exact traveltime.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import OutputFile, Parameters, parameter
from sfcrs.modelling.model_parameters import ModelParameters


class Outputs(Parameters):
    zo: OutputFile | None = parameter("the exact zero-offset section, without noise", default=None)
    attr: OutputFile | None = parameter("the true attributes, with coherence 1 on the events", default=None)
    tfile: OutputFile | None = parameter("trace headers; the data are then a trace list, not a cube", default=None)


class Options(ModelParameters, Outputs, Filter):
    pass


@program(
    "sfcrsmodel",
    Options,
    __doc__,
    synopsis="planez= [planedip=] [circlex= circlez= circler=] [pointx= pointz=] > data.rsf",
    example="sfcrsmodel planez=300,450 planedip=0,8 pointx=900 pointz=1000 noise=1 zo=exact.rsf > data.rsf",
)
def main(job: Job[Options]) -> None:
    import numpy as np

    from sfcrs.modelling.output import SyntheticFiles
    from sfcrs.modelling.synthetic_line import SyntheticLine

    job.read_tables()
    given, line = job.given, SyntheticLine(job.given)
    files = SyntheticFiles(line, given.tfile)
    job.tell(f"times: {line.time}; half-offsets: {line.half_offset}; midpoints: {line.midpoint}")
    data = job.output(None, files.data)
    table = job.output("tfile", files.table) if given.tfile else None
    if given.zo:
        job.save("zo", files.section, line.section())
    if given.attr:
        job.save("attr", *files.attributes())
    if given.dryrun:
        return
    for numbers in line.pieces():
        traces = np.arange(numbers.start * given.nh, numbers.stop * given.nh)
        data.write(traces, line.gathers(numbers))
        if table:
            table.write(traces, files.headers(numbers))


if __name__ == "__main__":
    main()
