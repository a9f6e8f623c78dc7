"""Does the model explain the reflections, and do the two halves of the shots give the same one?"""

import numpy as np

from sfcrs.report.checks.check import Check, judged, not_done
from sfcrs.report.extents import some_traces
from sfcrs.report.line_results import LineResults

REFLECTIONS, HALVES = "reflections", "halves"

_POOR_FIT = 0.1  # the median misfit of K_NIP, which is twice that of the NMO velocity
_LARGEST_MISMATCH = 0.25  # wavelengths. The model from all shots is off by about half of it, through noise alone
_SHARE = 0.9  # of the part of the model that rays constrain
_COVERED = 0.5  # of the best coverage, from which a velocity counts as constrained


def has_fitted_picks(results: LineResults) -> bool:
    return results.has_rows("picks.csv") and "fitted" in results.table("picks.csv", "x", "status").cells["status"]


def check_fit(results: LineResults) -> Check:
    advice = (
        "look for reflections in the prepared records. If they are there, suppress the noise that hides them, "
        "with the parameters of sfcrsprep or with vmin="
    )
    has_failed = any(step.name == "velocity" for step, _ in results.failures())
    if not (has_failed or results.has("velocity", "picks.csv")):
        return not_done(REFLECTIONS, "there was no tomography")
    if not has_fitted_picks(results):
        return judged(REFLECTIONS, False, "no velocity model fits the events of the stack", advice)
    misfit = results.rsf("velocity").header.number("misfit")
    detail = f"the median misfit of the wavefront curvature K_NIP is {misfit:.1%}; the limit is {_POOR_FIT:.0%}"
    return judged(REFLECTIONS, misfit <= _POOR_FIT, detail, advice)


def check_halves(results: LineResults) -> Check:
    if not (results.has("mismatch", "velocity", "coverage", "stack") and has_fitted_picks(results)):
        return not_done(HALVES, "there are no separate models from the odd and the even shots")
    mismatch, velocity, coverage = (some_traces(results.rsf(each)) for each in ("mismatch", "velocity", "coverage"))
    if not mismatch.shape == velocity.shape == coverage.shape:
        return not_done(HALVES, "mismatch.rsf is left over from another model")
    is_constrained = coverage >= _COVERED * coverage.max()
    wavelengths = mismatch * results.rsf("stack").header.number("fdom") / velocity
    apart = float(np.quantile(wavelengths[is_constrained], _SHARE))
    detail = (
        f"the models from the odd and the even shots agree within {apart:.2f} wavelengths at {_SHARE:.0%} of the "
        f"depths; the limit is {_LARGEST_MISMATCH}"
    )
    advice = "give sfniptomo a larger smooth=, or sfcrszo a wider apm=, since noise controls the model"
    return judged(HALVES, apart <= _LARGEST_MISMATCH, detail, advice)
