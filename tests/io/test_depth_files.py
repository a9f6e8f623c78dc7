"""Files in depth, written as SEG-Y and read back. segyio is the judge of what is written."""

import io
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
import segyio
from sfcrs_programs import Mcrsread, Mcrswrite

import sfcrs
from exact import ricker
from files import SMALL, keys_of, read_rsf, sh, stations, write_cube, write_list, write_rsf, write_tape
from sfcrs.attributes.model_placement import on_line
from sfcrs.cli.arguments import parse
from sfcrs.cli.job import Job
from sfcrs.core.axis import Axis, Table
from sfcrs.geometry.projection import Projection
from sfcrs.io.tapes.reel import reel_keys

Z, X = 10.0 * np.arange(31), 10.0 * np.arange(24)
MODEL = 2000 + np.add.outer(X, 0.5 * Z)
IN_METRES = "d1=10 d2=10 label1=Depth unit1=m unit2=m"


def run(program, arguments, source=None, target=None):
    """A program in this process, which is much quicker. Returns its warnings."""
    with (
        pytest.MonkeyPatch.context() as patch,
        warnings.catch_warnings(record=True, action="always") as told,
        Path(source or "/dev/null").open("rb") as stdin,
        Path(target or "/dev/null").open("wb") as stdout,
    ):
        patch.setattr("sys.stdin", io.TextIOWrapper(stdin))
        patch.setattr("sys.stdout", io.TextIOWrapper(stdout))
        with Job(program.main.description.name, parse(program.Options, arguments.split())) as job:
            program.main.body(job)
    return " ".join(str(each.message) for each in told if issubclass(each.category, sfcrs.InputWarning))


def written(values, keys, tape="m.sgy"):
    return run(Mcrswrite, f"tape={tape}", source=write_rsf("m.rsf", values, keys))


def read_back(arguments="tape=m.sgy"):
    told = run(Mcrsread, arguments, target="back.rsf")
    return read_rsf("back.rsf"), keys_of("back.rsf"), told


def axes(keys):
    return [float(keys[name]) for name in ("o1", "d1", "o2", "d2")]


def text_of(name="m.sgy"):
    with segyio.open(name, ignore_geometry=True) as file:
        return bytes(file.text[0]).decode()


def survey_with(cards):
    """The keys that sfcrsread leaves for a survey with this text, of 4001 samples at 1 ms."""
    write_tape("survey.sgy", np.zeros((1, 4001)), interval=1000)
    text = "".join(f"C{k:2} {card}".ljust(80) for k, card in enumerate(cards, 1)).ljust(3200)
    reel = text.encode("cp037") + Path("survey.sgy").read_bytes()[3200:3600]
    return " ".join(f"{key}={value}" for key, value in reel_keys(reel).items())


def test_our_own_model_reads_back_and_serves_as_vel():
    write_rsf("m.rsf", np.full((30, 31), 2000), f"{IN_METRES} o2=-30")
    sh("sfcrswrite < m.rsf tape=m.sgy; sfcrsread tape=m.sgy > back.rsf")
    image = sfcrs.crsdepth(write_cube("d.rsf"), vel="back.rsf", dz=2)
    true = 200 + X[12] * np.tan(np.radians(8))
    assert image.axes()[1][image.image[12].argmax()] == pytest.approx(true, abs=4)  # a twentieth of the wavelength


@pytest.mark.parametrize(
    ("keys", "expected", "unit", "datum"),
    [
        ("o1=-20 o2=700", [-20, 10, 700, 10], "m", ""),
        ("crs_datum=0 label2=Distance unit1=ft unit2=ft d2=12.5", [0, 10, 0, 12.5], "ft", "0"),
        ("crs_datum=0.14 unit1=km unit2=km d1=0.01 o2=3 d2=0.01", [0, 0.01, 3, 0.01], "km", "0.14"),
        ("crs_datum=-35.5 label2=Midpoint o2=900 mapline=5e5,4e6,0.6,0.8", [0, 10, 900, 10], "m", "-35.5"),
    ],
)
def test_axes_unit_and_datum_come_back(keys, expected, unit, datum):
    assert not written(MODEL, f"{IN_METRES} crs_quantity=velocity unit={unit}/s {keys}")
    values, back, told = read_back()
    assert np.array_equal(values, MODEL) and axes(back) == pytest.approx(expected) and not told
    assert [back[key] for key in ("label1", "unit1", "unit2", "crs_datum")] == ["Depth", unit, unit, datum]
    assert (back["crs_quantity"], back["unit"]) == ("velocity", f"{unit}/s")
    run(Mcrswrite, "tape=again.sgy", source="back.rsf")
    assert Path("again.sgy").read_bytes() == Path("m.sgy").read_bytes()


