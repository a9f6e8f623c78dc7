"""Conditioning the shots of a 3-D survey."""

import numpy as np
import pytest

import sfcrs
from files import read_rsf, refusal, sh
from raw_surveys import DIRECT, LAND, ground_roll, offsets, raw, reflections, times, write_with_coordinates
from surveys import decibels

pytestmark = pytest.mark.filterwarnings("ignore:.* traces are killed")

# Six whole shots, each into eight lines of 24 receivers.
SOURCES = np.add.outer(100 * np.arange(3), 150j * np.arange(2)).ravel() + 25 + 25j
PATCH = np.add.outer(100j * np.arange(-3, 5), 50 * np.arange(-10, 14)).ravel()
SHOTS = LAND.but(stations=(np.repeat(SOURCES, len(PATCH)), np.tile(PATCH, len(SOURCES))))
ONLY = {"hum": 0, "kill": False, "mute": False, "bandpass": False, "whiten": 0, "gain": "none", "decimate": 1}


@pytest.fixture(scope="module")
def prepared():
    return sfcrs.crsprep(raw(SHOTS), **SHOTS.geometry)


def test_the_defaults_are_found_and_the_mute_follows_the_true_offset(prepared):
    assert prepared.parameters["v0"] == pytest.approx(DIRECT, rel=0.02) and prepared.parameters["hum"] == (50,)
    count = len(prepared.data)
    expected = {k + 1: "spiky" for k in range(150, count, 301)} | {k + 1: "dead" for k in range(0, count, 97)}
    assert dict(prepared.killed[["trace", "reason"]].tolist()) == expected
    is_live = prepared.data.any(axis=1)
    assert np.array_equal(np.flatnonzero(~is_live) + 1, sorted(expected))
    after_direct_wave = times(SHOTS)[(prepared.data != 0).argmax(axis=1)] - offsets(SHOTS)[:, 0] / DIRECT
    # The main lobe of the direct wave is gone, and no more than two of its periods.
    assert after_direct_wave[is_live].min() > 0.01 and after_direct_wave[is_live].max() < 2 / 30


def test_the_result_is_the_data_of_the_next_function(prepared):
    options = {"vel": 2000, "nx": 2, "ny": 2, "dx": 200, "dy": 200}
    geometry = SHOTS.geometry | {"dt": float(np.diff(prepared.axes()[-1])[0])}
    image = sfcrs.crsmig3(prepared, **options).image
    assert image.any() and np.array_equal(image, sfcrs.crsmig3(prepared.data, **options, **geometry).image)


@pytest.mark.long
def test_the_order_of_the_traces_does_not_matter_and_the_program_keeps_it(prepared):
    order = np.random.default_rng(0).permutation(len(prepared.data))
    shuffled = SHOTS.but(stations=tuple(each[order] for each in SHOTS.stations))
    assert np.array_equal(sfcrs.crsprep(raw(SHOTS)[order], **shuffled.geometry).data, prepared.data[order])

    write_with_coordinates("shots.sgy", shuffled, raw(SHOTS)[order])
    sh("sfcrsread tape=shots.sgy tfile=h.rsf > r.rsf; sfcrsprep < r.rsf memsize=15 > p.rsf")
    assert np.array_equal(read_rsf("p.rsf"), sfcrs.crsprep("r.rsf").data)
    assert np.array_equal(read_rsf("p.rsf").any(axis=1), prepared.data[order].any(axis=1))
    assert "crooked= describes a line" in refusal("sfcrsprep < r.rsf crooked=n > q.rsf")


def test_ground_roll_is_attenuated_on_near_and_far_receiver_lines(measured):
    signal, noise = reflections(SHOTS, 0), ground_roll(SHOTS)
    result = sfcrs.crsprep((signal + noise).astype(np.float32), vroll=700, tpow=1, **ONLY, **SHOTS.geometry).data
    is_far = np.abs(np.subtract(*SHOTS.stations).imag) > 150
    for name, rows in (("near", ~is_far), ("far", is_far)):
        before, after = (decibels(each[rows], signal[rows]) for each in (signal + noise, result))
        assert measured(f"dB gained on the {name} lines", after - before) > 10
    untouched = sfcrs.crsprep(signal.astype(np.float32), vroll=700, tpow=1, **ONLY, **SHOTS.geometry).data
    assert measured("dB without ground roll", decibels(untouched, signal)) > 20


def test_a_large_shot_is_conditioned_in_parts():
    patch = np.add.outer(100j * np.arange(-8, 8), 25 * np.arange(-25, 25)).ravel()
    survey = LAND.but(stations=(np.repeat([10 + 30j, 10 + 80j], len(patch)), np.tile(patch, 2)), nt=100)
    data = np.random.default_rng(0).normal(size=(2 * len(patch), 100)).astype(np.float32)
    result = sfcrs.crsprep(data, **ONLY | {"mute": True}, groundroll=False, vmute=4000, **survey.geometry)
    after_mute = times(survey) - offsets(survey) / 4000
    assert not result.data[after_mute <= 0].any()
    assert np.allclose(result.data[after_mute > 0.05], data[after_mute > 0.05])
