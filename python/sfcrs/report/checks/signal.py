"""Have the statics converged, and do the two halves of the shots share any event?"""

from sfcrs.report.checks.check import Check, judged, not_done
from sfcrs.report.extents import last_trusted, rounded
from sfcrs.report.line_results import LineResults

STATICS, TRUST = "statics", "trust"


def check_statics(results: LineResults) -> Check:
    """sfcrsstatics has judged that itself."""
    record = results.rsf("corrected").header.last_record() if results.has("corrected") else {}
    if "converged" not in record:
        return not_done(STATICS, "no residual statics were estimated, or their convergence was not recorded")
    detail = (
        f"the last round of the residual statics would move the traces by {1000 * float(record['change']):.2g} ms; "
        f"the number of rounds that improved the withheld traces is {record['rounds']}"
    )
    advice = "give sfcrsstatics a larger niter=, or a smaller maxshift= if the reflections are weak"
    return judged(STATICS, record["converged"] == "y", detail, advice)


def check_trust(results: LineResults) -> Check:
    """Judge the trust of the depth image, or that of the stack if there is no depth image."""
    advice = "look for reflections in the prepared records. If they are there, check the geometry and v0="
    return shared_events(TRUST, results, "depth-trust" if results.has("depth-trust") else "trust", advice)


def shared_events(check: str, results: LineResults, name: str, advice: str, of: str = "") -> Check:
    """Judge the result `name`, which is a trust. `of` may say what it compares."""
    if not results.has(name):
        return not_done(check, f"{of}{results.halves} were not compared")
    trust = results.rsf(name)
    last = last_trusted(trust)
    if last is None:
        shared = "no event"
    else:
        shared = f"events or coherent noise down to {rounded(last, trust.header.axis(1).unit)}"
    return judged(check, last is not None, f"{of}{results.halves} share {shared}", advice)
