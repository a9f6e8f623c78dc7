"""The partial CRS stack and finite-offset prediction."""

import numpy as np
import pytest

import sfcrs
from exact import LAYERS, Circle, Model, Plane, amplitude, correlation, decibels, peak, ricker
from files import SMALL, write_table

PLANE = Model((Plane(500, 8),), x=12.5 * np.arange(50), nt=250)
DOME = Model((Circle(750, 800, 250),), x=12.5 * np.arange(120), h=25.0 * np.arange(37), nt=400)
BOTH = pytest.mark.parametrize("method", [sfcrs.partialcrs, sfcrs.fopredict])


@pytest.fixture(scope="module")
def plane():
    """The keywords that give a clean plane's geometry and attributes."""
    return {"attr": sfcrs.crszo(PLANE.cube(), v0=2000, aph=600, **PLANE.geometry), **PLANE.geometry}


@BOTH
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_sparse_noisy_gathers_become_regular_and_clean(method, seed, measured):
    clean, data, gap = LAYERS.cube(), LAYERS.cube(1, seed), slice(10, 13)
    data[np.random.default_rng(seed + 1).random(data.shape[:2]) < 0.5], data[:, gap] = 0, 0
    attr = sfcrs.crszo(data, v0=2000, apm=150, **LAYERS.geometry)
    gathers = method(data, attr=attr, apm=150, apdh=100, **LAYERS.geometry).gathers
    assert measured("gain, dB", decibels(gathers, clean) - decibels(data, clean)) >= 15
    assert measured("amplitude", amplitude(gathers, clean)) == pytest.approx(1, abs=0.15)
    # The aperture there holds 25 midpoints of 6 offsets, half of them live; its taper costs a fifth of those.
    best = np.sqrt(np.mean(clean[:, gap] ** 2) / (np.mean(clean[:, gap] ** 2) + 1 / (0.8 * 25 * 6 * 0.5)))
    found = measured("correlation of the missing offsets", correlation(gathers[:, gap], clean[:, gap]))
    assert found >= 0.93 * measured("with the true operators, in theory", best)


@BOTH
def test_a_trend_with_offset_survives_and_nothing_is_stretched(method, plane, measured):
    data = PLANE.cube() * (1 - 0.7 * PLANE.h[:, None] / 575)
    gathers = method(data, apm=150, apdh=100, **plane).gathers
    ratios = np.array([amplitude(gathers[:, k], data[:, k]) for k in range(24)])
    assert measured("largest error, %", 100 * np.abs(ratios - 1).max()) < 5
    assert correlation(gathers[:, -1], data[:, -1]) > 0.998
    assert amplitude(method(data, apm=150, apdh=100, trend=False, **plane).gathers[:, -1], data[:, -1]) > 1.1


def test_any_regular_output_even_where_there_are_no_traces(plane):
    data = PLANE.cube()
    data[20:26] = 0
    result = sfcrs.partialcrs(data, x0=7, dx=20, nx=28, h0=-110, dh=40, nh=16, **plane)
    wanted = PLANE.but(x=7 + 20.0 * np.arange(28), h=-110 + 40.0 * np.arange(16))
    assert result.axes()[1] == pytest.approx(wanted.h)
    assert decibels(result.gathers, wanted.cube()) > 22


def test_full_offsets_in_and_out(plane):
    result = sfcrs.partialcrs(PLANE.cube(), **plane | {"offset": 2 * PLANE.h, "half": False}, h0=100, dh=300, nh=3)
    assert decibels(result.gathers, PLANE.but(h=np.array([50.0, 200, 350])).cube()) > 22


@BOTH
def test_a_table_gives_exactly_its_traces_in_its_order(method, plane):
    random = np.random.default_rng(1)
    x, h = random.integers(50, 550, 70), random.integers(-400, 400, 70)
    gathers = method(PLANE.cube(), ohead=write_table("o.rsf", sx=x - h, gx=x + h), **plane).gathers
    assert decibels(gathers, ricker(PLANE.t - PLANE.events[0].time(x - h, 0, x + h, 0)[:, None])) > 22


def test_the_fold_follows_the_apertures_down_to_one_offset(plane):
    fold = sfcrs.partialcrs(PLANE.cube(0.1), apt=(0.6, 0.8), apm=(25, 50), apdh=(0, 50), **plane).fold
    assert (fold[25, 4, 135], fold[25, 4, 220]) == (5, 9 * 5)


def test_the_output_is_muted_beyond_what_the_search_saw():
    data = PLANE.cube()
    known = {"attr": sfcrs.crszo(data, v0=2000, aph=300, **PLANE.geometry), **PLANE.geometry}
    assert np.array_equal(sfcrs.partialcrs(data, **known).gathers.any(axis=(0, 2)), PLANE.h <= 300)
    assert correlation(sfcrs.partialcrs(data, aph=600, **known).gathers[:, -1], data[:, -1]) > 0.99


