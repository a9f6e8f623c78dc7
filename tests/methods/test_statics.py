"""Residual statics that were put into exact times, and tables of them."""

from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

import sfcrs
from exact import LAYERS, correlation, decibels, ricker
from files import read_rsf, refusal, sh, write_cube
from raw import Spread

SPREAD = Spread(nt=350, dt=0.004, shots=60)
SHORT = SPREAD.but(shots=16, channels=32)
REVERSED = 70


def delayed(spread, rms, seed, elevation=np.zeros_like):
    """The records, and the delay and the traces of each source and each receiver."""
    random = np.random.default_rng(seed)
    station = [np.unique(each, return_inverse=True)[1] for each in spread.stations]
    delays = [random.normal(0, rms, each.max() + 1) for each in station]
    return spread.reflections(delays[0][station[0]] + delays[1][station[1]], elevation), delays, station


def short_error(table, delays):
    """In ms, of the wavelengths under 250 m, the aperture's width. The last few stations have too few traces."""
    errors = []
    for kind, true, width in zip(("source", "receiver"), delays, (5, 9), strict=True):
        rows = table[table["kind"] == kind]
        error, known = rows["static"] - true, (rows["status"] == "found") & (rows["traces"] >= 10)
        assert known.sum() > 0.97 * np.sum(rows["traces"] >= 10)
        sums, count = (uniform_filter1d(each, width, mode="constant") for each in (error * known, 1.0 * known))
        errors.append((error - sums / np.maximum(count, 1e-9))[known])
    return 1000 * np.concatenate(errors).std()


@pytest.mark.parametrize(
    ("seed", "hills"), [(1, 0), pytest.param(2, 0, marks=pytest.mark.long), pytest.param(3, 30, marks=pytest.mark.long)]
)
def test_ten_milliseconds_under_noise(seed, hills, measured):
    def elevation(x):
        return hills * np.sin(x / 400)

    data, delays, station = delayed(SPREAD, 0.01, seed, elevation)
    data[station[1] == REVERSED] *= -1
    ground = dict(zip(("selev", "gelev"), map(elevation, SPREAD.stations), strict=True)) | {"surface": "rugged"}
    noisy = data + 3 * data.std() * SPREAD.noise(seed)
    table = sfcrs.crsstatics(noisy, v0=2000, **SPREAD.geometry, **(ground if hills else {})).statics
    assert measured("ms", short_error(table, delays)) < 0.6
    assert np.flatnonzero(table["polarity"] < 0).tolist() == [SPREAD.shots + REVERSED]


@pytest.mark.parametrize("signal", [1, 0], ids=["no statics", "no reflections"])
@pytest.mark.filterwarnings("ignore::sfcrs.InputWarning")
def test_rounds_that_do_not_help_withheld_traces_are_dropped(signal):
    spread = SPREAD.but(shots=30, channels=48)
    noisy = signal * spread.reflections() + 0.5 * spread.noise(1)
    result = sfcrs.crsstatics(noisy, v0=2000, **spread.geometry)
    assert result.parameters["rounds"] == 0
    assert not result.statics["static"].any() and (result.statics["polarity"] == 1).all()


def test_too_few_rounds_are_told():
    data = delayed(SHORT, 0.008, 1)[0] + 0.3 * SHORT.noise(1)
    with pytest.warns(sfcrs.InputWarning, match="did not converge.*raise niter="):
        assert not sfcrs.crsstatics(data, v0=2000, niter=1, **SHORT.geometry).parameters["converged"]
    assert sfcrs.crsstatics(data, v0=2000, **SHORT.geometry).parameters["converged"]


