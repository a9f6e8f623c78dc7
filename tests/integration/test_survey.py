"""From the shot files of a 3-D survey to a report, with sfcrsline."""

import csv
import json
import re
import shutil
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import segyio

from browser import opened, resize
from files import attempt, sh
from raw_surveys import LAND, exact_image, raw, with_statics, write_with_coordinates, write_with_sps
from sfcrs import InputError
from sfcrs.core.axis import Axis
from sfcrs.core.header import Header
from sfcrs.geometry.area.bin_grid import X_LABEL, Y_LABEL, BinGrid
from sfcrs.integration.survey_cost import SurveySize, cost_within_disk
from sfcrs.integration.survey_or_line import settings_for_lines
from sfcrs.report.slices import ShownCube, slices_of
from sfcrs.report.survey_results import SurveyResults
from sfcrs.report.survey_verdict import survey_checks, survey_verdict
from surveys import V, in_space, orthogonal

SMALL = LAND.but(stations=orthogonal(12, 12, lines=(2, 2), folds=(4, 4)), nt=170)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("survey")):
        write_with_sps("shots", LAND, raw(LAND))
        done = sh("sfcrsline tape=shots dir=out", HOME=str(Path("no-home").absolute()))
        return SimpleNamespace(out=Path("out").absolute(), told=done.stdout, warned=done.stderr)


def cube_in(path):
    """The traces, and their bins along the survey's axes."""
    with segyio.open(path) as tape:
        assert (len(tape.ilines), len(tape.xlines)) == (16, 20)
        on_map = (tape.attributes(181)[:] + 1j * tape.attributes(185)[:]) / -tape.header[0][71]
        return tape.trace.raw[:], (on_map - LAND.origin) * np.exp(-1j * np.radians(LAND.rotation))


@pytest.mark.long
@pytest.mark.parametrize("name", ["stack", "time-image", "supergather-image"])
def test_the_cubes_show_the_true_earth(run, name, measured):
    traces, bins = cube_in(run.out / f"{name}.sgy")
    # Near the edges, a migration lacks a part of the Fresnel zone, and of the traces that a dip sends outward.
    inner = (np.abs(bins.real - 237.5) < 125) & (np.abs(bins.imag - 187.5) < 75)
    traces, bins = traces[inner], bins[inner]
    exact = LAND.zero_offset(bins) if name == "stack" else exact_image(LAND, bins)
    assert measured("correlation", np.corrcoef(traces.ravel(), exact.ravel())[0, 1]) > 0.7
    for plane in LAND.events[:2]:
        true = plane.time(in_space(bins), in_space(bins))
        true /= 1 if name == "stack" else np.cos(np.radians(plane.dip))
        is_near = np.abs(LAND.dt * np.arange(LAND.nt) - true[:, None]) < 0.04
        found = LAND.dt * np.where(is_near, traces, 0).argmax(axis=1)
        assert measured("ms", 1000 * np.abs(found - true).mean()) < 3


@pytest.mark.long
def test_the_migration_velocity_is_the_true_one(run, measured):
    velocity = cube_in(run.out / "time-velocity.sgy")[0][:, 80:190]  # from the first reflection to the last
    assert measured("error", np.median(np.abs(velocity / V - 1))) < 0.02


@pytest.mark.long
def test_the_user_is_told_what_is_done_and_what_it_costs(run):
    before, after = run.told.split("sfcrsprep")
    assert "survey.x" in before and "3-D survey of 6400 traces, in 20 by 16 bins of 25 by 25 m" in before
    assert "skipped" not in run.warned and after.endswith("The report is out/report.html\n")
    assert all("not done in 3-D: statics, the removal of multiples, and depth" in each for each in (before, after))
    stated = 1e6 * float(re.search(r"will take about .* and (\S+) MB of disk", before)[1])
    used = sum(each.stat().st_size for each in run.out.iterdir() if not each.name.startswith(("raw", "head", "geo")))
    assert used < stated < 2 * used
    rows = csv.DictReader((run.out / "checks.csv").read_text().splitlines())
    assert {row["check"]: row["result"] for row in rows} == {
        **dict.fromkeys(("trust", "delays", "image"), "passed"),
        **dict.fromkeys(("statics", "multiples", "depth"), "not done"),
    }
    assert not re.search("(?m)^sfcrs", sh(f"sfcrsline dir={run.out}").stdout)


