"""The supergathers of a 3-D survey, against exact traveltimes."""

import numpy as np
import pytest

import sfcrs
from exact import amplitude, correlation
from surveys import STANDARD, Anisotropic, Plane, V, decibels, in_space, orthogonal, streamers

APERTURES = {"apm": 125, "apdh": 200}
SMALL = STANDARD.but(events=(Plane(450, 10, 60),), stations=orthogonal(20, 18, lines=(2, 4), folds=(7, 4)), nt=210)
MOVED = SMALL.but(origin=SMALL.origin + 300).geometry


def part_of(survey, chosen):
    return survey.but(stations=tuple(each[chosen] for each in survey.stations))


def attributes_of(survey, traces, **options):
    return sfcrs.crszo3(traces, **{"v0": V, "apm": 125} | options, **survey.geometry)


def predicted(survey, traces, attr, wanted, **options):
    return sfcrs.partialcrs3(traces, attr=attr, ohead=wanted.geometry, **APERTURES | options, **survey.geometry)


def peaks(traces, exact):
    """The amplitude of each trace, over that of the exact one."""
    return np.sum(traces * exact, axis=-1) / np.sum(exact * exact, axis=-1)


@pytest.fixture(scope="module")
def small():
    clean = SMALL.traces()
    return clean, attributes_of(SMALL, clean)


@pytest.mark.long
@pytest.mark.parametrize(("seed", "lines"), [(1, (425, 525)), (2, (125, 725))])
def test_two_withheld_source_lines(seed, lines, measured):
    """Neither the search nor the partial stack has seen them."""
    is_withheld = np.isin(STANDARD.stations[0].real, lines)
    recorded, withheld = part_of(STANDARD, ~is_withheld), part_of(STANDARD, is_withheld)
    noisy = recorded.traces(1.5, seed)
    traces = predicted(recorded, noisy, attributes_of(recorded, noisy), withheld).gathers
    assert measured("correlation", correlation(traces, withheld.traces())) > 0.89
    assert measured("amplitude", amplitude(traces, withheld.traces())) == pytest.approx(1, abs=0.03)


def test_recorded_traces_come_back_and_reciprocal_ones_are_equal(small, measured):
    clean, attr = small
    result = predicted(SMALL, clean, attr, SMALL)
    assert measured("dB", decibels(result.gathers, clean)) > 30
    exchanged = SMALL.but(stations=SMALL.stations[::-1])
    assert np.array_equal(predicted(SMALL, clean, attr, exchanged).gathers, result.gathers)


def test_one_side_of_a_spread_gives_the_other(small):
    clean, attr = small
    source, receiver = SMALL.stations
    is_ahead = receiver.real > source.real
    behind = predicted(part_of(SMALL, is_ahead), clean[is_ahead], attr, part_of(SMALL, ~is_ahead))
    assert decibels(behind.gathers, clean[~is_ahead]) > 30


TRENDS = {  # of the half-offset, which reaches 530 m
    "offset": lambda h: 1 - 0.6 * np.abs(h / 530) ** 2,
    "linear": lambda h: 1 - 0.5 * np.abs(h / 530),
    "rising": lambda h: 1 + np.abs(h / 530) ** 2,
    "azimuth": lambda h: 1 + 0.4 * (h * h * np.exp(-1j)).real / 530**2,
}


@pytest.mark.parametrize("trend", TRENDS)
def test_amplitude_trends_with_offset_and_azimuth(trend, small, measured):
    """On every trace of two withheld source lines, out to the corners of the spread."""
    clean, attr = small
    source, receiver = SMALL.stations
    factor = TRENDS[trend](0.5 * (receiver - source))
    is_withheld = np.isin(source.real, (225, 325))
    arguments = part_of(SMALL, ~is_withheld), (factor[:, None] * clean)[~is_withheld], attr, part_of(SMALL, is_withheld)
    errors = {}
    for follows in (True, False):
        found = peaks(predicted(*arguments, trend=follows).gathers, clean[is_withheld])
        errors[follows] = np.abs(found / factor[is_withheld] - 1).max()
    assert measured("largest error, %", 100 * errors[True]) < 8
    assert measured("with trend=n", 100 * errors[False]) > 150 * errors[True]


