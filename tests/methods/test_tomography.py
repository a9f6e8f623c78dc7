"""NIP-wave tomography on exact attributes, and on lines shot with the wave equation."""

from pathlib import Path

import numpy as np
import pytest

import gradient
import sfcrs
from exact import LAYERS, Model
from files import keys_of, read_rsf, refusal, sh, write_cube
from sfcrs.kernels.tomography.rays import MODELLED
from sfcrs.methods.tomography.inversion import NipInversion
from sfcrs.methods.tomography.model import Knots, knots_over
from sfcrs.runtime.threads import Threads
from waves import LENS_BEDS, bed_depth, lens, lens_line


@pytest.mark.parametrize("gx", [0, 0.015])
def test_a_linear_medium(gx, measured):
    """The attribute file only lends its grid and v0. With gx, that v0 is wrong by up to 3%."""
    line = Model(LAYERS.events[:1], x=50.0 * np.arange(81), h=LAYERS.h[:3], nt=250, dt=0.008)
    attr = sfcrs.crszo(line.cube(), v0=gradient.V0, **line.geometry)
    random = np.random.default_rng(1)
    x, depth = random.uniform(0, 4000, 400), random.uniform(200, 1700, 400)
    point = np.clip(x + depth * random.uniform(-0.4, 0.4, 400), 0, 4000)
    model = sfcrs.niptomo(attr, inpicks=gradient.picks_of(x, point, depth, gx))
    across, down = model.axes()
    error = np.abs(model.vel / gradient.velocity(across[:, None], down, gx) - 1)[model.coverage > 0.5]
    assert measured("largest error, %", 100 * error.max()) < 0.3
    assert np.hypot(model.picks["point_x"] - point, model.picks["point_z"] - depth).max() < 3
    assert model.coverage[40, down < 1500].min() > 0.9 and model.coverage[:, down > 2100].max() < 0.1


@pytest.mark.long
@pytest.mark.parametrize(("scatter", "limit", "seed"), [(1, 2, 1), (3, 4, 1), (3, 4, 2), (3, 4, 3)])
def test_a_real_slow_layer_is_not_taken_for_multiples(scatter, limit, seed, measured):
    """It is 25% slow; a model without it is 8% off. In level layers, R_NIP is ∫ v dz / v0."""
    line = Model(LAYERS.events[:1], x=50.0 * np.arange(81), h=LAYERS.h[:3], nt=250, dt=0.008)
    attr, random = sfcrs.crszo(line.cube(), v0=2000, **line.geometry), np.random.default_rng(seed)
    z = np.arange(0.5, 1800)
    v = (2000 + 0.5 * z) * (1 - 0.25 * np.exp(-(((z - 900) / 250) ** 2)))
    at = random.integers(200, 1700, 500)
    picks = gradient.picks_of(*[random.uniform(0, 4000, 500)] * 2, z[at], 0)
    picks["time"], picks["angle"] = np.cumsum(2 / v)[at], np.zeros(500)
    picks["knip"] = 2000 / np.cumsum(v)[at] * (1 + 0.01 * scatter * random.standard_normal(500))
    model = sfcrs.niptomo(attr, inpicks=picks)
    depth = model.axes()[1]
    error = (model.vel / np.interp(depth, z, v) - 1)[10:-10, depth < 1500]
    assert measured("rms error, %", 100 * np.sqrt(np.mean(error**2))) < limit


@pytest.mark.parametrize("seed", [1, 2])
def test_picks_that_are_wrong_together_do_not_make_a_rough_model(seed, measured):
    """A static that is left in the data changes the K_NIP of every event below it, here by 4% over 200 m."""
    line = Model(LAYERS.events[:1], x=50.0 * np.arange(81), h=LAYERS.h[:3], nt=250, dt=0.008)
    attr, random = sfcrs.crszo(line.cube(), v0=gradient.V0, **line.geometry), np.random.default_rng(seed)
    x, depth = random.uniform(0, 4000, 500), random.uniform(200, 1700, 500)
    picks = gradient.picks_of(x, x, depth)
    picks["knip"] *= 1 + 0.04 * np.interp(x, 200 * np.arange(21), random.standard_normal(21))
    model = sfcrs.niptomo(attr, inpicks=picks)
    across, down = model.axes()
    error = (model.vel / gradient.velocity(across[:, None], down) - 1)[model.coverage > 0.5]
    assert measured("rms error, %", 100 * np.sqrt(np.mean(error**2))) < 2
    assert model.parameters["smooth"] > 1


