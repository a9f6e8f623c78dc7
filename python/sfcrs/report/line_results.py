"""The steps of a line's flow, and what they have left in its folder."""

import csv
import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from sfcrs.core.errors import ERROR, REMARK, WARNING, InputError
from sfcrs.geometry.line import Line
from sfcrs.io.csv_table import CsvTable, table_lines
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.io.prestack import line_of
from sfcrs.io.reader import RsfInput

MEMORY = ".sfcrsline.json"

# Why a line has no refraction statics.
NO_BREAKS = "the records have no first breaks"
MARINE = "the line is marine"
SHEAR = "v0= is far below the velocity of the direct wave, as for shear waves"


class Step(NamedTuple):
    name: str  # of its main output, and of its log
    program: str
    purpose: str
    needs: str  # the step before it: if that fails, this step's result is out of date
    more: tuple[str, ...] = ()  # further outputs

    @property
    def files(self) -> tuple[str, ...]:
        return tuple(_file_name(each) for each in (self.name, *self.more))


def _file_name(result: str) -> str:
    return result if "." in result else f"{result}.rsf"


_NEAR_FILES = ("near-coverage", "breaks.csv", "near-statics.csv", "v0", "vmin", "vmax")
_MODEL_FILES = ("coverage", "picks.csv", "image-velocity", "start-velocity", "mismatch")
_SEGY = ("stack", "time-image", "velocity", "depth-image", "supergather-image", "near")
STEPS = (
    Step("raw", "sfcrsread", "reading", "", ("head",)),
    Step("prepared", "sfcrsprep", "conditioning", "raw", ("killed.csv",)),
    Step("near", "sfcrsrefract", "the refraction tomography", "prepared", _NEAR_FILES),
    Step("replaced", "sfcrsstatics", "the refraction statics", "near"),
    Step("corrected", "sfcrsstatics", "the residual statics", "replaced", ("statics.csv",)),
    Step("primaries", "sfcrsdemultiple", "the removal of multiples", "corrected", ("multiples",)),
    Step("muted", "sfcrsprep", "the mute of the direct wave", "primaries"),
    Step("stack", "sfcrszo", "the CRS stack", "muted", ("attr", "cmp", "trust", "halves")),
    Step("time-image", "sfcspmp", "the time migration", "stack", ("time-trust",)),
    Step("velocity", "sfniptomo", "the tomography", "stack", _MODEL_FILES),
    Step("depth-image", "sfcrsdepth", "the depth migration", "velocity", ("gathers", "depth-trust")),
    # This step writes into a pipe, so it leaves only a log. The report takes its errors from there, but no warnings.
    Step("supergathers", "sfpartialcrs", "the partial CRS stack", "depth-image"),
    Step("supergather-image", "sfcrsdepth", "the migration of the supergathers", "supergathers"),
    Step("start-image", "sfcrsdepth", "the migration in the starting model", "velocity", ("start-gathers",)),
    *(Step(f"{each}.sgy", "sfcrswrite", f"writing {each}.sgy", each) for each in _SEGY),
)
# The steps that only some flows have, and the word in the SConstruct that shows that it has them.
_OPTIONAL = {
    "near": b"sfcrsrefract",
    "replaced": b"sfcrsrefract",
    "near.sgy": b"sfcrsrefract",
    "primaries": b"sfcrsdemultiple",
    "supergather-image": b"supergather-image",
    "supergather-image.sgy": b"supergather-image",
}


