"""The fault, the channel and the missing lines of sfcrsmodel, and the field files of the demo's survey."""

import sys
from pathlib import Path

import numpy as np
import pytest

from files import ROOT, read_rsf, sh
from sfcrs.core.errors import InputError
from sfcrs.modelling.survey_parameters import SurveyParameters, refuse_idle
from sfcrs.modelling.synthetic_survey import SyntheticSurvey

V, FREQUENCY, TIME = 2000, 25, 0.004 * np.arange(150)
ORIGIN, HEADING = 500000 + 4200000j, np.exp(1j * np.radians(30))


def ricker(time):
    """And its derivative."""
    square = (np.pi * FREQUENCY * time) ** 2
    return (1 - 2 * square) * np.exp(-square), 2 * (np.pi * FREQUENCY) ** 2 * time * (2 * square - 3) * np.exp(-square)


def kirchhoff(source, receiver, points, normal, area):
    """The Kirchhoff-Helmholtz integral as a plain sum over points of a surface, times the path."""
    r, s = (np.linalg.norm(points - end[:, None], axis=0) for end in (source, receiver))
    cos_r, cos_s = ((normal @ (points - end[:, None])) / length for end, length in ((source, r), (receiver, s)))
    far, near = (cos_r + cos_s) / (4 * np.pi * r * s), (cos_r / r + cos_s / s) / (4 * np.pi * r * s)
    step = 0.0001
    sample = np.round((r + s) / V / step).astype(int)
    weights = (np.bincount(sample, area * each) for each in ((r + s) * near - far, (r + s) * far / V))
    wavelets = ricker(TIME[:, None] - step * np.arange(sample.max() + 1))
    return sum(wavelet @ weight for wavelet, weight in zip(wavelets, weights, strict=True))


def surfaces():
    """Of the earth below, in map coordinates from the first bin: points, downward normal, and amplitude times area."""
    cell = 2.5
    grid = np.add.outer(np.arange(-800, 1000, cell), 1j * np.arange(-800, 1000, cell)).ravel()
    dip, downdip = np.radians(10), np.exp(1j * np.radians(100))
    plane = 230 + np.tan(dip) * (grid / downdip).real
    tilted = np.array([-np.sin(dip) * downdip.real, -np.sin(dip) * downdip.imag, np.cos(dip)])

    x, across = np.meshgrid(np.arange(-800, 1000, 1.0), np.arange(-39, 40, 2.0))
    k = 2 * np.pi / 600
    tangent, bend = 1 + 90j * k * np.cos(k * x), -90 * k**2 * np.sin(k * x)
    channel = HEADING * (x + 1j * (40 + 90 * np.sin(k * x)) + 1j * across * tangent / abs(tangent)).ravel()
    channel_area = (2 * abs(tangent) * (1 - across * bend / abs(tangent) ** 3)).ravel()

    for places, depth, normal, area in (
        (grid, plane, tilted, np.full(grid.shape, cell**2 / np.cos(dip))),
        (channel, np.full(channel.shape, 380.0), np.array([0, 0, 1]), -0.8 * channel_area),
    ):
        beyond_outcrop = ((places - (-40 + 50j) * HEADING) / np.exp(1j * np.radians(48))).real
        for side, z in ((-1, depth), (1, depth + 35)):
            is_there = side * (beyond_outcrop - z / np.tan(np.radians(65))) > 0
            yield np.array([places.real, places.imag, z])[:, is_there], normal, area[is_there]


