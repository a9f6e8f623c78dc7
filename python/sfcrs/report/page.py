"""Putting the report together."""

import warnings
from typing import Any

import jinja2
import matplotlib
import numpy as np

from sfcrs.core.errors import InputError
from sfcrs.core.text import printable
from sfcrs.core.version import VERSION
from sfcrs.geometry.line import Line
from sfcrs.io.pending import PendingFile
from sfcrs.io.tapes.layouts import TEXT_BYTES
from sfcrs.io.tapes.reel import CARD, encoding_of, recorded_reel
from sfcrs.plots.figure import STYLE
from sfcrs.report import charts, multiples, near_surface
from sfcrs.report.attention import attention, reflections_say_little, remarks, sentence
from sfcrs.report.checks.table import checks_of, write_checks
from sfcrs.report.drawings import drawing_on
from sfcrs.report.extents import line_start
from sfcrs.report.line_results import LineResults, remembered
from sfcrs.report.sections import Sections, records
from sfcrs.report.survey_content import survey_content
from sfcrs.report.survey_results import SurveyResults
from sfcrs.report.values import values
from sfcrs.report.verdict import verdict


def write_report(results: LineResults, cores: int) -> None:
    """Writes report.html and checks.csv into the folder. Values are escaped, so no name can become markup."""
    if not results.has("raw", "prepared"):
        raise InputError(f"dir={results.folder} has no prepared records to report on; run the flow first")
    with matplotlib.rc_context(STYLE), warnings.catch_warnings(action="ignore"), drawing_on(cores):
        if isinstance(results, SurveyResults):
            template, content = "survey_page.html", survey_content(results)
        else:
            template, content = "page.html", _line_content(results, cores)
    checks = content.pop("checks")
    settings = remembered(results.folder).get("settings", {})
    templates = jinja2.Environment(loader=jinja2.PackageLoader(__package__, "."), autoescape=True)
    text = templates.get_template(template).render(
        tape=printable(settings.get("tape", results.folder.resolve().name)),
        version=VERSION,
        checks=[each._replace(detail=sentence(each.detail)) for each in checks],
        remarks=remarks(results),
        attention=attention(results),
        tapes=[each.name for each in results.steps if each.name.endswith(".sgy") and results.has(each.name)],
        header_text=_header_text(results),
        **content,
    )
    write_checks(checks, results.folder / "checks.csv")
    page = PendingFile(results.folder / "report.html")
    page.stream.write(text.encode(errors="replace"))
    page.commit()


def _line_content(results: LineResults, cores: int) -> dict[str, Any]:
    raw, line = results.line("raw"), results.line("prepared")
    checks = checks_of(results, cores)
    start = line_start(line)
    drawn = Sections(results, start)
    near = near_surface.pictures(results, raw, start)
    near_leads = bool(near) and (not results.has("stack") or reflections_say_little(checks, line))
    leading, further = drawn.images(leads=not near_leads)
    return {
        "summary": _summary(line, start),
        "verdict": verdict(results, checks),
        "checks": checks,
        "leading": leading,
        "further": further,
        "near": near,
        "near_leads": near_leads,
        "is_marine": results.is_marine,
        "geometry": charts.geometry(line, start),
        "records": records(raw, line),
        "spectra": charts.spectra(raw, line),
        "statics": charts.statics(results, line, start),
        "multiples": multiples.pictures(results),
        "removed": multiples.stages(results),
        "stacks": drawn.stacks(),
        "trust": drawn.trust(),
        "attributes": drawn.attributes(),
        "model": drawn.model(),
        "gathers": drawn.gathers(),
        "values": values(results, line.unit),
        "note_on_tapes": "In the files in depth, a millisecond stands for a metre or a foot.",
    }


def _summary(line: Line, start: float) -> str:
    live = np.flatnonzero(line.usable)
    sources, receivers = line.stations(live)
    summary = (
        f"The line is {np.ptp(line.midpoint[live]):.4g} {line.unit} long. It has {len(sources.points)} sources, "
        f"{len(receivers.points)} receivers and {len(live)} traces of {line.time.last:.3g} s"
    )
    if start:
        summary += f". Positions are measured from its start, which is at {start:.10g} {line.unit} in the files"
    return summary


def _header_text(results: LineResults) -> str:
    raw = recorded_reel(results.rsf("raw").header)[:TEXT_BYTES]
    text = printable(raw.decode(encoding_of(raw)))
    return "\n".join(text[at : at + CARD].rstrip() for at in range(0, len(text), CARD)).strip()