@pytest.fixture(scope="module")
def noisy():
    """The traces, their attributes, and their partial stacks."""
    traces = SMALL.traces(1.5)
    attr = attributes_of(SMALL, traces)
    return traces, attr, predicted(SMALL, traces, attr, SMALL).gathers


def test_noisecut_attenuates_the_noise_and_keeps_the_event(small, noisy, measured):
    clean, (traces, attr, plain) = small[0], noisy
    cut = predicted(SMALL, traces, attr, SMALL, noisecut=12).gathers
    below = np.s_[:, 195:]  # the plane ends at sample 180
    assert measured("amplitude", amplitude(cut, clean)) == pytest.approx(1, abs=0.04)
    assert np.median(cut[below][plain[below] != 0] / plain[below][plain[below] != 0]) == pytest.approx(0.251, abs=0.01)
    assert measured("dB gained", decibels(cut, clean) - decibels(plain, clean)) > 4


def test_the_trend_adds_no_bursts_of_noise(small, noisy):
    """At the corners of the spread it rests on few traces, and at the end of the record on different ones."""
    clean, (traces, attr, fitted) = small[0], noisy
    plain = predicted(SMALL, traces, attr, SMALL, trend=False).gathers
    assert np.abs(fitted - clean).max() < 1.5 * np.abs(plain - clean).max()
    assert decibels(fitted, clean) > decibels(plain, clean) - 0.1


def test_the_fold_counts_traces_and_a_wide_gap_stays_empty(small):
    clean, attr = small
    source, receiver = SMALL.stations
    midpoint, h = 0.5 * (source + receiver), 0.5 * (receiver - source)
    is_kept = (midpoint.real < 110) & (np.abs(h) < 300)
    some = np.arange(len(h)) % 7 == 0
    with pytest.warns(sfcrs.InputWarning, match="outside the survey, and stay zero"):
        result = predicted(part_of(SMALL, is_kept), clean[is_kept], attr, part_of(SMALL, some), apm=100, fold=True)

    in_midpoint = np.abs(midpoint[some, None] - midpoint[is_kept]) <= 100.01
    in_offset = np.minimum(*(np.abs(h[some, None] + sign * h[is_kept]) for sign in (-1, 1))) <= 200.02
    count = np.sum(in_midpoint & in_offset, axis=1)
    assert np.mean(count == 0) > 0.3 and not result.gathers[count == 0].any() and not result.fold[count == 0].any()
    well_covered = count > 60
    assert decibels(result.gathers[well_covered], clean[some][well_covered]) > 25
    # Each stack is a little narrower than apm, since it is then interpolated between midpoints. Where the offsets
    # end, a trace also takes from the fuller stacks at the offsets beside its own.
    ratio = result.fold[well_covered, 170] / count[well_covered]
    assert 0.75 < np.median(ratio) < 1 and ratio.min() > 0.5 and ratio.max() < 2


def test_the_mute(small):
    clean, attr = small
    result = predicted(SMALL, clean, attr, SMALL, aph=300, tmin=0.5)
    half_offset = 0.5 * np.abs(np.subtract(*SMALL.stations))
    assert not result.gathers[half_offset > 301].any() and not result.gathers[:, :125].any()
    assert decibels(result.gathers[half_offset < 299, 125:], clean[half_offset < 299, 125:]) > 30


def test_events_that_cross_at_far_offsets_both_keep_their_amplitude(measured):
    slow, fast = Anisotropic(0.44, 1700, 1700, 0), Anisotropic(0.56, 3000, 3000, 0)  # they meet at an offset of 715 m
    survey = SMALL.but(events=(slow, fast), stations=orthogonal(14, 14, lines=(2, 2), folds=(9, 7)))
    clean = survey.traces()
    traces = predicted(survey, clean, attributes_of(survey, clean, v0=1700), survey).gathers
    stations = [in_space(each) for each in survey.stations]
    is_crossing = np.abs(slow.time(*stations) - fast.time(*stations)) < 0.02
    # The mean of both operators' stacks would give a half. Each event's patches end in the other's, which costs some.
    assert 0.8 < measured("amplitude", amplitude(traces[is_crossing], clean[is_crossing])) < 1.1
    assert measured("dB", decibels(traces[is_crossing], clean[is_crossing])) > 12