def test_su_is_marked_too_and_depth_n_gives_the_plain_traces():
    written(MODEL, f"{IN_METRES} o2=700", "m.su")
    values, back, _ = read_back("tape=m.su")
    assert np.array_equal(values, MODEL) and axes(back) == [0, 10, 700, 10]
    written(MODEL, IN_METRES)
    assert [read_back("tape=m.sgy depth=n")[1][key] for key in ("d1", "unit1", "label2")] == ["0.01", "s", "Trace"]


def test_image_gathers_stay_a_trace_list_in_depth():
    written(SMALL.cube(), "d1=5 label1=Depth unit1=m d2=10 label2=Offset d3=10 unit3=m")
    values, back, _ = read_back("tape=m.sgy tfile=h.rsf")
    assert np.array_equal(values, SMALL.cube().reshape(-1, 100)) and len(read_rsf("h.rsf")) == len(values)
    assert [back[key] for key in ("d1", "label1", "label2", "head")] == ["5", "Depth", "Trace", "h.rsf"]


@pytest.mark.parametrize(("step", "finer"), [(32, 32), (40, 20), (50, 25), (100, 25)])
def test_a_large_step_is_divided(step, finer):
    told = written(MODEL, f"{IN_METRES} d1={step}")
    assert ("overflows" in told) == (step != finer)
    with segyio.open("m.sgy", ignore_geometry=True) as file:
        assert file.bin[segyio.BinField.Interval] == file.header[0][117] == 1000 * finer
        assert file.samples[-1] == 30 * step
        assert file.trace.raw[:] == pytest.approx(2000 + np.add.outer(X, 5 * file.samples / step))


def test_a_divided_image_keeps_its_wavelet():
    def wavelet(z):
        return ricker((z - 1520) / 10_000)  # eight samples of 50 in its dominant period

    written(np.tile(wavelet(50 * np.arange(61)), (3, 1)), f"{IN_METRES} d1=50")
    with segyio.open("m.sgy", ignore_geometry=True) as file:
        assert np.abs(file.trace[1] - wavelet(file.samples)).max() < 0.005  # straight lines would be off by 0.1


def test_a_full_text_header_still_says_depth():
    told = written(MODEL, f"{IN_METRES} {survey_with([f'REMARK {k}.' for k in range(1, 41)])}")
    assert "DEPTH SECTION" in text_of() and "cards 34, 35, 36, 37, 38 are replaced" in told
    assert re.findall(r"REMARK (\d+)", text_of()) == [*map(str, range(1, 34)), "39", "40"]
    assert read_back()[1]["label1"] == "Depth"


def test_no_stale_sample_count_is_kept():
    cards = [
        "SAMPLE INTERVAL:  1000 usec            SAMPLES/TRACE: 4001",
        "RECORD LENGTH:    4000 msec            CMP FOLD: 60",
        "4001 samples, 1 ms sample rate. Domain: time",
        "SAMPLE FORMAT: 4 BYTES",
        "WRITTEN BY SFCRSWRITE, SFCRS 0.1.0",
        "4001 SAMPLES AT 1000 MICROSECONDS, IEEE FLOATS",
    ]
    written(MODEL, f"{IN_METRES} {survey_with(cards)}")
    assert not re.search(r"\b(400[01]|1000|1 ms|time|0\.1\.0)\b", text_of())
    assert all(each in text_of() for each in ("31 SAMPLES", "CMP FOLD: 60", "SAMPLE FORMAT: 4", "DEPTH SECTION"))
    written(np.ones((2, 4001)), f"d1=0.001 d2=10 label2=Midpoint {survey_with(cards)}")
    assert cards[0] in text_of()  # there it still holds


def foreign(values=MODEL, interval=10_000, **headers):
    write_tape("m.sgy", values, interval=interval, dt=interval, **headers)


@pytest.mark.parametrize("words", [("cdpx", "cdpy"), ("sx", "sy")])
def test_a_foreign_model_is_placed_by_its_coordinates(words):
    points = (5e5 + 4e6j + (0.6 + 0.8j) * 1.25 * X)[::-1]  # against the line's direction, rounded to whole metres
    foreign(MODEL[::-1], **dict(zip(words, (points.real, points.imag), strict=True)))
    values, back, told = read_back("tape=m.sgy depth=y")
    assert np.array_equal(values, MODEL) and axes(back) == pytest.approx([0, 10, 5e5, 12.5], abs=0.2) and not told


def test_a_crooked_model_is_measured_along_its_bends():
    points = 5000 + 200j * np.exp(-1j * (X - 115) / 200)
    foreign(cdpx=100 * points.real, cdpy=100 * points.imag, scalco=-100)
    values, back, _ = read_back("tape=m.sgy depth=y")
    assert np.array_equal(values, MODEL) and float(back["d2"]) == pytest.approx(10, rel=1e-3)


