"""Conditioning: modelled shots whose clean twin is known."""

from pathlib import Path

import numpy as np
import pytest

import sfcrs
from exact import LAYERS, correlation
from files import keys_of, read_rsf, refusal, sh, write_cube
from raw import WILD, Spread

pytestmark = pytest.mark.filterwarnings("ignore:.*traces are killed")

SPREAD = Spread()
SHORT = Spread(shots=26)
NOTHING = {"kill": False, "hum": 0, "mute": False, "groundroll": False, "bandpass": False, "whiten": 0, "gain": "none"}


@pytest.fixture(scope="module")
def raw():
    return SHORT.raw()


def power_at(traces, frequency, dt=SHORT.dt):
    return np.mean(np.abs(traces @ np.exp(2j * np.pi * frequency * dt * np.arange(traces.shape[-1]))) ** 2)


@pytest.mark.parametrize(("seed", "direct", "roll", "slack"), [(1, 1700, 450, 0.03), (2, 1400, 650, 0.25)])
def test_the_stack_is_that_of_the_clean_line(seed, direct, roll, slack, measured):
    """At 1400 m/s the refraction overtakes the direct wave within two periods, so v0 comes out between the two."""
    prepared = sfcrs.crsprep(SPREAD.raw(seed, direct, roll), **SPREAD.geometry)
    same = {key: prepared.parameters[key] for key in ("band", "agc", "decimate")}
    clean = sfcrs.crsprep(SPREAD.clean(seed), **SPREAD.geometry, **same)
    stacks = (sfcrs.crszo(each, v0=2000).stack for each in (prepared, clean))
    assert measured("correlation", correlation(*stacks)) > 0.9
    assert prepared.parameters["v0"] == pytest.approx(direct, rel=slack)
    assert prepared.parameters["hum"] == pytest.approx((50,), abs=0.1)
    assert {(k + 1, reason) for reason, numbers in WILD.items() for k in numbers} == {
        (int(each["trace"]), str(each["reason"])) for each in prepared.killed
    }


def test_the_defaults_follow_the_units(raw):
    """A hammer line in feet and raw counts: a tenth of the lengths, a quarter of the times."""
    usual, at = sfcrs.crsprep(raw, **SHORT.geometry, hum=50), SHORT.geometry
    small = sfcrs.crsprep(
        1e9 * raw, dt=SHORT.dt / 4, midpoint=at["midpoint"] / 10, offset=at["offset"] / 10, unit="ft", hum=200
    )
    assert small.parameters["v0"] == pytest.approx(0.4 * usual.parameters["v0"], rel=0.01)
    assert correlation(small.data, usual.data) > 0.99


def test_data_without_first_breaks_keep_their_first_event():
    result = sfcrs.crsprep(LAYERS.cube(0.3), **LAYERS.geometry)
    assert "v0" not in result.parameters and not result.parameters["mute"] and not result.parameters["groundroll"]
    assert result.data.shape[:2] == (160, 24) and np.mean(result.data == 0) < 0.01 and not len(result.killed)


def test_with_every_step_off_the_traces_stay(raw):
    assert np.allclose(sfcrs.crsprep(raw, **SHORT.geometry, **NOTHING).data, raw, rtol=1e-5)


def test_each_step_alone(raw):
    def only(data, **step):
        return sfcrs.crsprep(data, **SHORT.geometry, **NOTHING | step).data

    noise, distance = SHORT.noise(1), np.abs(np.subtract(*SHORT.stations))[:, None]
    hiss = np.random.default_rng(1).standard_normal(noise.shape)
    passed = only(hiss, bandpass=True, band=(15, 35), decimate=1)
    gains = [np.sqrt(power_at(passed, each) / power_at(hiss, each)) for each in (6, 15, 24, 35, 55)]
    assert gains == pytest.approx([0, 0.5, 0.95, 0.5, 0.03], abs=0.07)
    white = only(noise, whiten=1, band=(10, 45))
    assert power_at(white, 12) == pytest.approx(power_at(white, 25), rel=0.3)
    assert power_at(only(noise + np.sin(100 * np.pi * SHORT.t), hum=50), 50) < power_at(noise, 50)
    assert correlation(only(noise, decimate=2), noise[:, ::2]) > 0.999
    for how in ({"vmute": 1000, "tmute": 0.1}, {"xmute": (0, 1000), "tmute": (0.1, 1.1)}):
        muted, end = only(noise, mute=True, **how), 0.1 + distance / 1000
        assert not muted[SHORT.t < end].any() and np.allclose(*(each[SHORT.t > end + 0.05] for each in (muted, noise)))
    assert only(noise * np.exp(-3 * SHORT.t), gain="agc", agc=0.2)[:, 100:600].std(axis=0) == pytest.approx(1, abs=0.15)


def test_a_gain_in_time_keeps_amplitudes_and_balances_stations():
    random, (source, receiver) = np.random.default_rng(1), SHORT.stations
    strength = np.prod(
        [random.lognormal(0, 0.5, 200)[np.unique(each, return_inverse=True)[1]] for each in (source, receiver)], axis=0
    )
    even = SHORT.reflections() + 0.3 * SHORT.noise(1)
    recorded = even * strength[:, None] / np.maximum(SHORT.t, 0.04) ** 2
    found = sfcrs.crsprep(recorded, **SHORT.geometry, **NOTHING | {"gain": "time", "tpow": 2})
    assert correlation(found.data, even) > 0.99


def test_the_program_in_blocks(raw):
    SHORT.write("raw.rsf", raw)
    told = sh("sfcrsprep < raw.rsf verb=y killed=killed.csv memsize=0.01 threads=3 > p.rsf").stderr
    assert "proposes v0=1" in told and "ringing: trace 461" in told and "block 2 of" in told
    assert np.array_equal(read_rsf("p.rsf"), sfcrs.crsprep("raw.rsf", threads=1).data)
    assert Path("killed.csv").read_text().splitlines()[1].startswith("76,dead,")


def test_data_that_die_away_are_called_raw_until_they_are_prepared():
    SHORT.write("raw.rsf", (SHORT.reflections() + 0.3 * SHORT.noise(1)) / np.maximum(SHORT.t, 0.05) ** 2)
    assert "run sfcrsprep" in sh("sfcrszo < raw.rsf v0=2000 > s.rsf").stderr
    assert sh("cat raw.rsf | sfcrsprep | sfcrszo v0=2000 > s.rsf").stderr == ""


def test_a_cube_stays_a_cube():
    sh(f"sfcrsprep < {write_cube('d.rsf')} decimate=1 > p.rsf")
    assert read_rsf("p.rsf").shape == (24, 8, 100) and keys_of("p.rsf")["d3"] == "10"


@pytest.mark.parametrize(
    ("options", "cause"),
    [("band=60,10", "two rising"), ("hum=500", "Nyquist"), ("mute=n vmute=900", "turns off"), ("agc=1e-4", "seconds")],
)
def test_mistakes(options, cause):
    assert cause in refusal(f"sfcrsprep < {write_cube('d.rsf')} {options} > p.rsf")