def test_stations_on_hills(measured):
    """The wanted traces have the times of their own stations, whether or not their elevations are given."""
    survey = SMALL.but(events=(Plane(700, 5, 20),), elevation=lambda at: 12 * np.sin(at.real / 150 + at.imag / 200))
    survey = survey.but(stations=orthogonal(14, 14, lines=(2, 2), folds=(4, 4)))
    clean = survey.traces()
    attr = attributes_of(survey, clean)
    traces = predicted(survey, clean, attr, survey).gathers
    assert measured("dB", decibels(traces, clean)) > 22
    assert np.array_equal(predicted(survey, clean, attr, survey.but(elevation=None)).gathers, traces)


def test_regular_offset_vectors_cover_those_of_the_survey(small, measured):
    clean, attr = small
    result = sfcrs.partialcrs3(clean, attr=attr, **SMALL.geometry)
    table = result.tfile.reshape(18, 20, -1, 91)
    stations = [(table[..., k] + 1j * table[..., k + 1]) / -table[..., 20] for k in (21, 23)]
    source, receiver = ((each - SMALL.origin) * np.exp(-1j * np.radians(30)) for each in stations)
    h = 0.5 * (receiver - source)
    assert np.abs(0.5 * (source + receiver) - SMALL.bins_of(result.parameters)[..., None]).max() < 0.02
    assert np.abs(h - h[0, 0]).max() < 0.02 and 20 <= h.shape[-1] <= 28
    assert np.abs(h.real).max() > 350 - 125 and h.imag.max() > 400 - 125 and h.imag.min() > -0.02
    exact = SMALL.record(in_space(source), in_space(receiver))
    assert measured("dB", decibels(result.gathers.reshape(exact.shape), exact)) > 28

    finer = sfcrs.partialcrs3(clean, attr=attr, dhx=50, dhy=200, nx=2, ny=1, rotation=75, **SMALL.geometry)
    stations = [(finer.tfile[:, k] + 1j * finer.tfile[:, k + 1]) / 100 for k in (21, 23)]
    h = 0.5 * (stations[1] - stations[0]) * np.exp(-1j * np.radians(75))
    in_steps = np.array([h.real / 50, h.imag / 200])
    assert np.abs(in_steps - in_steps.round()).max() < 1e-3 and len(h) > 50


@pytest.mark.long
def test_streamers_give_offsets_along_the_line_only(measured):
    survey = STANDARD.but(events=(Plane(600, 10, 20),), stations=streamers(lines=3, shots=40), nt=230)
    noisy = survey.traces(1.0)
    with pytest.warns(sfcrs.InputWarning, match="too narrow"):
        attr = attributes_of(survey, noisy)
    traces = predicted(survey, noisy, attr, survey).gathers
    assert measured("correlation", correlation(traces, survey.traces())) > 0.85
    regular = sfcrs.partialcrs3(noisy, attr=attr, nx=1, ny=1, **survey.geometry).tfile
    h = (regular[:, 23] - regular[:, 21] + 1j * (regular[:, 24] - regular[:, 22])) / 200 * np.exp(-1j * np.radians(30))
    assert np.abs(h.imag).max() < 60 and np.abs(h.real).max() > 450


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"apdh": 2}, "apdh=2 is too narrow"),
        ({"dhx": 0.01}, "too many offset vectors"),
        ({"dhx": 100, "ohead": SMALL.geometry}, "dhx= describes a regular output"),
        ({"ohead": SMALL.but(origin=0).geometry}, "no trace of ohead= has its midpoint in the survey"),
        ({"ohead": {"sx": [0]}}, "needs sx, sy, gx and gy"),
        ({"dt": 0.002}, "another time axis"),
        (SMALL.but(origin=SMALL.origin + 5000).geometry, "elsewhere on the map"),
        (MOVED | {"ohead": MOVED}, "do not cover"),
    ],
)
def test_refusals(options, cause, small):
    clean, attr = small
    with pytest.raises(sfcrs.InputError, match=cause):
        sfcrs.partialcrs3(clean, attr=attr, **SMALL.geometry | options)
