"""All the checks of a line, and checks.csv."""

import csv
import io
from pathlib import Path

from sfcrs.io.pending import PendingFile
from sfcrs.report.checks import first_breaks, gathers, model, signal
from sfcrs.report.checks.check import Check
from sfcrs.report.line_results import LineResults


def checks_of(results: LineResults, cores: int = 1) -> list[Check]:
    """In order of cause: one failure can cause the later ones, so the first check that fails gives the advice."""
    return [
        first_breaks.check(results, cores),
        signal.check_trust(results),
        model.check_fit(results),
        signal.check_statics(results),
        model.check_halves(results),
        gathers.check(results),
    ]


def write_checks(checks: list[Check], path: Path) -> None:
    text = io.StringIO()
    rows = [(each.name, each.result, each.detail) for each in checks]
    csv.writer(text, lineterminator="\n").writerows([("check", "result", "detail"), *rows])
    table = PendingFile(path)
    table.stream.write(text.getvalue().encode())
    table.commit()
