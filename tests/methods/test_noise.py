"""The noise model, held against what the searches find in pure noise."""

import numpy as np
import pytest
from scipy.stats import chi2

import sfcrs
from exact import LAYERS
from sfcrs.methods.cds import cds_sections
from sfcrs.methods.common.noise import FALSE_ALARMS, Trials, chance_of, noise_score
from sfcrs.methods.zo import evidence

NOISE = LAYERS.but(events=(), h=LAYERS.h[::2])
CUBES = [NOISE.cube(1, seed) for seed in (1, 2)]
COMMON = {"apm": 150, **NOISE.geometry}
# The full aperture: away from the line's ends, below the mute and above the end of the record.
MIDPOINTS, NODES, SAMPLES = slice(25, -25), slice(25, 75), slice(150, 300)


def test_the_formula_is_the_chi_square_distribution():
    assert [chance_of(score) for score in (0.5, 3, 9)] == pytest.approx(chi2.sf([1.5, 9, 27], 3))
    for trials in Trials:
        assert noise_score(trials) == round(chi2.isf(FALSE_ALARMS / trials, 3) / 3, 1)


def predicted_scores(data, **options):
    result = sfcrs.fopredict(data, attr=sfcrs.crszo(data, v0=2000, **COMMON), x0=600, nx=60, nh=6, **options, **COMMON)
    return (result.coher * result.fold)[..., SAMPLES]


def test_a_fixed_operator_has_three_degrees_of_freedom():
    scores = np.array([predicted_scores(data, mode="none") for data in CUBES])
    shares = [0.5, 0.9, 0.99]
    assert np.quantile(scores, shares) == pytest.approx(chi2.ppf(shares, 3) / 3, rel=0.2)


def check(trials, scores, measured):
    """The threshold keeps noise out, and is not so high that it costs events for nothing."""
    assert measured("false alarms, %", 100 * np.mean(np.array(scores) > noise_score(trials))) < 200 * FALSE_ALARMS
    assert noise_score(trials) < 1.4 * measured("score passed once in 100", np.quantile(scores, 1 - FALSE_ALARMS))


@pytest.mark.parametrize(("search", "trials"), [("pragmatic", Trials.PRAGMATIC), ("global", Trials.GLOBAL)])
def test_the_zero_offset_searches(search, trials, measured, monkeypatch):
    smoothed, smooth_events = [], evidence.smooth_events

    def watched(nodes, previous, picks, *arguments):
        smooth_events(nodes, previous, picks, *arguments)
        columns, first, end = arguments[3:6]
        searched = [k for k in columns[first:end] if MIDPOINTS.start <= k < 135 and k % nodes.lattice.stride[0] == 0]
        smoothed.extend(picks.score[searched, NODES])

    monkeypatch.setattr(evidence, "smooth_events", watched)
    for data in CUBES:
        sfcrs.crszo(data, v0=2000, search=search, **COMMON)
    check(trials, smoothed, measured)


def test_the_attribute_file(measured):
    """Its threshold lies between what noise reaches with smoothing and without."""
    smoothed, raw = (
        [(each.coher * each.fold)[MIDPOINTS, SAMPLES] for each in results]
        for results in ([sfcrs.crszo(data, v0=2000, smooth=y, **COMMON) for data in CUBES] for y in (True, False))
    )
    reached = [measured(name, np.quantile(each, 1 - FALSE_ALARMS)) for name, each in (("y", smoothed), ("n", raw))]
    assert reached[0] < noise_score(Trials.ATTRIBUTE_FILE) < reached[1] < 1.4 * noise_score(Trials.ATTRIBUTE_FILE)


def test_finite_offset_refinement(measured):
    check(Trials.FINITE_OFFSET, [predicted_scores(data, cmin=0) for data in CUBES], measured)


def test_the_diffraction_search(measured, monkeypatch):
    best, unwatched = [], cds_sections._score_and_threshold

    def watched(block, nodes, x, *picks):
        score, threshold = unwatched(block, nodes, x, *picks)
        best.extend(score[(x >= 25) & (x < 135), NODES].max(axis=2))
        return score, threshold

    monkeypatch.setattr(cds_sections, "_score_and_threshold", watched)
    for data in CUBES:
        sfcrs.cdsstack(data, v0=2000, **COMMON)
    check(Trials.DIFFRACTION, best, measured)