@pytest.mark.filterwarnings("ignore:stations whose first breaks are reversed")
def test_the_first_breaks_tell_a_reversed_station_from_a_late_one():
    """Half a period of delay looks like a reversal in the reflections."""
    spread = SPREAD.but(shots=24, channels=48)
    receiver = np.unique(spread.stations[1], return_inverse=True)[1]
    sign, delay = np.where(receiver == 40, -1, 1)[:, None], 0.017 * (receiver == 50)
    distance = np.abs(np.subtract(*spread.stations))
    muted = sign * spread.reflections(delay) + 0.3 * spread.noise(1)
    raw = muted + sign * 600 / np.sqrt(distance[:, None]) * ricker(spread.t - (distance / 1700 + delay)[:, None])
    table = sfcrs.crsstatics(muted, raw=raw, v0=2000, **spread.geometry).statics[spread.shots :]
    assert np.flatnonzero(table["polarity"] < 0).tolist() == [40]
    assert table["static"][[40, 50]] == pytest.approx([0, 0.017], abs=0.002)
    other = SHORT.write("other.rsf", SHORT.reflections())
    assert "other traces" in refusal(f"sfcrsstatics < {spread.write('d.rsf', muted)} raw={other} v0=2000 > s.rsf")


def test_a_station_without_signal_is_marked_and_not_moved():
    data, _, station = delayed(SHORT, 0.002, 1)
    data[station[0] == 8] = 0
    table = sfcrs.crsstatics(data + 0.3 * SHORT.noise(1), v0=2000, **SHORT.geometry).statics
    assert (table["status"][8], table["static"][8]) == ("weak", 0) and table["status"][7] == "found"


def test_the_table_that_is_written_gives_the_same_traces_in_any_blocks():
    SHORT.write("d.rsf", delayed(SHORT, 0.004, 1)[0] + 0.3 * SHORT.noise(1))
    told = sh("sfcrsstatics < d.rsf v0=2000 statics=t.csv verb=y memsize=0.01 threads=3 > found.rsf").stderr
    sh("cat d.rsf | sfcrsstatics apply=t.csv > applied.rsf")
    assert Path("t.csv").read_text().startswith("kind,x,y,static,") and "round 2 changes" in told
    assert np.array_equal(read_rsf("found.rsf"), read_rsf("applied.rsf"))
    assert np.array_equal(read_rsf("found.rsf"), sfcrs.crsstatics("d.rsf", v0=2000, threads=1).data)


def test_a_spreadsheets_table_is_applied_with_the_whole_band():
    data, delays, _ = delayed(SHORT, 0.004, 1)
    rows = [
        f"{kind};{x};0;{1000 * delay:.4f}".replace(".", ",")
        for kind, places, its in zip(("Source", "Receiver"), SHORT.stations, delays, strict=True)
        for x, delay in zip(np.unique(places), its, strict=True)
    ]
    Path("t.csv").write_text("\r\n".join(["Kind;X;Y;Static (ms)", *rows]), encoding="utf-8-sig")
    assert decibels(sfcrs.crsstatics(SHORT.write("d.rsf", data), apply="t.csv").data, SHORT.reflections()) > 60


def test_an_array_with_a_status_column_warns_of_missing_stations():
    x = np.unique(SHORT.stations[0])[2:]
    rows = [("source", each, 0.0, 0.004, "found") for each in x]
    table = np.rec.fromrecords(rows, names="kind,x,y,static,status")
    with pytest.warns(sfcrs.InputWarning, match="2 of the line's 16 sources are not in apply="):
        sfcrs.crsstatics(SHORT.reflections(), apply=table, **SHORT.geometry)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("kind,x,y\nsource,12.5,0", "no column static"),
        ("kind,x,y,static\nsource,12.5,0,12", "milliseconds"),
        ("kind,x,y,static\nsource,99999,0,0.01", "none of the sources"),
        ("kind,x,y,static\nwell,12.5,0,0.01", "source or receiver"),
        ("kind,x,y,static\nsource,12.5,0,0.01\nsource,12.5,0,0.02", "two statics"),
    ],
)
def test_faulty_tables(rows, cause):
    Path("t.csv").write_text(rows)
    assert cause in refusal(f"sfcrsstatics < {SHORT.write('d.rsf', SHORT.reflections())} apply=t.csv > s.rsf")


def test_a_regular_cube_is_left_as_it_is_and_one_without_stations_is_refused():
    cube = LAYERS.but(x=LAYERS.x[:60])
    data = cube.cube(0.5)
    assert correlation(sfcrs.crsstatics(data, v0=2000, **cube.geometry).data, data) > 0.99
    single = cube.but(h=np.array([50.0, 56.25]))
    assert "no stations" in refusal(f"sfcrsstatics < {write_cube('d.rsf', single)} v0=2000 > s.rsf")