def test_the_derivatives_along_rays_are_those_of_finite_differences():
    knots, random = Knots(knots_over(0, 3000, 400), knots_over(0, 2000, 250)), np.random.default_rng(1)
    model = lens(knots.x.values[:, None], knots.z.values).ravel()
    rays = np.column_stack([random.uniform(800, 2200, 30), np.zeros(30), random.uniform(0.2, 0.7, 30)])
    rays = np.column_stack([rays, random.uniform(-2e-4, 2e-4, 30)])
    inversion = NipInversion(knots, rays, np.ones(30), *[None] * 6, Threads(1))
    change = random.standard_normal(len(model))
    more, less = (np.log(inversion.traced(model + side * change, False).results[:, MODELLED]) for side in (0.1, -0.1))
    expected = (more - less) / 0.2
    # The third derivatives of the velocity are left out.
    assert np.linalg.norm(inversion.traced(model).jacobian @ change - expected) < 0.1 * np.linalg.norm(expected)


def searched(hilly, seed):
    line = lens_line(hilly)
    return sfcrs.crszo(line.noisy(3, seed), v0=1800, surface="rugged" if hilly else "flat", **line.geometry)


def errors_of(model):
    """The rms in percent where there are rays; and the median and the 90th percentile of the picks' depths."""
    (x, z), datum = model.axes(), model.parameters["datum"]
    velocity = (model.vel / lens(x[:, None], z - datum) - 1)[model.coverage > 0.5]
    fitted = model.picks[model.picks["status"] == "fitted"]
    off = [fitted["point_z"] - datum - bed_depth(k, fitted["point_x"]) for k in range(len(LENS_BEDS))]
    assert np.bincount(np.abs(off).argmin(axis=0), minlength=len(LENS_BEDS)).min() > 30
    return np.array([100 * np.sqrt(np.mean(velocity**2)), *np.percentile(np.abs(off).min(axis=0), (50, 90))])


ALLOWED = np.array([1.5, 5, 13])