def test_every_dip_is_stacked_once():
    model = PLANE.but(events=(Plane(430, 12), Plane(570, -12, 0.6)))
    data = model.cube()
    one, two = (
        sfcrs.partialcrs(data, attr=sfcrs.crszo(data, v0=2000, apm=150, ndip=n, **model.geometry), **model.geometry)
        for n in (1, 2)
    )
    assert decibels(two.gathers[:, :16], data[:, :16]) > max(15, decibels(one.gathers[:, :16], data[:, :16]) + 2)


def test_incoherent_samples_leave_no_holes(plane):
    data = PLANE.cube(0.3)
    gathers = sfcrs.partialcrs(data, **plane).gathers
    assert np.all(gathers[:, :, 160:230] != 0)
    assert decibels(sfcrs.partialcrs(data, cmin=1, **plane).gathers, PLANE.cube()) < decibels(gathers, PLANE.cube())


def test_extrapolation_alone_is_the_zero_offset_operator(plane):
    data = PLANE.cube(0.5)
    none = sfcrs.fopredict(data, mode="none", **plane).gathers
    assert np.array_equal(sfcrs.fopredict(data, mode="full", refine=False, **plane).gathers, none)
    assert np.array_equal(sfcrs.partialcrs(data, **plane).gathers, none)
    assert np.array_equal(sfcrs.fopredict(data, cmin=1, cmax=1, **plane).gathers, none)
    assert np.array_equal(sfcrs.fopredict(data, cmin=0, cmax=0, **plane).gathers, none)
    assert not np.array_equal(sfcrs.fopredict(data, **plane).gathers, none)


def test_the_finite_offset_attributes_are_the_derivatives_of_the_traveltime(plane):
    def time(m, h):
        return PLANE.events[0].time(312.5 + m - 400 - h, 0, 312.5 + m + 400 + h, 0)

    result = sfcrs.fopredict(PLANE.cube(), **plane)
    p, q, X, H, M = result.foattr[:, 25, 16, round(time(0, 0) / 0.004)]
    assert (p, q) == pytest.approx([(time(1, 0) - time(-1, 0)) / 2, (time(0, 1) - time(0, -1)) / 2], rel=0.02)
    second = [time(*step) - 2 * time(0, 0) + time(*-step) for step in np.eye(2)]
    mixed = (time(1, 1) - time(1, -1) - time(-1, 1) + time(-1, -1)) / 4
    assert pytest.approx([*second, mixed], abs=3e-8) == (X, H, M)
    assert peak(result.gathers[25, 16], 0.004, time(0, 0))[0] == pytest.approx(time(0, 0), abs=1e-3)


@pytest.mark.filterwarnings("ignore:the aperture aph")
@pytest.mark.parametrize("seed", [1, 2])
def test_prediction_follows_a_tight_dome_to_far_offsets(seed, measured):
    data, clean = DOME.cube(0.25, seed), DOME.cube()[:, 25:]
    attr = sfcrs.crszo(data, v0=2000, apm=150, aph=400, **DOME.geometry)
    peaks = np.abs(clean).argmax(axis=2)[..., None]

    def judged(name, **options):
        result = sfcrs.fopredict(data, attr=attr, apm=150, aph=900, h0=625, nh=12, **options, **DOME.geometry)
        coherence = measured(f"coherence, {name}", np.take_along_axis(result.coher, peaks, 2).mean())
        return coherence, measured(f"dB, {name}", decibels(result.gathers, clean))

    none, slope, full = (judged(mode, mode=mode) for mode in ("none", "slope", "full"))
    assert min(slope[0], full[0]) > none[0]
    assert full[1] >= none[1] + 8
    assert judged("cascade", cascade=True)[1] >= none[1] + 8


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"dt": 0.002}, "another time axis"),
        ({"t0": 0.1}, "another time axis"),
        ({"midpoint": SMALL.x + 5000}, "another line"),
        ({"midpoint": SMALL.x / 1000, "offset": SMALL.h / 1000, "unit": "km"}, "in the unit m"),
        ({"midpoint": SMALL.x / 1000, "offset": SMALL.h / 1000}, "unit"),
    ],
)
@pytest.mark.parametrize("method", [sfcrs.partialcrs, sfcrs.fopredict, sfcrs.cdsstack, sfcrs.cspmp])
def test_attributes_of_other_data_are_refused(method, change, cause):
    attr = sfcrs.crszo(SMALL.cube(), v0=2000, unit="m", **SMALL.geometry)
    with pytest.raises(sfcrs.InputError, match=cause):
        method(SMALL.cube(), attr=attr, **SMALL.geometry | change)
