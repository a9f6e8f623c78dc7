#!/usr/bin/env python3
"""From a folder of shot records to a depth image and a report, in one command.

It writes a short SConstruct of ordinary programs into the folder dir=, and runs it: reading, conditioning,
statics, the CRS stack, time migration, tomography and depth migration. Open report.html there: it first
says how reliable the result is, from the checks in checks.csv. To change the flow, edit the SConstruct and
run scons; your edits are kept. A second run does only the steps that are missing or out of date.
"""

from sfcrs.cli.arguments import Common
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.integration.line_parameters import LineParameters


class Options(LineParameters, Common):
    pass


@program(
    "sfcrsline",
    Options,
    __doc__,
    synopsis="tape=shots dir=out [v0=]",
    example="sfcrsline tape='field/*.sgy' dir=out v0=1500",
)
def main(job: Job[Options]) -> None:
    from sfcrs.integration.line_run import run_line

    run_line(job.given, job.files, job.tell)


if __name__ == "__main__":
    main()