@pytest.mark.long
def test_the_slices_can_be_stepped_through_in_a_browser(run):
    with opened(run.out / "report.html") as browser:
        ask = browser.execute_script
        assert ask("return [...document.querySelectorAll('section')].map(each => each.id)") == [
            *("verdict", "images", "checks", "attention", "geometry", "conditioning", "stacks", "trust", "velocity"),
            *("remarks", "values"),
        ]
        assert "not random noise" in browser.find_element("id", "verdict").text
        assert ask("return [...document.images].every(each => each.naturalWidth && each.src.startsWith('data:'))")
        assert ask("return [...document.links].every(each => document.querySelector(each.hash))")

        def shown(selector, what):
            return ask(f"return [...document.querySelectorAll('#images {selector}')].map(each => each.{what})")

        first, marks = shown(".picture", "src"), shown(".level", "style.cssText")
        assert shown("output", "value")[:2] == ["9", "11"]
        browser.find_element("css selector", "[aria-label='Next: Inline']").click()
        browser.find_element("css selector", "[aria-label='Crossline']").send_keys("\ue012" * 3)  # the left arrow
        assert shown("output", "value")[:2] == ["10", "8"]
        stepped = shown(".picture", "src")
        assert np.not_equal(first, stepped).tolist() == [True, True, False]
        assert np.not_equal(marks, shown(".level", "style.cssText")).tolist() == [False, False, True]
        browser.find_elements("name", "cube")[1].click()
        assert "false reflectors" in browser.find_element("id", "caption").text
        assert not set(stepped) & set(shown(".picture", "src"))
        browser.find_element("id", "faded").click()
        assert shown(".veil", "offsetWidth") == [0, 0, 0]
        for width in (1300, 360):
            resize(browser, width)
            assert ask("return document.documentElement.scrollWidth") <= width
            assert min(shown(".picture", "offsetWidth")) > 200


@pytest.mark.long
@pytest.mark.parametrize(
    ("traces", "failing", "fault"),
    [
        (lambda: with_statics(SMALL, SMALL.traces(1.0), 0.008), "delays", "large statics"),
        (lambda: SMALL.but(events=()).traces(1.0), "trust", "only noise"),
    ],
)
def test_large_statics_and_pure_noise_do_not_pass(run, traces, failing, fault):
    write_with_coordinates("shots.sgy", SMALL, traces())
    sh("sfcrsread tape=shots.sgy tfile=head.rsf > prepared.rsf")
    sh("sfcrszo3 < prepared.rsf v0=2000 attr=attr.rsf trust=trust.rsf > stack.rsf")
    results = SurveyResults(Path())
    checks = survey_checks(results, results.area("prepared"))
    assert next(each.name for each in checks if each.result == "failed") == failing
    if failing == "delays":
        assert float(re.search(r"by (\S+) ms", checks[1].detail)[1]) == pytest.approx(8, rel=0.25)
    verdict = survey_verdict(SurveyResults(run.out), checks)
    assert verdict.kind == "failed" and fault in verdict.sentences[0]


def grid_of(nx, ny):
    return BinGrid.counted_from_one(Axis(nx, 0, 25, X_LABEL), Axis(ny, 0, 25, Y_LABEL), 0)


@pytest.mark.long
def test_the_slices_of_large_cubes_of_noise_fit_into_a_mail(measured):
    grid, pool = grid_of(2000, 1500), np.random.default_rng(0).standard_normal((5003, 700), np.float32)

    def rows(numbers):
        assert len(numbers) <= 2000
        return pool[numbers**2 % len(pool)]

    cube = SimpleNamespace(
        header=Header.of("c", (Axis(700, 0, 0.004, "Time", "s"), grid.x, grid.y), grid.keys), rows=rows
    )
    assert measured("MB", len(json.dumps(slices_of([ShownCube("", "", cube, None)] * 3))) / 1e6) < 5


def test_parameters_for_lines_are_refused_and_not_remembered():
    refused = settings_for_lines({"refract": True, "demultiple": True, "surface": "rugged", "dcdp": 10, "v0": 2000})
    assert set(refused) == {"refract", "demultiple", "surface", "dcdp"}
    assert not settings_for_lines({"refract": False, "demultiple": False, "surface": "flat"})
    write_with_coordinates("shots.sgy", SMALL, np.ones((len(SMALL.stations[0]), 8), "f4"))
    done = attempt("sfcrsline tape=shots.sgy dir=out refract=y")
    assert done.returncode == 1 and len(done.stderr.splitlines()) == 1 and "refract=y cannot be" in done.stderr
    assert "refract" not in Path("out/.sfcrsline.json").read_text() and not Path("out/prepared.rsf").exists()


def test_a_small_disk_first_costs_the_supergathers_and_then_stops_the_run(monkeypatch):
    """A million traces take 4 GB, and the cubes of 200 by 100 bins about 2 GB."""
    size = SurveySize(10**6, 1000, Axis(1000, 0, 0.004), grid_of(200, 100), np.arange(900.0), 25, 2000, 5e-4)

    def with_free(gigabytes):
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1e9 * gigabytes))
        return cost_within_disk(size, Path(), 1)

    assert not with_free(20).why_no_supergathers
    assert "no room for the supergathers" in str(with_free(8))
    with pytest.raises(InputError, match="which has 5 GB free"):
        with_free(5)
