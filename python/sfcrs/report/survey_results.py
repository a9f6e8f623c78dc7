"""The steps of a 3-D survey's flow, and what they have left in its folder."""

import warnings
from pathlib import Path
from typing import ClassVar

from sfcrs.core.parameters import only
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.area.bin_grid import is_cube
from sfcrs.io.area_list import area_of
from sfcrs.io.input_parameters import AreaInput
from sfcrs.io.reader import RsfInput
from sfcrs.report.line_results import STEPS, LineResults, Step

NOT_IN_3D = "These steps of a line are not done in 3-D: statics, the removal of multiples, and depth imaging."

_SEGY = ("stack", "time-image", "time-velocity", "supergather-image")
SURVEY_STEPS = (
    *(step for step in STEPS if step.name in ("raw", "prepared")),
    Step("stack", "sfcrszo3", "the CRS stack", "prepared", ("attr", "cmp", "trust")),
    Step("time-image", "sfcrsmig3", "the time migration", "stack", ("time-trust", "time-velocity")),
    Step("supergathers", "sfpartialcrs3", "the partial CRS stack", "stack", ("superhead",)),
    Step("supergather-image", "sfcrsmig3", "the migration of the supergathers", "supergathers"),
    *(Step(f"{each}.sgy", "sfcrswrite", f"writing {each}.sgy", each) for each in _SEGY),
)


class SurveyResults(LineResults):
    """The results in the folder of a 3-D survey."""

    steps: ClassVar[tuple[Step, ...]] = SURVEY_STEPS
    main_image: ClassVar[str] = "time-image"
    halves: ClassVar[str] = "two random halves of the shots"

    def is_left_out(self, step: Step) -> bool:
        flow = self.folder / "SConstruct"
        is_turned_off = flow.exists() and b"with_supergathers = False" in flow.read_bytes()
        return super().is_left_out(step) or (is_turned_off and step.name.startswith("supergather"))

    def area(self, name: str) -> Area:
        with warnings.catch_warnings(action="ignore"):
            return area_of(self.rsf(name), only(AreaInput, self._reading()), RsfInput.open, drop_wild=True)


def results_in(folder: Path) -> LineResults:
    """Those of a line or of a survey. A flow that was copied to another folder has only its stack to tell which."""
    results = LineResults(folder)
    if results.choices:
        is_survey = results.choices.get("is_survey", False)
    else:
        is_survey = results.has("stack") and is_cube(results.rsf("stack").header)
    return SurveyResults(folder) if is_survey else results