def test_a_faulted_plane_and_channel_are_the_kirchhoff_integral():
    sh(
        "sfcrsmodel survey=orthogonal rotation=30 x0=500000 y0=4200000 nx=10 ny=6 nt=150 nlines=4 nchannels=16 "
        "hill=15 hilllength=900 planez=230 planedip=10 planeazimuth=100 "
        "faultthrow=35 faultx=-40 faulty=50 faultdip=65 faultazimuth=48 "
        "channelz=380 channely=40 channelwidth=80 channelamp=-0.8 meander=90 meanderlength=600 tfile=h.rsf > d.rsf"
    )
    table, data, earth = read_rsf("h.rsf"), read_rsf("d.rsf"), list(surfaces())
    for k in range(7, len(table), len(table) // 6):
        places = ((table[k, each] + 1j * table[k, each + 1]) / -table[k, 20] - ORIGIN for each in (21, 23))
        depths = table[k, [13, 12]] / table[k, 19]
        ends = [np.array([place.real, place.imag, z]) for place, z in zip(places, depths, strict=True)]
        expected = sum(kirchhoff(*ends, *surface) for surface in earth)
        assert np.abs(expected).max() > 0.3
        assert np.abs(data[k] - expected).max() < 0.015


def survey_of(**given):
    return SyntheticSurvey(SurveyParameters(survey="orthogonal", nx=41, ny=1, nt=150, **given))


def test_an_edge_has_half_the_reflection_and_a_diffraction_that_changes_sign():
    """The hanging wall lies below the end of the record."""
    survey = survey_of(planez=300, faultthrow=900, faultx=500)
    section = survey.zero_offset(range(41))
    reflection = ricker(TIME - 0.3)[0]
    assert np.abs(section[20] - reflection / 2).max() < 0.01
    for bins in (4, 9, 14):
        diffraction = section[20 + bins]
        assert np.abs(section[20 - bins] - reflection + diffraction).max() < 0.01
        spectrum = np.fft.fft(diffraction, 1500)[:750]
        envelope = np.abs(np.fft.ifft(spectrum, 15000))
        assert 0.0004 * envelope.argmax() == pytest.approx(2 * np.hypot(300, 25 * bins) / V, abs=0.002)
    coherence = survey.attributes(range(41))[8, :, 75]
    assert coherence[:20].all() and not coherence[21:].any()


def test_a_fault_without_a_throw_leaves_the_planes_whole():
    planes = {"planez": (200, 400), "planedip": (0, 8), "planeazimuth": (0, 200)}
    broken, unbroken = survey_of(**planes, faultthrow=0, faultdip=60, faultazimuth=20), survey_of(**planes)
    for shot in list(unbroken.shots())[::40]:
        assert np.abs(broken.record(shot) - unbroken.record(shot)).max() < 1e-5


@pytest.mark.parametrize(("kind", "axis"), [("orthogonal nx=12 ny=4", 21), ("streamer nx=4 ny=20", 22)])
def test_missing_lines_leave_the_other_traces_as_they_were(kind, axis):
    model = f"sfcrsmodel survey={kind} nt=60 planez=100 noise=1 dead=0.1 avo=0.5"
    sh(f"{model} tfile=h.rsf > all.rsf; {model} missing=1,4 tfile=k.rsf > kept.rsf")
    table, kept = read_rsf("h.rsf"), read_rsf("k.rsf")
    line = np.unique(table[:, axis], return_inverse=True)[1] + 1
    is_kept = ~np.isin(line, (1, 4))
    assert np.array_equal(read_rsf("kept.rsf"), read_rsf("all.rsf")[is_kept])
    assert np.array_equal(kept[:, 2:], table[is_kept, 2:])
    assert np.array_equal(kept[:, 0], 1 + np.arange(len(kept)))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"faultdip": 70}, "add faultthrow="),
        ({"meander": 70}, "channelz="),
        ({"faultthrow": 20}, "add planez= or channelz="),
        ({"survey": None, "channelz": 300}, "add survey="),
        ({"channelz": 300, "meanderlength": 300}, "radius of 15.2"),
        ({"channelz": 300, "v": 2}, "check v="),
        ({"missing": 2.5}, "whole numbers from 1 to 10"),
        ({"missing": 11}, "whole numbers from 1 to 10"),
        ({"missing": range(1, 11)}, "keep at least one"),
    ],
)
def test_what_cannot_be_modelled_is_refused(given, cause):
    parameters = SurveyParameters(**{"survey": "orthogonal", "nx": 12, "ny": 2} | given)
    with pytest.raises(InputError, match=cause):
        refuse_idle(parameters)
        SyntheticSurvey(parameters)


def test_the_field_files_of_the_demo_give_back_the_survey():
    small = "nx=10 ny=6 nt=120 nlines=4 nchannels=16 missing=3"
    sh(
        f"{sys.executable} {ROOT}/demo/survey.py field {small}; "
        f"sfcrsmodel par={ROOT}/demo/survey.par {small} tfile=model.rsf > d.rsf; "
        "sfcrsread tape=field geometry=field/survey.s,field/survey.r,field/survey.x tfile=read.rsf > raw.rsf"
    )
    model, read = read_rsf("model.rsf"), read_rsf("read.rsf")
    assert np.array_equal(read[:, 2:4], model[:, 2:4])
    for columns, scalar in ((slice(21, 25), [20]), (slice(12, 14), [19])):
        found, true = (each[:, columns] / np.maximum(-each[:, scalar], 1) for each in (read, model))
        assert np.abs(found - true).max() < 0.051  # SPS holds decimetres
    assert not any(Path("field/shot1.sgy").read_bytes()[3600 + 36 : 3600 + 88])

    time, offset, raw = 0.004 * np.arange(120), model[:, 11], read_rsf("raw.rsf")
    added = raw - read_rsf("d.rsf") / np.maximum(time, 0.004)
    far = offset > 400  # where the ground roll comes after the end of the record
    assert np.median(np.abs(time[added[far].argmax(axis=1)] - offset[far] / V)) < 0.003
    near = (offset > 100) & (offset < 150)
    speed = offset[near] / time[30 + added[near, 30:].argmax(axis=1)]
    assert near.any() and (speed > 330).all() and (speed < 520).all()
    assert added[far, :30].std() == pytest.approx(0.8, rel=0.1)
