#!/usr/bin/env python3
"""Model a line or a 3-D survey with exact reflections and diffractions, and their true attributes.

Planes, circles and points lie in one constant velocity, with depth counted down from elevation zero.
Each event is a Ricker wavelet of constant amplitude at its exact traveltime.

With survey=, the output is a 3-D trace list in shot order, over planes, spheres, points and anisotropic beds.
Their positions count from the first bin along the grid's axes. Directions are anticlockwise from the map's x axis.
A fault may cut the planes, and a channel may wind through one. Their edges diffract as in Kirchhoff's theory.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.errors import InputError
from sfcrs.core.parameters import OutputFile, Parameters, parameter
from sfcrs.modelling.survey_parameters import SurveyParameters, refuse_idle


class Outputs(Parameters):
    zo: OutputFile | None = parameter("the exact zero-offset section or cube, without noise", default=None)
    attr: OutputFile | None = parameter("the true attributes, with coherence 1 on the events", default=None)
    tfile: OutputFile | None = parameter("trace headers; the data are then a trace list, not a cube", default=None)


class Options(SurveyParameters, Outputs, Filter):
    pass


@program(
    "sfcrsmodel",
    Options,
    __doc__,
    synopsis="planez= [planedip=] [circlex= circlez= circler=] [pointx= pointz=] > data.rsf",
    example="sfcrsmodel planez=300,450 planedip=0,8 pointx=900 pointz=1000 noise=1 zo=exact.rsf > data.rsf",
)
def main(job: Job[Options]) -> None:
    refuse_idle(job.given)
    if job.given.survey:
        _model_survey(job)
    else:
        _model_line(job)


def _model_survey(job: Job[Options]) -> None:
    from sfcrs.modelling.synthetic_survey import SyntheticSurvey

    given = job.given
    if not given.tfile:
        raise InputError(f"survey={given.survey} makes a trace list; give tfile=, the file for its trace headers")
    survey = SyntheticSurvey(given)
    job.tell(f"times: {survey.time}; {survey.count} traces in {survey.grid}")
    products, chosen = survey.products(given.tfile), survey.grid.chosen()
    data = job.output(None, products["data"], chosen)
    files = {name: job.output(name, products[name], chosen) for name in ("tfile", "zo", "attr") if getattr(given, name)}
    if given.dryrun:
        return
    for shot in survey.shots():
        data.write(shot.traces, survey.record(shot))
        files["tfile"].write(shot.traces, survey.headers(shot))
    for name, samples_of in (("zo", survey.zero_offset), ("attr", survey.attributes)):
        if name in files:
            for bins in survey.rows():
                files[name].write(products[name].row_numbers(bins), samples_of(bins))


def _model_line(job: Job[Options]) -> None:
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