@pytest.mark.long
@pytest.mark.parametrize(("hilly", "seed"), [(False, 1), (False, 2), (True, 1), (True, 2)])
def test_a_lens_under_noise(hilly, seed, measured):
    errors = errors_of(sfcrs.niptomo(searched(hilly, seed)))
    for name, each in zip(("velocity, %", "median depth", "90% of depths"), errors, strict=True):
        measured(name, each)
    assert (errors < ALLOWED * (2 if hilly else 1)).all()


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2])
def test_a_tenth_of_multiples(seed, measured):
    """A free-surface multiple has twice its primary's time and slope, and half its curvature."""
    attr = searched(False, seed)
    picks, random = sfcrs.niptomo(attr, niter=0).picks.copy(), np.random.default_rng(seed)
    replaced = random.choice(len(picks), len(picks) // 10, replace=False)
    picks[replaced] = picks[random.choice(np.flatnonzero(picks["time"] < 0.9), len(replaced))]
    for name, factor in (("time", 2), ("angle", 2), ("knip", 0.5)):
        picks[name][replaced] *= factor
    model = sfcrs.niptomo(attr, inpicks=picks)
    assert (model.picks["status"][replaced] != "fitted").all()
    assert measured("worst share of the flat line's limits", max(errors_of(model) / ALLOWED)) < 2


@pytest.mark.long
@pytest.mark.parametrize("hilly", [False, True])
def test_the_image_has_the_beds_at_their_depths_and_flat_gathers(hilly, measured):
    line, model = lens_line(hilly), sfcrs.niptomo(searched(hilly, 1))
    result = sfcrs.crsdepth(line.noisy(3), vel=model, cig=True, x0=500, dx=20, nx=151, **line.geometry)
    x, z = result.axes()[0], result.axes()[1] - model.parameters["datum"]
    live = np.cumsum(result.cig != 0, axis=1)
    near, far = (np.sum(result.cig * side(live, live[:, -1:] / 2), axis=1) for side in (np.less_equal, np.greater))

    def depths(image):
        """Of each bed's peak, on the mean of 200 m along it, less the true one."""
        fine = np.arange(-30, 30, 0.5)
        along = [
            [np.interp(bed_depth(k, at) + fine, z, trace) for at, trace in zip(x[:150], image, strict=False)]
            for k in range(len(LENS_BEDS))
        ]
        return fine[np.reshape(along, (-1, 10, len(fine))).mean(axis=1).argmax(axis=1)]

    limit = ALLOWED[1:] * (2 if hilly else 1)
    assert (np.percentile(np.abs(depths(result.image)), (50, 90)) < limit).all()
    assert measured("far less near, m", np.median(np.abs(depths(far) - depths(near)))) < limit[0]


@pytest.fixture
def layers():
    sh(f"sfcrszo < {write_cube('d.rsf', LAYERS, LAYERS.cube(1))} v0=2000 attr=a.rsf > s.rsf")


def test_the_programs_and_an_edited_table(layers):
    sh("sfniptomo < a.rsf stack=s.rsf picks=p.csv coverage=c.rsf dz=5 > v.rsf")
    assert read_rsf("v.rsf")[read_rsf("c.rsf") > 0.5] == pytest.approx(2000, rel=0.02)
    assert np.array_equal(read_rsf("v.rsf"), sfcrs.niptomo("a.rsf", stack="s.rsf", dz=5, threads=1).vel)
    assert [keys_of("v.rsf")[each] for each in ("label1", "d1", "d2")] == ["Depth", "5", "12.5"]
    lines = Path("p.csv").read_text().splitlines()
    Path("p.csv").write_text("\n".join([lines[0], *(each.replace(",y,", ",n,") for each in lines[1:6]), *lines[6:]]))
    sh("sfniptomo < a.rsf inpicks=p.csv picks=q.csv > w.rsf")
    assert len(Path("q.csv").read_text().splitlines()) == len(lines) - 5
    sh("sfcspmp < d.rsf vel=v.rsf vout=rms.rsf > i.rsf; sfcrsdepth < s.rsf vel=v.rsf > z.rsf")
    assert read_rsf("rms.rsf")[:, 70:250] == pytest.approx(2000, rel=0.02)
    assert read_rsf("z.rsf")[80, :80].argmax() == 60


def test_noise_gives_no_model():
    line = LAYERS.but(events=())
    sh(f"sfcrszo < {write_cube('d.rsf', line, line.cube(1))} v0=2000 attr=a.rsf > s.rsf")
    assert "too few picks" in refusal("sfniptomo < a.rsf stack=s.rsf picks=p.csv > v.rsf")


def test_mistakes(layers):
    assert "check its unit" in refusal("sfniptomo < a.rsf vinit=2 > v.rsf")
    assert "check their unit" in refusal("sfniptomo < a.rsf knotx=0.2 knotz=0.1 > v.rsf")
    Path("p.csv").write_text("x,time,angle,knip\n500,300,0,0.003\n")
    assert "off the record" in refusal("sfniptomo < a.rsf inpicks=p.csv > v.rsf")


def test_water_keeps_its_velocity_over_a_gradient(measured):
    """A level floor at 300 m. In level layers, R_NIP is ∫ v dz / v0."""
    line = Model(LAYERS.events[:1], x=50.0 * np.arange(81), h=LAYERS.h[:3], nt=250, dt=0.008)
    attr = sfcrs.crszo(line.cube(), v0=1500, **line.geometry)
    z = np.arange(0.5, 1800)
    v = np.where(z < 300, 1500, 2200 + 0.6 * (z - 300))
    x, at = (each.ravel() for each in np.meshgrid(np.arange(0.0, 4000, 200), [299, 500, 750, 1000, 1300, 1600]))
    picks = np.rec.fromarrays([x, np.cumsum(2 / v)[at], 0 * x, 1500 / np.cumsum(v)[at]], names="x,time,angle,knip")
    model = sfcrs.niptomo(attr, inpicks=picks, water=True)
    depth = model.axes()[1]
    error = (model.vel / np.interp(depth, z, v) - 1)[:, (np.abs(depth - 300) > 6) & (depth < 1600)]
    assert measured("largest error, %", 100 * np.abs(error).max()) < 0.5
    assert (model.picks["status"][at == 299] == "water").all()
    with pytest.warns(sfcrs.InputWarning, match="sea floor is unknown"):
        sfcrs.niptomo(attr, inpicks=picks[at > 299], water=True)


def test_a_start_that_loses_most_rays_gives_a_warning_and_a_finite_model():
    attr = sfcrs.crszo(LAYERS.cube(0.2), v0=2000, **LAYERS.geometry)
    picks = sfcrs.niptomo(attr, niter=0).picks.copy()
    picks["angle"][np.arange(len(picks)) % 10 < 7] = 40  # no ray has this slowness in 8000 m/s
    with pytest.warns(sfcrs.InputWarning, match="misses the median pick") as told:
        result = sfcrs.niptomo(attr, inpicks=picks, vinit=8000)
    assert len(told) == 1 and np.isfinite(result.vel).all() and np.isfinite(result.coverage).all()
