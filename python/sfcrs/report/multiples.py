"""The report's pictures of the removal of multiples: before, after, and the difference."""

from dataclasses import replace
from typing import Any

from sfcrs.plots.plot_panels import panels_for
from sfcrs.plots.plot_parameters import PlotParameters
from sfcrs.report.line_results import LineResults
from sfcrs.report.pictures import THIRD, Picture, of_panel


def stages(results: LineResults) -> list[str]:
    """The stages that have removed something: surface, slow, both or none."""
    record = results.rsf("primaries").header.last_record() if results.has("primaries") else {}
    return [each for each in ("surface", "slow") if each in record.get("removed", "")]


def pictures(results: LineResults) -> list[Picture]:
    """The middle shot before and after, and what was removed from it, all with one clip."""
    if not (stages(results) and results.has("multiples")):
        return []
    primaries, multiples = results.line("primaries"), results.line("multiples")
    sources, _ = primaries.stations(primaries.usable.nonzero()[0])
    middle: dict[str, Any] = {"at": (len(sources.points) // 2 + 1,)}
    after, removed = (panels_for([each], PlotParameters(**middle))[0] for each in (primaries, multiples))
    before = replace(after, values=after.values + removed.values)
    named = (before, "Before"), (after, "After"), (removed, "Removed")
    return [
        of_panel(replace(panel, title=f"{name}: {after.title}", limits=after.limits), THIRD, "")
        for panel, name in named
    ]
