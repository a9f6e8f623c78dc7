"""The zero-offset CRS stack with one dip."""

import numpy as np
import pytest

import sfcrs
from exact import LAYERS, Circle, Model, Plane, amplitude, correlation, decibels, nmo_stack, ricker
from files import SMALL

DIPPING = Model((Plane(400, 10),), x=12.5 * np.arange(60), nt=200)


def stack_of(model, data=None, **parameters):
    return sfcrs.crszo(model.cube() if data is None else data, **{"v0": 2000, **model.geometry, **parameters})


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_attributes_and_stack_under_noise(seed, measured):
    data = LAYERS.cube(1, seed)
    result = stack_of(LAYERS, data, apm=150)
    angle, k_nip, k_n = LAYERS.errors(result.attr)
    assert measured("angle, degrees", np.median(angle)) <= 0.3
    assert measured("K_NIP, %", 100 * np.median(k_nip)) <= 1
    assert measured("K_N, 1/km", np.median(k_n)) <= 0.1
    assert measured("off by 2 degrees, %", 100 * np.mean(angle > 2)) < 3
    exact = LAYERS.section()
    assert measured("dB over CMP", decibels(result.stack, exact) - decibels(nmo_stack(LAYERS, data), exact)) >= 12.5


@pytest.mark.parametrize("crossing", [250, 350, 450])
def test_a_polarity_that_reverses_with_offset_keeps_its_moveout(crossing, measured):
    """The amplitude is 1 - (h / crossing)², of half-offsets up to 575 m."""
    model = LAYERS.but(events=(Plane(600), Plane(900, 5)), x=LAYERS.x[:80], nt=320)
    trend = 1 - (model.h[:, None] / crossing) ** 2
    noise = model.but(events=()).cube(0.2)
    k_nip = model.errors(stack_of(model, model.cube() * trend / np.abs(trend).max() + noise, apm=150).attr)[1]
    assert measured("K_NIP, median %", 100 * np.median(k_nip)) < 1.5
    assert measured("90%", 100 * np.quantile(k_nip, 0.9)) < 3


def test_v0_alone_is_enough(noisy_layers):
    result = stack_of(LAYERS, noisy_layers[0])
    assert np.median(LAYERS.errors(result.attr)[0]) <= 0.3
    # Above 0.24 s there is no event, and the mute leaves so few traces that no method could stack their noise away.
    assert correlation(result.stack[:, 60:], LAYERS.section()[:, 60:]) > 0.9


def test_a_clean_event_keeps_its_amplitude_and_the_sections_agree():
    result, plane = stack_of(DIPPING, apm=100), DIPPING.events[0]
    assert amplitude(result.stack, DIPPING.section()) == pytest.approx(1, abs=0.03)
    # A single gather has no other traces to steady its pick on the wavelet's flanks, where a little is lost.
    assert amplitude(result.cmpstack, DIPPING.section()) == pytest.approx(1, abs=0.05)
    assert DIPPING.on(plane, result.angle) == pytest.approx(10, abs=0.1)
    assert DIPPING.on(plane, result.vnmo) == pytest.approx(2000 / np.cos(np.radians(10)), rel=0.01)
    assert DIPPING.on(plane, result.rnip) == pytest.approx(plane.distance(DIPPING.x, 0), rel=0.01)
    assert np.abs(DIPPING.on(plane, result.rn)).min() > 2e4
    assert DIPPING.on(plane, result.coher).min() > 0.95
    assert np.isfinite(result.attr).all()


def test_a_syncline_has_a_negative_normal_curvature():
    x, t = DIPPING.x[:, None, None] - 375, DIPPING.t
    result = stack_of(DIPPING, ricker(t - np.sqrt(0.25 + 1e-6 * DIPPING.h[:, None] ** 2 - 0.25e-6 * x**2)), apm=100)
    assert result.attr[0, 2, 30, 125] == pytest.approx(-0.5e-3, rel=0.05)


def test_apertures_follow_time_and_set_the_fold():
    model = DIPPING.but(events=())
    with pytest.warns(sfcrs.InputWarning, match="aph=200 leaves out"):
        fold = stack_of(model, model.cube(1), apt=(0.2, 0.6), apm=(25, 100), aph=(100, 200), vmin=1900).fold[30]
    assert (fold[40], fold[155]) == (5 * 5, 17 * 9)
    assert fold[40] < fold[100] < fold[155]


def test_the_taper_weakens_the_aperture_s_edge():
    data = SMALL.cube()
    data[[7, 17]] *= 3
    even, tapered = (stack_of(SMALL, data, apm=50, taper=taper, blend=False).stack[12] for taper in (0, 0.5))
    assert amplitude(even, SMALL.section()[12]) == pytest.approx(15 / 11, abs=0.04)
    assert amplitude(tapered, SMALL.section()[12]) < 1.1


def test_limits_hold_everywhere():
    with pytest.warns(sfcrs.InputWarning, match="highest angle, 7; raise amax="):
        result = stack_of(DIPPING, DIPPING.cube(0.5), amin=-5, amax=7, vmin=2100, vmax=2500)
    assert result.angle.min() >= -5.001 and result.angle.max() <= 7.001
    assert result.vnmo.min() >= 2099.9 and result.vnmo.max() <= 2500.1


def test_a_guide_velocity_rejects_a_stronger_multiple():
    def event(v):
        return ricker(DIPPING.t - np.hypot(0.45, 2 * DIPPING.h[:, None] / v)) * np.ones((60, 1, 1))

    data = event(1700) + 0.7 * event(2400) * (DIPPING.h[:, None] > 100)
    assert stack_of(DIPPING, data).vnmo[30, 112] == pytest.approx(1700, rel=0.02)
    guided = stack_of(DIPPING, data, vguide=2200 + 300 * DIPPING.t, vtol=0.1)
    assert guided.vnmo[30, 112] == pytest.approx(2400, rel=0.02)
    assert np.abs(guided.vnmo / (2200 + 300 * DIPPING.t) - 1).max() < 0.101


