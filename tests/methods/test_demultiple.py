"""Multiples, against twins of the same lines that have none."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

import sfcrs
from exact import Model, amplitude, decibels, ricker
from files import keys_of, read_rsf, refusal, sh, write_cube
from seas import SEAS, Sea, fall
from waves import DT

# Its first bed runs along the floor's first multiple at the near offsets, which tempts a least-squares fit.
SMALL_SEA = Sea(water=(120, 170), beds=((380, 0.02, 0.12), (560, -0.03, 0.1)), shots=36, channels=40, seconds=1.0)
T = DT * np.arange(251)


@pytest.fixture(scope="module")
def small():
    data, geometry = SMALL_SEA.line(surface=True)
    return data, SMALL_SEA.line(surface=False)[0], geometry


def crossed_amplitude(data, found, twin):
    """Of the primaries, where a multiple has between a third and three times their energy."""
    t = DT * np.arange(data.shape[1])
    primary, multiple = (uniform_filter1d((each * t) ** 2, 13) for each in (twin, data - twin))
    is_crossed = (multiple > primary / 3) & (multiple < 3 * primary) & (primary > 0.01 * np.quantile(primary, 0.99))
    return amplitude((found * t)[is_crossed], (twin * t)[is_crossed])


@pytest.mark.parametrize("tpow", [0, 2])
def test_surface_multiples_fall_with_any_gain(small, tpow, measured):
    data, twin, geometry = small
    gain = np.maximum(T, DT) ** tpow
    result = sfcrs.crsdemultiple(data * gain, v0=1500, **geometry)
    assert measured("dB", fall(data, result.primaries / gain, twin)) > 12
    assert measured("crossed primaries", crossed_amplitude(data, result.primaries / gain, twin)) > 0.9
    assert np.allclose(result.primaries + result.multiples, data * gain, atol=1e-6 * np.abs(data * gain).max())


def test_irregular_shots_in_any_order_with_dead_traces_and_a_late_start(small, measured):
    data, twin, geometry = small
    random = np.random.default_rng(1)
    kept = random.permutation(np.flatnonzero(np.repeat(random.random(36) < 0.6, 40)))
    is_live = random.random((len(kept), 1)) > 0.1
    where = geometry | {"midpoint": geometry["midpoint"][kept] + 431_007.3, "offset": geometry["offset"][kept]}
    data, twin = (each[kept] * is_live * (T > 0.079) for each in (data, twin))
    found = sfcrs.crsdemultiple(data[:, 20:], v0=1500, t0=0.08, **where).primaries
    assert measured("dB", fall(data, np.pad(found, ((0, 0), (20, 0))), twin)) > 10
    assert not found[~is_live[:, 0]].any()


def test_a_line_without_a_surface_is_left_as_it_is(small):
    _, twin, geometry = small
    with pytest.warns(sfcrs.InputWarning, match="no multiples are removed, since nothing in the data matches"):
        result = sfcrs.crsdemultiple(twin, v0=1500, **geometry)
    assert np.array_equal(result.primaries, twin) and result.parameters["removed"] == "none"


def test_the_program_in_blocks_and_from_a_checkpoint():
    SMALL_SEA.write("l.sgy", surface=True)
    sh("sfcrsread tape=l.sgy tfile=h.rsf > d.rsf")
    expected = sfcrs.crsdemultiple("d.rsf", v0=1500, vguide=1900, threads=1)
    command = (
        "cat d.rsf | sfcrsdemultiple v0=1500 vguide=1900 multiples=m.rsf memsize=0.01 threads=3 checkpoint=c > p.rsf"
    )
    for _ in range(2):
        sh(command)
        assert np.array_equal(read_rsf("p.rsf"), expected.primaries)
        assert np.array_equal(read_rsf("m.rsf"), expected.multiples)
    assert len(list(Path("c").iterdir())) > 3 and keys_of("p.rsf")["removed"] == "surface,slow"
    sh("sfcrsprep < d.rsf > agc.rsf")
    assert "gain=time" in refusal("sfcrsdemultiple < agc.rsf v0=1500 mode=surface > q.rsf")


LAND = Model((), x=12.5 * np.arange(60), h=20.0 * np.arange(32), nt=350, elevation=lambda x: 12 * np.sin(x / 150))


def level_events(*events):
    """Each has its time at elevation zero, its NMO velocity and its amplitude."""
    delay = sum(LAND.elevations.values()) / 1700
    return sum(size * ricker(LAND.t - (np.hypot(t0, 2 * LAND.h / v) + delay)[..., None]) for t0, v, size in events)


@pytest.mark.parametrize("source", ["search", "attr", "vguide"])
def test_slow_events_go_on_land_and_a_primary_under_one_stays(source, measured):
    primaries = level_events((0.3, 1800, 1), (0.5, 2150, 0.7), (0.62, 2300, 0.6), (0.75, 2450, 0.6), (0.9, 2600, 0.6))
    multiples = level_events((0.8, 1950, -0.7), (0.9, 1800, 0.6), (1.1, 2050, -0.6), (1.22, 1800, 0.5))
    clean, known = primaries + LAND.cube(0.2), LAND.geometry | LAND.elevations
    search = {"v0": 1700, "surface": "rugged"}
    if source == "attr":
        search = {"attr": sfcrs.crszo(clean + multiples, **search, **known)}
    elif source == "vguide":
        search["vguide"] = np.interp(LAND.t, (0.3, 0.5, 0.9), (1800, 2150, 2600))
    result = sfcrs.crsdemultiple(clean + multiples, **search, **known)
    assert result.parameters["removed"] == "slow"
    assert measured("dB", decibels(result.multiples, multiples)) > 8
    under = level_events((0.9, 2600, 0.6))
    assert measured("the primary at 0.9 s", amplitude(result.primaries - (clean - under), under)) > 0.85


def test_a_slow_bed_is_no_multiple():
    """Its NMO velocity falls by 4%, which a layer can explain."""
    data = level_events((0.3, 1900, 1), (0.5, 2200, 1), (0.7, 2110, 1), (0.9, 2300, 1)) + LAND.cube(0.2)
    with pytest.warns(sfcrs.InputWarning, match="few events are slower"):
        result = sfcrs.crsdemultiple(data, v0=1700, surface="rugged", **LAND.geometry, **LAND.elevations)
    assert not result.multiples.any()


def test_a_lower_v0_reaches_a_very_slow_event():
    """The Radon transform ends at 0.8 v0, so with v0=2000 this event would stay."""
    line = Model((), x=12.5 * np.arange(60), h=25.0 * np.arange(12), nt=251)
    noise = line.cube(0.02)
    slow = np.broadcast_to(ricker(line.t - np.hypot(0.45, 2 * line.h / 1200)[:, None]), noise.shape)
    result = sfcrs.crsdemultiple(slow + noise, mode="slow", v0=1500, vguide=2000, **line.geometry)
    assert amplitude(result.multiples, slow) > 0.9


def test_mistakes():
    write_cube("d.rsf")
    assert "v0= is required" in refusal("sfcrsdemultiple < d.rsf mode=slow > p.rsf")
    assert "far too slow" in refusal("sfcrsdemultiple < d.rsf v0=1.5 > p.rsf")
    assert "tpow= has no effect" in sh("sfcrsdemultiple < d.rsf v0=2000 tpow=1 vguide=2000 > p.rsf").stderr


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:amplitudes fall")
@pytest.mark.parametrize("name", SEAS)
def test_streamer_lines(name, measured):
    """The search keeps to ±30°. With every second shot missing, steeper operators stack aliases, in the twin too."""
    sea = SEAS[name]
    for step, least_stack in ((1, 13), (2, 10)):
        (data, geometry), (twin, _) = (sea.line(each, shots=slice(None, None, step)) for each in (True, False))
        found = sfcrs.crsdemultiple(data, v0=1500, **geometry).primaries
        assert measured(f"every {step}: fall, dB", fall(data, found, twin)) > 12
        assert measured("crossed primaries", crossed_amplitude(data, found, twin)) > 0.9
        t = DT * np.arange(data.shape[1])
        before, after, truth = (
            sfcrs.crszo(each * t, v0=1500, amin=-30, amax=30, **geometry) for each in (data, found, twin)
        )
        judged = sea.below_floor(*truth.axes())
        measured("stack before, dB", decibels(before.stack[judged], truth.stack[judged]))
        assert measured("after", decibels(after.stack[judged], truth.stack[judged])) > least_stack
    twin, geometry = sea.line(surface=False)
    with warnings.catch_warnings(action="ignore"):
        assert decibels(sfcrs.crsdemultiple(twin, v0=1500, **geometry).primaries + 1e-30, twin) > 30
