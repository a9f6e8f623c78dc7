"""The samples of a cube do not depend on tiles, threads, workers, restarts, or the order of the traces."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
import segyio

import sfcrs
from files import keys_of, read_rsf, refusal, sh, write_rsf
from surveys import STANDARD, Plane, Sphere, decibels, orthogonal

SURVEY = STANDARD.but(
    events=(Plane(150, 10, 40), Sphere((500, 300, 700), 400)),
    stations=orthogonal(44, 30, lines=(2, 2), folds=(2, 2)),
    nt=120,
    elevation=lambda points: 5 * np.sin(points.real / 90),
)
DATA = SURVEY.traces(0.5)
DATA[np.abs(sum(SURVEY.stations) / 2 - (300 + 500j)) < 130] = 0  # a hole
OPTIONS = {"v0": 2000, "apt": (0, 0.4), "apm": (50, 110), "fdom": 25}
MODEL = (
    "sfcrsmodel survey=orthogonal nx=20 ny=18 nt=150 nchannels=8 nlines=4 rotation=30 x0=512000 y0=4212000 planez=300"
)


def stacked(**how):
    return sfcrs.crszo3(DATA, **OPTIONS | SURVEY.geometry | how)


def same(one, other, part=np.s_[...]):
    names = set(dir(one)) - {"axes", "parameters"}
    return all(np.array_equal(getattr(one, name)[part], getattr(other, name)) for name in names)


@pytest.fixture(scope="module")
def whole():
    return stacked(threads=1)


@pytest.mark.parametrize("trust", [False, pytest.param(True, marks=pytest.mark.long)])
def test_any_cut_threads_and_restart(trust, whole):
    whole = stacked(threads=1, trust=True) if trust else whole
    assert same(whole, stacked(threads=3, memsize=16, trust=trust, checkpoint="kept"))
    kept = {path: path.stat().st_mtime_ns for path in Path("kept").iterdir()}
    assert len(kept) > 5 * 4 and same(whole, stacked(threads=1, memsize=16, trust=trust, checkpoint="kept"))
    assert kept == {path: path.stat().st_mtime_ns for path in Path("kept").iterdir()}


def test_any_order_of_the_traces(whole):
    order = np.random.default_rng(0).permutation(len(DATA))
    geometry = {name: values if name == "dt" else values[order] for name, values in SURVEY.geometry.items()}
    assert same(whole, sfcrs.crszo3(DATA[order], **OPTIONS, **geometry))


def test_a_part_of_the_cube_is_that_of_the_whole(whole):
    first = SURVEY.on_map(25 * (39 + 3j))
    assert same(whole, stacked(x0=first.real, y0=first.imag, nx=3, ny=2), np.s_[..., 3:5, 39:42, :])
    window = stacked(tmin=0.2, tmax=0.3).stack
    assert np.array_equal(window[..., 50:76], whole.stack[..., 50:76])
    assert not window[..., :50].any() and not window[..., 76:].any()


def test_the_program_from_a_pipe_to_seg_y():
    told = sh(
        f"{MODEL} noise=0.3 tfile=h.rsf | sfcrszo3 head=h.rsf v0=2000 apm=75 attr=a.rsf vfast=v.rsf verb=y > s.rsf;"
        "sfcrswrite < s.rsf tape=s.sgy; sfcrsplot < a.rsf fig=a.png"
    ).stderr
    assert "warning" not in told and "mean fold 4" in told and "second refinement: block 1 of 1" in told
    assert read_rsf("a.rsf").shape == (9, 18, 20, 150) and keys_of("a.rsf")["crs_format"] == "4"
    assert np.median(read_rsf("v.rsf")[..., 75]) == pytest.approx(2000, rel=0.03)
    with segyio.open("s.sgy") as tape:
        assert (len(tape.ilines), len(tape.xlines)) == (18, 20) and tape.iline[9][10].argmax() == 75
        first = tape.header[0]
        scalar = -first[segyio.TraceField.SourceGroupScalar]
        assert (first[segyio.TraceField.CDP_X] / scalar, first[segyio.TraceField.CDP_Y] / scalar) == (512000, 4212000)


def test_programs_for_lines_and_for_surveys_name_each_other():
    sh(f"{MODEL} tfile=h.rsf zo=z.rsf attr=a.rsf > d.rsf; sfcrsmodel planez=300 nx=20 nt=150 > cube.rsf")
    sh("sfcrsmodel planez=300 nx=20 nt=150 tfile=line-head.rsf > line.rsf")
    for command in ("sfcrszo < d.rsf v0=2000", "sfcspmp < z.rsf vel=2000", "sfpartialcrs < cube.rsf attr=a.rsf"):
        assert "sfcrszo3" in refusal(f"{command} > out.rsf")
    for name in ("cube.rsf", "line.rsf"):
        assert re.search(r"with sfcrszo\b", refusal(f"sfcrszo3 < {name} v0=2000 > out.rsf"))
    assert re.search(r"sfpartialcrs\b(?!:)", refusal("sfpartialcrs3 < line.rsf attr=a.rsf tfile=t.rsf > out.rsf"))
    assert "prestack traces are needed" in refusal("sfcrszo3 < z.rsf v0=2000 > out.rsf")


@pytest.mark.long
def test_local_workers(whole):
    assert same(whole, stacked(scheduler="local", threads=2))
    assert same(supergathers(whole), supergathers(whole, scheduler="local", threads=2))


# sfcrszo3, whose workers are told of a file, and which tells of the tiles that it has to read itself.
TELLING_OF = """
import sys
from sfcrs.io.reader import RsfInput
from sfcrs.runtime.method import ReadingWork
from sfcrs_programs.Mcrszo3 import main

