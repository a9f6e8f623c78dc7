"""The 3-D CRS stack, against exact traveltimes."""

import numpy as np
import pytest

import sfcrs
from exact import correlation
from sfcrs.methods.common.noise import FALSE_ALARMS, Trials, noise_score
from sfcrs.methods.zo import dips
from sfcrs.methods.zo3 import cube_sections
from surveys import STANDARD, Anisotropic, Faulted, Plane, Sphere, decibels, errors, orthogonal, streamers

INNER = np.s_[5:-5, 5:-5]  # an aperture in from the edges, where half of it is empty
BELOW_MUTE = 40  # the sample from which an aperture has a third of its traces
SMALL = STANDARD.but(events=(Plane(300, 12, 60),), stations=orthogonal(20, 18, lines=(2, 2), folds=(4, 3)), nt=150)


def stacked(survey, noise=0.0, seed=1, **options):
    return sfcrs.crszo3(survey.traces(noise, seed), **{"v0": 2000, "apm": 125} | options, **survey.geometry)


def quality(survey, result, inner=INNER):
    exact = survey.zero_offset(survey.bins_of(result.parameters))
    return decibels(result.stack[inner][..., BELOW_MUTE:], exact[inner][..., BELOW_MUTE:])


def check_targets(survey, result, measured, inner=INNER, noise=1.5):
    angle, in_H, _ = errors(survey, result, inner)
    assert measured("direction, degrees", np.median(angle)) < 0.5
    assert measured("H, %", 100 * np.median(in_H)) < 1.5
    assert measured("off by 2 degrees, %", 100 * np.mean(angle > 2)) < 2
    # The best that any operators could give is the plain mean of the noise, over the traces in the aperture.
    exact = survey.zero_offset(survey.bins_of(result.parameters))[inner][..., BELOW_MUTE:]
    best = 10 * np.log10(np.sum(exact**2) / np.sum(noise**2 / np.maximum(result.fold[inner][..., BELOW_MUTE:], 1)))
    assert measured("stack, dB", quality(survey, result, inner)) > measured("at best", best) - 1.5


@pytest.fixture(scope="module")
def standard():
    return stacked(STANDARD, 1.5)


def test_the_standard_survey(standard, measured):
    assert [standard.parameters[key] for key in ("rotation", "dx", "dy", "nx", "ny")] == [30, 25, 25, 36, 32]
    check_targets(STANDARD, standard, measured)
    assert quality(STANDARD, standard) > 12
    angle, in_H, in_X = errors(STANDARD, standard)
    assert np.median(angle, axis=1).max() < 0.5 and np.median(in_H, axis=1).max() < 0.015  # each event, to the edges
    assert np.mean(angle > 2) < 0.02 and measured("X over H, %", 100 * np.median(in_X)) < 6
    exact = STANDARD.zero_offset(STANDARD.bins_of(standard.parameters))
    measured("whole cube, dB", decibels(standard.stack, exact))
    of_cmp = decibels(standard.cmpstack[INNER][..., BELOW_MUTE:], exact[INNER][..., BELOW_MUTE:])
    assert -10 < measured("CMP stack, dB", of_cmp) < 0  # 28 traces along the true times would give -4


def test_the_cubes_for_interpreters(standard, measured):
    """The survey is turned by 30 degrees, and its events' azimuths count from its first axis."""
    fast, slow, azimuth = (
        np.median(each[INNER][..., 215]) for each in (standard.vfast, standard.vslow, standard.vazimuth)
    )
    assert (fast, slow) == pytest.approx((2200, 2000), rel=0.01)
    assert measured("anisotropy, %", 100 * (fast / slow - 1)) == pytest.approx(10, abs=1)
    assert measured("its azimuth is off by", abs(azimuth - 80)) < 2
    assert np.quantile(np.abs(standard.vazimuth[INNER][..., 215] - 80), 0.95) < 5

    sample = standard.stack[16, 18, 260:].argmax() + 260
    assert standard.dip[16, 18, sample] == pytest.approx(20, abs=0.5)
    assert standard.dipazimuth[16, 18, sample] == pytest.approx(230, abs=1.5)
    assert standard.fold[16, 18, sample] == pytest.approx(np.pi * 5**2 * 28, rel=0.04)  # the bins within five steps
    assert np.array_equal(standard.coher, standard.attr[8]) and standard.coher[16, 18, sample] > 10 * np.median(
        standard.coher
    )


def skidded(stations):
    source, shot = np.unique(stations[0], return_inverse=True)
    return (source + np.random.default_rng(0).normal(0, 12, (len(source), 2)) @ [1, 1j])[shot], stations[1]


