"""From shot files to a report, with sfcrsline."""

import os
import re
import shlex
import shutil
import signal
import subprocess
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
import segyio

from browser import opened, resize
from files import attempt, environment, read_rsf, refusal, sh
from raw import EVENTS, Spread

LINE = Spread(shots=26, channels=48, nt=350, dt=0.004)
ODD = """it's a "line"  $HOME <b>1 & `2`,{{3}}"""
COMMAND = f"sfcrsline tape={shlex.quote(ODD)} dir={shlex.quote(ODD + ' out')}"
MARKUP = "<script>document.title='taken'</script>"


def states(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.iterdir() if not path.name.startswith(".scons")}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("line")):
        LINE.write_shots(Path(ODD), LINE.raw(wild=False), MARKUP)
        return Path.cwd(), sh(COMMAND, HOME=str(Path("no-home").absolute()))


@pytest.fixture
def out(first_run, monkeypatch):
    """The folder of that run, which is put back afterwards."""
    monkeypatch.chdir(first_run[0])
    shutil.copytree(f"{ODD} out", "kept")
    yield Path(f"{ODD} out")
    shutil.rmtree(f"{ODD} out")
    Path("kept").rename(f"{ODD} out")


def test_the_images_are_left_as_segy(first_run, out):
    assert first_run[1].stdout.splitlines()[-1] == f"The report is {out}/report.html"
    read = {}
    for name in ("stack", "time-image", "velocity", "depth-image", "supergather-image"):
        with segyio.open(out / f"{name}.sgy", ignore_geometry=True) as tape:
            samples = tape.trace.raw[:]
            read[name] = samples, tape.attributes(181)[:] / -tape.header[0][71], tape.samples
            assert np.array_equal(samples.ravel(), np.fromfile(out / f"{name}.rsf@", "f4"))
            assert (b"DEPTH" in tape.text[0]) == (name not in ("stack", "time-image"))
    recorded, x, depth = read["depth-image"]
    of_supergathers, other_x, other_depth = read["supergather-image"]
    assert np.array_equal(x, other_x) and np.array_equal(depth, other_depth)
    assert not np.allclose(recorded, of_supergathers) and not (out / "supergathers.rsf").exists()
    middle = np.abs(x - 640).argmin()
    for plane in EVENTS[0], EVENTS[2]:
        true = plane.depth + x[middle] * np.tan(np.radians(plane.dip))
        for image in recorded, of_supergathers:
            found = depth[np.where(np.abs(depth - true) < 80, image[middle], 0).argmax()]
            # The first arrivals have 1700 m/s over an earth of 2000, which the model cannot wholly undo.
            assert found == pytest.approx(true, rel=0.02)


def test_the_checks_pass_and_the_report_says_so_first(out):
    assert (out / "checks.csv").read_text().count(",passed,") == 6
    page = (out / "report.html").read_text()
    assert page.index("can be believed down to") < page.index("<img")


@pytest.mark.parametrize("names_its_cause", [True, False])
def test_the_report_is_made_without_the_supergather_image(out, names_its_cause):
    flow = (out / "SConstruct").read_text()
    if names_its_cause:
        flow = flow.replace("sfpartialcrs ", "sfpartialcrs nx=3 ")  # which ohead= forbids
    else:
        flow = flow.replace("| sfcrsdepth ", "| false ").replace(" log=supergathers.log", "")
    (out / "SConstruct").write_text(flow)
    checks = (out / "checks.csv").read_text()
    done = attempt(COMMAND)
    page = (out / "report.html").read_text()
    assert "can be believed down to" in page and (out / "checks.csv").read_text() == checks
    assert 'class="caution"' not in page
    assert done.returncode == (0 if names_its_cause else 1)
    if names_its_cause:
        assert "The partial CRS stack could not be done: nx=" in page and page.count("could not be done") == 1
        assert "supergather-image.sgy" not in page


def test_a_second_run_does_nothing(out):
    before = states(out)
    for command in (COMMAND, f"sfcrsline dir={shlex.quote(str(out))}", f"cd {shlex.quote(str(out))}; scons -Q"):
        assert "sfcrs" not in sh(command).stdout.replace(str(out), "")
    assert states(out) == before


def test_edits_are_kept_and_only_their_steps_are_run(out):
    flow = (out / "SConstruct").read_text().replace("sfcrsdepth ", "sfcrsdepth dipmax=33 ", 1)
    assert repr(ODD) in flow and len(flow.splitlines()) < 100
    (out / "SConstruct").write_text(flow)
    programs = [line.split()[0] for line in sh(COMMAND).stdout.splitlines()[:-1]]
    assert programs == ["sfcrsdepth", "sfcrswrite", "sfcrsline"]
    assert "dipmax=</code></td><td>33 " in (out / "report.html").read_text()
    assert "has been edited" in refusal(f"{COMMAND} v0=2000")
    assert (out / "SConstruct").read_text() == flow
    (out / "SConstruct").write_text(flow + "Flow(")
    done = attempt(COMMAND)
    assert done.returncode == 1 and "SyntaxError" in done.stderr and "SConstruct has failed" in done.stderr