def test_any_output_grid_and_time_range():
    result = stack_of(DIPPING, x0=103, dx=31, nx=15, tmin=0.3, tmax=0.7)
    wanted = DIPPING.but(x=103 + 31.0 * np.arange(15))
    assert result.axes()[0] == pytest.approx(wanted.x)
    assert correlation(result.stack, wanted.section()) > 0.995
    noise = stack_of(DIPPING, DIPPING.cube(1), tmin=0.3, tmax=0.7).stack
    assert np.array_equal(np.flatnonzero(noise.any(axis=0)), np.arange(75, 176))


def test_irregular_positions_are_used_exactly():
    random, plane = np.random.default_rng(3), Plane(200, 30)
    x, h = random.uniform(0, 700, 900), random.uniform(-300, 300, 900)
    traces = ricker(DIPPING.t - plane.time(x - h, 0, x + h, 0)[:, None])
    result = sfcrs.crszo(traces, dt=0.004, midpoint=x, offset=h, v0=2000, x0=0, dx=12.5, nx=56)
    assert correlation(result.stack, DIPPING.but(events=(plane,), x=DIPPING.x[:56]).section()) > 0.99


def test_dead_traces_and_mutes_are_not_data():
    data = DIPPING.cube() + 1e-6
    data[::3], data[:, 12:, :140] = 0, 0
    assert amplitude(stack_of(DIPPING, data).stack, DIPPING.section()) == pytest.approx(1, abs=0.05)


def test_loud_far_offsets_do_not_break_an_event():
    model = DIPPING.but(events=(Plane(300), Plane(360, 0, 0.2)))
    data = model.cube() * (1 + 10 * (model.h[:, None] / 575) ** 4)
    assert np.quantile(model.errors(stack_of(model, data).attr)[1], 0.9) < 0.05


def test_optimisation_improves_the_attributes(noisy_layers):
    each_alone = {"apm": 150, "smooth": False, "stride": 1}
    rough, polished = (stack_of(LAYERS, noisy_layers[0], **each_alone, opt=opt) for opt in (False, True))
    assert np.all(
        np.median(LAYERS.errors(polished.attr)[:2], axis=1) < np.median(LAYERS.errors(rough.attr)[:2], axis=1)
    )


@pytest.mark.filterwarnings("ignore:the aperture aph")
def test_the_fresnel_zone_narrows_the_aperture_on_a_plane_but_not_on_a_diffraction():
    model = Model((Plane(400), Circle(1000, 900)))
    fold = stack_of(model, model.cube(0.01), apm=300, aph=200, fresnel=True).fold[80] / 9
    zone = np.sqrt(2000 * 400 / (2 * 25))  # where the plane and its diffraction part by half a period
    assert 12.5 * (fold[100] - 1) / 2 == pytest.approx(zone, rel=0.15)
    assert fold[225] == 49


def test_noise_alone_stacks_to_no_events(measured):
    model = LAYERS.but(events=())
    # Only where the aperture is full, away from the ends and below the mute, is the fold the one assumed here.
    papers = {"smooth": False, "blend": False, "stride": 1}
    smoothed, raw = (stack_of(model, model.cube(1), apm=150, **each).stack[20:-20, 100:] for each in ({}, papers))
    expected = 1 / np.sqrt(24 * 25)  # of a mean that has not been fitted to the noise
    assert measured("rms over that of a blind mean", smoothed.std() / expected) < 1.4
    assert measured("the same sample by sample, with smooth=n", raw.std() / expected) > 1.5
    assert np.abs(smoothed).max() < 5.5 * smoothed.std()


@pytest.mark.parametrize("factor", [1e-24, 1e24])
def test_any_scale_of_amplitude(factor):
    data = SMALL.cube(0.3)
    plain, scaled = stack_of(SMALL, data), stack_of(SMALL, data * np.float32(factor))
    assert decibels(scaled.stack.astype(float) / factor, plain.stack) > 50
    assert np.median(np.abs(scaled.coher - plain.coher)) < 1e-4


@pytest.mark.parametrize("shape", [(1, 1, 100), (1, 8, 100), (24, 1, 100), (3, 2, 5)])
def test_the_smallest_lines_give_finite_results(shape):
    model = SMALL.but(x=SMALL.x[: shape[0]], h=SMALL.h[: shape[1]], nt=shape[2])
    result = stack_of(model, model.cube(0.1), aph=100)
    assert np.isfinite(result.attr).all() and result.stack.any()


@pytest.mark.parametrize("seed", [1, 2])
def test_a_very_wide_aperture_finds_a_steep_plane_and_a_diffraction(seed, measured):
    """At 48 midpoints to either side, the nodes share out the scans and the stack."""
    events = Plane(500, 20), Circle(1000, 1500, 0)
    model = Model(events, x=12.5 * np.arange(161), h=50.0 * np.arange(8), nt=500)
    data = model.cube(1, seed)
    result = stack_of(model, data, apm=600)
    angle, k_nip, _ = model.errors(result.attr)
    assert measured("off by 2 degrees, %", 100 * np.mean(angle > 2)) < 3
    assert measured("K_NIP, %", 100 * np.median(k_nip)) < 2  # so far out, a diffraction leaves the hyperbola
    assert measured("amplitude", amplitude(result.stack, model.section())) == pytest.approx(1, abs=0.1)
    assert np.array_equal(stack_of(model, data, apm=600, x0=900, nx=21).stack, result.stack[72:93])
