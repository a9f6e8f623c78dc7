"""The checks of a 3-D survey, and the first sentences of its report."""

from sfcrs.geometry.area.area import Area
from sfcrs.report.checks import delays, signal
from sfcrs.report.checks.check import Check, not_done
from sfcrs.report.extents import last_trusted, rounded
from sfcrs.report.survey_results import SurveyResults
from sfcrs.report.verdict import Verdict, of_the_stack, without_image

_IMAGE = "image"
_FAULTS = {
    signal.TRUST: "it contains only noise",
    delays.NAME: "the traces do not line up, as with large statics or wrong positions",
    _IMAGE: "in most of it, noise is stronger than the events",
}
_STEPS_NOT_DONE = {
    signal.STATICS: "refraction and residual statics are not computed in 3-D, so the near surface is not corrected",
    "multiples": "multiples are not removed in 3-D, and the trust cannot tell them from primaries",
    "depth": "there is no tomography and no depth migration in 3-D, so the images are in time",
}


def survey_checks(results: SurveyResults, area: Area) -> list[Check]:
    """In order of cause, and then the steps of a line that a survey lacks. `area` holds the prepared traces."""
    lacking = [not_done(name, why) for name, why in _STEPS_NOT_DONE.items()]
    advice = "look for reflections in the prepared record. If they are there, check the geometry, the statics and v0="
    stack = signal.shared_events(signal.TRUST, results, "trust", advice, of="the stacks of ")
    advice = "use the stack, which sums more traces; and look at the fold, and at the migration velocity"
    image = signal.shared_events(_IMAGE, results, "time-trust", advice, of="the time images of ")
    return [stack, delays.check(results, area), image, *lacking]


def survey_verdict(results: SurveyResults, checks: list[Check]) -> Verdict:
    """Never more than "unsure", as for a line whose near surface was not checked."""
    failed = [each for each in checks if each.result == "failed"]
    if failed or not results.has("time-image"):
        if results.has("time-image"):
            first = f"Do not rely on the time image: {_FAULTS[failed[0].name]}."
        else:
            first = without_image(results, "time image")
        advice = failed[0].advice if failed else 'read "What needs your attention" below'
        return Verdict("failed", [first, of_the_stack(results, checks), f"Next, {advice}."])

    undone = [each for each in checks if each.result == "not done" and each.name not in _STEPS_NOT_DONE]
    last = last_trusted(results.rsf("time-trust")) if not undone else None
    if last is None:
        first = (
            f"No check has failed, but it is not known whether the time image is reliable, since {undone[0].detail}."
        )
    else:
        first = f"The events that stand out in the time image are not random noise, down to {rounded(last, 's')}."
    if results.is_marine:
        caution = "But multiples are not removed in 3-D, so any event below twice the sea floor's time could be one."
    else:
        caution = (
            "But statics and the removal of multiples are not done in 3-D, so a broad structure could be false, "
            "and an event could be a multiple or left-over ground roll."
        )
    return Verdict(
        "unsure", [first, caution, "There is no depth image.", "Next, load time-image.sgy, and tie it to a well."]
    )