@pytest.mark.long
def test_a_killed_run_goes_on_and_a_new_value_is_taken(out):
    how = {"env": environment(), "stdout": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen(f"{COMMAND} v0=2000", shell=True, **how) as process:
        assert "v0=2000" in next(line for line in process.stdout if line.startswith("sfcrszo"))
        assert "another run" in attempt(COMMAND).stderr
        os.killpg(process.pid, signal.SIGKILL)
    told = sh(COMMAND).stdout
    assert "sfcrsdepth" in told and not re.search("sfcrs(read|prep|statics)", told)
    assert "taken from the first arrivals" not in (out / "report.html").read_text()


def test_the_page_in_a_browser(out):
    with opened(out / "report.html") as browser:
        ask = browser.execute_script
        assert browser.title.startswith(" ".join(ODD.split())) and ask("return document.scripts.length") == 0
        assert ask("return document.querySelector('h1').innerText") == ODD
        assert MARKUP in ask("return document.querySelector('pre').textContent")
        sections = ask("return [...document.querySelectorAll('section')].map(each => each.id)")
        # Left-over ground roll may pass for slow events. Otherwise a remark says that nothing was removed.
        assert [each for each in sections if each not in ("multiples", "remarks")] == [
            *("verdict", "images", "checks", "attention", "time", "geometry", "conditioning", "refraction"),
            *("statics", "stacks", "trust", "attributes", "model", "gathers", "values"),
        ]
        pair = ask("return [...document.querySelectorAll('#images .grid > div')]")
        assert len(pair) == 2 and pair[0].location["y"] == pair[1].location["y"]
        assert ["false horizontal reflectors" in each.text for each in pair] == [False, True]
        assert all("faded to grey" in each.text for each in pair)
        assert ask("return [...document.images].every(each => each.naturalWidth > 400 && each.src.startsWith('data:'))")
        assert ask("return [...document.links].every(each => document.querySelector(each.hash))")
        clip = "return getComputedStyle(document.getElementById('upper')).clipPath"
        assert "50%" in ask(clip)
        browser.find_element("id", "split").send_keys("\ue012" * 20)  # the left arrow
        assert "70%" in ask(clip)
        for width in (1300, 360):
            resize(browser, width)
            assert ask("return document.documentElement.scrollWidth") <= width
    assert (out / "report.html").stat().st_size < 6e6


@pytest.mark.skipif(not os.environ.get("RSFROOT"), reason="RSFROOT names no Madagascar installation")
def test_the_flow_runs_under_madagascar(out, tmp_path):
    flow = (out / "SConstruct").read_text()
    (tmp_path / "SConstruct").write_text(flow.replace("from sfcrs.scons", "from nowhere"))
    shutil.copy(out / "tapes.txt", tmp_path)
    packages = next(Path(os.environ["RSFROOT"]).glob("lib/python*/*-packages"))
    sh(f"cd {tmp_path}; scons -Q", PYTHONPATH=str(packages), DATAPATH="./")
    for name in ("depth-image.sgy", "supergather-image.sgy"):
        assert (tmp_path / name).read_bytes() == (out / name).read_bytes()
    assert (tmp_path / "report.html").exists()


@pytest.mark.long
def test_without_first_arrivals_v0_is_asked_for_and_without_picks_the_rest_stands():
    LINE.write_shots(Path("shots"), LINE.noise(1))
    done = attempt("sfcrsline tape=shots dir=out")
    assert done.returncode == 1 and len(done.stderr.splitlines()) == 1 and "run again with v0=" in done.stderr
    done = sh("sfcrsline tape=shots dir=out v0=2000")
    assert "sfcrsprep" not in done.stdout and "the tomography could not be done" in done.stderr
    assert {path.name for path in Path("out").glob("*.sgy")} == {"stack.sgy", "time-image.sgy"}
    page = Path("out/report.html").read_text()
    assert "The tomography could not be done: too few picks" in page and 'id="model"' not in page
    assert "There is no depth image" in page and "Nothing shows that the stack holds more than noise" in page
    assert "trust,failed" in Path("out/checks.csv").read_text() and "checks have failed: trust" in done.stderr


def test_mistakes():
    assert "tape= is required" in refusal("sfcrsline dir=out")
    assert "cannot be read" in refusal("sfcrsline tape=none dir=out") and not Path("out").exists()
    LINE.write_shots(Path("shots"), LINE.noise(1))
    assert "folder of the field files" in refusal("sfcrsline tape=shots dir=shots")
    Path("SConstruct").write_text("# mine")
    assert "did not write" in refusal("sfcrsline tape=shots dir=.")
    assert "run the flow first" in refusal("sfcrsline dir=. flow=n")


def test_a_list_of_tapes_and_a_log():
    LINE.write_shots(Path("in [1]/shots"), LINE.noise(1))
    Path("in [1]/list.txt").write_text("# the first eleven\r\nshots/1*.sgy \r\n\r\n")
    assert sh("sfcrsread tapelist='in [1]/list.txt' log=read.log > d.rsf").stderr == ""
    assert len(read_rsf("d.rsf")) == 11 * 48 and Path("read.log").read_text().startswith("11 files of")
    assert "cannot be read" in attempt("sfcrsread tape=none log=read.log > e.rsf").stderr
    assert Path("read.log").read_text().startswith("error: tape=none cannot be read")
    assert "would overwrite" in refusal("sfcrsread tapelist='in [1]/list.txt' log='in [1]/list.txt' > e.rsf")


@pytest.mark.long
@pytest.mark.parametrize("line", ["forge", "loma-blanca.sgy v0=200"])
def test_the_field_lines(line, shared_data):
    sh(f"sfcrsline tape={shared_data}/field/{line} dir=out")
    assert (
        len(list(Path("out").glob("*.sgy"))) == (6 if line == "forge" else 5)
        and 'id="gathers"' in Path("out/report.html").read_text()
    )
    assert ("surface=rugged" in Path("out/SConstruct").read_text()) == (line == "forge")
