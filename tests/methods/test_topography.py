"""Searching, stacking and redatuming under relief."""

import warnings

import numpy as np
import pytest

import sfcrs
from exact import Circle, Model, Plane, correlation, decibels, peak, ricker, upsampled
from files import SMALL, stations, write_list, write_rsf

SURFACES = pytest.mark.parametrize("surface", ["smooth", "rugged"])
INNER = slice(15, -15)


def hills(x):
    return 50 * np.sin(2 * np.pi * x / 2600)


def rough(x):
    return hills(x) + np.random.default_rng(1).normal(0, 12, 400)[np.round(x / 12.5).astype(int)]


HILLY = Model((Plane(350), Plane(550, 12)), x=12.5 * np.arange(208), h=25.0 * np.arange(16), nt=350, elevation=hills)


def on_level(model, datum):
    return model.but(elevation=lambda x: datum + 0 * x)


@pytest.fixture(autouse=True)
def zero_elevations_are_meant():
    warnings.filterwarnings("ignore", "all elevations")


def stack_of(model, data, **parameters):
    return sfcrs.crszo(data, **{"v0": 2000, "apm": 150, **model.geometry, **model.elevations, **parameters})


@SURFACES
def test_the_stack_and_its_attributes_on_the_datum(surface, measured):
    result = stack_of(HILLY, HILLY.cube(0.3), surface=surface)
    assert np.median(HILLY.errors(result.attr)[0]) < 0.3
    moved, exact = sfcrs.crsredatum(result, datum=60), on_level(HILLY, 60)
    assert measured("correlation", correlation(moved.stack, exact.section())) >= 0.93
    angle, k_nip, _ = np.median(exact.errors(moved.oattr), axis=1)
    assert measured("angle, degrees", angle) < 0.6 and measured("K_NIP, %", 100 * k_nip) < 4
    assert np.median(exact.on(HILLY.events[1], moved.oattr[0, 4])) == pytest.approx(
        2000 / np.cos(np.radians(12)), rel=0.01
    )
    times, heights = np.transpose([peak(trace, 0.004, 0.41) for trace in moved.stack[INNER]])
    assert np.abs(times - 0.41).max() < 0.002 and heights.min() > 0.8


def test_rugged_beats_vertical_statics_on_a_steep_event(measured):
    model = HILLY.but(events=(Plane(250, 40),), x=HILLY.x[:80], elevation=rough)
    data, exact = model.cube(0.3), on_level(model, 90).section()[INNER]
    delay = sum(90 - each for each in model.elevations.values())[..., None] / 2000
    shifted = np.fft.irfft(np.fft.rfft(data) * np.exp(-2j * np.pi * np.fft.rfftfreq(model.nt, 0.004) * delay))
    statics = sfcrs.crszo(shifted, v0=2000, apm=150, **model.geometry).stack[INNER]
    rugged = sfcrs.crsredatum(stack_of(model, data, surface="rugged"), datum=90).stack[INNER]
    assert measured("rugged", correlation(rugged, exact)) > max(
        0.95, measured("statics", correlation(statics, exact)) + 0.3
    )


@SURFACES
def test_a_level_surface_changes_nothing(surface):
    model = on_level(SMALL, 30)
    flat, other = (stack_of(model, model.cube(0.3), surface=each) for each in ("flat", surface))
    assert np.array_equal(other.stack, flat.stack) and np.array_equal(other.attr, flat.attr)
    moved = sfcrs.crsredatum(other, datum=30)
    assert np.array_equal(moved.stack, flat.stack) and np.array_equal(moved.oattr, flat.attr)


def test_refraction_into_the_filling_layer():
    model = HILLY.but(events=(Plane(400, 20),), x=HILLY.x[:80], elevation=lambda x: 0 * x)
    moved = sfcrs.crsredatum(stack_of(model, model.cube(), surface="smooth"), datum=100, vf=3000)
    sine = 1.5 * np.sin(np.radians(20))
    cosine = np.sqrt(1 - sine**2)
    times = model.events[0].distance(model.x - 100 * sine / cosine, 0) / 1000 + 200 / (3000 * cosine)
    assert correlation(moved.stack[INNER], ricker(model.t - times[INNER, None])) > 0.99
    assert moved.oattr[0, 0, 40, round(times[40] / 0.004)] == pytest.approx(np.degrees(np.arcsin(sine)), abs=0.2)


def test_every_dip_is_moved_along_its_own_ray():
    model = on_level(HILLY, 0).but(events=(Plane(300, 20), Plane(700, -20, 0.7)), x=HILLY.x[:90])
    moved = sfcrs.crsredatum(stack_of(model, model.cube(), ndip=2, surface="flat"), datum=150)
    assert correlation(moved.stack[INNER], on_level(model, 150).section()[INNER]) > 0.97
    assert sorted(moved.oattr[:, 0, 44, 153]) == pytest.approx([-20, 20], abs=1)


def test_a_gradient_and_a_varying_v0_give_the_true_attributes():
    """A point under level ground in v = 2000 + 0.5 x + 1.0 z, where wavefronts are circles."""
    model, g = on_level(HILLY, 0).but(x=HILLY.x[:80], h=10.0 * np.arange(16), nt=250), np.hypot(0.5, 1.0)

    def one_way(x):
        return np.arccosh(1 + g * g * ((x - 100) ** 2 + 600**2) / (2 * (2000 + 0.5 * x) * 2650)) / g

    data = ricker(model.t - sum(one_way(model.x[:, None] + side * model.h) for side in (-1, 1))[..., None])
    radius, sample = 2650 / g * np.sinh(g * one_way(500.0)), round(2 * one_way(500.0) / 0.004)
    common = {"v0": 2000 + 0.5 * model.x, "apm": 75, "surface": "smooth"}
    found = stack_of(model, data, gradx=0.5, gradz=1.0, **common).attr[0, :3, 40, sample]
    assert np.sin(np.radians(found[0])) == pytest.approx(2250 * (one_way(500.5) - one_way(499.5)), abs=0.01)
    assert found[1] == pytest.approx(1 / radius, rel=0.03)
    assert abs(stack_of(model, data, **common).attr[0, 1, 40, sample] * radius - 1) > 0.06


