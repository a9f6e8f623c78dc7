"""The gain control before semblance, against its definition."""

import numpy as np
import pytest

from sfcrs.kernels.sweeps.gather import PAD
from sfcrs.kernels.sweeps.resample import balance, balancing_scratch


@pytest.mark.parametrize("reach", [1, 7, 200])  # the last is longer than a row
def test_each_sample_is_divided_by_the_rms_of_the_live_ones_around_it(reach):
    traces = np.random.default_rng(0).standard_normal((3, 61), np.float32) * np.float32([[1], [100], [0]])
    traces[1, :20] = 0
    rows = np.pad(traces, ((0, 0), (PAD, PAD)))
    balance(rows, reach, 0, len(rows), *balancing_scratch(rows, reach))

    is_near = np.abs(np.arange(61)[:, None] - np.arange(61)) <= reach
    energy, live = traces.astype(float) ** 2, (traces != 0).astype(float)
    in_box = energy @ is_near / np.maximum(live @ is_near, 1)
    in_triangle = in_box @ is_near / is_near.sum(axis=0)
    floor = 1e-3 * energy.sum(axis=1, keepdims=True) / np.maximum(live.sum(axis=1, keepdims=True), 1) + 1e-16
    np.testing.assert_allclose(rows[:, PAD:-PAD], traces / np.sqrt(in_triangle + floor), rtol=1e-5)
    assert not rows[:, :PAD].any() and not rows[:, -PAD:].any()
