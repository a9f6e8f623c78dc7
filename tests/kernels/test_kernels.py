import typing

import numba
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import oracle
from sfcrs.core.operators import OperatorName
from sfcrs.kernels.simd.elementwise import sqrt, where
from sfcrs.kernels.simd.jit import inline
from sfcrs.kernels.simd.vectors import load, store
from sfcrs.kernels.sweeps.adding import add
from sfcrs.kernels.sweeps.batch import new_batch, zero_sums
from sfcrs.kernels.sweeps.gather import PAD, Panel, new_gather, select_traces
from sfcrs.kernels.sweeps.semblance import SCORE, SEMBLANCE, measure_score, measure_semblance
from sfcrs.kernels.sweeps.stacking import stack_windows
from sfcrs.kernels.traveltime import area
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.formulas import formula_named, squared_time
from sfcrs.kernels.traveltime.surface import FLAT, Surface, SurfaceOperator


@numba.njit
def sweep(panel, operators, apertures, gather, batch, scores, stacks):
    select_traces(panel, gather, 0.0, 0.0, apertures[:, 0].max(), apertures[:, 1].max())
    for s, (time, p, X, H) in enumerate(operators):
        add(gather, batch, Operator(time, p, X, H), apertures[s, 0], apertures[s, 1], s)
    stack_windows(panel, gather, batch, 0.0, False, stacks)
    measure_score(panel, gather, batch)
    for s in range(len(scores)):
        scores[s] = batch.result[s, SCORE]
    measure_semblance(panel, gather, batch)


def by_kernel(traces, m, h, operators, apertures, window=8, name="hyperbolic"):
    """Scores, semblances and stacks. The panel lies between NaNs, which any stray load would spread."""
    memory = np.full((len(traces) + 2, traces.shape[1] + 2 * PAD), np.nan, np.float32)
    memory[1:-1] = np.pad(traces, ((0, 0), (PAD, PAD)))
    surface = Surface(FLAT, 0, np.ones((1, 6)))
    panel = Panel(memory[1:-1], m, h, np.zeros((len(m), 2)), surface, -float(PAD), 1.0, window)
    batch, scores, stacks = (
        new_batch(formula_named(name), len(operators)),
        np.zeros(len(operators)),
        np.zeros((len(operators), 8), "f4"),
    )
    sweep(panel, operators, apertures, new_gather(panel), batch, scores, stacks)
    return scores, batch.result[: len(scores), SEMBLANCE], stacks


def scatter(random, count):
    """Positions that stay clear of the apertures' edges, which are whole numbers."""
    return np.sort(random.integers(-9, 9, count) + random.uniform(0.1, 0.9, count)), random.integers(0, 20, count) + 0.5


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.integers(1, 40), st.integers(2, 90), st.integers(1, 70), st.sampled_from([8, 16, 24]))
@example(0, 1, 2, 1, 8)
@example(1, 1, 50, 64, 8)
@example(2, 32, 50, 33, 16)
def test_semblance_agrees_with_the_oracle(seed, count, samples, operators, window):
    random = np.random.default_rng(seed)
    traces = random.standard_normal((count, samples)).astype(np.float32)
    traces[np.arange(samples) < random.integers(-samples, samples + 1, (count, 1))] = 0  # mutes and dead traces
    m, h = scatter(random, count)
    # These run off both ends of the traces, some have no real time, and some apertures are empty.
    ops = random.uniform((0.5, -4, -1, -0.1), (samples + 30, 4, 1, 1), (operators, 4))
    apertures = random.integers(0, (10, 21), (operators, 2)).astype(float)
    scores, semblances, stacks = by_kernel(traces, m, h, ops, apertures, window)
    rows = [oracle.windows(traces, m, h, op, *aperture, window) for op, aperture in zip(ops, apertures, strict=True)]
    loud = np.array([not 0 < (each**2).sum() < 1e-4 for each in rows])
    assert scores[loud] == pytest.approx(np.array([oracle.score(each) for each in rows])[loud], abs=2e-3)
    assert semblances[loud] == pytest.approx(np.array([oracle.semblance(each) for each in rows])[loud], abs=2e-3)
    assert np.isfinite(stacks).all()


