"""Trace headers as they come from the field."""

import numpy as np
import pytest

import sfcrs
from exact import correlation, decibels
from files import SMALL, keys_of, read_rsf, refusal, sh, stations, write_cube, write_list, write_tape

DATA = SMALL.cube(0.1)
TRACES = DATA.reshape(-1, SMALL.nt)
WHERE = stations()
CDP = np.repeat(np.arange(24), 8)


def stack(traces=DATA, options=None, **headers):
    return sfcrs.crszo(write_list("d.rsf", traces, **headers), v0=2000, apm=40, **options or {})


@pytest.fixture(scope="module")
def expected():
    return sfcrs.crszo(DATA, v0=2000, apm=40, **SMALL.geometry).stack


@pytest.mark.parametrize(("stored", "scalco", "cure"), [(100, 0, -100), (1, -10, 1), (10, 10, -10)])
def test_a_scalar_at_odds_with_the_offsets(stored, scalco, cure, expected):
    headers = {"sx": stored * WHERE["sx"], "gx": stored * WHERE["gx"], "offset": WHERE["offset"], "scalco": scalco}
    with pytest.raises(sfcrs.InputError, match=f"give scalco={cure} to correct"):
        stack(**headers)
    assert np.array_equal(stack(options={"scalco": cure}, **headers).stack, expected)


def test_midpoints_on_half_units():
    x = stack(sx=25 * (CDP - np.tile(range(8), 24)), gx=25 * np.tile(range(8), 24))
    assert np.array_equal(x.axes()[0], 12.5 * np.arange(24))


def test_cdp_numbers_need_their_spacing_and_may_have_gaps(expected):
    with pytest.raises(sfcrs.InputError, match="no coordinates; give dcdp="):
        stack(cdp=CDP, offset=WHERE["offset"])
    assert np.array_equal(stack(options={"dcdp": 10}, cdp=CDP, offset=WHERE["offset"]).stack, expected)
    kept = ~np.isin(CDP, (5, 11, 12, 13))
    gapped = stack(TRACES[kept], {"dcdp": 10}, cdp=CDP[kept] + 100, offset=WHERE["offset"][kept])
    assert np.array_equal(gapped.axes()[0], 1000 + SMALL.x) and correlation(gapped.stack, SMALL.section()) > 0.98


def test_dead_and_auxiliary_traces_are_left_out(expected):
    headers = {key: np.append(each, [0, 90_000, 0, 0]) for key, each in WHERE.items()}
    traces = np.concatenate([TRACES, np.full((4, 100), 1e6)])
    assert np.array_equal(stack(traces, trid=[1] * len(TRACES) + [2, 3, 4, 8], **headers).stack, expected)


def test_duplicate_traces_are_averaged():
    twice = stack(
        np.concatenate([SMALL.cube(), 3 * SMALL.cube()]), **{key: np.tile(each, 2) for key, each in WHERE.items()}
    )
    assert decibels(twice.stack, 2 * SMALL.section()) > 25


def on_map(bend):
    def place(x):
        return 100 * (5e5 + 4e6j + (x + 1j * bend * np.sin(x / 90)) * np.exp(0.6j))

    source, receiver = place(WHERE["sx"]), place(WHERE["gx"])
    return {"sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag, "scalco": -100}


def test_map_coordinates_and_a_crooked_line(expected):
    assert correlation(stack(**on_map(0)).stack, expected) > 0.999
    crooked = stack(**on_map(60))
    assert np.ptp(crooked.axes()[0]) == pytest.approx(np.hypot(230, 60 * np.sin(230 / 90)), rel=0.1)
    assert np.median(crooked.stack.max(axis=1)) > 0.8


def test_a_3d_survey_is_refused():
    with pytest.raises(sfcrs.InputError, match="3-D"):
        stack(**WHERE, sy=CDP % 4 * 60, gy=np.tile(range(8), 24) % 4 * 60)
    with pytest.raises(sfcrs.InputError, match="3-D"):
        sfcrs.crszo(write_cube("c.rsf", data=DATA.reshape(2, 12, 8, 100)), v0=2000)


@pytest.mark.parametrize(("delrt", "tscalar"), [(100, 0), (1000, -10), (10, 10)])
def test_a_recording_delay(delrt, tscalar):
    write_tape("line.sgy", SMALL.cube()[..., 25:], **WHERE, delrt=delrt, tscalar=tscalar)
    sh("sfcrsread tape=line.sgy tfile=h.rsf > d.rsf")
    result = sfcrs.crszo("d.rsf", v0=2000)
    assert result.axes()[1][0] == pytest.approx(0.1)
    assert np.median(result.vnmo[12, 27:32]) == pytest.approx(2020, rel=0.02)


def test_delays_that_differ_are_aligned():
    traces, late = SMALL.cube().reshape(-1, 100), CDP % 2 == 1
    traces[late] = np.roll(traces[late], -10, axis=1)
    assert correlation(stack(traces, **WHERE, delrt=40 * late).stack[:, :100], SMALL.section()) > 0.995


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_samples_that_are_not_finite(bad):
    data = DATA.copy()
    data[2, 3, 50] = data[9, 0, 7] = bad
    with pytest.raises(sfcrs.InputError, match=r"trace 20 .* at 0.2 s.*dropbad=y"):
        sfcrs.crszo(data, v0=2000, **SMALL.geometry)
    with pytest.warns(sfcrs.InputWarning, match="2 traces"):
        dropped = sfcrs.crszo(data, v0=2000, dropbad=True, **SMALL.geometry)
    data[2, 3] = data[9, 0] = 0
    assert np.array_equal(dropped.stack, sfcrs.crszo(data, v0=2000, **SMALL.geometry).stack)


@pytest.mark.parametrize(("code", "scale"), [(2, 1e6), (3, 1e3)])
def test_integer_samples(code, scale):
    sh(f"sfcrsread tape={write_tape('line.sgy', np.round(scale * TRACES), code=code)} > d.rsf")
    assert np.array_equal(read_rsf("d.rsf"), np.round(scale * TRACES))


def test_damaged_tapes():
    write_tape("line.sgy", TRACES, interval=0, dt=0)
    assert "give dt=" in refusal("sfcrsread tape=line.sgy tfile=h.rsf > d.rsf")
    sh("sfcrsread tape=line.sgy dt=0.002 > d.rsf; head -c 9000 line.sgy > cut.sgy; head -c 9000 /dev/zero > zero.sgy")
    assert keys_of("d.rsf")["d1"] == "0.002"
    assert "truncated" in refusal("sfcrsread tape=cut.sgy dt=0.004 > e.rsf")
    assert "neither SEG-Y nor SU" in refusal("sfcrsread tape=zero.sgy > e.rsf")
    assert "cannot be read" in refusal("sfcrsread tape=none.sgy > e.rsf")
