#!/usr/bin/env python3
"""Zero-offset Common-Reflection-Surface stack of a 3-D survey, and its eight wavefront attributes.

Takes a trace list, in any order. For every bin and zero-offset sample it finds the dip and the two curvature
matrices that fit the prestack data best, and stacks along that surface. A cube has the axes time, x and y of
the bin grid. apm and aph are radii. Azimuths are in degrees anticlockwise from the map's x axis.
"""

from sfcrs.cli.arguments import Filter
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import OutputFile, Parameters, parameter
from sfcrs.io.input_parameters import AreaInput
from sfcrs.methods.zo3.cube_parameters import CubeParameters


class Outputs(Parameters):
    attr: OutputFile | None = parameter("the attributes px, py, Xxx, Xxy, Xyy, Hxx, Hxy, Hyy, coherence", default=None)
    cmpstack: OutputFile | None = parameter("the automatic CMP stack", default=None)
    trust: OutputFile | None = parameter("agreement of the stacks of two halves of the shots, 0 to 1", default=None)
    dip: OutputFile | None = parameter("the angle of the normal ray from the vertical", default=None, unit="degrees")
    dipazimuth: OutputFile | None = parameter("the azimuth in which time grows", default=None, unit="degrees")
    vfast: OutputFile | None = parameter("the highest NMO velocity of any azimuth", default=None, unit="length/s")
    vslow: OutputFile | None = parameter("the lowest NMO velocity of any azimuth", default=None, unit="length/s")
    vazimuth: OutputFile | None = parameter("the azimuth of the highest NMO velocity", default=None, unit="degrees")
    coher: OutputFile | None = parameter("the coherence (semblance), 0 to 1", default=None)
    fold: OutputFile | None = parameter("the number of live traces in the stack", default=None)


class Options(CubeParameters, Outputs, AreaInput, Filter):
    pass


@program(
    "sfcrszo3",
    Options,
    __doc__,
    synopsis="< traces.rsf v0= [attr=attr.rsf] > cube.rsf",
    example="sfcrszo3 < traces.rsf v0=2000 apm=125 attr=attr.rsf dip=dip.rsf > cube.rsf",
)
def main(job: Job[Options]) -> None:
    from sfcrs.io.area_list import area_of
    from sfcrs.methods.zo3.crs_cube import CrsCube

    data = job.read_input()
    given = job.given
    # The survey is not named here, so that the memory of its headers is free once its traces are sorted.
    job.run(CrsCube(area_of(data, given, job.files.rsf_input, given.dropbad), given, job.asked, job.files.scratch))


if __name__ == "__main__":
    main()