def remembered(folder: Path) -> dict[str, Any]:
    """What sfcrsline has noted of its last run there."""
    try:
        memory = json.loads((folder / MEMORY).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except ValueError:
        memory = None
    if not isinstance(memory, dict):
        raise InputError(f"{folder / MEMORY} is damaged; run scons in that folder, or choose another")
    return memory


@dataclass(frozen=True)
class LineResults:
    """The results in a line's folder. Any may be missing, since the user may have edited the flow."""

    folder: Path

    steps: ClassVar[tuple[Step, ...]] = STEPS
    main_image: ClassVar[str] = "depth-image"  # which the verdict is about
    halves: ClassVar[str] = "the odd and the even shots"  # that the trust compares

    def _step_of(self, result: str) -> Step | None:
        return next((step for step in self.steps if result in (step.name, *step.more)), None)

    def _depends_on(self, step: Step, names: set[str]) -> bool:
        """Whether the step, or one of those before it, has one of these names."""
        before = self._step_of(step.needs)
        return step.name in names or (before is not None and self._depends_on(before, names))

    def is_left_out(self, step: Step) -> bool:
        """Whether the flow lacks an optional step. Its files are then left over from a run with other settings."""
        flow = self.folder / "SConstruct"
        return step.name in _OPTIONAL and flow.exists() and _OPTIONAL[step.name] not in flow.read_bytes()

    @property
    def choices(self) -> dict[str, Any]:
        """What sfcrsline decided from the records. Empty if it has not come so far."""
        return remembered(self.folder).get("choices") or {}

    @property
    def is_marine(self) -> bool:
        return bool(self.choices.get("marine"))

    @property
    def why_breaks_are_no_check(self) -> str:
        """Empty, unless there are no first breaks, or they have crossed another medium than the reflections."""
        if self.is_marine:
            return MARINE
        why = self.choices.get("why_no_refraction", "")
        return why if why in (NO_BREAKS, MARINE, SHEAR) else ""

    def has(self, *names: str) -> bool:
        """Whether these results are there, and no step before them has failed since."""
        failed = {step.name for step, _ in self.failures()}
        for name in names:
            step = self._step_of(name)
            if step is None or self.is_left_out(step) or self._depends_on(step, failed):
                return False
            path = self.folder / _file_name(name)
            if not path.exists() or path.stat().st_size == 0:
                return False
        return True

    def rsf(self, name: str) -> RsfInput:
        return RsfInput.open(str(self.folder / f"{name}.rsf"), name)

    def line(self, name: str) -> Line:
        with warnings.catch_warnings(action="ignore"):
            return line_of(self.rsf(name), self._reading(), RsfInput.open, drop_wild=True)

    def _reading(self) -> PrestackInput:
        """How sfcrsprep was told to read the headers."""
        recorded = self.rsf("prepared").header
        how: dict[str, Any] = {key: recorded.number(key) for key in ("scalco", "scalel", "dcdp") if recorded.text(key)}
        return PrestackInput(crooked=recorded.text("crooked") != "n", **how)

    def table(self, name: str, *columns: str) -> CsvTable:
        path = str(self.folder / name)
        return CsvTable.of(table_lines(path, name), name, dict.fromkeys(columns, ()))

    def has_rows(self, name: str) -> bool:
        """Whether a table is there, and holds more than its headings."""
        return self.has(name) and len((self.folder / name).read_bytes().split()) > 1

    def failures(self) -> list[tuple[Step, str]]:
        """The steps whose last run has failed, with the causes."""
        failures = [(step, cause) for step in self.steps for cause in self._logged(step, ERROR)]
        if any(step.name == "supergathers" for step, _ in failures):
            # The migration at the other end of the pipe only complains that its input is empty.
            return [(step, cause) for step, cause in failures if step.name != "supergather-image"]
        return failures

    def failed_checks(self) -> list[str]:
        """The names of the checks that checks.csv lists as failed."""
        rows = csv.reader(self._lines_of("checks.csv"))
        return [row[0] for row in rows if row[1:2] == ["failed"]]

    def warnings(self) -> list[str]:
        """The warnings that ask the user to act."""
        return self._of_all_steps(WARNING)

    def remarks(self) -> list[str]:
        """The warnings that need no action."""
        return self._of_all_steps(REMARK)

    def _of_all_steps(self, kind: str) -> list[str]:
        """Each message once, though every program that reads the line may give it."""
        finished = [step for step in self.steps if self.has(step.name)]
        messages = [each for step in finished for each in self._logged(step, kind)]
        return list(dict.fromkeys(messages))

    def forget_failures(self) -> None:
        """Remove the logs of failed steps. A new run may not reach those steps, or may no longer have them."""
        for step in self.steps:
            if self._logged(step, ERROR):
                (self.folder / f"{step.name}.log").unlink(missing_ok=True)

    def _logged(self, step: Step, kind: str) -> list[str]:
        return [line.removeprefix(kind) for line in self._lines_of(f"{step.name}.log") if line.startswith(kind)]

    def _lines_of(self, name: str) -> list[str]:
        path = self.folder / name
        return path.read_text(encoding="utf-8", errors="replace").splitlines() if path.exists() else []
