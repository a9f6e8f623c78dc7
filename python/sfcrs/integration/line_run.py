"""Running the flow of a line or a survey: as far as its choices need the records, and then all of it."""

import hashlib
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from sfcrs.cli.files import Files
from sfcrs.core.errors import InputError, ToldError, warn
from sfcrs.core.parameters import declared, only, warn_of_idle
from sfcrs.core.text import printable
from sfcrs.geometry.area.area import Area
from sfcrs.integration.compile_ahead import OF_A_LINE, OF_A_SURVEY
from sfcrs.integration.flow_runner import FlowRunner, flow_runner
from sfcrs.integration.line_choices import UNDECIDED, Choices, choices_for, surely_refracts, water_of, why_no_refraction
from sfcrs.integration.line_flow import flow_text
from sfcrs.integration.line_folder import FLOW, TAPES, LineFolder
from sfcrs.integration.line_parameters import Headers, LineParameters, Search, Steps
from sfcrs.integration.sps_beside import needed_sps_files
from sfcrs.integration.survey_choices import SurveyChoices, survey_choices
from sfcrs.integration.survey_or_line import settings_for_lines, survey_in
from sfcrs.io.tapes.field_files import FieldFiles
from sfcrs.io.tapes.sources import item_from, items_in
from sfcrs.io.tapes.tape_parameters import TapeParameters
from sfcrs.report.line_results import LineResults
from sfcrs.report.survey_results import NOT_IN_3D, SurveyResults, results_in
from sfcrs.runtime.threads import usable_cores

_SETTINGS = (*declared(Search), *declared(Headers), *declared(TapeParameters), *declared(Steps))
_FIRST_STEPS = ".sfcrsline-first-steps"  # a flow that lies in the line's folder while it runs


def run_line(given: LineParameters, files: Files, tell: Callable[[str], None]) -> None:
    folder = LineFolder(given.dir)
    if not given.flow:
        warn_of_idle(given, (*_SETTINGS, "memsize"), "flow=y")
        _draw_report(results_in(folder.path), given.threads)
        return
    with flow_runner(given) as runner:
        _run_flow(runner, folder, files, tell)


def _run_flow(runner: FlowRunner, folder: LineFolder, files: Files, tell: Callable[[str], None]) -> None:
    given = runner.given
    settings, places, is_changed = _settings(given, folder)
    stamp, geometry = _checked_input(settings, places, files, folder, tell)
    scons = partial(runner.scons, folder.claim())
    LineResults(folder.path).forget_failures()  # a survey has no other logs
    if stamp != folder.memory.get("stamp"):  # SCons does not look into the field files
        (folder.path / "raw.rsf").unlink(missing_ok=True)
        is_changed = True
    chosen = None if is_changed else folder.memory.get("choices")
    folder.remember(settings=settings, places=places, stamp=stamp, choices=chosen)
    folder.write(TAPES, "".join(f"{each}\n" for each in places["tape"]))
    tables = folder.copy_tables(geometry)

    def write_flow(choices: Choices | SurveyChoices) -> None:
        folder.write(FLOW, flow_text(settings, choices, tables))
        folder.remember(choices=choices._asdict())

    if not folder.is_edited(FLOW):
        kind = SurveyChoices if chosen and chosen.get("is_survey") else Choices
        write_flow(kind(**chosen) if chosen else _first_steps(folder, settings, tables, scons, runner))
    # The steps of a survey are long, so their gaps count for little, and two would need more scratch space.
    is_line = not isinstance(results_in(folder.path), SurveyResults)
    complaint = scons("--keep-going", together=is_line)
    results = results_in(folder.path)
    lacks_model = results.has("stack") and any(step.name == "velocity" for step, _ in results.failures())
    if lacks_model and not folder.is_edited(FLOW) and folder.memory["choices"]["model"]:
        write_flow(Choices(**folder.memory["choices"])._replace(model=False))
        complaint = scons("time-image.sgy") or complaint
    _finish(results, complaint, given.threads)


def _settings(given: LineParameters, folder: LineFolder) -> tuple[dict[str, Any], dict[str, list[str]], bool]:
    """Those of the last run, with the new ones over them; the files that they name; and whether any is new."""
    defaults = declared(type(given))
    new = {name: value for name in _SETTINGS if (value := getattr(given, name)) != defaults[name].default}
    old, old_places, new_places = folder.memory.get("settings", {}), folder.memory.get("places", {}), _places(given)
    if "tape" not in old | new:
        raise InputError("tape= is required: the folder of the shot records, a file, a comma list or a quoted pattern")
    changed = [name for name, value in (new | new_places).items() if old and value != (old | old_places).get(name)]
    for name in changed:
        if folder.is_edited(file := TAPES if name == "tape" else FLOW):
            raise InputError(
                f"{folder.path / file} has been edited, so {name}= cannot be written into it; "
                "set that in the file itself, or remove the file"
            )
    return old | new, old_places | new_places, bool(changed)


