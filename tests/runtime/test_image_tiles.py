"""The samples of a 3-D image do not depend on tiles, passes, threads, workers, restarts, or the order of the traces."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import sfcrs
from files import keys_of, read_rsf, refusal, sh
from surveys import Plane, Sphere, Survey, orthogonal

SURVEY = Survey(
    events=(Plane(100, 10, 40), Sphere((300, 200, 250))),
    stations=orthogonal(26, 18, lines=(2, 2), folds=(2, 2)),
    nt=90,
    elevation=lambda points: 5 * np.sin(points.real / 90),
)
DATA = SURVEY.traces(0.5)
DATA[np.abs(sum(SURVEY.stations) / 2 - (400 + 250j)) < 130] = 0  # a hole
VELOCITY = 1800 + 4 * np.arange(90) + 5 * np.arange(26)[:, None] + 3 * np.arange(18)[:, None, None]
OPTIONS = {"vel": VELOCITY, "apt": (0, 0.3), "apmig": (60, 200), "fdom": 25, "trust": True}
MODEL = (
    "sfcrsmodel survey=orthogonal nx=20 ny=18 nt=120 nchannels=8 nlines=4 rotation=30 x0=512000 y0=4212000 planez=300"
)


def migrated(**how):
    return sfcrs.crsmig3(DATA, **OPTIONS | SURVEY.geometry | how)


def same(one, other):
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in ("image", "ovel", "trust"))


@pytest.fixture(scope="module")
def whole():
    return migrated(threads=1)


def test_any_cut_threads_and_restart(whole):
    assert same(whole, migrated(threads=3, memsize=1.5, checkpoint="kept"))
    kept = {path: path.stat().st_mtime_ns for path in Path("kept").iterdir()}
    assert len(kept) > 12 and same(whole, migrated(threads=1, memsize=1.5, checkpoint="kept"))
    assert kept == {path: path.stat().st_mtime_ns for path in Path("kept").iterdir()}


def test_any_order_of_the_traces(whole):
    order = np.random.default_rng(0).permutation(len(DATA))
    geometry = {name: values if name == "dt" else values[order] for name, values in SURVEY.geometry.items()}
    assert same(whole, sfcrs.crsmig3(DATA[order], **OPTIONS, **geometry))


def test_a_part_of_the_image_is_that_of_the_whole(whole):
    first = SURVEY.on_map(25 * (21 + 3j))
    part = migrated(vel=whole, x0=first.real, y0=first.imag, nx=3, ny=2)
    assert np.allclose(part.image, whole.image[3:5, 21:24], atol=1e-4)  # the velocity is interpolated anew
    window = migrated(tmin=0.1, tmax=0.2)
    for name in ("image", "trust"):
        samples = getattr(window, name)
        assert np.array_equal(samples[..., 25:51], getattr(whole, name)[..., 25:51])
        assert not samples[..., :25].any() and not samples[..., 51:].any()


def test_bins_beyond_the_aperture_stay_empty():
    image = migrated(vel=2000, nx=80, ny=2, memsize=0.8).image
    assert image[:, 27].any() and not image[:, 35:].any()


@pytest.mark.long
def test_the_traces_of_an_aperture_need_not_fit_in_memory():
    survey = SURVEY.but(stations=orthogonal(40, 40, lines=(2, 2), folds=(4, 4)), nt=800, elevation=None)
    traces = np.tile(survey.zero_offset(np.zeros(1, complex)), (len(survey.stations[0]), 1))
    geometry = survey.geometry
    migrated(threads=1)  # so that loading the modules and kernels does not count
    tracemalloc.start()
    sfcrs.crsmig3(traces, vel=2000, apmig=2000, antialias=0, nx=2, ny=2, memsize=16, threads=1, **geometry)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * traces.nbytes


@pytest.mark.long
def test_local_workers(whole):
    assert same(whole, migrated(scheduler="local", threads=2))


def test_the_program():
    told = sh(
        f"{MODEL} noise=0.3 tfile=h.rsf | sfcrsmig3 head=h.rsf vel=2000 ovel=v.rsf trust=t.rsf memsize=1 verb=y > i.rsf"
    ).stderr
    assert "warning" not in told and "pass 2 of " in told
    image, keys = read_rsf("i.rsf"), keys_of("i.rsf")
    assert image.shape == (18, 20, 120) and image[9, 10].argmax() == 75 and read_rsf("t.rsf")[9, 10, 75] > 0.5
    place = [float(keys[name]) for name in ("x0", "y0", "crs_rotation")]
    assert place == pytest.approx([512000, 4212000, 30], abs=0.01)
    assert np.all(read_rsf("v.rsf") == 2000)


@pytest.mark.long
def test_programs_name_their_counterparts():
    sh(f"{MODEL} tfile=h.rsf zo=z.rsf > d.rsf; sfcrsmodel planez=300 nx=20 nt=150 > cube.rsf")
    for name in ("d.rsf", "z.rsf"):
        assert "with sfcrsmig3" in refusal(f"sfcspmp < {name} vel=2000 > out.rsf")
    assert "with sfcspmp" in refusal("sfcrsmig3 < cube.rsf vel=2000 > out.rsf")
    assert "sfpartialcrs3" in refusal("sfpartialcrs < d.rsf attr=z.rsf > out.rsf")
