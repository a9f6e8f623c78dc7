"""The kernels of conditioning and picking, against plain sums and scipy."""

import numpy as np
import pytest
from scipy.ndimage import correlate1d, gaussian_filter1d, uniform_filter1d

from exact import ricker
from sfcrs.kernels.conditioning.hyperbolas import raise_along_hyperbolas
from sfcrs.kernels.conditioning.linear_noise import Side, separate_by_slope, slope_scan
from sfcrs.kernels.refraction.energy_windows import EnergyWindows, fill_energy_windows
from sfcrs.kernels.refraction.tracking import PathRules, follow_event
from sfcrs.methods.common.filters import gaussian_mean, running_mean
from sfcrs.methods.common.weighing import sums_across


@pytest.mark.parametrize("shape", [(0, 9), (3, 1), (4, 57), (30,)])
@pytest.mark.parametrize("reach", [0, 3, 80])
def test_running_means_are_those_of_scipy(shape, reach):
    values = np.random.default_rng(0).standard_normal(shape, np.float32)
    expected = uniform_filter1d(values, 2 * reach + 1, mode="constant")
    np.testing.assert_allclose(running_mean(values, 2 * reach), expected, atol=1e-6)


@pytest.mark.parametrize("samples", [1, 2, 57])
@pytest.mark.parametrize("width", [0.1, 1.3, 40.0])
def test_gaussian_means_are_those_of_scipy(samples, width):
    traces = np.random.default_rng(0).standard_normal((4, samples), np.float32)
    expected = gaussian_filter1d(traces, width, mode="nearest")
    np.testing.assert_allclose(gaussian_mean(traces, width), expected, atol=1e-6)


@pytest.mark.parametrize("samples", [1, 2, 31, 32, 33, 100])
@pytest.mark.parametrize(("origin", "jump", "slope_cost"), [(-6.5, 9, 0.03), (12.0, 2, 0.0), (0.0, 200, 0.03)])
def test_a_path_has_the_totals_of_a_search_through_all_steps(samples, origin, jump, slope_cost):
    random = np.random.default_rng(samples)
    score = random.standard_normal((12, samples), np.float32).round(1)  # rounded, so that paths tie
    nearer = np.append([0.0, 0.0, 1.0], random.uniform(0.3, 1, 9))
    jump_cost = 0.3

    expected = score.astype(np.float64)
    sample, before = np.ogrid[:samples, :samples]
    steps = []
    for trace in range(1, len(score)):
        slowest = np.minimum(origin + (sample - origin) * nearer[trace], sample)
        jumps = np.maximum(before - sample, 0) + np.maximum(slowest - before, 0)
        is_allowed = (before >= np.trunc(slowest) - jump) & (before <= sample + jump)
        costs = np.where(is_allowed, jump_cost * jumps + slope_cost * np.abs(sample - before), np.inf)
        expected[trace] += (expected[trace - 1] - costs).max(axis=1)
        steps.append(costs)

    totals, path = score.copy(), np.zeros(len(score), np.intp)
    follow_event(totals, PathRules(nearer, origin, jump_cost, slope_cost, jump), path, np.empty(samples, np.intp))
    np.testing.assert_allclose(totals, expected, atol=1e-4)
    cost = sum(costs[path[k + 1], path[k]] for k, costs in enumerate(steps))
    assert score[np.arange(len(score)), path].sum() - cost == pytest.approx(expected[-1].max(), abs=1e-4)


def test_an_apex_before_a_late_record_raises_no_level():
    time = np.arange(30, 43, dtype=np.float32)
    at_apex = time[None].copy()  # so that a level tells its t0
    moveout = np.array([[0.0, 16.0, 24.0, 50.0]], np.float32)
    levels = np.zeros((4, len(time)), np.float32)
    raise_along_hyperbolas(levels, at_apex, moveout**2, time, 1.0)

    t0 = np.sqrt(np.maximum(time**2 - moveout.T**2, 0))
    in_record, well_before = t0 >= time[0], t0 < time[0] - 1.5
    np.testing.assert_array_equal(levels[in_record], t0[in_record].round())
    assert well_before.sum() > len(time)
    assert not levels[well_before].any()


@pytest.mark.parametrize("period", [7.0, 12.5])
def test_linear_noise_is_found_up_to_where_it_leaves_the_record(period):
    """Steep slopes take the windows far beyond both ends of the record. The loads there are unchecked."""
    distance = 10.0 * np.arange(3, 27)
    event = ricker(np.arange(150) - 0.8 * distance[:, None], 1 / period).astype(np.float32)
    side = Side(event, np.ones(event.shape, bool), distance, np.full(len(distance), 0.2), 0.0, period, 4)
    scan = slope_scan(side)
    guarded = np.full((3, *scan.padded.shape), np.nan)
    guarded[1] = scan.padded

    noise, reflected = np.zeros((2, *event.shape), np.float32)
    separate_by_slope(side, noise, reflected, scan._replace(padded=guarded[1]))
    assert np.sum((event - noise) ** 2) < 0.1 * np.sum(event**2)
    assert not reflected.any()


@pytest.mark.parametrize("reach", [0, 2, 40])
def test_sums_across_are_those_of_scipy(reach):
    values = np.random.default_rng(0).standard_normal((2, 9, 5))
    triangle = 1 - np.abs(np.arange(-reach, reach + 1)) / (reach + 1)
    np.testing.assert_allclose(sums_across(values, reach), correlate1d(values, triangle, axis=1, mode="constant"))


@pytest.mark.parametrize("samples", [1, 7, 40])
def test_energy_windows_are_plain_means(samples):
    energy = np.random.default_rng(0).random((3, samples), np.float32)
    before, after = np.empty((2, 3, samples), np.float32)
    fill_energy_windows(energy, EnergyWindows(3, 4, 11), before, after, np.empty(samples + 1))
    for k in range(samples):
        means = [energy[:, max(k - length, 0) : k].mean(axis=1) if k else np.zeros(3) for length in (4, 11)]
        np.testing.assert_allclose(before[:, k], np.maximum(*means), rtol=1e-5)
        np.testing.assert_allclose(after[:, k], energy[:, k : k + 3].sum(axis=1) / 3, rtol=1e-5)
