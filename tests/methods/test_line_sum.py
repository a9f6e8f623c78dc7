"""The shortcuts in the Kirchhoff sum of a line leave its image as it is."""

import numpy as np
import pytest
import scipy.ndimage

import gradient
import sfcrs
from exact import ricker
from sfcrs.core.axis import Axis, Table
from sfcrs.kernels.simd.vectors import LANES
from sfcrs.methods.depth import depth_images
from sfcrs.methods.depth.traveltimes import smoothed_slowness
from sfcrs.methods.migration import image_gathers

X, H = 10.0 * np.arange(101), 60.0 * np.arange(5)
GEOMETRY = {"midpoint": X, "offset": H, "unit": "m", "fdom": 25}


@pytest.mark.parametrize("dt", [0.008, 0.004, 0.001])
def test_a_bed_keeps_its_wavelet_at_any_step_through_the_trace(dt):
    """An image sample spans 0.6, 1.25 or 5 samples of the trace, each of which is read in its own way."""
    time = np.arange(0, 0.7, dt)
    bed = ricker(time - np.hypot(400, H[:, None]) / 1000, 15)
    data = np.tile(bed, (len(X), 1, 1))
    result = sfcrs.crsdepth(data, vel=2000, dz=5, nz=110, cig=True, dt=dt, **GEOMETRY | {"fdom": 15})
    exact = ricker((result.axes()[1] - 400) / 1000, 15)
    assert np.abs(result.cig[45:56, 0, 65:96] - exact[65:96]).max() < 0.05


@pytest.mark.parametrize("in_depth", [False, True])
def test_only_knots_beyond_the_record_are_left_out(in_depth, monkeypatch):
    """The record is short, and noise fills it to its end."""
    data = np.random.default_rng(1).normal(size=(len(X), len(H), 100))
    model = gradient.write_model("v.rsf", X[::10], 5.0 * np.arange(-20, 141), "unit1=m unit2=m crs_datum=0")
    ground = {"selev": 30 * np.sin((X[:, None] - H) / 150), "gelev": 30 * np.sin((X[:, None] + H) / 150)}
    given = {"vel": model, "dipmax": 80, "dt": 0.004, "t0": 0.1, "surface": "rugged", **GEOMETRY, **ground}

    def image():
        return (sfcrs.crsdepth(data, **given) if in_depth else sfcrs.cspmp(data, mode="pstm", **given)).image

    module = depth_images if in_depth else image_gathers
    record_ends, shares_left_out = module.record_ends, []

    def last_knots(panel, classes, aperture, *others, **keywords):
        ends = record_ends(panel, classes, aperture, *others, **keywords)
        shares_left_out.append(1 - ends.mean() / (aperture.samples // LANES))
        return np.full_like(ends, aperture.samples // LANES)

    shortened = image()
    monkeypatch.setattr(module, "record_ends", last_knots)
    assert np.array_equal(shortened, image())
    assert shortened.any() and min(shares_left_out) > 0.3


def test_the_model_is_smoothed_by_a_gaussian():
    velocity = np.random.default_rng(2).uniform(1500, 3000, (60, 90))
    smooth = smoothed_slowness(Table(velocity, Axis(90, 0, 5), Axis(60, 0, 10)), radius=20)
    expected = scipy.ndimage.gaussian_filter(1 / velocity, (2, 4))
    away_from_edges = np.s_[8:-8, 16:-16]  # where the slowness is continued with its slope
    assert np.allclose(smooth.values[away_from_edges], expected[away_from_edges], rtol=1e-12, atol=0)
