"""From picks to an inverse problem: its knots, its data, and the errors to expect in them."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from sfcrs.attributes.attribute_file import AttributeFile
from sfcrs.core.arrays import Doubles
from sfcrs.core.errors import InputError
from sfcrs.geometry.ground import ELEVATION, V0, Ground
from sfcrs.methods.common.least_squares import Sparse
from sfcrs.methods.common.near_model import NearModel
from sfcrs.methods.tomography.inversion import NipInversion
from sfcrs.methods.tomography.model import Knots, knots_over
from sfcrs.methods.tomography.near_surface import NearPrior, without_layer
from sfcrs.methods.tomography.picks import NipPicks, nearest_index
from sfcrs.methods.tomography.tomography_parameters import TomographyParameters
from sfcrs.methods.tomography.water import Water
from sfcrs.runtime.threads import Threads

# The default knots. More of them cost time, and the smoothing limits the detail anyway.
_KNOT_STEP = 2.0  # times apm: the full midpoint aperture, over which a pick averages
_MOST_KNOTS = 100  # along the line
_DEPTH_KNOTS = 16
_MOST_COEFFICIENTS = 40_000  # more than these suggest that knotx= or knotz= has a wrong unit

# The model's extent is estimated from straight rays.
_DEPTH_MARGIN = 1.15  # times the depth of the deepest pick, since that estimate is rough
# One wild pick must not set the depth. The earths `hammer` and `slow-bed`, among others, have a few such picks.
_FASTEST = 2.0  # times the upper quartile of the picks' velocities
_LARGEST_SINE = 0.95  # keeps such a ray from lying flat
_SIDE_QUANTILES = 0.01, 0.99  # of the reflection points: a few wild picks must not set the width

# The errors to expect. A larger one lets the model fit that kind of data less closely.
_SURFACE_ERROR = 0.02  # of v0
_HYPERBOLA_ERROR = 0.005  # of M: the best hyperbola misses it by that much
_RELIEF_ERROR = 0.15  # of M, times the relief over the depth, since far offsets emerge at other angles
_TIMING_ERROR = 0.05  # periods, in the moveout of a barely coherent pick
_SPREAD = np.linspace(-1, 1, 9)  # where the relief around a pick is sampled, in units of its depth
_AT_A_TIME = 256  # picks whose noise is looked up together, in a table of all their times and midpoints


@dataclass(frozen=True, kw_only=True)
class TomographySetting:
    """What is known about the line besides its picks."""

    file: AttributeFile
    ground: Ground
    datum: float  # the elevation of depth zero
    period: float  # dominant, in seconds
    apm: float  # the typical midpoint half-aperture
    near: NearModel | None
    water: Water | None

    @property
    def ground_depth(self) -> Doubles:
        """At each midpoint, below the datum."""
        return np.asarray(self.datum - self.ground.sites[:, ELEVATION])


def knots_for(setting: TomographySetting, picks: NipPicks, given: TomographyParameters) -> Knots:
    """The model reaches from the highest ground to below the deepest picks, and as far aside as their rays."""
    velocity = picks.velocity(setting.ground)
    ray_length = 0.5 * picks.time * np.minimum(velocity, _FASTEST * np.quantile(velocity, 0.75))
    p, _ = picks.derivatives(setting.ground)
    sine = np.clip(p * velocity, -_LARGEST_SINE, _LARGEST_SINE)

    ground_depth = setting.ground_depth
    if np.abs(ground_depth).min() > 2 * ray_length.max():
        elevation = np.mean(setting.datum - ground_depth)
        raise InputError(f"datum={setting.datum:g} is far from the ground, at {elevation:g}; check its unit")
    deepest_pick = float(np.max(ray_length * np.sqrt(1 - sine**2)))
    top = float(ground_depth.min())
    bottom = ground_depth.max() + _DEPTH_MARGIN * deepest_pick

    x = setting.file.x
    leftmost_point, rightmost_point = np.quantile(picks.x - ray_length * sine, _SIDE_QUANTILES)
    left = min(x.origin, x.last, leftmost_point)
    right = max(x.origin, x.last, rightmost_point)

    knotz = given.knotz or (bottom - top) / _DEPTH_KNOTS
    knotx = given.knotx or max(_KNOT_STEP * setting.apm, (right - left) / _MOST_KNOTS, knotz)
    coefficients = (3 + (right - left) / knotx) * (3 + (bottom - top) / knotz)  # n steps take n + 3 cubic splines
    if coefficients > _MOST_COEFFICIENTS:
        raise InputError(f"knotx={knotx:g} and knotz={knotz:g} give over {_MOST_COEFFICIENTS} knots; check their unit")
    return Knots(knots_over(left, right, knotx), knots_over(top, bottom, knotz))


def inversion_of(setting: TomographySetting, knots: Knots, picks: NipPicks, threads: Threads) -> NipInversion:
    """The data and the constraints, corrected for the weathered layer or the water if there is one."""
    p, M = picks.derivatives(setting.ground)
    M = np.maximum(M, 1e-3 * np.abs(M) + 1e-300)  # its logarithm is fitted; a negative M becomes a plain outlier
    start_depth = setting.datum - setting.ground.at(picks.x)[:, ELEVATION]
    rays = np.column_stack([picks.x, start_depth, 0.5 * picks.time, p])
    operator_error = _operator_error(setting.ground, picks)
    error = _with_noise(operator_error, setting, picks, M)

    if setting.near:
        rays, M = without_layer(setting.near, rays, M, _largest_half_offset(setting, picks))
        surface, surface_values = NearPrior.on(knots, setting.near).rows()
    else:
        surface, surface_values = _held_at_v0(setting, knots)

    # With this scale, a smoothing weight means the same for any unit, any step of the knots and any velocity.
    typical_velocity = np.median(picks.velocity(setting.ground))
    scale = math.sqrt(knots.x.step * knots.z.step) / knots.thickness / typical_velocity
    roughness = knots.roughness(knots.thickness) * scale

    inversion = NipInversion(
        knots=knots,
        rays=rays,
        observed=M,
        operator_error=operator_error,
        error=error,
        surface=surface,
        surface_values=surface_values,
        roughness=roughness,
        expected_roughness=np.zeros(roughness.shape[0]),
        threads=threads,
    )
    return setting.water.continued(inversion) if setting.water else inversion


def _held_at_v0(setting: TomographySetting, knots: Knots) -> tuple[Sparse, Doubles]:
    """The constraints S and s of the inversion: the model is v0 at the ground, at about every knot."""
    line = setting.file.x
    points = math.ceil(abs(line.last - line.origin) / knots.x.step) + 1
    x = np.linspace(line.origin, line.last, points)
    sites = setting.ground.at(x)
    at_ground = knots.at_points(x, setting.datum - sites[:, ELEVATION])
    weights = scipy.sparse.diags_array(1 / (_SURFACE_ERROR * sites[:, V0]))
    return Sparse(weights @ at_ground), np.full(points, 1 / _SURFACE_ERROR)


def _operator_error(ground: Ground, picks: NipPicks) -> Doubles:
    """The relative error of M that the stacking operator makes even without noise."""
    depth = 0.5 * picks.time * picks.velocity(ground)
    stations = picks.x[:, None] + depth[:, None] * _SPREAD
    elevation = ground.at(stations.ravel())[:, ELEVATION].reshape(stations.shape)
    return np.asarray(_HYPERBOLA_ERROR + _RELIEF_ERROR * elevation.std(axis=1) / depth)


def _with_noise(operator_error: Doubles, setting: TomographySetting, picks: NipPicks, M: Doubles) -> Doubles:
    """Add the error from noise. It is smaller for a pick with more moveout, and with more coherence over the noise."""
    file = setting.file
    if "aph" not in file.recorded_apertures():
        return operator_error
    h = _largest_half_offset(setting, picks)
    moveout = np.sqrt(picks.time**2 + 2 * picks.time * M * h**2) - picks.time
    periods_of_moveout = np.maximum(moveout / setting.period, 1e-3)

    column = nearest_index(file.x, picks.x)
    noise = np.zeros(len(picks))
    for first in range(0, len(picks), _AT_A_TIME):
        part = slice(first, first + _AT_A_TIME)
        noise[part] = np.diagonal(file.noise_coherence(picks.time[part], column[part]))
    noise_to_signal = np.sqrt(noise / np.maximum(picks.coherence, noise))
    return np.asarray(np.hypot(operator_error, _TIMING_ERROR / periods_of_moveout * noise_to_signal))


def _largest_half_offset(setting: TomographySetting, picks: NipPicks) -> Doubles:
    """The largest that entered each pick. Where the file does not say, it is half the pick's depth."""
    file = setting.file
    aph = file.recorded_apertures().get("aph")
    largest = aph.at(picks.time) if aph else 0.25 * picks.time * picks.velocity(setting.ground)
    largest_recorded = file.header.number("crs_farthest", math.inf)
    return np.asarray(np.clip(largest, abs(file.x.step), largest_recorded))