WIDE = orthogonal(lines=(6, 8))  # offsets to 2.6 km
OTHERS = {
    "second seed": (STANDARD, 1.5),
    "third seed": (STANDARD, 1.5),
    "skidded shots": (STANDARD.but(stations=skidded(STANDARD.stations), rotation=-71), 1.5),
    "fold 6": (STANDARD.but(stations=orthogonal(lines=(4, 4), folds=(3, 2))), 0.7),
    "40 Hz": (STANDARD.but(frequency=40), 1.5),
    "dip of 50 degrees": (STANDARD.but(events=(Plane(300, 50, 60),), nt=330), 1.5),
    "long offsets": (STANDARD.but(stations=WIDE, events=(Anisotropic(1, 2450, 2000, 110), Plane(1700, 25, 250))), 1.5),
}


@pytest.mark.long
@pytest.mark.parametrize("name", OTHERS)
def test_other_surveys(name, measured):
    survey, noise = OTHERS[name]
    result = stacked(survey, noise, seed=2 + list(OTHERS).index(name))
    check_targets(survey, result, measured, noise=noise)


def test_a_narrow_streamer_survey_holds_the_anisotropy(measured):
    survey = STANDARD.but(
        stations=streamers(lines=4, shots=50), events=(Plane(330, 8, 40), Plane(1050, 15, 200)), nt=290
    )
    with pytest.warns(sfcrs.InputWarning, match="too narrow a range of azimuths") as told:
        result = stacked(survey, 1.5)
    assert len(told) == 1 and (result.parameters["dx"], result.parameters["dy"]) == (12.5, 25)
    check_targets(survey, result, measured, np.s_[3:-3, 45:-45])


def test_a_strip_of_two_rows_holds_the_dip_across_it():
    survey = SMALL.but(stations=orthogonal(30, 2, lines=(2, 2), folds=(6, 3)), events=(Plane(300, 12, 0),))
    with pytest.warns(sfcrs.InputWarning, match="too narrow a strip") as told:
        result = stacked(survey, 0.3, apm=150)
    assert len(told) == 2 and np.abs(result.attr[1]).max() < 1e-6
    assert np.median(errors(survey, result)[0]) < 0.5


def test_an_exact_diffraction_has_equal_curvatures():
    """The aperture is small against the depth, where the hyperbola is exact."""
    survey = SMALL.but(events=(Sphere((240, 200, 900)),), nt=260)
    angle, in_H, in_X = errors(survey, stacked(survey), INNER)
    assert angle.max() < 0.5 and in_H.max() < 0.02 and in_X.max() < 0.06


@pytest.mark.parametrize(
    ("lines", "folds", "apm"), [pytest.param((2, 4), (7, 4), 125, marks=pytest.mark.long), ((4, 4), (3, 2), 60)]
)
def test_noise_alone_makes_no_events(lines, folds, apm, measured, monkeypatch):
    """The stack is no louder than one that follows no pick, which is a plain mean of the noise."""
    scores, judge = [], cube_sections.judge

    def watched(nodes, picks, *arguments):
        judged = judge(nodes, picks, *arguments)
        scores.append(picks.score.reshape(-1, nodes.width, len(nodes.time))[2:-2, 2:-2, 25:45].ravel())
        return judged

    monkeypatch.setattr(cube_sections, "judge", watched)
    survey = STANDARD.but(events=(), stations=orthogonal(26, 24, lines=lines, folds=folds), nt=220)
    result = stacked(survey, 1, apm=apm, trust=True)
    below_mute = (*INNER, slice(100, 190))
    scaled = (result.stack * np.sqrt(result.fold))[below_mute]
    # The taper leaves a narrow aperture fewer traces than its fold counts, which raises the rms by a tenth.
    assert measured("rms over that of a plain mean", scaled.std()) < 1.25
    assert measured("mean trust", result.trust[below_mute].mean()) < 0.2
    measured("score passed once in 100", np.quantile(scores[-1], 1 - FALSE_ALARMS))
    assert np.mean(scores[-1] > noise_score(Trials.AREA)) < 2 * FALSE_ALARMS

    monkeypatch.setattr(dips, "ramp", lambda evidence, *_: np.zeros_like(evidence))
    without_picks = stacked(survey, 1, apm=apm).stack[below_mute]
    assert np.abs(result.stack[below_mute]).max() < 1.05 * np.abs(without_picks).max()
    assert measured("change by the picks", np.std(result.stack[below_mute] - without_picks) / without_picks.std()) < 0.1


def test_events_are_trusted():
    result = stacked(SMALL, 1.5, trust=True)
    on_event = np.take_along_axis(
        result.trust, result.stack[..., BELOW_MUTE:].argmax(axis=2)[..., None] + BELOW_MUTE, 2
    )
    assert on_event.min() > 0.8
    assert np.array_equal(result.stack, stacked(SMALL, 1.5).stack)


