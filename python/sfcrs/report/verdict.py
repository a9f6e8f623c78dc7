"""The report's first sentences: what can be believed, down to which depth, and what to do next."""

from typing import Literal, NamedTuple

import numpy as np

from sfcrs.report.checks import first_breaks, gathers, model, signal
from sfcrs.report.checks.check import Check
from sfcrs.report.extents import last_covered, last_trusted, rounded
from sfcrs.report.line_results import LineResults
from sfcrs.report.near_surface import near_model

_FAULTS = {
    first_breaks.NAME: "its velocity model does not predict the first breaks",
    signal.TRUST: "it contains only noise",
    model.REFLECTIONS: "no velocity model explains its events",
    signal.STATICS: "the residual statics did not converge",
    model.HALVES: "the odd and the even shots give different velocity models",
    gathers.NAME: "the tomography has made the image gathers less flat",
}


class Verdict(NamedTuple):
    kind: Literal["passed", "unsure", "failed"]
    sentences: list[str]


def verdict(results: LineResults, checks: list[Check]) -> Verdict:
    failed = [each for each in checks if each.result == "failed"]
    if not results.has("depth-image"):
        first = without_image(results, "depth image")
    elif failed:
        first = f"Do not rely on the depth image: {_FAULTS[failed[0].name]}."
    else:
        return _of_a_sound_image(results, checks)
    advice = failed[0].advice if failed else 'read "What needs your attention" below'
    return Verdict("failed", [first, _what_still_holds(results, checks), f"Next, {advice}."])


def without_image(results: LineResults, image: str) -> str:
    failed_steps = [step for step, _ in results.failures()]
    cause = f"{failed_steps[0].purpose} could not be done" if failed_steps else "the flow does not make one"
    return f"There is no {image}, since {cause}."


def _of_a_sound_image(results: LineResults, checks: list[Check]) -> Verdict:
    needless = {signal.STATICS, first_breaks.NAME} if results.is_marine else {signal.STATICS}
    undone = [each for each in checks if each.result == "not done" and each.name not in needless]
    trusted = last_trusted(results.rsf("depth-trust")) if results.has("depth-trust") else None
    covered = last_covered(results.rsf("coverage")) if results.has("coverage") else None
    if trusted is None or covered is None:
        if trusted is None:
            lacking = "the depth images of the odd and the even shots were not compared"
        else:
            lacking = "few rays constrain the velocity model"
        return Verdict(
            "unsure",
            [
                f"No check has failed, but {lacking}, so it is not known down to which depth the image is reliable.",
                "Next, look at the image gathers and at the picks of the tomography before you use the image.",
            ],
        )
    header = results.rsf("depth-image").header
    unit = header.axis(1).unit
    datum = f"{header.number('crs_datum', 0):.5g} {unit}".strip()
    believed = (
        f"The events that stand out in the depth image can be believed down to {rounded(min(trusted, covered), unit)} "
        f"below its datum, which is at the elevation {datum}."
    )
    if not undone:
        return Verdict(
            "passed",
            [
                believed,
                "No check has failed, but the checks cannot distinguish a multiple from a primary, or find anisotropy.",
                "Next, load depth-image.sgy, and tie it to a well if you have one.",
            ],
        )
    check = undone[0]
    if check.name == first_breaks.NAME:
        caution = f"But the near surface was not checked, since {check.detail}. A broad structure could be false."
    else:
        caution = f'But the check "{check.name}" was not done, since {check.detail}.'
    return Verdict("unsure", [believed, caution, "Next, compare the velocity model with what you know of the site."])


def _what_still_holds(results: LineResults, checks: list[Check]) -> str:
    failed = {each.name for each in checks if each.result == "failed"}
    if results.has("near") and first_breaks.NAME not in failed:
        unit = results.rsf("near").header.text("unit2")
        layer = near_model(results, unit).layer
        reach = float(np.median(layer.reach - layer.ground))
        return f"The refraction model can be believed down to {rounded(reach, unit)} below the ground."
    return of_the_stack(results, checks)


def of_the_stack(results: LineResults, checks: list[Check]) -> str:
    """What can be said of it where the image has failed."""
    failed = {each.name for each in checks if each.result == "failed"}
    last = last_trusted(results.rsf("trust")) if results.has("trust") else None
    if last is None or signal.TRUST in failed:
        return "Nothing shows that the stack holds more than noise."
    return f"The stack has events down to {rounded(last, 's')} that are not random noise, but their shape may be false."
