"""Reading 3-D surveys, and finding their grids."""

from pathlib import Path

import numpy as np
import pytest

from areas import on_map, orthogonal, streamers, write_survey
from files import read_rsf, refusal, sh, write_tape
from sfcrs import InputError
from sfcrs.cli.files import Files
from sfcrs.geometry.area.own_grid import own_grid
from sfcrs.io.area_list import area_of
from sfcrs.io.input_parameters import AreaInput

SOURCE, RECEIVER = orthogonal()
MIDPOINT = (SOURCE + RECEIVER) / 2
COLUMN, ROW = np.round(MIDPOINT.real / 25), np.round(MIDPOINT.imag / 30)


def read(name="d.rsf", drop_wild=False):
    files = Files(None, None)
    return area_of(files.rsf_input(name, "in"), AreaInput(), files.rsf_input, drop_wild)


def centres(area, grid):
    bins = grid.bins_of(grid.local(area.midpoint[area.usable]))
    assert bins.min() >= 0
    return grid.centres(bins)


@pytest.mark.parametrize("rotation", [0, 30, 90, -47.3, 135])
@pytest.mark.parametrize("shuffled", [False, True])
def test_the_stations_give_the_grid(rotation, shuffled):
    order = np.random.default_rng(0).permutation(len(SOURCE)) if shuffled else slice(None)
    area = read(write_survey(SOURCE[order], RECEIVER[order], rotation))
    grid, is_shown = own_grid(area)
    assert is_shown and (grid.x.step, grid.y.step) == (25, 30)
    assert (grid.rotation - rotation + 90) % 180 - 90 == pytest.approx(0, abs=0.011)
    assert (grid.x.n, grid.y.n) == (np.ptp(COLUMN) + 1, np.ptp(ROW) + 1)
    assert np.abs(grid.on_map(centres(area, grid)) - on_map(MIDPOINT[order], rotation)).max() < 0.5


@pytest.mark.parametrize("skid", [10, 40])
def test_skidded_shots_leave_the_grid_in_place(skid):
    grid, _ = own_grid(read(write_survey(*orthogonal(skid=skid))))
    assert (grid.rotation, grid.x.step, grid.y.step) == pytest.approx((30, 25, 30), abs=0.03)
    nominal = grid.local(on_map(MIDPOINT))
    assert np.abs(grid.centres(grid.bins_of(nominal)) - nominal).max() < 2


NUMBERINGS = {
    "plain": (ROW + 1000, COLUMN + 2000),
    "by two": (2 * ROW + 1001, 2 * COLUMN + 2000),
    "decreasing": (500 - ROW, 700 - COLUMN),
    "left-handed": (500 - ROW, COLUMN + 100),
    "inlines along the source lines": (COLUMN + 100, ROW + 100),
}


@pytest.mark.parametrize("numbering", NUMBERINGS)
@pytest.mark.parametrize("has_centres", [False, True])
def test_the_survey_keeps_its_numbers(numbering, has_centres):
    inline, crossline = NUMBERINGS[numbering]
    words = {"cdpx": on_map(MIDPOINT).real, "cdpy": on_map(MIDPOINT).imag} if has_centres else {}
    area = read(write_survey(SOURCE, RECEIVER, iline=inline, xline=crossline, **words))
    grid, _ = own_grid(area)
    local = centres(area, grid)
    assert np.abs(grid.on_map(local) - on_map(MIDPOINT)).max() < 0.5
    assert np.abs([grid.inline.at(local) - inline, grid.crossline.at(local) - crossline]).max() < 1e-6


@pytest.mark.parametrize("kind", ["random", "shot and channel", "huge"])
def test_numbers_that_are_nonsense_are_not_used(kind):
    inline, crossline = np.random.default_rng(0).integers(-(2**31), 2**31, (2, len(SOURCE)))
    if kind == "random":
        inline, crossline = inline % 100, crossline % 100
    elif kind == "shot and channel":
        inline, crossline = np.divmod(np.arange(len(SOURCE)), 192)
    area = read(write_survey(SOURCE, RECEIVER, iline=inline, xline=crossline))
    with pytest.warns(match="do not fit a rectangular grid"):
        grid, _ = own_grid(area)
    assert (grid.rotation, grid.x.step, grid.y.step) == (30, 25, 30)


@pytest.mark.parametrize("feather", [0, 2, 7])
@pytest.mark.parametrize("sail_lines", [1, 4])
def test_the_grid_of_streamers_follows_the_sail_lines(feather, sail_lines):
    grid, is_shown = own_grid(read(write_survey(*streamers(feather, sail_lines))))
    assert is_shown and (grid.rotation, grid.x.step, grid.y.step) == pytest.approx((30, 12.5, 25), abs=0.1)
    assert "sfcrszo3" in refusal("sfcrszo < d.rsf v0=1500 > s.rsf")


