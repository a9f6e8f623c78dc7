"""The traveltime formulas against finite differences of exact times."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from sfcrs.kernels.traveltime.operators import OffsetOperator, Operator, carry, extrapolate
from sfcrs.kernels.traveltime.surface import Site, apparent, relief, true
from sfcrs.methods.redatum.rays import continued

seeds = st.integers(0, 2**32)


def derivatives(function, step):
    """The first and the second, at zero."""
    far_left, left, middle, right, far_right = (function(k * step) for k in range(-2, 3))
    first = (8 * (right - left) - far_right + far_left) / (12 * step)
    return first, (16 * (right + left) - far_right - far_left - 30 * middle) / (12 * step**2)


def either_sign(random, low, high):
    return random.choice([-1, 1]) * random.uniform(low, high)


def from_python(function):
    """A helper that only compiled code can call, with the helpers that it calls."""
    return numba.njit(lambda *arguments: function(*arguments))


extrapolate, carry, apparent, true, relief = map(from_python, (extrapolate, carry, apparent, true, relief))


@given(seeds, st.booleans())
def test_extrapolation_matches_finite_differences_of_the_operator(seed, from_zero_offset):
    """Equations 7 and 8 of the prediction paper against its equation 1, in km and s."""
    random = np.random.default_rng(seed)
    T, p, q, X, H, M, m, h = random.uniform((1, -0.5, 0, -0.3, 0.2, -0.2, -0.3, 0), (2, 0.5, 0.5, 0.5, 1, 0.2, 0.3, 1))
    q, M, m = (0.0, 0.0, 0.0) if from_zero_offset else (q, M, m)

    def time(m, h):
        return np.sqrt((T + p * m + q * h) ** 2 + T * (X * m * m + H * h * h + 2 * M * m * h))

    along, across = derivatives(lambda e: time(m + e, h), 0.01), derivatives(lambda e: time(m, h + e), 0.01)
    mixed = derivatives(lambda e: derivatives(lambda d: time(m + d, h + e), 0.01)[0], 0.01)[0]
    expected = time(m, h), along[0], across[0], along[1], across[1], mixed
    assert tuple(extrapolate(OffsetOperator(T, p, q, X, H, M), m, h)) == pytest.approx(expected, abs=1e-6)


def test_a_diffraction_is_carried_exactly_along_the_line():
    def at(x):  # a point 0.8 km under x = 0, in 2 km/s
        distance = np.hypot(x, 0.8)
        return Operator(distance, x / distance, 0.64 / distance**3, 0.64 / distance**3)

    assert tuple(carry(at(0.2), 0.3))[:3] == pytest.approx(tuple(at(0.5))[:3])


class GradientMedium:
    """A point source under a parabolic surface, in a constant gradient. The surface passes through the origin."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        ranges = (0.05, 0.25), (0.1, 0.8), (0.1, 0.5), (0.1, 0.7)
        self.slope, self.bend, self.gradx, self.gradz = (either_sign(random, *each) for each in ranges)
        self.v0, self.vf = 2.0, 2.0 + either_sign(random, 0.2, 0.5)
        self.point = np.array([either_sign(random, 0.05, 0.3), random.uniform(0.7, 1.2)])
        self.site = Site(0.0, self.slope, self.bend, self.v0, self.gradx, self.gradz)
        slowness = [derivatives(lambda e, axis=axis: self.time(*(e * axis)), 1e-3)[0] for axis in np.eye(2)]
        self.angle = np.arctan2(slowness[0], -slowness[1])
        self.curvature = self._wavefront_curvature()

    def elevation(self, x):
        return self.slope * x + 0.5 * self.bend * x * x

    def time(self, x, z):
        g = np.hypot(self.gradx, self.gradz)
        v1, v2 = (self.v0 + self.gradx * a + self.gradz * b for a, b in ((x, z), self.point))
        return np.arccosh(1 + g * g * np.sum((self.point - (x, z)) ** 2) / (2 * v1 * v2)) / g

    def _wavefront_curvature(self):
        return self.v0 * derivatives(lambda e: self.time(e * np.cos(self.angle), e * np.sin(self.angle)), 5e-3)[1]


@given(seeds)
def test_the_smooth_operator_matches_exact_times_to_second_order(seed):
    medium = GradientMedium(seed)
    bend = 2 * np.cos(medium.angle) ** 2 * medium.curvature / medium.v0
    op = Operator(2 * medium.time(0, 0), 2 * np.sin(medium.angle) / medium.v0, bend, bend)

    def two_way(m, h):
        return sum(medium.time(x, -medium.elevation(x)) for x in (m - h, m + h))

    expected = *derivatives(lambda m: two_way(m, 0), 5e-3), derivatives(lambda h: two_way(0, h), 5e-3)[1]
    seen = apparent(op, medium.site)
    assert tuple(seen)[1:] == pytest.approx(expected, abs=1e-5)
    assert tuple(true(seen, medium.site)) == pytest.approx(tuple(op))


@given(seeds)
def test_the_rugged_operator_is_the_vector_form(seed):
    a, k_n, k_nip, m, h, z, v = np.random.default_rng(seed).uniform(-0.5, 0.5, 7)
    u, n, t0, v0 = np.array([np.sin(a), -np.cos(a)]), np.array([np.cos(a), np.sin(a)]), 1.2, 2.0
    expected = (t0 + 2 * (u @ (m, -z)) / v0) ** 2 + 2 * t0 / v0 * (
        k_n * (n @ (m, -z)) ** 2 + k_nip * (n @ (h, -v)) ** 2
    )
    op = Operator(t0, 2 * np.sin(a) / v0, *(2 * np.cos(a) ** 2 * k / v0 for k in (k_n, k_nip)))
    level = (t0 + op.p * m) ** 2 + t0 * (op.X * m * m + op.H * h * h)
    assert level + np.dot(relief(op, v0), (z, m * z, z * z, h * v, v * v)) == pytest.approx(expected)


@given(seeds)
def test_redatuming_matches_fermat_paths_to_second_order(seed):
    medium, datum = GradientMedium(seed), 0.15
    k = np.array(medium.curvature)
    new = continued(np.array(medium.angle), k, k, np.array(medium.site), datum, medium.vf)

    def fermat(x):
        def through(at):
            return medium.time(at, -medium.elevation(at)) + np.hypot(x - at, datum - medium.elevation(at)) / medium.vf

        return minimize_scalar(through, bounds=(-0.2, 0.2), method="bounded", options={"xatol": 1e-10}).fun

    slope, second = derivatives(lambda e: fermat(new.shift + e), 5e-3)
    assert new.arrives
    assert 2 * fermat(new.shift) == pytest.approx(2 * medium.time(0, 0) + new.delay, abs=1e-7)
    assert np.sin(new.angle) / medium.vf == pytest.approx(slope, abs=1e-5)
    assert (new.k_nip, new.k_n) == pytest.approx([second * medium.vf / np.cos(new.angle) ** 2] * 2, rel=1e-4)