@given(st.integers(0, 2**32), st.integers(1, 40))
def test_the_stack_is_the_mean_of_the_live_traces_along_the_operator(seed, count):
    random = np.random.default_rng(seed)
    (m, h), cycles, phase = (
        scatter(random, count),
        random.uniform(0, 0.25, (count, 1)),
        random.uniform(0, 7, (count, 1)),
    )
    live = random.random(count) < 0.8
    traces = (np.sin(2 * np.pi * cycles * np.arange(200) + phase) * live[:, None]).astype(np.float32)
    op = random.uniform((50, -2, -0.1, 0), (100, 2, 0.1, 0.3))
    stack = by_kernel(traces, m, h, op[None], np.array([[6.0, 15.0]]))[2][0]
    times = np.array([oracle.arrival(op, *place) for place in zip(m, h, strict=True)])[:, None] + np.arange(-3, 5)
    inside = live & (np.abs(m) < 6) & (h < 15)
    assert stack == pytest.approx(
        np.sin(2 * np.pi * cycles * times + phase)[inside].sum(0) / max(inside.sum(), 1), abs=0.01
    )


@pytest.mark.parametrize("name", typing.get_args(OperatorName))
@pytest.mark.parametrize("wild", [np.nan, np.inf, -np.inf, 1e30, -1e30, 3e9])
@pytest.mark.parametrize("field", range(4))
def test_wild_operators_stay_within_the_panel(wild, field, name):
    op = np.array([[20.0, 0, 0, 0]])
    op[0, field] = wild
    found = by_kernel(np.ones((3, 40), "f4"), np.array([-2.0, 1, 3]), np.ones(3), op, np.full((1, 2), 9.0), name=name)
    assert all(np.isfinite(each).all() for each in found)
    assert name != "hyperbolic" or not any(each.any() for each in found)  # in another formula, infinities may cancel


@pytest.mark.parametrize("name", typing.get_args(OperatorName))
def test_the_vector_path_follows_the_formula(name):
    """Ramps of time as traces: the stack of one of them is its traveltime."""
    random, ramp = np.random.default_rng(1), np.arange(1, 401, dtype=np.float32)[None]
    ops = random.uniform((80, -1, -0.005, 0.005), (200, 1, 0.02, 0.03), (40, 4))
    for m, h in random.uniform((-20, 0), (20, 60), (10, 2)):
        stacks = by_kernel(ramp, np.array([m]), np.array([h]), ops, np.full((40, 2), 99.0), name=name)[2]
        expected = squared_time(formula_named(name), SurfaceOperator(*ops.T, 1.0, 0.0, 0.0), m, h, 0.0, 0.0)
        assert stacks[:, 3] - 1 == pytest.approx(np.sqrt(expected), abs=0.02)


def test_what_needs_vectors_raises_when_python_calls_it():
    batch = new_batch(formula_named("hyperbolic"), 1)
    batch.used[0] = 1
    with pytest.raises(NotImplementedError, match="not usable in pure-python"):
        zero_sums(batch, 2)


def test_formulas_mean_the_same_on_vectors_and_on_arrays():
    @inline
    def formula(u):
        return where((u > -3.5) & (u < 2.5), sqrt(abs(u)) - u**3, -(u**-2))

    values, found = np.arange(-4, 4, dtype=np.float32) + 0.25, np.zeros(8, np.float32)
    numba.njit(lambda values, found: store(found, 0, formula(load(values, 0))))(values, found)
    expected = [abs(u) ** 0.5 - u**3 if -3.5 < u < 2.5 else -1 / u**2 for u in values.tolist()]
    assert found == pytest.approx(expected) and formula(values) == pytest.approx(expected)


def area_time(op, m, h):
    """With the matrices written out."""
    t0, px, X, H, py, X_cos, X_sin, H_cos, H_sin = op
    m, h = np.array([m.real, m.imag]), np.array([h.real, h.imag])
    X, H = (np.array([[mean + c, s], [s, mean - c]]) for mean, c, s in ((X, X_cos, X_sin), (H, H_cos, H_sin)))
    return np.sqrt((t0 + m @ [px, py]) ** 2 + t0 * (m @ X @ m + h @ H @ h))


@given(st.integers(0, 2**32))
def test_an_operator_of_a_survey_is_the_same_surface_when_carried(seed):
    random = np.random.default_rng(seed)
    op = area.AreaOperator(200.0, *random.uniform(-1, 1, 8) * [2, 0.05, 0.02, 2, 0.03, 0.03, 0.01, 0.01])
    there, m, h = random.uniform(-6, 6, (3, 2)) @ [1, 1j]
    assert area_time(area.carried(op, there), m, h) == pytest.approx(area_time(op, there + m, h))
    assert area.squared_zero_offset_time(op, m) == pytest.approx(area_time(op, m, 0j) ** 2)