def _first_steps(
    folder: LineFolder, settings: dict[str, Any], tables: list[str], scons: Callable[..., str], runner: FlowRunner
) -> Choices | SurveyChoices:
    """Read the records. Of a line, also prepare them, and invert their first breaks.

    The whole flow has the same commands for that, so it need not repeat them.
    """
    results = LineResults(folder.path)

    def made(*targets: str) -> str:
        start = results.folder / _FIRST_STEPS
        try:
            start.write_text(flow_text(settings, UNDECIDED._replace(refract=True), tables), encoding="utf-8")
            return scons("-f", _FIRST_STEPS, "--keep-going", *targets, together=True)
        finally:
            start.unlink(missing_ok=True)

    def stop_at(complaint: str) -> None:
        if complaint:
            raise ToldError() if results.failures() else InputError(complaint)

    with warnings.catch_warnings(action="ignore"):  # the programs have given them
        stop_at(made("raw.rsf"))
        if area := survey_in(results.rsf("raw"), settings):
            runner.compile_ahead(OF_A_SURVEY)
            return _planned_survey(area, folder, settings, runner.given.threads)
        runner.compile_ahead(OF_A_LINE)

        is_together = runner.has_the_machine() and surely_refracts(results.rsf("raw"), settings)
        complaint = made("prepared.rsf", "near.rsf") if is_together else made("prepared.rsf")
        only_near_failed = results.has("prepared") and [step.name for step, _ in results.failures()] == ["near"]
        if not only_near_failed:
            stop_at(complaint)
        water = water_of(results, settings)
        why_not = why_no_refraction(results, settings, water)
        if not (why_not or is_together):
            complaint = made("near.rsf")
        if complaint and results.failures() and "refract" not in settings:
            complaint, why_not = "", f"it failed: {results.failures()[0][1]}"
            results.forget_failures()
        stop_at(complaint)
        return choices_for(results, settings, water, why_not)


def _planned_survey(area: Area, folder: LineFolder, settings: dict[str, Any], threads: int | None) -> SurveyChoices:
    """Tell what will be done, and what it will cost."""
    if refused := settings_for_lines(settings):
        # Nothing could replace some of these, so they must not stay for the next run.
        folder.remember(settings={name: value for name, value in settings.items() if name not in refused})
        raise InputError("; ".join(refused.values()))
    choices, plan = survey_choices(area, settings, folder.path, threads)
    print(plan, flush=True)
    return choices


def _places(given: LineParameters) -> dict[str, list[str]]:
    """The user's files, as they are named from any folder."""
    if given.tape in ("-", "stdin"):
        raise InputError("tape= must name files, since the flow may read them again")
    named = {name: items_in(text) for name in ("tape", "geometry") if (text := getattr(given, name))}
    places = {name: [item_from(Path.cwd(), each) for each in items] for name, items in named.items()}
    if any(set("\r\n") & set(each) for each in places.get("tape", [])):
        raise InputError("the name in tape= holds a line break; rename the file or its folder")
    return places


def _checked_input(
    settings: dict[str, Any],
    places: dict[str, list[str]],
    files: Files,
    folder: LineFolder,
    tell: Callable[[str], None],
) -> tuple[str | None, list[str]]:
    """Find the mistakes that need no work, before anything is written.

    Returns what changes when the field files do; None if the user has taken over their list.
    And the files of the geometry: those of geometry=, or else SPS files that the records need.
    """
    is_users_list, geometry = folder.is_edited(TAPES), places.get("geometry", [])
    if is_users_list and folder.is_edited(FLOW):
        return None, geometry  # the settings no longer reach any command
    if is_users_list:
        sources = files.tapes(None, tapelist=str(folder.path / TAPES))
    elif any(Path(each).resolve() == folder.path.resolve() for each in places["tape"]):
        raise InputError("dir= is the folder of the field files, where results would be read as shots; choose another")
    else:
        sources = files.listed_tapes(places["tape"], f"tape={settings['tape']}")
    reading = only(TapeParameters, LineParameters(dir="", **settings))
    with warnings.catch_warnings(action="ignore"):
        if not geometry and "dcdp" not in settings:
            geometry = needed_sps_files(sources, reading)
        tell(str(FieldFiles(sources, reading, files.listed_tables(geometry))))
    flow_text(settings, UNDECIDED, [])  # refuses a value that no command can hold
    if is_users_list:
        return None, geometry
    facts = [(each.name, each.size, each.path and each.path.stat().st_mtime_ns) for each in sources]
    return hashlib.sha256(ascii(facts).encode()).hexdigest(), geometry


def _finish(results: LineResults, complaint: str, threads: int | None) -> None:
    """A step after the stack may fail for a cause that it names. The rest then stands, and the report tells of it."""
    failures = results.failures()
    if complaint and not failures:
        # A program that is killed, as for lack of memory, names no cause. The report can do without this one image.
        if results.has(results.main_image) and not results.has("supergather-image"):
            _draw_report(results, threads)
        raise InputError(complaint)
    if complaint and results.has("prepared"):
        _draw_report(results, threads)
    if complaint and not (results.has("stack") or results.has("near")):
        raise ToldError
    for message in results.remarks() + results.warnings():
        warn(message)
    for step, _ in failures:
        warn(f"{step.purpose} could not be done, so the results that need it are missing")
    if failed := results.failed_checks():
        warn(f"these checks have failed: {', '.join(failed)}; read the report before you use the images")
    if isinstance(results, SurveyResults):
        print(NOT_IN_3D)
    print(f"The report is {printable(str(results.folder / 'report.html'))}")


def _draw_report(results: LineResults, threads: int | None) -> None:
    from sfcrs.report.page import write_report

    write_report(results, threads or usable_cores())