def width_of_step(x, amplitude):
    """From a tenth to nine tenths of the way down."""
    order = np.argsort(x)
    falling = np.minimum.accumulate(amplitude[order])
    return np.diff(np.interp([-0.9, -0.1], -falling, x[order]))[0]


@pytest.mark.parametrize("azimuth", [pytest.param(0, marks=pytest.mark.long), 45])
def test_a_fault_is_as_sharp_as_on_a_line(azimuth, measured):
    """With the same aperture. The bed is thrown by two periods, and has no diffractions that would sharpen it."""
    at = 312.5 if azimuth == 0 else 400
    survey = SMALL.but(events=(Faulted(300, 80, at, azimuth),), stations=orthogonal(26, 24, lines=(2, 2), folds=(4, 3)))
    cube = stacked(survey, 0.05)
    across = (survey.bins_of(cube.parameters) * np.exp(-1j * np.radians(azimuth))).real[INNER].round(3)
    places = np.unique(across)
    in_cube = width_of_step(places, np.array([cube.stack[INNER][across == each, 75].mean() for each in places]))

    x, h = np.meshgrid(25.0 * np.arange(26), 25.0 * np.arange(12), indexing="ij")
    line = survey.but(events=(Faulted(300, 80, 312.5),), stations=((x - h).ravel() + 0j, (x + h).ravel() + 0j))
    section = sfcrs.crszo(line.traces(0.05), v0=2000, apm=125, dt=0.004, midpoint=x.ravel(), offset=h.ravel()).stack
    on_line = width_of_step(x[:, 0], section[:, 75])
    assert measured("width in the cube, m", in_cube) <= 1.05 * measured("on the line", on_line)


def test_elevations_are_taken_to_the_datum(measured):
    hilly = SMALL.but(elevation=lambda points: 12 * np.sin(points.real / 90) * np.cos(points.imag / 130))
    assert measured("dB", quality(hilly, stacked(hilly, datum=0))) > 30
    assert measured("without the shifts", quality(hilly, stacked(hilly, surface="flat"))) < 15

    raised = SMALL.but(events=(Plane(300),), elevation=lambda points: np.full(len(points), 40.0))
    assert stacked(raised).parameters["datum"] == 40
    assert [stacked(raised, **each).stack[9, 9].argmax() for each in ({}, {"datum": 52})] == [85, 88]


def test_the_limits_are_kept_and_named():
    with pytest.warns(sfcrs.InputWarning, match="highest angle, 8"):
        assert stacked(SMALL, 0.2, amax=8).dip.max() < 8.01
    with pytest.warns(sfcrs.InputWarning, match="lowest NMO velocity"):
        result = stacked(SMALL, 0.2, apt=(0, 0.6), vmin=(2100, 2200))
    mean_H = 0.5 * (result.attr[5] + result.attr[7])[..., 60:100]
    assert np.sqrt(4 / (0.004 * np.arange(60, 100) * mean_H)).min() > 2100


def test_any_grid_of_bins():
    grid = {"rotation": 75, "dx": 20, "dy": 31, "nx": 9, "ny": 6}
    first = SMALL.on_map(250 + 60j)
    result = stacked(SMALL, x0=first.real, y0=first.imag, **grid)
    assert result.stack.shape == (6, 9, 150) and grid.items() <= result.parameters.items()
    assert correlation(result.stack, SMALL.zero_offset(SMALL.bins_of(result.parameters))) > 0.99
    sample = result.stack[3, 4].argmax()
    assert result.dipazimuth[3, 4, sample] == pytest.approx(90, abs=1)
    assert np.degrees(np.arctan2(*result.attr[[1, 0], 3, 4, sample])) == pytest.approx(15, abs=1)  # in the grid's axes


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"x0": 500_000}, "give both"),
        ({"x0": 0, "y0": 0, "nx": 5, "ny": 5}, "miss the survey"),
        ({"dx": 0.001, "dy": 0.001}, "too many"),
        ({"v0": 2, "unit": "m"}, "far too slow"),
        ({"vmin": 3000, "vmax": 2500}, "is above vmax"),
        ({"datum": 900}, "over half the record"),
        ({"datum": 0, "surface": "flat"}, "leave one out"),
        ({"sy": np.zeros(4320), "gy": np.zeros(4320)}, "stack it with sfcrszo$"),
        ({"sx": np.zeros(3)}, "sx= has the shape"),
    ],
)
def test_mistakes(change, cause):
    with pytest.raises(sfcrs.InputError, match=cause):
        sfcrs.crszo3(SMALL.traces(), **{"v0": 2000} | SMALL.geometry | change)
