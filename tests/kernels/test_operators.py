"""The traveltime formulas against exact times. They run here as plain Python."""

import typing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from exact import Circle, Plane
from sfcrs.core.operators import OperatorName
from sfcrs.kernels.traveltime.coefficients import Operator
from sfcrs.kernels.traveltime.expansion import carried, through_offset
from sfcrs.kernels.traveltime.finite_offset import OffsetOperator, extrapolate
from sfcrs.kernels.traveltime.formulas import formula_named, squared_time
from sfcrs.kernels.traveltime.hyperbolic import relief_polynomial
from sfcrs.kernels.traveltime.surface import (
    Site,
    SurfaceOperator,
    height_response,
    to_level_coefficients,
    to_surface_coefficients,
)
from sfcrs.methods.redatum.rays import continued

OPERATORS = typing.get_args(OperatorName)

seeds = st.integers(0, 2**32)


def derivatives(function, step):
    """The first and the second, at zero."""
    far_left, left, middle, right, far_right = (function(k * step) for k in range(-2, 3))
    first = (8 * (right - left) - far_right + far_left) / (12 * step)
    return first, (16 * (right + left) - far_right - far_left - 30 * middle) / (12 * step**2)


def either_sign(random, low, high):
    return random.choice([-1, 1]) * random.uniform(low, high)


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


def on_the_ground(op, v0=2.0):
    return SurfaceOperator(*op, v0, *height_response(op.p, v0))


def time_on(name, op, m, h, z=0.0, v=0.0):
    return np.sqrt(squared_time(formula_named(name), on_the_ground(op), m, h, z, v))


def exact_operator(event, x=0.0):
    """In km and s."""
    angle, k_nip, k_n = event.attributes(1000 * x, 0.0)
    sine, cosine = np.sin(np.radians(angle)), np.cos(np.radians(angle))
    return Operator(event.time(1000 * x, 0, 1000 * x, 0), sine, *(1000 * k * cosine**2 for k in (k_n, k_nip)))


def exact_time(event, m, h, z=0.0, v=0.0):
    return event.time(*(1000 * each for each in (m - h, v - z, m + h, -z - v)))


@pytest.mark.parametrize("name", OPERATORS)
@given(seeds)
def test_every_operator_is_right_to_second_order_on_any_stations(name, seed):
    random = np.random.default_rng(seed)
    dome, position = Circle(*random.uniform((-500, 900, 0), (500, 1500, 600))), random.uniform(-1, 1, 4)
    found = derivatives(lambda e: time_on(name, exact_operator(dome), *e * position), 0.01)
    assert found == pytest.approx(derivatives(lambda e: exact_time(dome, *e * position), 0.01), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "event"), [("hyperbolic", Plane(900, 25)), ("ncrs", Plane(900, 25)), ("ncrs", Circle(-400, 700))]
)
def test_where_an_operator_is_exact(name, event):
    position = np.random.default_rng(1).uniform((-0.4, 0, -0.1, -0.1), (0.4, 1, 0.1, 0.1), (200, 4)).T
    assert time_on(name, exact_operator(event), *position) == pytest.approx(exact_time(event, *position), abs=1e-9)


def test_ncrs_follows_a_dome_far_better_than_the_hyperbola(measured):
    dome, (m, h) = Circle(-300, 1050, 250), np.meshgrid(np.linspace(-0.3, 0.3, 25), np.linspace(0, 0.9, 37))
    hyperbolic, ncrs = (
        measured(f"{name}, ms", 1000 * np.abs(time_on(name, exact_operator(dome), m, h) - exact_time(dome, m, h)).max())
        for name in ("hyperbolic", "ncrs")
    )
    assert ncrs < 1 and hyperbolic > 20


def test_ncrs_has_the_hyperbola_s_cmp_curve_at_the_bottom_of_a_syncline():
    """Also beyond 1.4 km, where the zero-offset times at the stations are not real."""
    h = np.linspace(0, 3, 40)
    assert time_on("ncrs", Operator(1.0, 0.0, -0.5, 1.0), 0.0, h) == pytest.approx(np.sqrt(1 + h * h))


@pytest.mark.parametrize(("name", "exact_fields"), [("hyperbolic", 3), ("ncrs", 4)])
def test_a_diffraction_is_carried_exactly_along_the_line(name, exact_fields):
    """The hyperbola keeps its NMO velocity, so its H is not exact."""
    point = Circle(0, 80_000)  # deep, because `carried` differentiates in steps that suit columns, and not km
    found = carried(formula_named(name), exact_operator(point, 20.0), 30.0, 2.0)
    assert found[:exact_fields] == pytest.approx(exact_operator(point, 50.0)[:exact_fields])


@pytest.mark.parametrize("name", OPERATORS)
def test_the_finite_offset_operator_of_a_plane(name):
    plane, h = Plane(80_000, 20), 50.0
    found = through_offset(formula_named(name), exact_operator(plane), h, exact_time(plane, 0, h), 2.0)
    p, X = derivatives(lambda e: exact_time(plane, e, h), 0.5)
    q, H = derivatives(lambda e: exact_time(plane, 0, h + e), 0.5)
    M = derivatives(lambda e: derivatives(lambda d: exact_time(plane, d, h + e), 0.5)[0], 0.5)[0]
    assert found[1:] == pytest.approx((p, q, X, H, M), rel=1e-4)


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
    seen = to_surface_coefficients(op, medium.site)
    assert tuple(seen)[1:] == pytest.approx(expected, abs=1e-5)
    assert tuple(to_level_coefficients(seen, medium.site)) == pytest.approx(tuple(op))


@given(seeds)
def test_the_rugged_operator_is_the_vector_form(seed):
    a, k_n, k_nip, m, h, z, v = np.random.default_rng(seed).uniform(-0.5, 0.5, 7)
    u, n, t0, v0 = np.array([np.sin(a), -np.cos(a)]), np.array([np.cos(a), np.sin(a)]), 1.2, 2.0
    expected = (t0 + 2 * (u @ (m, -z)) / v0) ** 2 + 2 * t0 / v0 * (
        k_n * (n @ (m, -z)) ** 2 + k_nip * (n @ (h, -v)) ** 2
    )
    op = Operator(t0, 2 * np.sin(a) / v0, *(2 * np.cos(a) ** 2 * k / v0 for k in (k_n, k_nip)))
    level = (t0 + op.p * m) ** 2 + t0 * (op.X * m * m + op.H * h * h)
    assert level + np.dot(
        relief_polynomial(op, *height_response(op.p, v0)), (z, m * z, z * z, h * v, v * v)
    ) == pytest.approx(expected)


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
