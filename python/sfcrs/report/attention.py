"""What the reader of a report should act on, and what is only recorded for them."""

from collections.abc import Iterator

import numpy as np

from sfcrs.geometry.line import Line
from sfcrs.report.checks import model, signal
from sfcrs.report.checks.check import Check
from sfcrs.report.line_results import LineResults, remembered

_MANY_REJECTED = 0.15  # of the picks. A lower share would remark on ordinary outliers; a higher one hide multiples
_FEWEST_SHOTS = 12  # fewer give a fold of 6 at most


def attention(results: LineResults) -> list[tuple[str, str]]:
    """Each item with its kind: failure, warning or note."""
    items = [("failure", f"{step.purpose} could not be done: {cause}") for step, cause in results.failures()]
    items += [("warning", each) for each in results.warnings()]
    items += [("note", each) for each in (*_notes_on_v0(results), *_notes_on_picks(results))]
    return [(kind, sentence(text)) for kind, text in items]


def remarks(results: LineResults) -> list[str]:
    """What the programs have found and dealt with."""
    why = results.choices.get("why_no_refraction")
    no_refraction = [f"there are no refraction statics, since {why}"] if why else []
    why = results.choices.get("why_no_supergathers")
    is_lacking = why and not results.has("supergather-image")
    no_supergathers = (
        [f"there is no supergather image, since {why}; the SConstruct can turn it on"] if is_lacking else []
    )
    return [
        sentence(each) for each in (*no_refraction, *no_supergathers, *_notes_on_polarity(results), *results.remarks())
    ]


def reflections_say_little(checks: list[Check], line: Line) -> bool:
    """Whether this is a refraction line: it has few shots, or no reflections that a model explains."""
    sources, _ = line.stations(np.flatnonzero(line.usable))
    has_failed = any(each.result == "failed" for each in checks if each.name in (signal.TRUST, model.REFLECTIONS))
    return len(sources.points) < _FEWEST_SHOTS or has_failed


def sentence(text: str) -> str:
    """With a capital and a full stop. A parameter or a file name at the start keeps its spelling."""
    first_word = text.partition(" ")[0]
    if first_word.isalpha():
        text = text[0].upper() + text[1:]
    return text + "."


def _notes_on_v0(results: LineResults) -> Iterator[str]:
    if not results.choices or results.is_marine or not results.has("stack"):
        return
    v0 = results.choices["v0"]
    header = results.rsf("stack").header
    was_measured = v0 and "v0" not in remembered(results.folder)["settings"]
    if was_measured and header.text("v0") == f"{v0:.12g}":  # the user may since have edited the flow
        unit = header.text("unit2")
        velocity = f"{v0:g} {unit}/s" if unit else f"{v0:g}"
        if results.choices.get("is_survey"):
            yield (
                f"the near-surface velocity, {velocity}, was taken from {results.choices['origin_of_v0']}. It sets the "
                "apertures, the range of velocities and the shifts to the datum. Give v0= if you know it better"
            )
            return
        yield (
            f"the near-surface velocity, {velocity}, was taken from the first arrivals. It affects the depths of "
            "shallow reflectors. Give v0= if you know it better, or if the reflections are shear waves"
        )


def _notes_on_picks(results: LineResults) -> Iterator[str]:
    if not model.has_fitted_picks(results):
        return
    status = results.table("picks.csv", "x", "status").cells["status"]
    rejected = len(status) - status.count("fitted") - status.count("water")
    if rejected > _MANY_REJECTED * len(status):
        yield (
            f"the tomography rejected {rejected} of {len(status)} picks, {status.count('multiple')} of them as "
            "multiples. These events are still in the images. A higher vmin= can suppress them in the stack"
        )


def _notes_on_polarity(results: LineResults) -> Iterator[str]:
    if not results.has("statics.csv"):
        return
    table = results.table("statics.csv", "kind", "static", "polarity")
    if "polarity" not in table.cells:  # the user's own table
        return
    count = int(np.sum(table.numbers("polarity") < 0))
    if count:
        yield f"the number of stations whose reversed polarity was corrected is {count}; statics.csv lists them"