path = sys.argv.pop(1)
shared, with_input = RsfInput.shared, ReadingWork.with_input
RsfInput.shared = lambda self: shared(self)._replace(path=path)
ReadingWork.with_input = lambda self: print("read here", file=sys.stderr) or with_input(self)
main()
"""


@pytest.mark.long
@pytest.mark.parametrize(("seen", "tiles_sent"), [("d.rsf@", 0), ("other.rsf@", 5 * 4)])
def test_workers_read_the_survey_if_they_see_that_very_file(seen, tiles_sent):
    sh(f"{MODEL} noise=1 tfile=h.rsf datapath=./ > d.rsf; {MODEL} noise=2 tfile=h.rsf datapath=./ > other.rsf")
    sh("touch -r d.rsf@ other.rsf@; sfcrszo3 < d.rsf v0=2000 apm=75 > here.rsf")
    Path("program.py").write_text(TELLING_OF)
    program = f"{sys.executable} program.py $PWD/{seen}"
    told = sh(f"{program} < d.rsf v0=2000 apm=75 scheduler=local threads=2 > there.rsf").stderr
    assert told.count("read here") == tiles_sent
    assert np.array_equal(read_rsf("there.rsf"), read_rsf("here.rsf"))


def supergathers(attr, data=DATA, **how):
    return sfcrs.partialcrs3(data, attr=attr, fold=True, fdom=25, **SURVEY.geometry | how)


@pytest.mark.parametrize("ohead", [None, SURVEY.geometry], ids=["regular", "listed"])
def test_supergathers_for_any_cut_threads_restart_and_order(ohead, whole):
    plain = supergathers(whole, ohead=ohead, threads=1)
    assert same(plain, supergathers(whole, ohead=ohead, threads=3, memsize=6, checkpoint="kept"))
    kept = {path: path.stat().st_mtime_ns for path in Path("kept").iterdir()}
    assert len(kept) > 4 and same(plain, supergathers(whole, ohead=ohead, threads=1, memsize=6, checkpoint="kept"))
    assert kept == {path: path.stat().st_mtime_ns for path in Path("kept").iterdir()}
    order = np.random.default_rng(0).permutation(len(DATA))
    geometry = {name: values if name == "dt" else values[order] for name, values in SURVEY.geometry.items()}
    assert same(plain, supergathers(whole, DATA[order], ohead=ohead, **geometry))


def test_supergathers_from_the_program_are_a_survey_for_the_next():
    sh(f"{MODEL} tfile=h.rsf zo=z.rsf attr=true.rsf > d.rsf; sfcrszo3 < d.rsf v0=2000 apm=75 attr=a.rsf > s.rsf")
    told = sh("sfpartialcrs3 < d.rsf attr=a.rsf tfile=th.rsf dhx=50 | tee t.rsf | sfcrszo3 v0=2000 > again.rsf").stderr
    traces = read_rsf("t.rsf")
    megabytes = (traces.nbytes + read_rsf("th.rsf").nbytes) / 2**20
    assert f"the output takes {megabytes:.3g} MB: {len(traces)} traces" in told and "warning" not in told
    assert keys_of("again.rsf")["crs_bins"] == keys_of("s.rsf")["crs_bins"]
    assert decibels(read_rsf("again.rsf"), read_rsf("z.rsf")) > 25

    table = read_rsf("h.rsf")[::-3].copy()
    table[0, 7], table[1, 7] = 2, 4  # trid: a dead trace is filled, and a time break is not
    write_rsf("some.rsf", table, dtype="=i4")
    sh("sfpartialcrs3 < d.rsf attr=true.rsf ohead=some.rsf fold=f.rsf > c.rsf; sfcrswrite < c.rsf tape=c.sgy")
    found, recorded = read_rsf("c.rsf"), read_rsf("d.rsf")[::-3]
    assert decibels(np.delete(found, 1, 0), np.delete(recorded, 1, 0)) > 25 and found[0].any() and not found[1].any()
    assert np.array_equal(read_rsf("f.rsf") > 0, found != 0)
    for more, cause in (("", "give tfile="), ("tfile=x.rsf ohead=h.rsf", "leave out tfile=")):
        assert cause in refusal(f"sfpartialcrs3 < d.rsf attr=a.rsf {more} > out.rsf")
    assert "not a whole attribute file" in refusal("sfpartialcrs3 < d.rsf attr=s.rsf ohead=h.rsf > out.rsf")