def test_uneven_traces_are_interpolated():
    kept = np.delete(np.arange(24), [3, 4, 5, 17])
    foreign(MODEL[kept], cdpx=100 + X[kept])
    values, back, told = read_back("tape=m.sgy depth=y")
    assert values == pytest.approx(MODEL) and axes(back) == [0, 10, 100, 10] and "unevenly" in told


def test_a_step_in_whole_metres_is_named_and_the_user_has_the_last_word():
    foreign(interval=5, cdpx=X)
    _, back, told = read_back("tape=m.sgy depth=y")
    assert axes(back) == [0, 5, 0, 10] and "dz=" in told
    foreign(interval=0)
    _, back, told = read_back("tape=m.sgy depth=y dz=0.05 z0=-2 dx=25 x0=300")
    assert axes(back) == [-2, 0.05, 300, 25] and not told


@pytest.mark.parametrize(
    ("headers", "arguments", "cause"),
    [
        ({}, "depth=y", "no coordinates"),
        ({"cdpx": X % 60, "cdpy": X // 60 * 10}, "depth=y", "one line"),
        ({"cdpx": X, "counit": 2}, "depth=y", "geographic"),
        ({"cdpx": X, "delrt": X}, "depth=y", "different depths"),
        ({"cdpx": X}, "depth=y x0=5", "together with dx="),
        ({"cdpx": X}, "dz=5", "add depth=y"),
    ],
)
def test_what_cannot_be_placed_is_refused(headers, arguments, cause):
    foreign(**headers)
    with pytest.raises(sfcrs.InputError, match=cause):
        read_back(f"tape=m.sgy {arguments}")


@pytest.mark.parametrize(
    ("grid", "expected"),
    [
        ("d2=5", 1 + np.arange(24)),
        ("d2=10", 101 + np.arange(24)),
        ("d2=20", 101 + 2 * np.arange(24)),
        ("o2=5 d2=10", None),  # on the edges of the survey's bins
    ],
)
def test_cdp_numbers_never_repeat(grid, expected):
    told = written(SMALL.section(), f"d1=0.004 label2=Midpoint {grid} crs_cdp=1 crs_cdp1=0,101,230,124")
    with segyio.open("m.sgy", ignore_geometry=True) as file:
        cdp = file.attributes(segyio.TraceField.CDP)[:]
    assert ("numbered from 1" in told) == (grid == "d2=5")
    if expected is None:
        assert set(np.diff(cdp)) == {1} and cdp[0] in (101, 102)
    else:
        assert np.array_equal(cdp, expected)


def test_a_model_that_starts_far_before_an_oblique_line_is_laid_on_it():
    def on_map(position, aside=0):
        return 5e5 + 4e6j + (0.6 + 0.8j) * (position + 1j * aside)

    ends = {end: on_map(stations()[f"{end}x"]) for end in "sg"}
    words = {end + axis: getattr(ends[end], part) for end in "sg" for axis, part in (("x", "real"), ("y", "imag"))}
    line = write_list("d.rsf", SMALL.cube(), **words)
    along = np.arange(-2000, 2000, 20)
    velocity = np.where(np.abs(along - 115) < 300, 2000, 3000)[:, None] + 0 * Z  # right only under the line
    foreign(velocity, cdpx=on_map(along).real, cdpy=on_map(along).imag)
    read_back("tape=m.sgy depth=y")
    result = sfcrs.crsdepth(line, vel="back.rsf", dz=2)
    assert result.axes()[1][result.image[12].argmax()] == pytest.approx(200 + X[12] * np.tan(np.radians(8)), abs=4)
    foreign(velocity, cdpx=on_map(along, 900).real, cdpy=on_map(along, 900).imag)
    read_back("tape=m.sgy depth=y")
    with pytest.raises(sfcrs.InputError, match="lies 900 beside it"):
        sfcrs.crsdepth(line, vel="back.rsf")


def test_laying_a_model_on_a_line_blends_no_air_into_the_rock():
    x = Axis(41, 0.0, 10.0)
    values = np.where(0.5 * x.values[:, None] > Z, 330.0, 2000.0)
    path = np.array([[0, -100, 0], [200, 100, 0], [400, 260, 120]])  # beyond its bend, the traces fall closer together
    laid = on_line("vel", Table(values, Axis(len(Z), 0, 10), x, path=path), Projection())
    assert (laid.second.origin, laid.second.last) == pytest.approx((-100, 260))
    assert set(laid.values.ravel()) == {330, 2000}
