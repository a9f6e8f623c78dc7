"""The refraction model in the reflection tomography: what its layer does to the picks, and how it holds the model.

The smooth model has no weathered layer. Statics take the layer out of a pick's time, but not out of its curvature.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis, Table
from sfcrs.methods.common.least_squares import Sparse, with_scaled_rows
from sfcrs.methods.common.near_model import NearModel
from sfcrs.methods.tomography.model import Knots

_ERROR = 0.02  # relative, of the refraction model in one cell of the knots: what its tests on known earths find
_DEEP_ERROR = 0.1  # the same where only the longest rays pass
_FINER = 4  # samples of the refraction model in one step of the knots
_SMOOTHING_ALONG, _SMOOTHING_DOWN = 0.5, 0.25  # steps of the knots: the splines cannot hold finer detail
_SPREAD = np.linspace(-1, 1, 9)  # where a pick's stations are sampled, in units of its largest half-offset
_LARGEST_SINE = 0.9  # 1/cos³a grows without bound as a ray nears the horizontal
_LEAST_LEFT = 0.1  # of a time, of M or of 1/M after a correction, which must not change their signs
_SLOWEST_START = 0.3  # of the refraction model's velocity: keeps the starting model positive


def without_layer(near: NearModel, rays: Doubles, M: Doubles, half_offset: Doubles) -> tuple[Doubles, Doubles]:
    """The rays [pick, (x, z, τ, p)] and the M that would be measured if the replacement took the layer's place.

    A delay D(x) that the statics have kept adds D, D' and D'' to τ, p and M. And 1/M = dx/dp sums h·v/cos³a over the
    layers that the wave has crossed, whatever was done to its time.
    """
    x, z, time, p = rays.T
    stations = near.layer.at(x[:, None] + half_offset[:, None] * _SPREAD)
    quadratic, linear, delay = np.polyfit(_SPREAD, stations.kept_delay.T, 2)
    time = np.maximum(time - delay, _LEAST_LEFT * time)
    p = p - linear / half_offset
    M = np.maximum(M - 2 * quadratic / half_offset**2, _LEAST_LEFT * M)

    def spreading(velocity: Doubles) -> Doubles:
        sine = np.clip(p[:, None] * velocity, -_LARGEST_SINE, _LARGEST_SINE)
        return np.asarray(np.mean(stations.crossed * velocity / (1 - sine**2) ** 1.5, axis=1))

    inverse_M = 1 / M + spreading(stations.replacement) - spreading(stations.velocity)
    M = 1 / np.maximum(inverse_M, _LEAST_LEFT / M)
    return np.column_stack([x, z, time, p]), M


@dataclass(frozen=True)
class NearPrior:
    """The refraction model without its layer, as smooth as the knots."""

    knots: Knots
    velocity: Table
    # These are depths, at each knot along the line.
    ground: Doubles
    reach: Doubles  # down to which most first arrivals pass
    deepest: Doubles  # down to which the deepest of them pass

    @classmethod
    def on(cls, knots: Knots, near: NearModel) -> "NearPrior":
        x, z = _finer(knots.x), _finer(knots.z)
        # Nothing is known below the rays, so each column continues with its last velocity.
        deepest_ray = near.layer.at(x.values).deepest
        last_known = np.clip((deepest_ray - z.origin) / z.step, 0, z.n - 1).astype(np.intp)
        source_sample = np.minimum(np.arange(z.n), last_known[:, None])
        slowness = np.take_along_axis(1 / near.without_layer(x.values, z), source_sample, axis=1)
        slowness = gaussian_filter1d(slowness, _SMOOTHING_ALONG * _FINER, axis=0, mode="nearest")
        slowness = gaussian_filter1d(slowness, _SMOOTHING_DOWN * _FINER, axis=1, mode="nearest")

        layer = near.layer.at(knots.x.values)
        reach, deepest = gaussian_filter1d(np.array([layer.reach, layer.deepest]), sigma=1, mode="nearest")
        return cls(knots, velocity=Table(1 / slowness, z, x), ground=layer.ground, reach=reach, deepest=deepest)

    def rows(self) -> tuple[Sparse, Doubles]:
        """The constraints S and s of the inversion, which hold the model near the refraction model."""
        x, z = self.knots.x, self.knots.z
        depth = z.origin + z.step * np.arange(1, z.n - 1.9, 0.5)  # half steps, from the model's top to its bottom
        # Within half a step of the ground the model is always held, however shallow the rays are.
        always_held = self.ground[:, None] + 0.5 * z.step
        is_in_earth = depth > always_held - z.step
        is_known = is_in_earth & (depth <= np.maximum(self.deepest[:, None], always_held))
        is_known[[0, -1]] = False  # those knots lie beyond the model
        is_well_known = depth <= np.maximum(self.reach[:, None], always_held)
        error = np.where(is_well_known, _ERROR, _DEEP_ERROR)[is_known]
        column, level = np.nonzero(is_known)
        velocity = self.velocity.at(depth, x.values)[is_known]
        weights = 1 / (np.sqrt(2) * error * velocity)  # two rows share a cell
        return with_scaled_rows(self.knots.at_points(x.values[column], depth[level]), weights), weights * velocity

    def continued(self, rise: float) -> Doubles:
        """The coefficients of a starting model: the refraction model, with a gradient below its rays.

        Within a few knots below the rays, all columns merge into one trend. That grows by the factor `rise` over the
        thickness of the model.
        """
        x, z = self.knots.x, self.knots.z
        fine_depths = self.velocity.first.values
        columns = zip(self.velocity.at(fine_depths, x.values), self.reach, strict=True)
        own = np.array([np.interp(np.minimum(z.values, reach), fine_depths, column) for column, reach in columns])

        velocity_at_reach = float(np.median(own[:, -1]))
        gradient = (rise - 1) * velocity_at_reach / self.knots.thickness
        trend = velocity_at_reach + gradient * (z.values - np.median(self.reach))

        below_rays = np.maximum(z.values - self.reach[:, None], 0)
        own_share = np.exp(-below_rays / z.step)
        merged = own_share * (own + gradient * below_rays) + (1 - own_share) * trend
        return np.asarray(np.maximum(merged, _SLOWEST_START * own).ravel())


def _finer(knots: Axis) -> Axis:
    return Axis(_FINER * (knots.n - 1) + 1, knots.origin, knots.step / _FINER)