@SURFACES
def test_the_other_methods_honour_the_surface(surface):
    model = HILLY.but(x=HILLY.x[:100], nt=280)
    data, known = model.cube(), model.geometry | model.elevations
    attr = stack_of(model, data, surface=surface)
    for method in (sfcrs.partialcrs, sfcrs.fopredict):
        assert decibels(method(data, attr=attr, **known).gathers[:, :12], data[:, :12]) > 15
    cds = sfcrs.cdsstack(data, v0=2000, surface=surface, amin=-35, amax=35, **known)
    assert correlation(cds.stack[INNER], model.section()[INNER]) > 0.93


def test_migration_starts_from_the_stations():
    model = HILLY.but(events=(Plane(350), Circle(1300, 600)), elevation=rough)
    image = sfcrs.cspmp(model.cube(), vel=2000, surface="rugged", datum=100, **model.geometry, **model.elevations).image
    assert np.abs(upsampled(image[40:170]).argmax(axis=1)[:50] * 0.004 / 16 - 0.45).max() < 0.002
    assert np.abs(image[:, 165:185]).max(axis=1).argmax() == 104


def test_a_profile_stands_in_for_the_headers():
    model, x = HILLY.but(x=HILLY.x[:60]), np.arange(-500, 1300, 12.5)
    given = sfcrs.crszo(model.cube(), v0=2000, apm=150, surface="rugged", topo=[x, hills(x)], **model.geometry)
    assert correlation(given.stack, model.section()) > 0.99
    smoother = stack_of(model, model.cube(), surface="rugged", toposmooth=2000)
    assert not np.array_equal(smoother.attr[0, 5], given.attr[0, 5])


@pytest.mark.parametrize("method", [sfcrs.crszo, sfcrs.cdsstack, sfcrs.cspmp, sfcrs.partialcrs, sfcrs.fopredict])
def test_relief_that_is_ignored_is_reported_once(method):
    model = SMALL.but(elevation=hills)
    needs = {sfcrs.cspmp: {"vel": 2000}, sfcrs.crszo: {"v0": 2000}, sfcrs.cdsstack: {"v0": 2000}}.get(method)
    needs = needs or {"attr": sfcrs.crszo(model.cube(), v0=2000, **model.geometry)}
    with pytest.warns(sfcrs.InputWarning, match="elevations vary") as told:
        method(model.cube(), **needs, **model.geometry, **model.elevations)
    assert len(told) == 1


def test_missing_elevations():
    with pytest.raises(sfcrs.InputError, match="needs elevations"):
        sfcrs.crszo(SMALL.cube(), v0=2000, surface="smooth", **SMALL.geometry)
    where = stations()
    heights = {"selev": 400 * (where["sx"] != 100), "gelev": 400 * (where["gx"] != 100)}
    with pytest.raises(sfcrs.InputError, match="elevation 0, far from all others; the first is at 100"):
        sfcrs.crszo(write_list("d.rsf", SMALL.cube(), **where, **heights), v0=2000, surface="rugged")
    with pytest.warns(sfcrs.InputWarning, match="all elevations .* are zero"):
        sfcrs.crszo(write_list("e.rsf", SMALL.cube(), **where), v0=2000, surface="rugged")


def test_datums_out_of_reach_and_post_critical_rays():
    model = on_level(SMALL, 0).but(events=(Plane(120, 35),))
    result = stack_of(model, model.cube(0.1), surface="smooth")
    with pytest.raises(sfcrs.InputError, match="off the time axis"):
        sfcrs.crsredatum(result, datum=5000)
    with pytest.raises(sfcrs.InputError, match="below it"):
        sfcrs.crsredatum(result, datum=-20, vf=3000)
    with pytest.warns(sfcrs.InputWarning, match="below ground"):
        assert correlation(sfcrs.crsredatum(result, datum=-20).stack, on_level(model, -20).section()) > 0.9
    for options in ({"vf": 5000}, {"vf": 5000, "cmin": 1}):  # 35 degrees is post-critical, and goes vertically
        moved = sfcrs.crsredatum(result, datum=50, **options)
        assert np.isfinite(moved.oattr).all()
        assert correlation(moved.stack[:, 5:], result.stack[:, :-5]) > 0.95


def test_a_slow_filling_layer_does_not_slow_the_migration():
    """The rays start at the stations, in 2000 m/s, whatever lies between them and the datum."""
    model, depth = HILLY.but(events=(Plane(400),), x=HILLY.x[:80]), 5.0 * np.arange(200)
    write_rsf("v.rsf", np.where(depth < 100, 1000, 2000), "d1=5 label1=Depth crs_datum=150")
    how = {"datum": 150, "vf": 1000, "mode": "pstm", **model.geometry, **model.elevations}
    for velocity in ({"attr": stack_of(model, model.cube(), surface="rugged")}, {"vel": "v.rsf"}):
        assert sfcrs.cspmp(model.cube(), **velocity, **how).vout[20:60, 170] == pytest.approx(2000, rel=0.01)
