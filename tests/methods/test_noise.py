"""The noise model, held against what the searches find in pure noise."""

import numpy as np
import pytest
from scipy.stats import chi2

import sfcrs
from exact import LAYERS
from sfcrs.methods.cds import cds_sections
from sfcrs.methods.common.noise import FALSE_ALARMS, Trials, chance_of, noise_gain
from sfcrs.methods.zo import evidence

NOISE = LAYERS.but(events=(), h=LAYERS.h[::2])
CUBES = [NOISE.cube(1, seed) for seed in (1, 2)]
COMMON = {"apm": 150, **NOISE.geometry}
# The full aperture: away from the line's ends, below the mute and above the end of the record.
MIDPOINTS, NODES, SAMPLES = slice(25, -25), slice(25, 75), slice(150, 300)


def test_the_formula_is_the_chi_square_distribution():
    assert [chance_of(gain) for gain in (0.5, 3, 9)] == pytest.approx(chi2.sf([1.5, 9, 27], 3))
    for trials in Trials:
        assert noise_gain(trials) == round(chi2.isf(FALSE_ALARMS / trials, 3) / 3, 1)


def predicted_gains(data, **options):
    result = sfcrs.fopredict(data, attr=sfcrs.crszo(data, v0=2000, **COMMON), x0=600, nx=60, nh=6, **options, **COMMON)
    return (result.coher * result.fold)[..., SAMPLES]


def test_a_fixed_operator_has_three_degrees_of_freedom():
    gains = np.array([predicted_gains(data, mode="none") for data in CUBES])
    shares = [0.5, 0.9, 0.99]
    assert np.quantile(gains, shares) == pytest.approx(chi2.ppf(shares, 3) / 3, rel=0.2)


def check(trials, gains, measured):
    """The threshold keeps noise out, and is not so high that it costs events for nothing."""
    assert measured("false alarms, %", 100 * np.mean(np.array(gains) > noise_gain(trials))) < 200 * FALSE_ALARMS
    assert noise_gain(trials) < 1.4 * measured("gain passed once in 100", np.quantile(gains, 1 - FALSE_ALARMS))


@pytest.mark.parametrize(("search", "trials"), [("pragmatic", Trials.PRAGMATIC), ("global", Trials.GLOBAL)])
def test_the_zero_offset_searches(search, trials, measured, monkeypatch):
    smoothed, smooth_events = [], evidence.smooth_events

    def watched(nodes, previous, picks, *arguments):
        smooth_events(nodes, previous, picks, *arguments)
        first, end = arguments[3:5]
        searched = [k for k in range(max(first, MIDPOINTS.start), min(end, 135)) if k % nodes.lattice.stride[0] == 0]
        smoothed.extend(picks[searched, NODES, 0, 3])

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
    assert reached[0] < noise_gain(Trials.ATTRIBUTE_FILE) < reached[1] < 1.4 * noise_gain(Trials.ATTRIBUTE_FILE)


def test_finite_offset_refinement(measured):
    check(Trials.FINITE_OFFSET, [predicted_gains(data, cmin=0) for data in CUBES], measured)


def test_the_diffraction_search(measured, monkeypatch):
    best, unwatched = [], cds_sections._gain_and_threshold

    def watched(block, nodes, x, picks):
        gain, threshold = unwatched(block, nodes, x, picks)
        best.extend(gain[(x >= 25) & (x < 135), NODES].max(axis=2))
        return gain, threshold

    monkeypatch.setattr(cds_sections, "_gain_and_threshold", watched)
    for data in CUBES:
        sfcrs.cdsstack(data, v0=2000, **COMMON)
    check(Trials.DIFFRACTION, best, measured)