def test_a_straight_line_is_refused():
    source, offset = (each.ravel() for each in np.meshgrid(50.0 * np.arange(40), 25.0 * np.arange(-24, 25)))
    with pytest.raises(InputError, match=r"with sfcrszo$"):
        read(write_survey(source, source + offset))


@pytest.mark.parametrize("program", ["sfcrszo v0=2000", "sfcdsstack v0=2000", "sfcrsstatics v0=2000"])
def test_the_programs_for_lines_refuse_a_survey(program):
    assert "sfcrszo3" in refusal(f"{program} < {write_survey(SOURCE, RECEIVER)} > s.rsf")


@pytest.mark.parametrize("line", ["forge", "forge-30200"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_crooked_line_is_a_swath(shared_data, line):
    sh(f"sfcrsread tape={shared_data}/field/{line} tfile=h.rsf > d.rsf")
    area = read()
    grid, is_shown = own_grid(area)
    assert not is_shown
    fold = np.unique(centres(area, grid), return_counts=True)[1]
    assert 10 <= grid.x.step <= 30 and grid.x.step <= grid.y.step <= 4 * grid.x.step
    assert grid.x.n > 3 * grid.y.n and np.median(fold) >= 5 and not area.elevation_fault


@pytest.mark.parametrize("wrong", [0, 5123450])
def test_wild_coordinates_are_refused_or_left_out(wrong):
    sx = on_map(SOURCE).real
    sx[1000:1003] = wrong
    write_survey(SOURCE, RECEIVER, sx=sx)
    with pytest.raises(InputError, match=r"trace 1001 .* dropbad=y"):
        read()
    with pytest.warns(match="left out"):
        area = read(drop_wild=True)
    assert np.flatnonzero(~area.usable).tolist() == [1000, 1001, 1002]
    assert own_grid(area)[0].x.n == np.ptp(COLUMN) + 1


def test_missing_elevations():
    selev, gelev = (900 + 0.03 * each.real for each in (SOURCE, RECEIVER))
    assert not read(write_survey(SOURCE, RECEIVER, selev=selev, gelev=gelev)).elevation_fault
    with pytest.warns(match="taken from the nearest receivers"):
        area = read(write_survey(SOURCE, RECEIVER, gelev=gelev))
    assert np.abs(area.elevations[0] - selev).max() < 2
    for height, fault in ((0, "elevation 0"), (9000, "far from their neighbours")):
        wrong = np.where(RECEIVER[500] == RECEIVER, height, gelev)
        assert fault in read(write_survey(SOURCE, RECEIVER, selev=selev, gelev=wrong)).elevation_fault


def test_sps_files_place_a_survey_with_several_lines_for_each_shot():
    source, receiver = orthogonal(lines=2)
    shot, channel = np.divmod(np.arange(len(source)), 192)
    write_tape("a.sgy", np.ones((len(source), 4)), fldr=shot + 1, tracf=channel + 1)

    def name(kind, p):
        """Line and point."""
        return (1000 + p.real // 200, 1000 + p.imag // 60) if kind == "S" else (500 + p.imag // 240, 500 + p.real // 50)

    for kind, points in (("S", source), ("R", receiver)):
        rows = [(*name(kind, p), "", on_map(p).real, on_map(p).imag, 100) for p in np.unique(points)]
        lines = [kind + "{:10.2f}{:10.2f}  1G1{:20}{:9.1f}{:10.1f}{:6.1f}\n".format(*row) for row in rows]
        Path(f"a.{kind}").write_text("H00 SPS format version\n" + "".join(lines))
    form = "XT1    {:8}11{:10.2f}{:10.2f}1{:5}{:5}1{:10.2f}{:10.2f}{:10.2f}1\n"
    relations = [
        form.format(
            shot[k] + 1,
            *name("S", source[k]),
            channel[k] + 1,
            channel[k] + 32,
            *name("R", receiver[k]),
            name("R", receiver[k + 31])[1],
        )
        for k in range(0, len(source), 32)
    ]
    Path("a.X").write_text("H00 SPS format version\n" + "".join(relations))
    assert sh("sfcrsread tape=a.sgy geometry=a.S,a.R,a.X tfile=h.rsf > d.rsf").stderr == ""
    area = read()
    assert np.abs([area.source - on_map(source), area.receiver - on_map(receiver)]).max() < 0.1
    assert np.abs(np.abs(read_rsf("h.rsf")[:, 11]) - abs(receiver - source)).max() < 0.7
    grid, _ = own_grid(area)
    assert (grid.rotation, grid.x.step, grid.y.step) == (30, 25, 30)
