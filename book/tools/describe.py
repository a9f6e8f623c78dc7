"""Write as JSON what a flow must know of a line: its extent, its spacing and how to read it."""

import json

from sfcrs.cli.arguments import Common
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.parameters import parameter
from sfcrs.geometry.survey import survey_of
from sfcrs.geometry.surveying import Surveying
from sfcrs.io.input_parameters import PrestackInput


class Options(PrestackInput, Common):
    v0: float = parameter("the near-surface velocity; give V0=, or a PAR= file that has v0=", above=0)


@program("describe.py", Options, __doc__, "< traces.rsf v0= > facts.json", "describe.py < land.rsf par=land.par")
def main(job: Job[Options]) -> None:
    line = job.read_line()
    survey = survey_of(line, Surveying(robust=False))
    overruled = {key: getattr(job.given, key) for key in ("scalco", "scalel", "dcdp")}
    facts = {
        "v0": job.given.v0,
        "unit": line.unit,
        "x0": survey.columns.origin,
        "dx": survey.columns.step,
        "nx": survey.columns.n,
        "record": line.time.last,
        "largest_half_offset": survey.largest_half_offset,
        "highest": max(float(each[survey.order].max()) for each in line.elevations) if line.elevations else 0.0,
        "overruled": " ".join(f"{key}={value}" for key, value in overruled.items() if value is not None),
    }
    print(json.dumps(facts, indent=2))


if __name__ == "__main__":
    main()
